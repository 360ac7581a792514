#pragma once

#include <map>
#include <optional>
#include <vector>

#include "shared/checkpoint/store.hpp"
#include "shared/flow_programmer.hpp"

namespace hnbgw::management {

/// One side of a run of static bearers.
struct StaticPeer {
    IpAddress address;
    /// The first bearer's TEID or RTP port. Without it, a packet leaves with the one that it came to.
    std::optional<std::uint32_t> first;
};

struct StaticPlan {
    FlowKind kind = FlowKind::gtpu;
    StaticPeer cell;
    StaticPeer core;

    /// RTP takes even ports, and RTCP the odd ones between.
    [[nodiscard]] std::uint32_t step() const { return kind == FlowKind::gtpu ? 1 : 2; }
};

/// Bearers without signalling, for tests with a traffic generator. It hears the user plane's events and
/// passes on those about other flows.
class StaticBearers final : public FlowObserver {
public:
    StaticBearers(FlowProgrammer& flows, FlowObserver& others, checkpoint::Store* store = nullptr)
        : flows_(flows), others_(others), store_(store) {}

    /// Takes over those of a predecessor whose flows still exist.
    [[nodiscard]] Result<> restore();

    /// Makes the bearers numbered `from` and on of a run: all `count`, or none.
    [[nodiscard]] Result<std::vector<FlowId>> add(const StaticPlan& plan, std::uint32_t from,
                                                  std::uint32_t count);
    /// While false, earlier calls still hold memory that workers may be reading, so `add` may fail for now.
    [[nodiscard]] bool settled() const { return unsettled_ == 0; }
    /// Returns false if the flow is not a static bearer.
    bool remove(FlowId flow);
    [[nodiscard]] const std::map<FlowId, FlowKind>& all() const { return kinds_; }

    void on_tunnel_lost(FlowId flow, Side side) override;

private:
    FlowProgrammer& flows_;
    FlowObserver& others_;
    checkpoint::Store* store_;
    std::map<FlowId, checkpoint::Slot> slots_;
    std::size_t unsettled_ = 0;
    std::map<FlowId, FlowKind> kinds_;  ///< Ordered, so a listing can resume and no insertion rehashes
};

}  // namespace hnbgw::management
