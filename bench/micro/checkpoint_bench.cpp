// What the user plane's copy in the checkpoint costs: to keep up, and to start from.

#include <benchmark/benchmark.h>
#include <sys/mman.h>

#include <random>

#include "bench/micro/replay_port.hpp"
#include "bench/packets/packets.hpp"
#include "dplane/control/engine.hpp"

namespace hnbgw::bench {
namespace {

/// A tunnel and an initialised call for each UE, of which a cell has a hundred.
class KeptPlane {
public:
    KeptPlane(std::uint32_t ues, bool keeps) : ues_(ues), keeps_(keeps) {
        start();
        for (std::uint32_t ue = 0; ue < ues; ++ue) {
            tunnels.push_back(plane->create(FlowKind::gtpu, state_of(ue / 100, ue)).value());
            calls_.push_back(plane->create(FlowKind::rtp_support, state_of(ue / 100, rtp_port)).value());
            end_turn();
        }
        initialise_calls();
    }
    KeptPlane(const KeptPlane&) = delete;
    ~KeptPlane() {
        plane.reset();
        end_turn();
    }

    [[nodiscard]] static FlowState state_of(std::uint32_t cell, std::uint32_t association) {
        const auto host = [](std::uint32_t number) {
            return IpAddress::from_octets(packets::big_endian(0x0b000000 + number, 4)).value_or(IpAddress());
        };
        return {.core = {host(1), association}, .serving = {{host(256 + cell), association}}};
    }

    void end_turn() {
        if (plane) {
            plane->save();
        }
        if (store_) {
            store_->commit();
            store_->descriptors().close_released();
        }
    }

    void kill() {
        plane.reset();
        store_.reset();
    }

    void start() {
        using packets::ip;
        constexpr std::uint32_t calls_on_an_address = 13'000;
        PortSettings settings{.driver = PortDriver::dpdk,
                              .device = "net_null0",
                              .neighbours = {{ip("10.0.0.254"), packets::router_mac}},
                              .gateways = {ip("10.0.0.254")}};
        for (std::uint32_t i = 0; i <= ues_ / calls_on_an_address; ++i) {
            settings.addresses.push_back({ip(fmt::format("10.0.0.{}", i + 1)), 24});
        }
        std::vector<std::unique_ptr<dplane::Port>> stand_ins;
        stand_ins.push_back(std::make_unique<ReplayPort>());
        port_ = static_cast<ReplayPort*>(stand_ins.back().get());
        store_ = keeps_ ? checkpoint::Store::open(file_.get()).value() : nullptr;
        plane = dplane::Engine::open({.max_bearers = 2 * ues_,
                                      .rtp_port_min = 10'000,
                                      .rtp_port_max = 65'000,
                                      .ports = {settings}},
                                     std::move(stand_ins), store_.get())
                    .value();
    }

    std::unique_ptr<dplane::Engine> plane;
    std::vector<FlowId> tunnels;

private:
    static constexpr std::uint16_t rtp_port = 4000;

    void initialise_calls() {
        const Bytes payload =
            packets::Rtp{.payload = packets::initialisation({{{0, {81, 103, 60}}}})}.octets();
        const auto frame = [&](std::uint32_t ue) {
            const BearerEndpoint to = plane->endpoints(calls_[ue]).uplink;
            Bytes made = packets::frame_of({{state_of(ue / 100, 0).serving.endpoint.address, rtp_port},
                                            {to.address, static_cast<std::uint16_t>(to.association)},
                                            payload});
            using namespace dplane;
            write16(&made[ethernet::header_size + ipv4::header_size + udp::checksum_at], 0);
            return made;
        };
        ReplayQueue& queue = port_->queue(0);
        queue.begin(frame(0), true);
        for (std::uint32_t ue = 0; ue < ues_; ++ue) {
            queue.add(frame(ue));
        }
        rte_mbuf* const sample = plane->network().worker(0).allocate(ReplayQueue::longest_frame);
        queue.play(sample->pool, false);
        rte_pktmbuf_free(sample);
        while (plane->worker(0).turn(Clock::now())) {
        }
    }

    std::uint32_t ues_;
    bool keeps_;
    FileDescriptor file_{memfd_create("checkpoint", MFD_CLOEXEC)};
    std::unique_ptr<checkpoint::Store> store_;
    ReplayPort* port_ = nullptr;
    std::vector<FlowId> calls_;
};

/// One turn that moves a tunnel to another cell.
void checkpoint_change(benchmark::State& state, bool keeps) {
    KeptPlane subject(state.range(0), keeps);
    std::minstd_rand random;
    for ([[maybe_unused]] auto turn : state) {
        const std::uint32_t ue = random() % subject.tunnels.size();
        const FlowChange change{subject.tunnels[ue],
                                KeptPlane::state_of(random() % (state.range(0) / 100), ue)};
        if (!subject.plane->change({&change, 1})) {
            state.SkipWithError("a change was refused");
        }
        subject.end_turn();
    }
}

/// With the store's own check of all records.
void checkpoint_restore(benchmark::State& state) {
    KeptPlane subject(state.range(0), true);
    subject.kill();
    for ([[maybe_unused]] auto once : state) {
        subject.start();
    }
    if (std::ssize(subject.plane->all_flows()) != 2 * state.range(0) ||
        subject.plane->rfcis(FlowId(1)).empty()) {
        state.SkipWithError("flows or their formats are missing");
    }
}

BENCHMARK_CAPTURE(checkpoint_change, off, false)->Arg(10'000)->Iterations(1'000'000);
BENCHMARK_CAPTURE(checkpoint_change, on, true)->Arg(10'000)->Iterations(1'000'000);
BENCHMARK(checkpoint_restore)->Arg(100'000)->Arg(1'000'000)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace hnbgw::bench
