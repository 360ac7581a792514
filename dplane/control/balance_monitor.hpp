#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "shared/userplane.hpp"

namespace hnbgw::dplane {

/// Notices workers whose shares of the packets stay far from even, and logs that and its end.
class BalanceMonitor {
public:
    static constexpr Duration period = 10s;
    static constexpr unsigned periods_to_last = 3;
    /// With less, or with few bearers, chance decides.
    static constexpr unsigned least_packets_per_worker = 1000;
    static constexpr unsigned least_bearers_per_worker = 4;

    [[nodiscard]] bool is_due(TimePoint now) const { return now >= next_check_; }
    void check(TimePoint now, std::span<const WorkerReport> workers, std::size_t bearers);
    [[nodiscard]] const std::optional<std::string>& imbalance() const { return imbalance_; }

private:
    TimePoint next_check_;
    std::vector<std::uint64_t> packets_before_;
    unsigned uneven_periods_ = 0;
    std::optional<std::string> imbalance_;
};

}  // namespace hnbgw::dplane
