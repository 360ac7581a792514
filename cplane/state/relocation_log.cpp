#include "cplane/state/relocation_log.hpp"

#include "shared/log.hpp"

namespace hnbgw {

void RelocationLog::add(RelocationReport report, std::string_view detail) {
    ++ended[static_cast<std::size_t>(report.way)][static_cast<std::size_t>(report.outcome)];
    if (report.outcome != RelocationOutcome::completed) {
        return write(std::move(report), detail);
    }
    // A line in the log takes longer than the switch, so it waits behind the messages that wait for that.
    unwritten_.push_back(std::move(report));
    flows_.after_grace([this] {
        write(std::move(unwritten_.front()), {});
        unwritten_.pop_front();
    });
}

void RelocationLog::write(RelocationReport report, std::string_view detail) {
    log::info({.cell = report.way == RelocationWay::core_outbound ? report.source : report.target,
               .context = report.context,
               .imsi = report.imsi},
              "relocation from {} to {} by {}: {} after {:.3f} ms{}{}", report.source, report.target,
              report.way, report.outcome, std::chrono::duration<double, std::milli>(report.duration).count(),
              detail.empty() ? "" : ": ", detail);
    if (recent.size() == recent_limit) {
        recent.pop_front();
    }
    recent.push_back(std::move(report));
}

void RelocationLog::time_switchover() {
    flows_.after_grace([this, read_at = message_read_at] { switchover.add(Clock::now() - read_at); });
}

std::uint64_t RelocationLog::count(RelocationOutcome outcome) const {
    std::uint64_t total = 0;
    for (const auto& by_outcome : ended) {
        total += by_outcome[static_cast<std::size_t>(outcome)];
    }
    return total;
}

}  // namespace hnbgw
