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
    void wake();

    /// Faults, naming what was `awaited`, when patience runs out.
    Task<> until(Condition condition, std::string_view awaited);
    /// Returns whether the condition came true in time.
    Task<bool> at_most(Duration limit, Condition condition);
    /// For as long as it takes, where the user decides when.
    Task<> whenever(Condition condition);
    Task<> sleep(Duration time);

    [[nodiscard]] Duration patience() const { return patience_; }

private:
    struct Suspension;

    void resume_after(Duration delay);

    Timers& timers_;
    Duration patience_;
    Timer timer_;
    std::coroutine_handle<> script_;
};

}  // namespace hnbgw::sim
