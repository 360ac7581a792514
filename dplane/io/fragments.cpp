#include "dplane/io/fragments.hpp"

#include <algorithm>
#include <new>
#include <random>

#include "dplane/ports/checksums.hpp"

namespace hnbgw::dplane {
namespace {

constexpr unsigned fragment_header_size = sizeof(rte_ipv6_fragment_ext);

/// DPDK's table takes time in any unit.
std::uint64_t ticks(TimePoint time) {
    return time.time_since_epoch().count();
}

struct FragmentPlace {
    std::size_t offset = 0;
    std::size_t length = 0;
    bool more = false;

    [[nodiscard]] bool is_possible() const {
        return length > 0 && (!more || length % 8 == 0) &&
               ipv6::header_size + offset + length <= longest_datagram;
    }
};

FragmentPlace place_of(const IpPacket& packet) {
    if (packet.source.is_v4()) {
        const unsigned field = read16(&packet.header[ipv4::fragment_at]);
        return {(field & RTE_IPV4_HDR_OFFSET_MASK) * 8U, packet.payload.size(),
                (field & RTE_IPV4_HDR_MF_FLAG) != 0};
    }
    const unsigned field = read16(&packet.payload[offsetof(rte_ipv6_fragment_ext, frag_data)]);
    return {field & RTE_IPV6_EHDR_FO_MASK, packet.payload.size() - fragment_header_size,
            (field & RTE_IPV6_EHDR_MF_MASK) != 0};
}

/// A fragment that is all of its datagram must be taken by itself, RFC 6946.
void remove_fragment_header(rte_mbuf* frame, const IpPacket& packet) {
    packet.header[ipv6::protocol_at] = packet.payload[0];
    write16(&packet.header[ipv6::length_at], packet.payload.size() - fragment_header_size);
    std::uint8_t* const start = octets_of(frame).data();
    std::memmove(start + fragment_header_size, start, ethernet::header_size + ipv6::header_size);
    rte_pktmbuf_adj(frame, fragment_header_size);
}

}  // namespace

Reassembler::Reassembler(unsigned budget, const FrameSource& source, Counters& counters)
    : budget_(std::max<unsigned>(budget, RTE_LIBRTE_IP_FRAG_MAX_FRAG)),
      source_(source),
      counters_(counters),
      table_(rte_ip_frag_table_create(budget_ / 8, 16, budget_, timeout.count(), SOCKET_ID_ANY),
             rte_ip_frag_table_destroy) {
    if (!table_) {
        throw std::bad_alloc();
    }
}

rte_mbuf* Reassembler::add(rte_mbuf* fragment, TimePoint now) {
    const auto packet = parse_ip(octets_of(fragment));
    if (!packet || !packet->is_fragment || !place_of(*packet).is_possible()) {
        counters_.count(Drop::reassembly_failed);
        rte_pktmbuf_free(fragment);
        return nullptr;
    }
    // Expiring as if it were later evicts the oldest.
    for (Duration age = timeout / 2; held() >= budget_; age /= 2) {
        expire(now + timeout - age + 1ns);
    }
    held_.add();
    counters_.held.add();
    const bool is_v4 = packet->source.is_v4();
    rte_mbuf* chain = insert(fragment, *packet, now);
    free_death_row();
    return chain == nullptr ? nullptr : finish(chain, is_v4);
}

rte_mbuf* Reassembler::insert(rte_mbuf* fragment, const IpPacket& packet, TimePoint now) {
    set_length(fragment, ethernet::header_size + packet.header.size() + packet.payload.size());
    fragment->l2_len = ethernet::header_size;
    if (packet.source.is_v4()) {
        fragment->l3_len = packet.header.size();
        return rte_ipv4_frag_reassemble_packet(table_.get(), &death_row_, fragment, ticks(now),
                                               reinterpret_cast<rte_ipv4_hdr*>(packet.header.data()));
    }
    if (const FragmentPlace place = place_of(packet); place.offset == 0 && !place.more) {
        remove_fragment_header(fragment, packet);
        return fragment;
    }
    fragment->l3_len = ipv6::header_size + fragment_header_size;
    return rte_ipv6_frag_reassemble_packet(table_.get(), &death_row_, fragment, ticks(now),
                                           reinterpret_cast<rte_ipv6_hdr*>(packet.header.data()),
                                           reinterpret_cast<rte_ipv6_fragment_ext*>(packet.payload.data()));
}

rte_mbuf* Reassembler::finish(rte_mbuf* chain, bool is_v4) {
    const unsigned fragments = chain->nb_segs;
    const unsigned header_size = chain->l3_len;
    held_.subtract(fragments);
    counters_.held.subtract(fragments);
    rte_mbuf* whole = source_.gather(chain);
    if (whole == nullptr) {
        counters_.count(Drop::no_buffer, fragments);
        return nullptr;
    }
    counters_.count(Consumed::reassembled, fragments);
    counters_.generated.add();
    whole->ol_flags = 0;
    if (is_v4) {
        fill_ipv4_checksum(octets_of(whole).subspan(ethernet::header_size, header_size));
    }
    return whole;
}

void Reassembler::expire(TimePoint now) {
    // One call stops when the death row is full.
    for (unsigned before = 0; before != held();) {
        before = held();
        rte_ip_frag_table_del_expired_entries(table_.get(), &death_row_, ticks(now));
        free_death_row();
    }
}

void Reassembler::free_death_row() {
    unsigned fragments = 0;
    for (unsigned i = 0; i < death_row_.cnt; ++i) {
        fragments += death_row_.row[i]->nb_segs;
    }
    held_.subtract(fragments);
    counters_.held.subtract(fragments);
    counters_.count(Drop::reassembly_failed, fragments);
    rte_ip_frag_free_death_row(&death_row_, 0);
}

Fragmenter::Fragmenter(const FrameSource& source)
    : source_(source), identification_(std::random_device{}()) {}

Result<Frames, Drop> Fragmenter::cut(rte_mbuf* frame, unsigned longest_frame) {
    const auto link_header = load<std::array<std::uint8_t, ethernet::header_size>>(octets_of(frame).data());
    rte_pktmbuf_adj(frame, ethernet::header_size);
    const bool is_v4 = octets_of(frame)[0] >> 4U == 4;
    ++identification_;
    if (is_v4) {
        write16(&octets_of(frame)[ipv4::identification_at], identification_);
        write16(&octets_of(frame)[ipv4::fragment_at], 0);
    }
    const int count = (is_v4 ? rte_ipv4_fragment_packet : rte_ipv6_fragment_packet)(
        frame, fragments_.data(), fragments_.size(), longest_frame - ethernet::header_size, source_.ordinary,
        source_.ordinary);
    rte_pktmbuf_free(frame);
    if (count < 0) {
        return tl::unexpected(count == -ENOMEM ? Drop::no_buffer : Drop::too_big);
    }

    const Frames made(fragments_.data(), count);
    for (rte_mbuf* fragment : made) {
        // An ordinary mbuf holds any port's MTU, so this cannot fail.
        rte_pktmbuf_linearize(fragment);
        fragment->ol_flags = 0;
        const Octets packet = octets_of(fragment);
        if (is_v4) {
            fill_ipv4_checksum(packet.first(ipv4::header_size));
        } else {
            write32(&packet[ipv6::header_size + offsetof(rte_ipv6_fragment_ext, id)], identification_);
        }
        std::memcpy(rte_pktmbuf_prepend(fragment, link_header.size()), link_header.data(),
                    link_header.size());
    }
    return made;
}

}  // namespace hnbgw::dplane
