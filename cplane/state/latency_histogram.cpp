#include "cplane/state/latency_histogram.hpp"

#include <algorithm>
#include <bit>

namespace hnbgw {
namespace {

constexpr unsigned fraction_bits = 4;
constexpr std::size_t buckets_per_octave = 1U << fraction_bits;

std::size_t bucket_of(std::uint64_t ticks) {
    const auto width = static_cast<unsigned>(std::bit_width(ticks));
    const unsigned shift = std::max(width, fraction_bits + 1) - (fraction_bits + 1);
    return shift * buckets_per_octave + (ticks >> shift);
}

Duration last_of_bucket(std::size_t bucket) {
    const std::size_t shift = std::max<std::size_t>(bucket / buckets_per_octave, 1) - 1;
    return Duration(((bucket - shift * buckets_per_octave + 1) << shift) - 1);
}

}  // namespace

void LatencyHistogram::add(Duration duration) {
    duration = std::max(duration, Duration::zero());
    ++buckets_[bucket_of(duration.count())];
    ++count_;
    sum_ += duration;
    max_ = std::max(max_, duration);
}

std::uint64_t LatencyHistogram::count_up_to(Duration bound) const {
    std::uint64_t total = 0;
    for (std::size_t bucket = 0; total < count_ && last_of_bucket(bucket) <= bound; ++bucket) {
        total += buckets_[bucket];
    }
    return total;
}

Duration LatencyHistogram::quantile(double fraction) const {
    std::uint64_t total = 0;
    for (std::size_t bucket = 0; total < count_; ++bucket) {
        total += buckets_[bucket];
        if (total > 0 && static_cast<double>(total) >= fraction * static_cast<double>(count_)) {
            return std::min(last_of_bucket(bucket), max_);
        }
    }
    return max_;
}

}  // namespace hnbgw
