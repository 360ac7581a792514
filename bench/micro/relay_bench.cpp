// The whole worker loop, with its default checks and counters, on a port that costs almost nothing.

#include <benchmark/benchmark.h>

#include <algorithm>

#include "bench/micro/replay_port.hpp"
#include "bench/packets/packets.hpp"
#include "dplane/control/engine.hpp"

namespace hnbgw::bench {
namespace {

using namespace dplane;
using namespace packets;

constexpr std::uint32_t bearers_on_a_cell = 10;
constexpr std::uint16_t core_rtp_port = 4000;
constexpr std::uint16_t cell_rtp_port = 5000;

enum class Load : std::uint8_t { gtpu, gtpu_udp_checksum, gtpu_ipv6, speech };

/// A user plane with bearers, whose port sends a packet each way on each of them, in random order, for ever.
class LoadedPlane {
public:
    LoadedPlane(Load load, std::uint32_t bearers) : load_(load) {
        open(bearers);
        for (std::uint32_t index = 0; index < bearers; ++index) {
            flows.push_back(
                plane->create(is_speech() ? FlowKind::rtp_support : FlowKind::gtpu, state_of(index)).value());
        }
        if (is_speech()) {
            queue_up(initialisation({{{0, {81, 103, 60}}}}), false);
            while (plane->worker(0).turn(Clock::now())) {
            }
        }
        queue_up(is_speech() ? speech(0) : counting(load == Load::gtpu_ipv6 ? 58 : 78), true);
        // Each direction's first packet takes the full path.
        while (plane->worker(0).report().packets < std::uint64_t{4} * bearers) {
            plane->worker(0).turn(Clock::now());
        }
    }

    [[nodiscard]] FlowState state_of(std::uint32_t index) const {
        return {.core = {host(1), is_speech() ? core_rtp_port : index},
                .serving = {{host(256 + index / bearers_on_a_cell), is_speech() ? cell_rtp_port : index}}};
    }

    [[nodiscard]] bool has_dropped() const {
        const std::vector<NamedCount> dropped = plane->counters().dropped;
        return std::any_of(dropped.begin(), dropped.end(),
                           [](const NamedCount& count) { return count.value != 0; });
    }

    std::unique_ptr<Engine> plane;
    ReplayPort* port = nullptr;
    std::vector<FlowId> flows;

private:
    [[nodiscard]] bool is_speech() const { return load_ == Load::speech; }

    [[nodiscard]] IpAddress host(std::uint32_t number) const {
        return *IpAddress::from_octets(load_ == Load::gtpu_ipv6
                                           ? Bytes{0xfd, 1} + Bytes(10) + big_endian(number, 4)
                                           : Bytes{11} + big_endian(number, 3));
    }

    void open(std::uint32_t bearers) {
        constexpr std::uint32_t calls_on_an_address = 13'000;
        PortSettings settings{.driver = PortDriver::dpdk,
                              .device = "net_null0",
                              .neighbours = {{ip("10.0.0.254"), router_mac}, {ip("fd00::fe"), router_mac}},
                              .gateways = {ip("10.0.0.254"), ip("fd00::fe")}};
        for (std::uint32_t i = 0; i <= (is_speech() ? bearers / calls_on_an_address : 0); ++i) {
            settings.addresses.push_back({ip(fmt::format("10.0.0.{}", i + 1)), 24});
        }
        settings.addresses.push_back({ip("fd00::1"), 64});
        std::vector<std::unique_ptr<Port>> stand_ins;
        stand_ins.push_back(std::make_unique<ReplayPort>());
        port = static_cast<ReplayPort*>(stand_ins.back().get());
        plane = Engine::open({.idle = IdleMode::poll,
                              .max_bearers = bearers,
                              .rtp_port_min = 10'000,
                              .rtp_port_max = 65'000,
                              .echo_interval = 0s,
                              .ports = {settings}},
                             std::move(stand_ins))
                    .value();
    }

