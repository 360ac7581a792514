#include "bench/sim/script/waiter.hpp"

namespace hnbgw::sim {

/// Lives in the frame of the sleeping script, so that an abandoned script is never resumed.
struct Waiter::Suspension : std::suspend_always {
    Suspension(Waiter& owner, Duration longest) : waiter(owner), limit(longest) {}
    Suspension(const Suspension&) = delete;
    ~Suspension() {
        waiter.script_ = {};
        waiter.timer_.cancel();
    }

    void await_suspend(std::coroutine_handle<> script) {
        waiter.script_ = script;
        waiter.resume_after(limit);
    }

    Waiter& waiter;
    Duration limit;
};

void Waiter::resume_after(Duration delay) {
    timers_.start(timer_, delay, [this] { script_.resume(); });
}

void Waiter::wake() {
    if (script_) {
        resume_after(0s);
    }
}

Task<bool> Waiter::at_most(Duration limit, Condition condition) {
    const TimePoint deadline = Clock::now() + limit;
    while (!condition()) {
        if (timers_.now() >= deadline) {
            co_return false;
        }
        co_await Suspension(*this, deadline - timers_.now());
    }
    co_return true;
}

Task<> Waiter::until(Condition condition, std::string_view awaited) {
    const bool in_time = co_await at_most(patience_, std::move(condition));
    require(in_time, "waited {} s in vain for {}", patience_ / 1.0s, awaited);
}

Task<> Waiter::whenever(Condition condition) {
    while (!condition()) {
        co_await Suspension(*this, 1h);
    }
}

Task<> Waiter::sleep(Duration time) {
    co_await at_most(time, [] { return false; });
}

}  // namespace hnbgw::sim
