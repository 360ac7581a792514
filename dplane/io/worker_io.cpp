#include "dplane/io/worker_io.hpp"

#include <rte_lcore.h>

#include <algorithm>

#include "dplane/io/fragments.hpp"
#include "dplane/io/neighbour_queue.hpp"
#include "dplane/io/worker_wiring.hpp"
#include "dplane/ports/checksums.hpp"
#include "dplane/runtime/eal.hpp"
#include "dplane/slow_path/responder.hpp"
#include "shared/userplane_memory.hpp"

namespace hnbgw::dplane {
namespace {

static_assert(memory::slow_path_mbufs ==
              KernelQueue::capacity + frame_ring_capacity + NeighbourQueue::capacity);
static_assert(memory::large_mbuf_room >= longest_datagram + longest_headers);

/// A worker that cannot be woken by frames spins for a while, then naps for an eighth of its idle time.
constexpr Duration spin_before_nap = 200us;
constexpr Duration shortest_nap = 20us;
constexpr Duration longest_nap = 4ms;
/// How late a wait for a neighbour or for fragments may end.
constexpr Duration expiry_precision = 50ms;
constexpr Duration longest_sleep = 250ms;

}  // namespace

struct WorkerIo::SlowPath {
    SlowPath(WorkerWiring connections, Counters& counters)
        : wiring(std::move(connections)),
          reassembler(wiring.reassembly_budget, *wiring.source, counters),
          fragmenter(*wiring.source) {}

