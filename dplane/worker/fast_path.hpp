#pragma once

#include "dplane/worker/plain_frame.hpp"

namespace hnbgw::dplane {

/// Relays the commonest packets of one burst from their entries alone. It lives on the stack and copies what
/// it needs, because the compiler must assume that a store to a frame changes anything it can only point to.
class FastPath {
public:
    /// An RTP header, or GTP-U's with its optional fields.
    static constexpr unsigned shortest_payload = 12;

    /// Where an unchecked frame and its entry would be, if it is what it seems.
    struct Lookup {
        std::uint8_t* start;
        TunnelEntry* tunnel;
        VoiceEntry* voice;
    };

    struct Outcome {
        const FastPathRoute* taken = nullptr;      ///< The frame is ready for its next hop; or else unchanged
        const VoiceEntry* refused_call = nullptr;  ///< Its fast path may be another worker's
    };

    FastPath(Context& context, PortIndex port, unsigned frames)
        : table_(context.table),
          endpoints_(context.endpoints),
          tunnels_(context.table.tunnels()),
          policy_(context.table.policy()),
          port_(port),
          sides_(context.endpoints.sides_of(port)),
          worker_id_(context.worker_id),
          arrival_(context.arrival),
          identification_(context.take_identifications(frames)) {}

    /// Prefetches the entry.
    [[gnu::always_inline]] Lookup look_up(rte_mbuf* mbuf) const {
        Lookup lookup{.start = rte_pktmbuf_mtod(mbuf, std::uint8_t*)};
        const PlainFrame frame(mbuf, lookup.start);
        if (!frame.is_ipv4()) [[unlikely]] {
            return lookup;
        }
        if (frame.destination_port() == gtpu::port) [[likely]] {
            lookup.tunnel = &tunnel_entry(frame);
            prefetch_line(lookup.tunnel);
        } else if (const unsigned local = endpoints_.find_v4(port_, frame.destination_field());
                   local != max_addresses) {
            lookup.voice = voice_entry(frame, local);
            prefetch_line(lookup.voice);
        }
        return lookup;
    }

    /// A processor may drop prefetches, and some drop nearly all for the life of a process. It cannot drop
    /// these loads, and in a loop of their own their misses still overlap.
    [[gnu::always_inline]] static void load_entry(const Lookup& lookup) {
        if (lookup.tunnel != nullptr) [[likely]] {
            std::ignore = lookup.tunnel->ref.read();
        } else if (lookup.voice != nullptr) {
            std::ignore = lookup.voice->ref.read();
        }
    }

    [[gnu::always_inline]] Outcome take(rte_mbuf* mbuf, const Lookup& lookup) {
        const PlainFrame frame(mbuf, lookup.start);
        if (!frame.is_plain(shortest_payload) || !frame.has_right_checksums()) [[unlikely]] {
            return {};
        }
        if (TunnelEntry* const entry = lookup.tunnel; entry != nullptr) [[likely]] {
            const bool is_ours = endpoints_.find_v4(port_, frame.destination_field()) != max_addresses;
            return {.taken = is_ours && take(*entry, frame) ? &entry->route : nullptr};
        }
        VoiceEntry* const entry = lookup.voice;
        return entry != nullptr && take(*entry, frame) ? Outcome{.taken = &entry->route}
                                                       : Outcome{.refused_call = entry};
    }

private:
    [[gnu::always_inline]] TunnelEntry& tunnel_entry(const PlainFrame& frame) const {
        return tunnels_.entry(read32(frame.payload() + gtpu::teid_at));
    }

    /// Null unless the frame is for an RTP port.
    [[gnu::always_inline]] VoiceEntry* voice_entry(const PlainFrame& frame, unsigned local) const {
        const std::uint16_t udp_port = frame.destination_port();
        return udp_port % 2 == 0 && table_.rtp_ports().contains(udp_port)
                   ? &table_.voice_entry({static_cast<AddressIndex>(local), udp_port})
                   : nullptr;
    }

    /// Whether the full path would take a frame that is not from the bearer's peer.
    [[gnu::always_inline]] bool admits_stranger(const PlainFrame& frame) const {
        return !policy_.check_source && endpoints_.can_be_peer(WireAddress::v4(frame.source_field()),
                                                               swap16(frame.source_port_field()));
    }

