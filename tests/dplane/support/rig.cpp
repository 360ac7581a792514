#include "tests/dplane/support/rig.hpp"

#include <poll.h>

#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

std::uint64_t total_of(const std::vector<NamedCount>& counts) {
    std::uint64_t total = 0;
    for (const NamedCount& count : counts) {
        total += count.value;
    }
    return total;
}

unsigned mbufs_in_use() {
    unsigned count = 0;
    rte_mempool_walk(
        [](rte_mempool* pool, void* sum) { *static_cast<unsigned*>(sum) += rte_mempool_in_use_count(pool); },
        &count);
    return count;
}

}  // namespace

Rig::Rig() {
    settings.max_bearers = 64;
    settings.echo_interval = 0s;  // It goes by the real clock
    settings.reassembly_datagrams = 8;
    settings.ports = {{.driver = PortDriver::dpdk,
                       .device = "net_null0",
                       .addresses = {{ip("10.0.0.1"), 24}, {ip("fd00::1"), 64}},
                       .neighbours = {{ip("10.0.0.254"), router_mac}, {ip("fd00::fe"), router_mac}},
                       .gateways = {ip("10.0.0.254"), ip("fd00::fe")}}};
}

void Rig::TearDown() {
    if (!engine_) {
        return;
    }
    engine_->stop_workers();
    const PacketCounters counters = engine_->counters();
    EXPECT_EQ(counters.received + counters.generated,
              counters.sent + total_of(counters.consumed) + total_of(counters.dropped) + counters.held);
    EXPECT_EQ(mbufs_in_use(), counters.held);
}

Engine& Rig::plane() {
    if (!engine_) {
        std::vector<std::unique_ptr<Port>> stand_ins;
        while (stand_ins.size() < settings.ports.size()) {
            auto port = std::make_unique<MemoryPort>(std::max<std::size_t>(1, settings.cores.size()));
            port->allocate = [this](std::size_t length) {
                return engine_->network().worker(0).allocate(length);
            };
            port->steers = steering;
            ports_.push_back(port.get());
            stand_ins.push_back(std::move(port));
        }
        Result<std::unique_ptr<Engine>> opened =
            Engine::open(settings, std::move(stand_ins), kept ? &kept->store() : nullptr);
        if (!opened) {
            throw std::runtime_error(opened.error().message);
        }
        engine_ = std::move(*opened);
        engine_->set_observer(this);
    }
    return *engine_;
}

MemoryPort& Rig::port(unsigned index) {
    plane();
    return *ports_[index];
}

void Rig::use_two_workers() {
    // Both on a core that exists: the one that this thread is on.
    settings.cores.assign(2, sched_getcpu());
}

void Rig::end_turn() {
    plane().save();
    kept->end_turn();
}

void Rig::kill_and_start() {
    ports_.clear();
    engine_.reset();
    kept->reopen();
    end_turn();
}

void Rig::restart() {
    end_turn();
    kill_and_start();
}

void Rig::inject(const Bytes& frame, unsigned worker, unsigned port_index) {
    port(port_index).inject(frame, worker);
}

std::vector<Bytes> Rig::settle_frames() {
    for (bool worked = true; worked;) {
        worked = plane().service();
        for (unsigned index = 0; index < plane().network().worker_count(); ++index) {
            worked |= plane().worker(index).turn(now);
        }
    }
    std::vector<Bytes> frames;
    for (MemoryPort* const each : ports_) {
        for (Bytes& frame : each->take_sent()) {
            EXPECT_EQ(Bytes(frame.begin(), frame.begin() + 12),
                      to_bytes(router_mac.octets) + to_bytes(gateway_mac.octets));
            frames.push_back(std::move(frame));
        }
    }
    return frames;
}

Packets Rig::settle() {
    Packets packets;
    for (const Bytes& frame : settle_frames()) {
        if (const Result<Udp> packet = read_frame(frame)) {
            packets.push_back(*packet);
        } else {
            ADD_FAILURE() << packet.error().message;
        }
    }
    return packets;
}

Packets Rig::pass_frame(const Bytes& frame, unsigned worker, unsigned port_index) {
    inject(frame, worker, port_index);
    return settle();
}

std::string Rig::fate_of_frame(const Bytes& frame) {
    const std::vector<NamedCount> before = plane().counters().dropped;
    std::string fate = pass_frame(frame).empty() ? "" : "something was sent; ";
    const std::vector<NamedCount> after = plane().counters().dropped;
    for (std::size_t i = 0; i < after.size(); ++i) {
        fate += after[i].value != before[i].value ? after[i].name : "";
    }
    return fate;
}

void Rig::change(FlowId flow, const FlowState& state) {
    const FlowChange one{flow, state};
    const Result<> changed = plane().change({&one, 1});
    ASSERT_TRUE(changed) << changed.error().message;
}

std::uint64_t Rig::count(std::string_view name) {
    const PacketCounters counters = plane().counters();
    for (const std::vector<NamedCount>* list : {&counters.consumed, &counters.dropped, &counters.noticed}) {
        for (const NamedCount& named : *list) {
            if (named.name == name) {
                return named.value;
            }
        }
    }
    ADD_FAILURE() << "there is no counter " << name;
    return 0;
}

std::map<std::string_view, std::uint64_t> Rig::pools() {
    std::map<std::string_view, std::uint64_t> in_use;
    for (const PoolReport& pool : plane().pools()) {
        in_use[pool.name] = pool.in_use;
        EXPECT_LE(pool.in_use, pool.capacity.value_or(UINT64_MAX)) << pool.name;
    }
    return in_use;
}

bool Rig::serve_until(const std::function<bool()>& condition) {
    for (const TimePoint deadline = Clock::now() + patience; Clock::now() < deadline;) {
        const bool again = plane().service();
        if (condition()) {
            return true;
        }
        pollfd events{.fd = plane().event_descriptor(), .events = POLLIN};
        poll(&events, 1, again ? 0 : patience / 1ms);
    }
    return false;
}

}  // namespace hnbgw::dplane::test
