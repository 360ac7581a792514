#pragma once

#include <deque>
#include <string>

#include "cplane/state/latency_histogram.hpp"
#include "cplane/state/machine.hpp"
#include "shared/flow_programmer.hpp"

namespace hnbgw {

enum class RelocationWay : std::uint8_t {
    tnl_update,  ///< With direct Iurh or with ours
    private_messages,
    ranap,
    core_inbound,
    core_outbound,
};
inline constexpr std::size_t relocation_way_count = 5;
[[nodiscard]] inline std::string_view describe(RelocationWay way) {
    return name_among(way, "tnl_update", "private_messages", "ranap", "core_inbound", "core_outbound");
}

enum class RelocationOutcome : std::uint8_t {
    completed,
    refused,    ///< By the gateway
    failed,     ///< At the target or in the core
    cancelled,  ///< By the source
    timed_out,
    target_lost,
    released,  ///< The UE or its last connection ended on the way
};
inline constexpr std::size_t relocation_outcome_count = 7;
[[nodiscard]] inline std::string_view describe(RelocationOutcome outcome) {
    return name_among(outcome, "completed", "refused", "failed", "cancelled", "timed_out", "target_lost",
                      "released");
}

/// A relocation's source or target, if it is none of our cells.
inline constexpr const char* beyond_the_core = "the core";

/// How one relocation ended.
struct RelocationReport {
    RelocationWay way = RelocationWay::tnl_update;
    RelocationOutcome outcome = RelocationOutcome::completed;
    std::string source;
    std::string target;
    std::optional<ContextId> context;
    std::optional<Imsi> imsi;
    Duration duration{};
};

/// What has become of relocations.
class RelocationLog {
public:
    static constexpr std::size_t recent_limit = 100;

    explicit RelocationLog(FlowProgrammer& flows) : flows_(flows) {}

    /// Leaves a relocation's one log line, and counts it.
    void add(RelocationReport report, std::string_view detail = {});
    /// Call it when a downlink has been moved.
    void time_switchover();
    [[nodiscard]] std::uint64_t count(RelocationOutcome outcome) const;

    /// By way, then by outcome.
    std::array<std::array<std::uint64_t, relocation_outcome_count>, relocation_way_count> ended{};
    std::deque<RelocationReport> recent;
    /// From reading the message that moves a downlink until every worker has switched.
    LatencyHistogram switchover;
    /// By the real clock, as the timers' stands still for a turn of the loop.
    TimePoint message_read_at;

private:
    void write(RelocationReport report, std::string_view detail);

    FlowProgrammer& flows_;
    std::deque<RelocationReport> unwritten_;
};

}  // namespace hnbgw
