#pragma once

#include <array>
#include <cstdint>

#include "shared/time.hpp"

namespace hnbgw {

/// Counts durations in buckets that grow by a sixteenth or less, so a quantile is at most 6.25% too high.
class LatencyHistogram {
public:
    void add(Duration duration);

    [[nodiscard]] std::uint64_t count() const { return count_; }
    [[nodiscard]] Duration sum() const { return sum_; }
    [[nodiscard]] Duration max() const { return max_; }
    /// Of the buckets that lie wholly at or below `bound`.
    [[nodiscard]] std::uint64_t count_up_to(Duration bound) const;
    [[nodiscard]] Duration quantile(double fraction) const;

private:
    std::array<std::uint64_t, 61 * 16> buckets_{};
    std::uint64_t count_ = 0;
    Duration sum_{};
    Duration max_{};
};

}  // namespace hnbgw
