#include <fmt/os.h>

#include <iostream>
#include <thread>

#include "bench/peers/commands.hpp"
#include "bench/signalling/measures.hpp"
#include "bench/signalling/remote_site.hpp"

namespace hnbgw::bench {
namespace {

constexpr Duration handover_interval = 100us;
/// Handovers are begun, and those of the tick before completed, once in this. So bicast lasts about as long.
constexpr Duration tick = 1ms;
/// More at once might overflow a UDP socket.
constexpr std::size_t most_at_once = 50;

void write_bearers(const Network& network, const std::string& path) {
    auto file = fmt::output_file(path);
    for (const Phone& phone : network.phones) {
        file.print("{} {}\n", phone.gateway.uplink.association, phone.gateway.downlink.association);
    }
}

void in_batches(Network::Moves moves, auto step) {
    for (std::size_t first = 0; first < moves.size(); first += most_at_once) {
        step(moves.subspan(first, std::min(most_at_once, moves.size() - first)));
    }
}

struct Roamers : RemoteSite {
    using RemoteSite::RemoteSite;

    void prepare_all() {
        for (Phone& phone : network.phones) {
            prepared.push_back({&phone, network.draw_other_cell(phone)});
        }
        in_batches(prepared, [this](Network::Moves batch) { network.prepare(batch); });
    }

    void complete_all() {
        in_batches(prepared, [this](Network::Moves batch) { network.complete(batch); });
        completed += prepared.size();
        prepared.clear();
    }

    void hand_over_singly(unsigned count) {
        for (; count > 0; --count, ++completed) {
            network.hand_over(network.draw_moves(1).front());
        }
    }

    /// Until the next command. What falls due while the core is taken is made up for.
    void hand_over_steadily() {
        for (TimePoint due = Clock::now(); !commands.ready(); loop.run_once(0s)) {
            std::this_thread::sleep_until(due + tick);
            complete_all();
            prepared = network.draw_moves(
                std::min<std::size_t>((Clock::now() - due) / handover_interval, most_at_once));
            due += std::ssize(prepared) * handover_interval;
            network.prepare(prepared);
        }
    }

    /// The associations are served meanwhile. Empty at the end of the input.
    std::string await_command() {
        while (!commands.ready()) {
            loop.run_once(1s);
        }
        return commands.take();
    }

    std::vector<Network::Move> prepared;
    std::uint64_t completed = 0;
    peers::Commands commands{loop};
};

}  // namespace

void roam(const Population& population, const std::string& bearers_path) {
    require(population.cells >= 2 && population.ues >= 2 * most_at_once, "too few cells or UEs");
    Roamers roamers(population);
    require(roamers.commands.is_watched(), "the input must be a pipe");
    roamers.network.add_cells();
    roamers.network.add_ues();
    write_bearers(roamers.network, bearers_path);
    std::cout << roamers.completed << std::endl;
    for (std::string command; !(command = roamers.await_command()).empty();) {
        if (command == "prepare") {
            roamers.prepare_all();
        } else if (command == "complete") {
            roamers.complete_all();
        } else if (command == "singly") {
            roamers.hand_over_singly(1000);
        } else {
            require(command == "steadily", "expected prepare, complete, singly or steadily");
        }
        std::cout << roamers.completed << std::endl;
        if (command == "steadily") {
            roamers.hand_over_steadily();
        }
    }
}

}  // namespace hnbgw::bench
