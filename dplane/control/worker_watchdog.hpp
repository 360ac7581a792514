#pragma once

#include <vector>

#include "dplane/counters.hpp"
#include "shared/time.hpp"

namespace hnbgw::dplane {

/// Notices, from the control thread, a worker whose loop has stopped turning, and logs that and its return.
class WorkerWatchdog {
public:
    static constexpr Duration interval = 250ms;
    /// Checks are counted and not time, so a pause of the whole process or machine is no stall.
    static constexpr unsigned checks_for_stall = 8;

    /// Workers are numbered in the order in which they are added.
    void add(const Counter& turns) { workers_.push_back({&turns}); }
    /// Does nothing before `next_check`.
    void check(TimePoint now);
    [[nodiscard]] TimePoint next_check() const { return next_check_; }

    [[nodiscard]] bool is_stalled(std::size_t worker) const {
        return workers_[worker].missed == checks_for_stall;
    }
    [[nodiscard]] bool is_any_stalled() const;
    [[nodiscard]] std::uint64_t stalls(std::size_t worker) const { return workers_[worker].stalls; }

private:
    struct Watched {
        const Counter* turns = nullptr;
        std::uint64_t seen = 0;
        TimePoint seen_at{};
        unsigned missed = 0;
        std::uint64_t stalls = 0;
    };

    std::vector<Watched> workers_;
    TimePoint next_check_;
};

}  // namespace hnbgw::dplane
