#include "dplane/control/balance_monitor.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "shared/log.hpp"

namespace hnbgw::dplane {

void BalanceMonitor::check(TimePoint now, std::span<const WorkerReport> workers, std::size_t bearers) {
    next_check_ = now + period;
    packets_before_.resize(workers.size());
    std::vector<std::uint64_t> packets;
    for (std::size_t index = 0; index < workers.size(); ++index) {
        packets.push_back(workers[index].packets -
                          std::exchange(packets_before_[index], workers[index].packets));
    }
    const std::uint64_t total = std::reduce(packets.begin(), packets.end());
    const std::uint64_t share = total / workers.size();
    const auto [least, most] = std::minmax_element(packets.begin(), packets.end());
    const bool is_uneven = share >= least_packets_per_worker &&
                           bearers >= least_bearers_per_worker * workers.size() &&
                           (2 * *least < share || 2 * *most > 3 * share);
    uneven_periods_ = is_uneven ? uneven_periods_ + 1 : 0;
    if (uneven_periods_ >= periods_to_last) {
        imbalance_ = fmt::format(
            "the workers' loads are uneven: worker {} has {}% of the packets, and worker {} has {}%",
            most - packets.begin(), 100 * *most / total, least - packets.begin(), 100 * *least / total);
        if (uneven_periods_ == periods_to_last) {
            log::warning("{}. If no single bearer explains that, give the ports steering = \"software\"",
                         *imbalance_);
        }
    } else if (std::exchange(imbalance_, std::nullopt)) {
        log::info("the workers' loads are no longer uneven");
    }
}

}  // namespace hnbgw::dplane
