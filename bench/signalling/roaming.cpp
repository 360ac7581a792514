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

class Roamers {
public:
    explicit Roamers(const Population& population) : site_(population) {
        require(population.cells >= 2 && population.ues >= 2 * most_at_once, "too few cells or UEs");
        site_.network.add_cells();
        site_.network.add_ues();
        require(commands_.is_watched(), "the input must be a pipe");
    }

    void write_bearers(const std::string& path) const {
        auto file = fmt::output_file(path);
        for (const Phone& phone : site_.network.phones) {
            file.print("{} {}\n", phone.gateway.uplink.association, phone.gateway.downlink.association);
        }
    }

    void answer() const { std::cout << completed_ << std::endl; }

    void prepare_all() {
        for (Phone& phone : site_.network.phones) {
            prepared_.push_back({&phone, site_.network.draw_other_cell(phone)});
        }
        in_batches([this](Network::Moves batch) { site_.network.prepare(batch); });
    }

    void complete_all() {
        in_batches([this](Network::Moves batch) { site_.network.complete(batch); });
        completed_ += prepared_.size();
        prepared_.clear();
    }

    void hand_over_singly(unsigned count) {
        for (; count > 0; --count, ++completed_) {
            Phone& phone = site_.network.draw_phone();
            site_.network.hand_over(phone, site_.network.draw_other_cell(phone));
        }
    }

    /// Until the next command. What falls due while the core is taken is made up for.
    void hand_over_steadily() {
        for (TimePoint due = Clock::now(); !commands_.ready(); site_.loop.run_once(0s)) {
            std::this_thread::sleep_until(due + tick);
            complete_all();
            for (const TimePoint now = Clock::now(); due < now && prepared_.size() < most_at_once;
                 due += handover_interval) {
                Phone& phone = draw_unprepared();
                prepared_.push_back({&phone, site_.network.draw_other_cell(phone)});
            }
            site_.network.prepare(prepared_);
        }
    }

    /// The associations are served meanwhile. Empty at the end of the input.
    std::string await_command() {
        while (!commands_.ready()) {
            site_.loop.run_once(1s);
        }
        return commands_.take();
    }

private:
    Phone& draw_unprepared() {
        for (;;) {
            Phone& phone = site_.network.draw_phone();
            if (std::none_of(prepared_.begin(), prepared_.end(),
                             [&](const Network::Move& move) { return move.phone == &phone; })) {
                return phone;
            }
        }
    }

    template <typename Step>
    void in_batches(Step step) {
        for (std::size_t first = 0; first < prepared_.size(); first += most_at_once) {
            step(Network::Moves(prepared_).subspan(first, std::min(most_at_once, prepared_.size() - first)));
        }
    }

    RemoteSite site_;
    std::vector<Network::Move> prepared_;
    std::uint64_t completed_ = 0;
    peers::Commands commands_{site_.loop};
};

}  // namespace

void roam(const Population& population, const std::string& bearers_path) {
    Roamers roamers(population);
    roamers.write_bearers(bearers_path);
    roamers.answer();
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
        roamers.answer();
        if (command == "steadily") {
            roamers.hand_over_steadily();
        }
    }
}

}  // namespace hnbgw::bench
