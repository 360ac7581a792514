#include "dplane/worker/pipeline.hpp"

#include "dplane/worker/ipv6_tunnels.hpp"
#include "dplane/worker/shortcuts.hpp"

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
    Shortcuts shortcuts(context_, port, frames.size());
    // The shorter this loop, the more of its cache and TLB misses overlap.
    std::array<Shortcuts::Guess, max_burst> guesses;
    for (std::size_t i = 0; i < frames.size(); ++i) {
        guesses[i] = shortcuts.guess(frames[i]);
        if (guesses[i].tunnel == nullptr && guesses[i].voice == nullptr) [[unlikely]] {
            prefetch_for_ipv6(port, frames[i]);
        }
    }
    for (std::size_t i = 0; i < frames.size(); ++i) {
        Shortcuts::load_line(guesses[i]);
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
        const Shortcuts::Outcome outcome = shortcuts.take(frames[i], guesses[i]);
        if (outcome.taken != nullptr) [[likely]] {
            hops[i] = outcome.taken->hop;
        } else if (const Leg* const receiver = relay_between_ipv6_peers(context_, port, frames[i])) {
            hops[i] = receiver->next_hop();
        } else {
            send_up_to(i);
            unsent = i + 1;
            take_long_way(port, frames[i], outcome.refused_call);
        }
    }
    send_up_to(frames.size());
}

void Pipeline::distribute(PortIndex port, Frames frames) {
    std::size_t kept = 0;
    for (rte_mbuf* frame : frames) {
        const Octets datagram = plain_udp_of(frame);
        const WorkerMark owner = datagram.empty()
                                     ? context_.mark
                                     : context_.steer(port, read16(&datagram[udp::destination_at]),
                                                      datagram.subspan(udp::header_size));
        if (owner != context_.mark) {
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

void Pipeline::take_long_way(PortIndex port, rte_mbuf* frame, const VoiceLine* line) {
    const WorkerMark owner = line != nullptr ? line->gate.read().shortcut_owner() : no_worker;
    if (owner != no_worker && owner != context_.mark) {
        context_.pass_to(owner, port, frame);
    } else {
        full_path_.take(port, frame);
    }
}

/// Only a guess at the line. Whichever path takes the frame checks everything.
void Pipeline::prefetch_for_ipv6(PortIndex port, const rte_mbuf* frame) {
    const auto* const at = rte_pktmbuf_mtod(frame, const std::uint8_t*);
    if (frame->data_len < longest_headers + Shortcuts::shortest_payload ||
        read16(at + ethernet::type_at) != ethernet::type_ipv6) {
        return;
    }
    const FlowTable& table = context_.table;
    const std::uint8_t* const payload = at + longest_headers;
    const std::uint16_t udp_port = read16(payload - udp::header_size + udp::destination_at);
    const Gate* gate = nullptr;
    if (udp_port == gtpu::port) {
        gate = &table.tunnel_line(read32(payload + gtpu::teid_at)).gate;
    } else if (table.rtp_ports().contains(udp_port)) {
        const WireAddress destination = WireAddress::v6(at + ethernet::header_size + ipv6::destination_at);
        const std::optional<AddressIndex> local = context_.endpoints.find(port, destination);
        gate = local ? &table.voice_line({*local, udp_port}).gate : nullptr;
    }
    if (gate != nullptr) {
        prefetch_line(gate);
        gates_.push_back(gate);
    }
}

void Pipeline::prefetch_records() {
    for (; !gates_.empty(); gates_.pop_back()) {
        if (const FlowRecord* const record = context_.table.record(gates_.back()->read())) {
            prefetch_line(record);
            prefetch_line(&record->former);
        }
    }
}

}  // namespace hnbgw::dplane
