#include <algorithm>
#include <iostream>
#include <thread>

#include "bench/signalling/measures.hpp"
#include "bench/signalling/remote_site.hpp"

namespace hnbgw::bench {
namespace {

constexpr std::uint16_t echo_port = 7;
constexpr std::uint16_t echo_udp_port = 9901;
constexpr std::uint16_t echo_client_udp_port = 9902;

/// Long enough to leave a load generator on the same core nearly all of its time.
constexpr Duration probe_interval = 2ms;

class EchoServer final : private peers::SctpUser {
public:
    explicit EchoServer(const peers::Environment& environment) : SctpUser(environment, "the echo") {
        value_or_fault(environment.sctp.listen({{ip("127.0.0.1")}, echo_port}, {}, *this));
    }

private:
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override {
        environment_.sctp.send(association, ppid, 0, message);
    }
};

void add_quantiles(Figures& figures, const std::string& name, std::vector<Duration> times) {
    std::sort(times.begin(), times.end());
    figures[name + "_p50_us"] = {microseconds(times.at(times.size() / 2))};
    figures[name + "_p99_us"] = {microseconds(times.at(times.size() * 99 / 100))};
}

}  // namespace

void serve_echo() {
    EventLoop loop;
    SctpHost host{loop, over_udp(echo_udp_port, echo_client_udp_port)};
    host.environment.on_fault = [](const std::string& /*fault*/) {};  // Clients come and go
    EchoServer server(host.environment);
    std::cout << "ready" << std::endl;
    loop.run();
}

Figures measure_switchover(Duration length) {
    RemoteSite site({100, 100, ip("11.0.0.1"), ip("11.16.0.1")});
    Network& network = site.network;
    network.add_cells();
    network.add_ues();
    const SctpHost echo_host{site.loop, over_udp(echo_client_udp_port, echo_udp_port)};
    const auto work = [&] { site.loop.run_once(1s); };
    TimePoint echoed;
    const auto on_echo = [&](std::uint32_t /*ppid*/, ByteView /*message*/) { echoed = Clock::now(); };
    std::deque<peers::Association> to_echo;  // One for each cell
    while (to_echo.size() < network.population.cells) {
        to_echo.emplace_back(echo_host.environment, "the echo's client", on_echo, [](bool /*was_up*/) {})
            .connect({ip("127.0.0.1")}, {ip("127.0.0.1"), echo_port});
        await([&] { return to_echo.back().is_up(); }, work, "the echo");
    }

    std::mt19937 random(1);
    std::vector<Duration> switchovers;
    std::vector<Duration> echoes;
    std::cout << "ready" << std::endl;
    std::getchar();
    for (const TimePoint end = Clock::now() + length; Clock::now() < end || switchovers.empty();) {
        const Network::Move move = network.draw_moves(1).front();
        std::this_thread::sleep_for(probe_interval);
        // By chance, so that neither always comes in the wake of the other.
        if (echoes.empty() || (!switchovers.empty() && random() % 2 == 0)) {
            const Bytes request = network.tnl_update_for(move);
            const TimePoint asked = Clock::now();
            to_echo[move.target].send(sctp::ppid::hnbap, request);
            await([&] { return echoed > asked; }, work, "the echo");
            echoes.push_back(echoed - asked);
        } else {
            switchovers.push_back(network.hand_over(move));
        }
    }
    Figures figures;
    add_quantiles(figures, "switchover", std::move(switchovers));
    add_quantiles(figures, "echo", std::move(echoes));
    return figures;
}

}  // namespace hnbgw::bench