    [[nodiscard]] Bytes frame(const BearerEndpoint& from, const BearerEndpoint& to,
                              const Bytes& content) const {
        const auto socket = [&](const BearerEndpoint& end) {
            return SocketAddress{end.address,
                                 is_speech() ? static_cast<std::uint16_t>(end.association) : gtpu::port};
        };
        Bytes made =
            frame_of({socket(from), socket(to),
                      is_speech() ? Rtp{.payload = content}.octets() : g_pdu(to.association, content)});
        if (load_ != Load::gtpu_udp_checksum && load_ != Load::gtpu_ipv6) {
            write16(&made[ethernet::header_size + ipv4::header_size + udp::checksum_at], 0);
        }
        return made;
    }

    /// Without `repeat`, only the uplink.
    void queue_up(const Bytes& content, bool repeat) {
        ReplayQueue& queue = port->queue(0);
        queue.begin(frame(state_of(0).core, plane->endpoints(flows[0]).downlink, content), is_speech());
        for (std::uint32_t index = 0; index < flows.size(); ++index) {
            const FlowEndpoints gateway = plane->endpoints(flows[index]);
            const FlowState state = state_of(index);
            queue.add(frame(state.serving.endpoint, gateway.uplink, content));
            if (repeat) {
                queue.add(frame(state.core, gateway.downlink, content));
            }
        }
        rte_mbuf* const sample = plane->network().worker(0).allocate(ReplayQueue::longest_frame);
        queue.play(sample->pool, repeat);
        rte_pktmbuf_free(sample);
    }

    Load load_;
};

/// Setting up a million bearers takes seconds, so repetitions share them.
LoadedPlane& loaded(Load load, std::uint32_t bearers) {
    static auto* const last = new std::pair<std::pair<Load, std::uint32_t>, std::unique_ptr<LoadedPlane>>;
    if (!last->second || last->first != std::pair(load, bearers)) {
        last->second.reset();
        last->first = {load, bearers};
        last->second = std::make_unique<LoadedPlane>(load, bearers);
    }
    return *last->second;
}

void report_packets(benchmark::State& state, std::uint64_t packets) {
    state.counters["per_packet"] = {static_cast<double>(packets),
                                    benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
    state.SetItemsProcessed(static_cast<std::int64_t>(packets));
}

void relay(benchmark::State& state, Load load) {
    LoadedPlane& subject = loaded(load, state.range(0));
    Worker& worker = subject.plane->worker(0);
    const std::uint64_t before = worker.report().packets;
    for ([[maybe_unused]] auto turn : state) {
        worker.turn(Clock::now());
    }
    report_packets(state, worker.report().packets - before);
    if (subject.has_dropped()) {
        state.SkipWithError("packets were dropped");
    }
}

/// What of the figures above is the port's.
void port_alone(benchmark::State& state) {
    PortQueue& queue = loaded(Load::gtpu, state.range(0)).port->queue(0);
    std::array<rte_mbuf*, max_burst> frames{};
    Counters counters;
    std::uint64_t packets = 0;
    for ([[maybe_unused]] auto turn : state) {
        packets += queue.transmit(Frames(frames).first(queue.receive(frames, counters)));
    }
    report_packets(state, packets);
}

void bearer_counts(benchmark::internal::Benchmark* benchmark) {
    benchmark->Arg(1'000)->Arg(100'000)->Arg(1'000'000)->UseRealTime();
}

BENCHMARK(port_alone)->Apply(bearer_counts);
BENCHMARK_CAPTURE(relay, gtpu, Load::gtpu)->Apply(bearer_counts);
BENCHMARK_CAPTURE(relay, speech, Load::speech)->Apply(bearer_counts);
BENCHMARK_CAPTURE(relay, gtpu_udp_checksum, Load::gtpu_udp_checksum)->Apply(bearer_counts);
BENCHMARK_CAPTURE(relay, gtpu_ipv6, Load::gtpu_ipv6)->Apply(bearer_counts);

}  // namespace
}  // namespace hnbgw::bench
