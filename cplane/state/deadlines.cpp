#include "cplane/state/deadlines.hpp"

#include <algorithm>

namespace hnbgw {

void Deadlines::set(TimePoint& deadline, TimerId id, TimePoint time) {
    if (deadline == time) {
        return;
    }
    if (deadline != never) {
        running_.erase({deadline, id});
    }
    // Never due at once, so that a timer which restarts itself cannot hold up the loop.
    deadline = std::max(time, now() + Duration(1));
    if (deadline != never) {
        running_.emplace_hint(running_.end(), std::pair(deadline, id), &deadline);
    }
    wake_for_first();
}

void Deadlines::wake_for_first() {
    if (running_.empty()) {
        wake_up_.cancel();
        wakes_at_ = never;
    } else if (const TimePoint first = std::max(running_.begin()->first.first, earliest_);
               first < wakes_at_) {
        wakes_at_ = first;
        timers_.start(wake_up_, first - now(), [this] { expire(); });
    }
}

void Deadlines::expire() {
    while (!running_.empty() && running_.begin()->first.first <= now()) {
        const auto due = running_.extract(running_.begin());
        *due.mapped() = never;
        on_expiry_(due.key().second);
    }
    wakes_at_ = never;
    wake_for_first();
}

}  // namespace hnbgw
