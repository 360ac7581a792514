#include "tests/fuzz/packets/plane.hpp"

#include <sanitizer/asan_interface.h>

#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::fuzz {
namespace {

constexpr unsigned fenced_count = 511;
constexpr unsigned fenced_room = RTE_MBUF_DEFAULT_BUF_SIZE;
/// To prefetch early, a worker reads as far as a TEID would lie before it looks at the length.
constexpr std::size_t always_read = 50;

UserPlaneSettings plane_settings() {
    UserPlaneSettings settings{.max_bearers = 64,
                               .mux_port = Plane::multiplex_port,
                               .police = true,
                               .end_marker = true,
                               .echo_interval = 0s,
                               .reassembly_datagrams = 8};
    settings.cores.assign(2, sched_getcpu());
    settings.eal_arguments = {"-m", "512"};
    settings.ports = Plane::ports();
    return settings;
}

template <typename T>
T opened(Result<T> result) {
    if (!result) {
        broken("the user plane opens", result.error().message);
    }
    return std::move(*result);
}

}  // namespace

Plane& Plane::shared() {
    static Plane& plane = *new Plane;  // Never destroyed, since DPDK may have ended by then
    return plane;
}

std::vector<PortSettings> Plane::ports() {
    using wire::ip;
    return {{.driver = PortDriver::dpdk,
             .device = "net_null0",
             .addresses = {{ip("10.0.0.1"), 24}, {ip("fd00::1"), 64}},
             .neighbours = {{ip("10.0.0.254"), wire::router_mac}, {ip("fd00::fe"), wire::router_mac}},
             .gateways = {ip("10.0.0.254"), ip("fd00::fe")}}};
}

Plane::Plane() {
    std::vector<std::unique_ptr<dplane::Port>> stand_ins;
    stand_ins.emplace_back(port_ = new wire::MemoryPort(2));
    port_->allocate = [this](std::size_t length) { return allocate_fenced(length); };
    engine_ = opened(dplane::Engine::open(plane_settings(), std::move(stand_ins)));
    spare_ = opened(dplane::Buffers::create({}));
    fenced_ = rte_pktmbuf_pool_create("fenced", fenced_count, 0, 0, fenced_room, SOCKET_ID_ANY);
    require(fenced_ != nullptr, "there is memory for a pool");
}

rte_mbuf* Plane::allocate_fenced(std::size_t length) {
    const std::size_t room = RTE_PKTMBUF_HEADROOM + std::max(length + slack, always_read);
    if (room > fenced_room) {
        return spare_source().allocate(length);
    }
    rte_mbuf* const frame = rte_pktmbuf_alloc(fenced_);
    if (frame != nullptr) {
        frame->buf_len = room;
        auto* const buffer = static_cast<std::uint8_t*>(frame->buf_addr);
        ASAN_UNPOISON_MEMORY_REGION(buffer, room);
        ASAN_POISON_MEMORY_REGION(buffer + room, fenced_room - room);
    }
    return frame;
}

void Plane::inject(const Bytes& frame, unsigned worker) {
    port_->inject(frame, worker);
}

std::vector<Bytes> Plane::settle() {
    for (bool worked = true; worked;) {
        worked = engine_->service();
        worked |= engine_->worker(0).turn(now);
        worked |= engine_->worker(1).turn(now);
    }
    return port_->take_sent();
}

void Plane::require_balance() {
    const PacketCounters counters = engine_->counters();
    std::uint64_t ended = counters.sent;
    for (const std::vector<NamedCount>* counts : {&counters.consumed, &counters.dropped}) {
        for (const NamedCount& count : *counts) {
            ended += count.value;
        }
    }
    require(counters.received + counters.generated == ended + counters.held, "the counters add up");
    unsigned in_use = 0;
    rte_mempool_walk(
        [](rte_mempool* pool, void* sum) { *static_cast<unsigned*>(sum) += rte_mempool_in_use_count(pool); },
        &in_use);
    require(in_use == counters.held, "all mbufs come back");
}

}  // namespace hnbgw::fuzz
