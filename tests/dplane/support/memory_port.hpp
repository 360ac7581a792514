#pragma once

#include <deque>
#include <functional>
#include <mutex>
#include <set>

#include "dplane/ports/port.hpp"

namespace hnbgw::dplane::test {

/// A port whose wire is a pair of lists. Any thread may use it.
class MemoryPort final : public Port {
public:
    explicit MemoryPort(unsigned workers);

    void inject(const Bytes& frame, unsigned worker);
    [[nodiscard]] std::vector<Bytes> take_sent();

    [[nodiscard]] PortTraits traits() const override;
    [[nodiscard]] PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] PortReport report() const override { return {.name = "memory"}; }
    [[nodiscard]] Steering steering() const override { return steers; }
    [[nodiscard]] Result<> listen(const SocketAddress& local, bool many_peers) override;
    checkpoint::KeptDescriptor stop_listening(const SocketAddress& local) override;

    /// Asked before each `listen`, which fails if it returns true.
    std::function<bool()> refuses_to_listen = [] { return false; };
    /// Called by a worker that is about to transmit. Set it before the workers start.
    std::function<void()> before_transmit = [] {};
    Steering steers;
    std::set<std::string> listening;
    /// Where arriving frames get their mbufs. Set it before the first.
    std::function<rte_mbuf*(std::size_t length)> allocate;

private:
    struct Queue final : PortQueue {
        explicit Queue(MemoryPort& owner) : port(owner) {}
        unsigned receive(Frames frames, Counters& counters) override;
        unsigned transmit(Frames frames) override;

        MemoryPort& port;
        std::deque<Bytes> arriving;
    };

    std::mutex mutex_;
    std::deque<Queue> queues_;
    std::vector<Bytes> sent_;
};

}  // namespace hnbgw::dplane::test
