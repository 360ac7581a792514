#include <algorithm>
#include <random>
#include <thread>

#include "bench/signalling/measures.hpp"
#include "bench/signalling/remote_site.hpp"

namespace hnbgw::bench {
namespace {

constexpr std::uint16_t echo_udp_port = 9901;
constexpr std::uint16_t echo_client_udp_port = 9902;

/// Long enough to leave a load generator on the same core nearly all of its time.
constexpr Duration probe_interval = 2ms;

sctp::Endpoint echo_endpoint() {
    return {{ip("127.0.0.1")}, 7};
}

void announce_ready() {
    fmt::print("ready\n");
    std::fflush(stdout);
}

class EchoServer final : private peers::SctpUser {
public:
    explicit EchoServer(const peers::Environment& environment) : SctpUser(environment, "the echo") {
        value_or_fault(environment.sctp.listen(echo_endpoint(), {}, *this));
    }

private:
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override {
        environment_.sctp.send(association, ppid, 0, message);
    }
};

class EchoClient final : private peers::SctpUser {
public:
    EchoClient(EventLoop& loop, const peers::Environment& environment, std::size_t associations)
        : SctpUser(environment, "the echo's client"), work_([&loop] { loop.run_once(1s); }) {
        while (associations_.size() < associations) {
            associations_.push_back(value_or_fault(environment.sctp.connect({}, echo_endpoint(), {}, *this)));
            await([this] { return came_up_ == associations_.size(); }, work_, "the echo");
        }
    }

    Duration round_trip(std::size_t association, ByteView message) {
        const TimePoint asked = Clock::now();
        environment_.sctp.send(associations_[association], sctp::ppid::hnbap, 0, message);
        await([&] { return answered_ > asked; }, work_, "the echo");
        return answered_ - asked;
    }

private:
    void on_message(sctp::AssociationId /*association*/, std::uint32_t /*ppid*/,
                    ByteView /*message*/) override {
        answered_ = Clock::now();
    }

    std::function<void()> work_;
    TimePoint answered_;
    std::vector<sctp::AssociationId> associations_;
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
    announce_ready();
    loop.run();
}

Figures measure_switchover(Duration length) {
    const Population population{100, 100, ip("11.0.0.1"), ip("11.16.0.1")};
    RemoteSite site(population);
    Network& network = site.network;
    network.add_cells();
    network.add_ues();
    const SctpHost echo_host{site.loop, over_udp(echo_client_udp_port, echo_udp_port)};
    EchoClient echo(site.loop, echo_host.environment, population.cells);
    std::mt19937 random(1);
    std::vector<Duration> switchovers;
    std::vector<Duration> echoes;
    announce_ready();
    std::getchar();
    for (const TimePoint end = Clock::now() + length; Clock::now() < end || switchovers.empty();) {
        Phone& phone = network.draw_phone();
        const std::uint32_t target = network.draw_other_cell(phone);
        std::this_thread::sleep_for(probe_interval);
        // By chance, so that neither always comes in the wake of the other.
        if (echoes.empty() || (!switchovers.empty() && random() % 2 == 0)) {
            echoes.push_back(echo.round_trip(target, network.tnl_update_for(phone, target)));
        } else {
            switchovers.push_back(network.hand_over(phone, target));
        }
    }
    Figures figures;
    add_quantiles(figures, "switchover", std::move(switchovers));
    add_quantiles(figures, "echo", std::move(echoes));
    return figures;
}

}  // namespace hnbgw::bench