    WorkerWiring wiring;
    NeighbourQueue waiting;
    Reassembler reassembler;
    Fragmenter fragmenter;
    FairLimiter neighbour_discovery;
    FairLimiter pings;
    std::vector<pollfd> wakers;
    bool woken_by_frames = true;
    TimePoint idle_since;
    TimePoint next_expiry;
};

WorkerIo::WorkerIo(WorkerWiring wiring)
    : next_hops_(*wiring.next_hops),
      port_count_(static_cast<unsigned>(wiring.ports.size())),
      doorbell_(*wiring.doorbell),
      slow_(std::make_unique<SlowPath>(std::move(wiring), counters_)) {
    std::vector<int> descriptors;
    for (unsigned index = 0; index < port_count_; ++index) {
        const PortWiring& port = slow_->wiring.ports[index];
        outputs_[index].queue = port.queue;
        outputs_[index].checksums = port.checksums;
        slow_->woken_by_frames = port.queue->add_wake_descriptors(descriptors) && slow_->woken_by_frames;
    }
    slow_->wakers.push_back(doorbell_.descriptor());
    for (const int descriptor : descriptors) {
        slow_->wakers.push_back({.fd = descriptor, .events = POLLIN});
    }
}

WorkerIo::~WorkerIo() = default;

void WorkerIo::enter() {
    const WorkerWiring& wiring = slow_->wiring;
    pthread_setname_np(pthread_self(), fmt::format("hnbgw-worker{}", wiring.index).c_str());
    if (wiring.core) {
        std::ignore = pin_this_thread(*wiring.core);  // Tried at start-up
    }
    rte_thread_register();
}

void WorkerIo::leave() {
    flush();
    rte_thread_unregister();
}

rte_mbuf* WorkerIo::allocate(unsigned length) {
    return slow_->wiring.source->allocate(length);
}

void WorkerIo::drop(rte_mbuf* frame, Drop reason) {
    counters_.count(reason);
    rte_pktmbuf_free(frame);
}

void WorkerIo::transmit(PortIndex port) {
    Output& output = outputs_[port];
    const Frames frames(output.frames.data(), std::exchange(output.count, 0));
    waiting_ports_ &= ~(1U << port);
    const PortWiring& wiring = slow_->wiring.ports[port];
    if (wiring.transmitter != nullptr) [[unlikely]] {
        for (rte_mbuf* frame : frames) {
            wiring.transmitter->push({frame, port}) ? counters_.held.add()
                                                    : drop(frame, Drop::transmit_failed);
        }
        wiring.transmitter_doorbell->ring();
        return;
    }
    const unsigned sent = output.queue->transmit(frames);
    output.sent.add(sent);
    counters_.sent.add(sent);
    if (sent != frames.size()) [[unlikely]] {
        const bool link_up = wiring.link_up->load(std::memory_order_relaxed);
        counters_.count(link_up ? Drop::transmit_failed : Drop::link_down, frames.size() - sent);
    }
}

void WorkerIo::send(std::span<const NextHopId> ids, Frames frames) {
    for (std::size_t next = 0; next < frames.size();) {
        const std::uint16_t run = next_hops_.get(ids[next]).egress;
        const Egress egress = next_hops_.egress({.egress = run});
        Output& output = outputs_[egress.port];
        // One place stays free, as `enqueue` expects.
        const std::size_t end =
            holding_ ? next : std::min(frames.size(), next + max_burst - 1 - output.count);
        unsigned count = output.count;
        for (; next < end; ++next) {
            rte_mbuf* const frame = frames[next];
            const NextHop hop = next_hops_.get(ids[next]);
            if (hop.egress != run || frame->pkt_len > egress.longest_frame) [[unlikely]] {
                break;
            }
            NextHopTable::write_ethernet_header(rte_pktmbuf_mtod(frame, std::uint8_t*), hop, egress);
            output.frames[count++] = frame;
        }
        output.count = count;
        waiting_ports_ |= unsigned{count != 0} << egress.port;
        if (next < frames.size()) {
            send(ids[next], frames[next]);
            ++next;
        }
    }
}

void WorkerIo::send_with_checksums(NextHopId id, rte_mbuf* frame) {
    const NextHop hop = next_hops_.get(id);
    const Egress& egress = next_hops_.egress(hop);
    // What waits or is fragmented needs finished checksums, whichever port it leaves by in the end.
    if (frame->pkt_len > egress.longest_frame || (holding_ && slow_->waiting.holds_for(id))) [[unlikely]] {
        fill_checksums(octets_of(frame));
        send_slowly(id, frame);
        return;
    }
    if (outputs_[egress.port].checksums == ChecksumMode::software) {
        fill_checksums(octets_of(frame));
    }
    NextHopTable::write_ethernet_header(octets_of(frame).data(), hop, egress);
    enqueue(egress.port, frame);
}

void WorkerIo::send_back(PortIndex port, rte_mbuf* frame) {
    const PortWiring& wiring = slow_->wiring.ports[port];
    const Octets octets = octets_of(frame);
    std::memcpy(octets.data(), &octets[ethernet::source_at], wiring.mac.octets.size());
    store(&octets[ethernet::source_at], wiring.mac.octets);
    const bool is_v4 = octets[ethernet::header_size] >> 4U == 4;
    write16(&octets[ethernet::type_at], is_v4 ? ethernet::type_ipv4 : ethernet::type_ipv6);
    fill_checksums(octets);
    send_fitted(port, frame, wiring.mtu + ethernet::header_size);
}

void WorkerIo::send_slowly(NextHopId id, rte_mbuf* frame) {
    NeighbourQueue& waiting = slow_->waiting;
    const NextHop hop = next_hops_.get(id);
    if (hop.egress != NextHop::unresolved && waiting.holds_for(id)) {
        release_held();
    }
    if (hop.egress != NextHop::unresolved && !waiting.holds_for(id)) {
        send_resolved(hop, frame);
    } else if (waiting.hold(id, frame, now_)) {
        counters_.held.add();
        holding_ = true;
    } else {
        drop(frame, Drop::neighbour_queue_full);
    }
}

void WorkerIo::send_resolved(NextHop hop, rte_mbuf* frame) {
    if (hop.egress == NextHop::no_route) {
        drop(frame, Drop::no_route);
        return;
    }
    const Egress& egress = next_hops_.egress(hop);
    NextHopTable::write_ethernet_header(octets_of(frame).data(), hop, egress);
    send_fitted(egress.port, frame, egress.longest_frame);
}

void WorkerIo::send_fitted(PortIndex port, rte_mbuf* frame, unsigned longest_frame) {
    if (frame->pkt_len <= longest_frame) {
        enqueue(port, frame);
        return;
    }
    const Result<Frames, Drop> fragments = slow_->fragmenter.cut(frame, longest_frame);
    if (!fragments) {
        counters_.count(fragments.error());
        return;
    }
    counters_.count(Consumed::fragmented);
    counters_.generated.add(fragments->size());
    for (rte_mbuf* fragment : *fragments) {
        enqueue(port, fragment);
    }
}

void WorkerIo::release_held() {
    slow_->waiting.offer([&](const NeighbourQueue::Entry& entry, bool is_behind_another) {
        const NextHop hop = next_hops_.get(entry.hop);
        // A hop that is resolved half-way through must not let its later frames overtake the earlier ones.
        const bool ready = hop.egress != NextHop::unresolved && !is_behind_another;
        if (!ready && entry.deadline > now_) {
            return false;
        }
        counters_.held.subtract();
        ready ? send_resolved(hop, entry.frame) : drop(entry.frame, Drop::neighbour_unresolved);
        return true;
    });
    holding_ = !slow_->waiting.empty();
}

Sender WorkerIo::identify(ByteView address) const {
    return slow_->wiring.known_peers->identify(address);
}

void WorkerIo::to_host(PortIndex port, rte_mbuf* frame) {
    const WorkerWiring& wiring = slow_->wiring;
    const PortWiring& from = wiring.ports[port];
    if (from.host_path == HostPath::shared_interface) {
        counters_.count(Consumed::to_kernel);
        rte_pktmbuf_free(frame);
        return;
    }
    const HostFrame what = HostFrame::of(octets_of(frame));
    const Sender sender = identify(what.source.octets());
    FairLimiter* const limiter = what.kind == HostFrame::Kind::neighbours ? &slow_->neighbour_discovery
                                 : what.kind == HostFrame::Kind::ping     ? &slow_->pings
                                                                          : nullptr;
    if (limiter != nullptr && !limiter->admits(sender, now_)) {
        drop(frame, Drop::rate_limited);
    } else if (from.host_path == HostPath::tap) {
        wiring.to_kernel->push({frame, port}, what.kind, sender) ? counters_.held.add()
                                                                 : drop(frame, Drop::kernel_queue_full);
        wiring.tap_doorbell->ring();
    } else if (const std::size_t length = answer_in_place(octets_of(frame), from.mac, from.addresses)) {
        counters_.count(Consumed::answered);
        counters_.generated.add();
        set_length(frame, length);
        enqueue(port, frame);
    } else {
        drop(frame, Drop::not_for_us);
    }
}

rte_mbuf* WorkerIo::reassemble(rte_mbuf* fragment) {
    rte_mbuf* whole = slow_->reassembler.add(fragment, now_);
    reassembling_ = !slow_->reassembler.empty();
    return whole;
}

void WorkerIo::add_usage(PoolReport& reassembly, PoolReport& neighbour_queue) const {
    reassembly.add(slow_->reassembler.held(), slow_->reassembler.budget());
    neighbour_queue.add(slow_->waiting.size(), NeighbourQueue::capacity);
}

void WorkerIo::service_slowly() {
    const bool rung = doorbell_.rung();
    if (rung) {
        doorbell_.answer();
        idle_turns_ = 0;  // The caller must look at its own queues once more before it sleeps
        std::array<QueuedFrame, frame_ring_capacity> batch;
        for (FrameRing* inbox : slow_->wiring.inboxes) {
            const std::size_t count = inbox->pop(batch.data(), batch.size());
            counters_.held.subtract(count);
            for (const QueuedFrame& queued : std::span(batch).first(count)) {
                enqueue(queued.port, queued.frame);
            }
        }
    }
    const bool due = now_ >= slow_->next_expiry;
    if (holding_ && (rung || due)) {
        release_held();
    }
    if (due) {
        slow_->next_expiry = now_ + expiry_precision;
        slow_->reassembler.expire(now_);
        reassembling_ = !slow_->reassembler.empty();
    }
    flush();
}

bool WorkerIo::is_idle() {
    if (slow_->wiring.idle == IdleMode::poll) {
        return false;
    }
    if (slow_->woken_by_frames) {
        return idle_turns_ > 1;
    }
    const TimePoint now = Clock::now();
    if (idle_turns_ == 1) {
        slow_->idle_since = now;
    }
    return now - slow_->idle_since > spin_before_nap;
}

void WorkerIo::sleep() {
    Duration longest = longest_sleep;
    if (!slow_->woken_by_frames) {
        longest = std::clamp((Clock::now() - slow_->idle_since) / 8, shortest_nap, longest_nap);
    }
    if (holding_ || reassembling_) {
        longest = std::min(longest, expiry_precision);
    }
    doorbell_.wait(slow_->wakers, longest);
}

}  // namespace hnbgw::dplane
