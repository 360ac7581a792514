#include "dplane/worker/worker.hpp"

#include <rte_cycles.h>

namespace hnbgw::dplane {

Worker::Worker(const WorkerGroup& group, unsigned index)
    : context_(group, index),
      pipeline_(context_),
      index_(index),
      queues_(*group.members[index].queues),
      first_cycle_(rte_rdtsc()) {
    for (unsigned port = 0; port < max_ports; ++port) {
        distributes_[port] = group.software_steering[port].tunnels || group.software_steering[port].calls;
    }
}

Worker::~Worker() {
    for (WorkerQueues::FrameQueue& queue : queues_.frames) {
        queue.consume_all(rte_pktmbuf_free);
    }
}

void Worker::run() {
    WorkerIo& io = context_.io;
    Grace& grace = context_.group.grace;
    io.enter();
    grace.go_online(index_);
    for (std::uint64_t began = rte_rdtsc(); !stopping_.load(std::memory_order_relaxed);) {
        const bool worked = turn(Clock::now());
        grace.report_quiescent(index_);
        if (io.should_sleep(worked) && !stopping_.load()) {
            grace.go_offline(index_);
            io.sleep();
            grace.go_online(index_);
        }
        const std::uint64_t ended = rte_rdtsc();
        busy_cycles_.add(worked ? ended - began : 0);
        began = ended;
        turns_.add();
    }
    grace.go_offline(index_);
    io.leave();
    ended_.store(true);
}

void Worker::stop() {
    stopping_.store(true);
    context_.io.wake();
}

bool Worker::turn(TimePoint now) {
    WorkerIo& io = context_.io;
    context_.set_time(now);
    const std::uint64_t passed_before = context_.passed_on.get();
    std::uint64_t taken = 0;
    std::array<rte_mbuf*, max_burst> frames;
    for (unsigned port = 0; port < io.port_count(); ++port) {
        if (const unsigned count = io.receive(port, frames); count != 0) {
            context_.counters.received.add(count);
            bursts_.add();
            if (distributes_[port]) {
                pipeline_.distribute(port, Frames(frames).first(count));
            } else {
                pipeline_.process(port, Frames(frames).first(count));
            }
            io.flush();
            taken += count;
        }
    }
    bool worked = taken != 0;
    // This answers the doorbell, so the queues are looked at after it, or its ring could be lost.
    io.service();
    if (queues_.has_input.load()) [[unlikely]] {
        taken += read_queues();
        io.flush();
        worked = true;
    }
    context_.notify_others();
    // A multiplex datagram can be passed on as several packets.
    packets_.add(taken - std::min(taken, context_.passed_on.get() - passed_before));
    return worked;
}

bool Worker::drain(TimePoint now) {
    context_.set_time(now);
    context_.io.service();
    const bool has_input = queues_.has_input.load();
    read_queues();
    context_.io.flush();
    context_.notify_others();
    return has_input;
}

/// Takes a burst from each queue, so that a turn, and with it a grace period, stays short.
std::size_t Worker::read_queues() {
    queues_.has_input.exchange(false);
    std::size_t taken = 0;
    bool has_more = false;
    for (WorkerQueues::FrameQueue& queue : queues_.frames) {
        std::array<rte_mbuf*, max_burst> frames;
        const std::size_t count = queue.pop(frames.data(), frames.size());
        context_.counters.held.subtract(count);
        process_passed(Frames(frames).first(count));
        bursts_.add(count != 0 ? 1 : 0);
        taken += count;
        has_more |= count == frames.size();
    }
    unsigned commands = 0;
    for (Command command; commands < max_burst && queues_.commands.pop(command); ++commands) {
        pipeline_.execute(command);
    }
    if (has_more || commands == max_burst) {
        queues_.has_input.exchange(true);
    }
    return taken;
}

void Worker::process_passed(Frames frames) {
    while (!frames.empty()) {
        const auto port = static_cast<PortIndex>(frames.front()->port);
        const auto end = std::find_if(frames.begin(), frames.end(),
                                      [port](const rte_mbuf* frame) { return frame->port != port; });
        pipeline_.process(port, {frames.begin(), end});
        frames = {end, frames.end()};
    }
}

WorkerReport Worker::report() const {
    return {.packets = packets_.get(),
            .passed_on = context_.passed_on.get(),
            .bursts = bursts_.get(),
            .busy_cycles = busy_cycles_.get(),
            .total_cycles = rte_rdtsc() - first_cycle_};
}

}  // namespace hnbgw::dplane
