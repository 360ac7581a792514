#include "dplane/worker/pipeline.hpp"

#include "dplane/worker/fast_path.hpp"
#include "dplane/worker/ipv6_tunnels.hpp"

namespace hnbgw::dplane {
namespace {

/// The UDP header and all behind it, if that comes straight after a fixed IP header. Otherwise nothing.
Octets plain_udp_of(rte_mbuf* mbuf) {
    const Octets frame(rte_pktmbuf_mtod(mbuf, std::uint8_t*), mbuf->data_len);
    if (PlainFrame(mbuf, frame.data()).is_plain(0)) [[likely]] {
        return frame.subspan(PlainFrame::udp_at);
    }
    const bool is_plain_ipv6 = frame.size() >= longest_headers &&
                               read16(&frame[ethernet::type_at]) == ethernet::type_ipv6 &&
                               frame[ethernet::header_size + ipv6::protocol_at] == udp::protocol;
    return is_plain_ipv6 ? frame.subspan(longest_headers - udp::header_size) : Octets();
}

}  // namespace

void Pipeline::process(PortIndex port, Frames frames) {
    FastPath fast_path(context_, port, frames.size());
    // The shorter this loop, the more of its cache and TLB misses overlap.
    std::array<FastPath::Lookup, max_burst> lookups;
    for (std::size_t i = 0; i < frames.size(); ++i) {
        lookups[i] = fast_path.look_up(frames[i]);
        if (lookups[i].tunnel == nullptr && lookups[i].voice == nullptr) [[unlikely]] {
            prefetch_for_ipv6(port, frames[i]);
        }
    }
    for (std::size_t i = 0; i < frames.size(); ++i) {
        FastPath::load_entry(lookups[i]);
    }
    prefetch_records();

    // Frames that took a fast path are sent together, but before any later one that did not.
    std::array<NextHopId, max_burst> hops;
    std::size_t unsent = 0;
    const auto send_up_to = [&](std::size_t end) {
        if (end > unsent) {
            context_.io.send(std::span(hops).first(end).subspan(unsent), frames.first(end).subspan(unsent));
        }
    };
    for (std::size_t i = 0; i < frames.size(); ++i) {
        const FastPath::Outcome outcome = fast_path.take(frames[i], lookups[i]);
        if (outcome.taken != nullptr) [[likely]] {
            hops[i] = outcome.taken->hop;
        } else if (const Leg* const receiver = relay_between_ipv6_peers(context_, port, frames[i])) {
            hops[i] = receiver->next_hop();
        } else {
            send_up_to(i);
            unsent = i + 1;
            take_full_path(port, frames[i], outcome.refused_call);
        }
    }
    send_up_to(frames.size());
}

void Pipeline::distribute(PortIndex port, Frames frames) {
    std::size_t kept = 0;
    for (rte_mbuf* frame : frames) {
        const Octets datagram = plain_udp_of(frame);
        const WorkerId owner = datagram.empty() ? context_.worker_id
                                                : context_.steer(port, read16(&datagram[udp::destination_at]),
                                                                 datagram.subspan(udp::header_size));
        if (owner != context_.worker_id) {
            context_.pass_unchecked_to(owner, port, frame);
            continue;
        }
        frames[kept++] = frame;
        // The full path may yet find this one to be another worker's, and later frames must not overtake it.
        if (datagram.empty()) [[unlikely]] {
            process(port, frames.first(std::exchange(kept, 0)));
        }
    }
    process(port, frames.first(kept));
}

void Pipeline::take_full_path(PortIndex port, rte_mbuf* frame, const VoiceEntry* entry) {
    const WorkerId owner = entry != nullptr ? entry->ref.read().fast_path_owner() : no_worker;
    if (owner != no_worker && owner != context_.worker_id) {
        context_.pass_to(owner, port, frame);
    } else {
        full_path_.take(port, frame);
    }
}

/// Only a guess at the entry. Whichever path takes the frame checks everything.
void Pipeline::prefetch_for_ipv6(PortIndex port, const rte_mbuf* frame) {
    const auto* const at = rte_pktmbuf_mtod(frame, const std::uint8_t*);
    if (frame->data_len < longest_headers + FastPath::shortest_payload ||
        read16(at + ethernet::type_at) != ethernet::type_ipv6) {
        return;
    }
    const FlowTable& table = context_.table;
    const std::uint8_t* const payload = at + longest_headers;
    const std::uint16_t udp_port = read16(payload - udp::header_size + udp::destination_at);
    const RecordRef* ref = nullptr;
    if (udp_port == gtpu::port) {
        ref = &table.tunnel_entry(read32(payload + gtpu::teid_at)).ref;
    } else if (table.rtp_ports().contains(udp_port)) {
        const WireAddress destination = WireAddress::v6(at + ethernet::header_size + ipv6::destination_at);
        const std::optional<AddressIndex> local = context_.endpoints.find(port, destination);
        ref = local ? &table.voice_entry({*local, udp_port}).ref : nullptr;
    }
    if (ref != nullptr) {
        prefetch_line(ref);
        refs_.push_back(ref);
    }
}

void Pipeline::prefetch_records() {
    for (; !refs_.empty(); refs_.pop_back()) {
        if (const FlowRecord* const record = context_.table.record(refs_.back()->read())) {
            prefetch_line(record);
            prefetch_line(&record->former);
        }
    }
}

}  // namespace hnbgw::dplane
