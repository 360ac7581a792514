#include "tests/dplane/support/memory_port.hpp"

#include "dplane/runtime/buffers.hpp"
#include "tests/dplane/support/packets.hpp"

namespace hnbgw::dplane::test {

MemoryPort::MemoryPort(unsigned workers) {
    while (queues_.size() < workers) {
        queues_.emplace_back(*this);
    }
}

void MemoryPort::inject(const Bytes& frame, unsigned worker) {
    const std::lock_guard lock(mutex_);
    queues_[worker].arriving.push_back(frame);
}

std::vector<Bytes> MemoryPort::take_sent() {
    const std::lock_guard lock(mutex_);
    return std::exchange(sent_, {});
}

PortTraits MemoryPort::traits() const {
    return {.mac = gateway_mac};
}

Result<> MemoryPort::listen(const SocketAddress& local, bool /*many_peers*/) {
    if (refuses_to_listen() || !listening.insert(describe(local)).second) {
        return fail("{} is taken", local);
    }
    return {};
}

checkpoint::KeptDescriptor MemoryPort::stop_listening(const SocketAddress& local) {
    listening.erase(describe(local));
    return {};
}

unsigned MemoryPort::Queue::receive(Frames frames, Counters& /*counters*/) {
    const std::lock_guard lock(port.mutex_);
    unsigned count = 0;
    for (; count < frames.size() && !arriving.empty(); arriving.pop_front()) {
        rte_mbuf* const frame = port.allocate(arriving.front().size());
        if (frame == nullptr) {
            break;
        }
        set_length(frame, arriving.front().size());
        std::copy(arriving.front().begin(), arriving.front().end(), octets_of(frame).begin());
        frames[count++] = frame;
    }
    return count;
}

unsigned MemoryPort::Queue::transmit(Frames frames) {
    port.before_transmit();
    const std::lock_guard lock(port.mutex_);
    for (rte_mbuf* const frame : frames) {
        port.sent_.push_back(to_bytes(octets_of(frame)));
        rte_pktmbuf_free(frame);
    }
    return frames.size();
}

}  // namespace hnbgw::dplane::test
