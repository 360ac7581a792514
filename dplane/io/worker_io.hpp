#pragma once

#include <rte_mbuf.h>

#include <array>
#include <memory>

#include "dplane/fair_limiter.hpp"
#include "dplane/ports/port.hpp"
#include "dplane/runtime/doorbell.hpp"
#include "shared/time.hpp"

namespace hnbgw::dplane {

struct WorkerWiring;

/// All input and output of one worker. Only that worker's thread calls it, unless noted.
///
///     io.enter();
///     while (running) {
///         for (each port) { io.receive(port, frames); ... io.send(hop, frame); ...; io.flush(); }
///         io.service();
///         if (io.should_sleep(received_any)) { go offline; io.sleep(); go online; }
///     }
///     io.leave();
///
/// Whatever takes a frame owns it from then on and counts its fate: sent, held, consumed or dropped.
/// The caller counts what `receive` returns as received, and frames that it makes itself as generated.
class alignas(64) WorkerIo {
public:
    explicit WorkerIo(WorkerWiring wiring);
    ~WorkerIo();

    /// Names and pins the calling thread, and gives it an mbuf cache. A test may leave both calls out.
    void enter();
    void leave();

    /// At the start of each turn. Rate limits and waits go by it.
    void set_time(TimePoint now) { now_ = now; }

    [[nodiscard]] unsigned port_count() const { return port_count_; }

    /// Up to `max_burst` untagged Ethernet frames, each in one mbuf with room for longer headers in front.
    /// They may be padded. A checksum that the local kernel left unfinished has been finished. Where the
    /// device or the kernel has checked checksums, ol_flags says so; sockets leave the fields zero.
    unsigned receive(PortIndex port, Frames frames) {
        Output& output = outputs_[port];
        const unsigned count = output.queue->receive(frames, counters_);
        output.received.add(count);
        return count;
    }

    /// An empty mbuf with room for `length` octets of frame, or null.
    [[nodiscard]] rte_mbuf* allocate(unsigned length);

    /// Sends a finished IP packet that starts 14 octets into the mbuf and ends with it. Writes the whole
    /// Ethernet header, fragments what is too long, and holds what has no neighbour yet. Keeps the order.
    void send(NextHopId id, rte_mbuf* frame) {
        const NextHop hop = next_hops_.get(id);
        const Egress& egress = next_hops_.egress(hop);
        if (frame->pkt_len > egress.longest_frame || holding_) [[unlikely]] {
            send_slowly(id, frame);
            return;
        }
        NextHopTable::write_ethernet_header(rte_pktmbuf_mtod(frame, std::uint8_t*), hop, egress);
        enqueue(egress.port, frame);
    }

    /// `send` for each frame with its id. What runs of frames have in common is done once.
    void send(std::span<const NextHopId> ids, Frames frames);

    /// Like `send`, for UDP straight after a plain IP header, and fills in the IPv4 and UDP checksums,
    /// unless it leaves by a socket.
    void send_with_checksums(NextHopId id, rte_mbuf* frame);

    /// Like `send_with_checksums`, for an answer to a peer that may have no next hop. It leaves by `port`
    /// for the MAC address in the frame's source field, that is, the way the question came.
    void send_back(PortIndex port, rte_mbuf* frame);

    /// Transmits what the calls above have gathered.
    void flush() {
        while (waiting_ports_ != 0) {
            transmit(static_cast<PortIndex>(std::countr_zero(waiting_ports_)));
        }
    }

    /// For every frame that is not UDP to a user-plane port of one of our addresses: ARP, ICMP, SCTP, ...
    void to_host(PortIndex port, rte_mbuf* frame);
    [[nodiscard]] Sender identify(ByteView address) const;

    /// For a fragment of UDP to one of our addresses: IPv4 with MF or an offset, or IPv6 whose first next
    /// header is 44. Returns the whole datagram as a frame to parse afresh, or null.
    [[nodiscard]] rte_mbuf* reassemble(rte_mbuf* fragment);

    /// Once in each turn of the loop: sends for the kernel and other workers, and ends waits. Flushes.
    void service() {
        if (doorbell_.rung() || holding_ || reassembling_) [[unlikely]] {
            service_slowly();
        }
    }

    /// Once in each turn. True when there has been no work for a while and the settings allow sleep.
    [[nodiscard]] bool should_sleep(bool worked) {
        idle_turns_ = worked ? 0 : idle_turns_ + 1;
        return !worked && is_idle();
    }
    /// Returns when a frame may have arrived, on `wake`, or soon enough not to be taken for stalled.
    void sleep();
    /// From any thread. Ends the current or the next sleep; a system call only if the worker sleeps.
    void wake() { doorbell_.ring(); }

    /// From any thread.
    [[nodiscard]] const Counters& counters() const { return counters_; }
    void add_usage(PoolReport& reassembly, PoolReport& neighbour_queue) const;
    [[nodiscard]] std::uint64_t received_on(PortIndex port) const { return outputs_[port].received.get(); }
    [[nodiscard]] std::uint64_t sent_on(PortIndex port) const { return outputs_[port].sent.get(); }

private:
    struct Output {
        unsigned count = 0;
        ChecksumMode checksums = ChecksumMode::software;
        PortQueue* queue = nullptr;
        Counter received;
        Counter sent;
        std::array<rte_mbuf*, max_burst> frames{};
    };
    struct SlowPath;

    void enqueue(PortIndex port, rte_mbuf* frame) {
        Output& output = outputs_[port];
        output.frames[output.count++] = frame;
        waiting_ports_ |= 1U << port;
        if (output.count == max_burst) [[unlikely]] {
            transmit(port);
        }
    }

    void transmit(PortIndex port);
    void send_slowly(NextHopId id, rte_mbuf* frame);
    void send_resolved(NextHop hop, rte_mbuf* frame);
    void send_fitted(PortIndex port, rte_mbuf* frame, unsigned longest_frame);
    void release_held();
    void drop(rte_mbuf* frame, Drop reason);
    void service_slowly();
    [[nodiscard]] bool is_idle();

    const NextHopTable& next_hops_;
    unsigned port_count_;
    unsigned waiting_ports_ = 0;  ///< One bit for each port with frames to transmit
    std::uint64_t idle_turns_ = 0;
    TimePoint now_;
    bool holding_ = false;
    bool reassembling_ = false;
    Doorbell& doorbell_;
    std::unique_ptr<SlowPath> slow_;
    std::array<Output, max_ports> outputs_{};
    Counters counters_;
};

}  // namespace hnbgw::dplane
