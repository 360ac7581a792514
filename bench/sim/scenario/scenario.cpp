#include "bench/sim/scenario/scenario.hpp"

#include <list>

#include "bench/sim/scenario/call.hpp"
#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {
namespace {

class Scenario {
public:
    explicit Scenario(World& world) : world_(world), network_(world) {}

    Task<> run() { return network_.run(std::bind_front(&Scenario::run_phones, this)); }

    /// Has each phone end its call after the handover that it is in.
    void interrupt() {
        // Lingering is there to be cut short.
        world_.results.interrupted = phones_.size() < world_.options.ues || phones_running_ != 0;
        script_.wake();
        for (Phone& phone : phones_) {
            phone.script.wake();
        }
    }

    [[nodiscard]] bool has_calls() const { return phones_running_ != 0; }

private:
    /// Each phone's own waits are bounded, so these need no deadline.
    Task<> run_phones() {
        constexpr std::size_t most_starting = 32;
        constexpr Duration progress_interval = 2s;
        TimePoint next_progress = Clock::now() + progress_interval;
        const auto may_start = [this] {
            return phones_.size() < world_.options.ues && phones_starting_ < most_starting &&
                   !World::stop_requested && world_.results.faults.empty();
        };
        while (may_start() || phones_running_ != 0) {
            if (may_start()) {
                phone_scripts_.push_back(
                    run_phone(phones_.emplace_back(network_, phones_.size(), world_.options.service)));
            }
            co_await script_.at_most(next_progress - Clock::now(),
                                     [&] { return may_start() || phones_running_ == 0; });
            if (Clock::now() >= next_progress) {
                next_progress = Clock::now() + progress_interval;
                report_progress();
            }
        }
        world_.narrate("All calls have ended");
        co_await script_.at_most(world_.options.linger, [] { return World::stop_requested.load(); });
    }

    Task<> run_phone(Phone& phone) {
        ++phones_running_;
        try {
            co_await live(phone);
        } catch (const Fault& fault) {
            phone.record(fault);
        }
        // After a wait in vain, the reason often lies unread at another node.
        try {
            phone.expect_no_more();
        } catch (const Fault& fault) {
            phone.record(fault);
        }
        // After a fault the packets under way are not to be blamed on the gateway.
        phone.traffic.stop();
        co_await phone.traffic.drain();
        --phones_running_;
        script_.wake();
    }

    Task<> live(Phone& phone) {
        constexpr unsigned handovers_told = 6;
        const auto must_stop = [this] { return World::stop_requested || !world_.results.faults.empty(); };
        phone.narrated = phone.index == 0;
        // A fault leaves the count as it is, since no more phones start after one.
        ++phones_starting_;
        co_await start_call(phone, network_.cell(phone.index));
        --phones_starting_;
        script_.wake();
        co_await phone.script.at_most(world_.options.dwell, must_stop);

        for (unsigned number = 1; phone.has_bearers && number <= world_.options.handovers && !must_stop();
             ++number) {
            phone.narrated = phone.index == 0 && number <= handovers_told;
            phone.doing = fmt::format("handover {}", number);
            Handover handover(phone, number, world_.options.way);
            const unsigned moves = handover.way == Way::core ? number / 2 : number;
            co_await handover.run(network_.cell(phone.index + moves % 2));
            co_await handover.confirm(true);
            co_await phone.script.at_most(world_.options.dwell, must_stop);
        }

        phone.narrated = phone.index == 0;
        co_await end_call(phone);
    }

    void report_progress() {
        if (phones_.size() > 1 || !phones_.front().narrated) {
            world_.narrate("{} calls are up; {} of {} handovers are done", phones_running_ - phones_starting_,
                           world_.results.handovers,
                           std::uint64_t{world_.options.ues} * world_.options.handovers);
        }
    }

    World& world_;
    Network network_;
    Waiter& script_ = network_.script;
    std::deque<Phone> phones_;
    std::list<Task<>> phone_scripts_;
    std::size_t phones_starting_ = 0;
    std::size_t phones_running_ = 0;
};

}  // namespace

void run_scenario(World& world) {
    constexpr Duration time_to_hang_up = 3s;
    Scenario scenario(world);
    const Task<> script = scenario.run();
    world.run_while([&] { return !script.done() && !World::stop_requested; });
    if (!script.done()) {
        scenario.interrupt();
        world.run_while([&] { return scenario.has_calls(); }, Clock::now() + time_to_hang_up);
    }
    world.linger();
}

}  // namespace hnbgw::sim
