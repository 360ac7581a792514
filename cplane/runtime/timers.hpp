#pragma once

#include <boost/intrusive/set.hpp>
#include <functional>
#include <optional>

#include "shared/time.hpp"

namespace hnbgw {

/// A one-shot timer. Destroying it cancels it, and its own callback may do so.
class Timer
    : public boost::intrusive::set_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>,
                                             boost::intrusive::optimize_size<true>> {
public:
    Timer() = default;
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;
    ~Timer() { cancel(); }

    /// Of this thread. A timer does not know its `Timers`, which therefore cannot keep count.
    [[nodiscard]] static std::size_t running_count() { return running_count_; }

    void cancel() {
        running_count_ -= running() ? 1 : 0;
        unlink();
    }
    [[nodiscard]] bool running() const { return is_linked(); }
    /// The end of time unless it is running.
    [[nodiscard]] TimePoint deadline() const { return running() ? deadline_ : TimePoint::max(); }
    friend bool operator<(const Timer& a, const Timer& b) { return a.deadline_ < b.deadline_; }

private:
    friend class Timers;
    static inline thread_local std::size_t running_count_ = 0;
    TimePoint deadline_;
    std::function<void()> callback_;
};

/// The time as procedures see it. The event loop moves it on; tests do so by hand.
class Timers {
public:
    explicit Timers(TimePoint start = {}) : now_(start) {}
    Timers(const Timers&) = delete;
    Timers& operator=(const Timers&) = delete;
    ~Timers() { Timer::running_count_ -= running_.size(); }

    [[nodiscard]] TimePoint now() const { return now_; }
    /// Starts `timer`, or starts it anew.
    void start(Timer& timer, Duration delay, std::function<void()> callback);
    [[nodiscard]] std::optional<TimePoint> next_deadline() const;

    /// Sets the time and fires what is due, in order.
    void jump_to(TimePoint time);
    /// Moves on deadline by deadline, as a clock would.
    void advance(Duration step);

private:
    TimePoint now_;
    boost::intrusive::multiset<Timer, boost::intrusive::constant_time_size<false>> running_;
};

}  // namespace hnbgw
