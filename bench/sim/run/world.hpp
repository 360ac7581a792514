#pragma once

#include <atomic>

#include "bench/peers/association.hpp"
#include "bench/peers/message.hpp"
#include "bench/sim/run/options.hpp"
#include "bench/sim/run/report.hpp"

namespace hnbgw::sim {

/// What all simulated nodes and scripts share.
struct World : peers::Environment {
    const Options& options;
    EventLoop& loop;
    Results& results;
    TimePoint started = Clock::now();
    static inline std::atomic<bool> stop_requested;  ///< By a signal

    [[nodiscard]] Waiter new_waiter() const { return {timers, options.timeout}; }

    void run_while(const std::function<bool()>& condition, TimePoint deadline = TimePoint::max()) const {
        while (condition() && Clock::now() < deadline) {
            loop.run_once(std::min<Duration>(deadline - Clock::now(), 1s));
        }
    }

    /// With SCTP in this process, the last messages and the shutdowns go out only while the loop runs.
    void linger() const {
        run_while([] { return true; }, Clock::now() + 100ms);
    }

    /// Tells the user of one step.
    template <typename... Args>
    void narrate(fmt::format_string<Args...> format, Args&&... args) const {
        if (!options.quiet) {
            std::FILE* out = options.json ? stderr : stdout;
            fmt::print(out, "{:8.3f}  {}\n", (Clock::now() - started) / 1.0s,
                       fmt::format(format, std::forward<Args>(args)...));
            std::fflush(out);
        }
    }

    /// A message about no phone is a fault, except where calls may be abandoned half-way.
    void note_unclaimed(std::string_view receiver, const peers::Message& message) const {
        if (results.calls) {
            ++results.calls->unclaimed_messages;
        } else {
            add_fault("{} got an unexpected {}", receiver, peers::summary_of(message));
        }
    }
};

}  // namespace hnbgw::sim
