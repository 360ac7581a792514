#pragma once

#include <functional>
#include <string_view>

#include "bench/sim/script/task.hpp"
#include "cplane/runtime/timers.hpp"

namespace hnbgw::sim {

/// Where one script sleeps. Every wait for the gateway has a deadline.
class Waiter {
public:
    using Condition = std::function<bool()>;

    Waiter(Timers& timers, Duration patience) : timers_(timers), patience_(patience) {}

    /// Has the waiting script, if any, look at its condition again, outside the caller's stack.
    void wake() {
        if (script_) {
            resume_after(0s);
        }
    }

    /// Returns whether the condition came true in time.
    Task<bool> at_most(Duration limit, Condition condition) {
        const TimePoint deadline = Clock::now() + limit;
        while (!condition()) {
            if (timers_.now() >= deadline) {
                co_return false;
            }
            co_await Suspension(*this, deadline - timers_.now());
        }
        co_return true;
    }
    /// Faults, naming what was `awaited`, when patience runs out.
    Task<> until(Condition condition, std::string_view awaited) {
        const bool in_time = co_await at_most(patience_, std::move(condition));
        require(in_time, "waited {} s in vain for {}", patience_ / 1.0s, awaited);
    }
    /// For as long as it takes, where the user decides when.
    Task<bool> whenever(Condition condition) {
        return at_most(std::chrono::years(100), std::move(condition));
    }
    Task<bool> sleep(Duration time) {
        return at_most(time, [] { return false; });
    }

    [[nodiscard]] Duration patience() const { return patience_; }

private:
    /// Lives in the frame of the sleeping script, so that an abandoned script is never resumed.
    struct Suspension : std::suspend_always {
        Suspension(Waiter& owner, Duration longest) : waiter(owner) { waiter.resume_after(longest); }
        Suspension(const Suspension&) = delete;
        ~Suspension() {
            waiter.script_ = {};
            waiter.timer_.cancel();
        }
        void await_suspend(std::coroutine_handle<> script) { waiter.script_ = script; }

        Waiter& waiter;
    };

    void resume_after(Duration delay) {
        timers_.start(timer_, delay, [this] { script_.resume(); });
    }

    Timers& timers_;
    Duration patience_;
    Timer timer_;
    std::coroutine_handle<> script_;
};

}  // namespace hnbgw::sim
