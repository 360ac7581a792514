#include "dplane/control/worker_watchdog.hpp"

#include <algorithm>
#include <utility>

#include "shared/log.hpp"

namespace hnbgw::dplane {

void WorkerWatchdog::check(TimePoint now) {
    if (now < next_check_) {
        return;
    }
    const bool is_first = std::exchange(next_check_, now + interval) == TimePoint();
    for (std::size_t index = 0; index < workers_.size(); ++index) {
        Watched& worker = workers_[index];
        if (const std::uint64_t turns = worker.turns->get(); turns != worker.seen || is_first) {
            if (is_stalled(index)) {
                log::info("worker {} runs again after {} ms", index, (now - worker.seen_at) / 1ms);
            }
            worker = {worker.turns, turns, now, 0, worker.stalls};
        } else if (!is_stalled(index) && ++worker.missed == checks_for_stall) {
            ++worker.stalls;
            log::error("worker {} has stalled: its packets are not relayed, and handovers may wait for it",
                       index);
        }
    }
}

bool WorkerWatchdog::is_any_stalled() const {
    return std::any_of(workers_.begin(), workers_.end(),
                       [](const Watched& worker) { return worker.missed == checks_for_stall; });
}

}  // namespace hnbgw::dplane