    // Both rewrite the frame for the entry's next hop, or return false and change nothing.

    [[gnu::always_inline]] bool take(TunnelEntry& entry, PlainFrame frame) {
        const std::uint32_t teid = read32(frame.payload() + gtpu::teid_at);
        const bool may_come_here = (sides_ >> static_cast<unsigned>(TunnelEntry::sender_of(teid)) & 1U) != 0;
        if (!gtpu::is_simple_g_pdu(frame.payload(), frame.payload_size()) || !may_come_here ||
            entry.ref.read().fast_path_owner() != worker_id_ || entry.teid != teid ||
            (frame.source_field() != entry.route.from && !admits_stranger(frame))) [[unlikely]] {
            return false;
        }
        entry.volume.add(frame.payload_size() - gtpu::simple_header_size(frame.payload()));
        const PlainFrame::Addressing to{
            endpoints_.v4_field(entry.local),     entry.route.to,   swap16(gtpu::port), swap16(gtpu::port),
            policy_.tos(frame.tos(), entry.dscp), identification_++};
        frame.replace(gtpu::teid_at, entry.to_teid);
        frame.readdress(to);
        return true;
    }

    [[gnu::always_inline]] bool take(VoiceEntry& entry, PlainFrame frame) {
        RtpStream& stream = entry.stream;
        const rtp::Header header = rtp::Header::read(frame.payload());
        const Octets payload(frame.payload() + rtp::header_size, frame.payload_size() - rtp::header_size);
        if (entry.ref.read().fast_path_owner() != worker_id_ ||
            entry.payload == VoiceEntry::Payload::no_fast_path || frame.source_field() != entry.route.from ||
            frame.source_port_field() != entry.from_port || frame.payload()[0] != rtp::plain_version_2 ||
            rtp::is_rtcp_type(header.marker_and_type) || header.ssrc != stream.ssrc_in) [[unlikely]] {
            return false;
        }
        if (entry.payload == VoiceEntry::Payload::iuup) {
            if (!is_good_data(payload)) [[unlikely]] {
                return false;
            }
            stream.note_frame(header, iuup::Frame(payload).data_number());
        }
        if (const unsigned missing = stream.follow(header, arrival_); missing != 0) [[unlikely]] {
            table_.faults(entry).lost.add(missing);
        }
        entry.volume.add(payload.size());
        if (stream.rewritten) {
            const rtp::Header rewritten = stream.rewrite(header);
            frame.replace(
                0, rtp::plain_version_2 << 24U | rewritten.marker_and_type << 16U | rewritten.sequence);
            frame.replace(rtp::timestamp_at, rewritten.timestamp);
            frame.replace(rtp::ssrc_at, rewritten.ssrc);
        } else if (stream.sequence_shift != 0) {
            const std::uint16_t sequence = header.sequence + stream.sequence_shift;
            frame.replace(0, rtp::plain_version_2 << 24U | header.marker_and_type << 16U | sequence);
        }
        frame.readdress({endpoints_.v4_field(entry.local), entry.route.to, entry.local_port, entry.to_port,
                         policy_.tos(frame.tos(), entry.dscp), identification_++});
        return true;
    }

    /// An undamaged data frame that its sender calls good.
    [[gnu::always_inline]] static bool is_good_data(Octets payload) {
        const iuup::Frame frame(payload);
        return payload.size() >= iuup::header_size(iuup::PduType::data_with_crc) && frame.quality() == 0 &&
               frame.has_right_header_crc() &&
               (frame.type() == iuup::PduType::data_with_crc
                    ? frame.has_right_payload_crc()
                    : frame.type() == iuup::PduType::data_without_crc);
    }

    const FlowTable& table_;
    const LocalEndpoints& endpoints_;
    const FlowTable::Tunnels tunnels_;
    const RelayPolicy policy_;
    const PortIndex port_;
    const unsigned sides_;
    const WorkerId worker_id_;
    const ArrivalTime arrival_;
    std::uint16_t identification_;
};

}  // namespace hnbgw::dplane
