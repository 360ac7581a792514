#pragma once

#include <deque>

#include "dplane/checkpoint/flow_fit.hpp"
#include "dplane/checkpoint/kept_tables.hpp"
#include "dplane/control/flow_manager.hpp"

namespace hnbgw::dplane {

/// Keeps a record of each flow in the checkpoint, and makes flows of those that a predecessor has left.
class FlowKeeper {
public:
    /// All three must outlive it.
    FlowKeeper(checkpoint::Store& store, const UserPlaneSettings& settings,
               std::span<const LocalAddress> addresses)
        : store_(store), settings_(settings), addresses_(addresses) {}

    /// Before the table is made, which must have room for the old flows and not outlive this.
    [[nodiscard]] Result<> prepare(TableLayout& layout);
    /// Before the workers start. Flows that no longer fit are left out, and only damage is a failure.
    [[nodiscard]] Result<> restore(const FlowTable& table, FlowStore& flows, FlowManager& manager);

    /// Prefetches for `note_change`.
    void expect_change(FlowId flow) const;
    /// After a flow is created or changed.
    void note_change(FlowId flow);
    /// Before a live flow is destroyed.
    void note_end(const FlowStore& flows, FlowId flow);
    void save(const FlowStore& flows);

    [[nodiscard]] std::vector<FlowId> flows_ended_by(const FlowStore& flows,
                                                     const UserPlaneSettings& next) const;

private:
    [[nodiscard]] checkpoint::Slot& slot_of(FlowId flow);
    /// Calls come first, since they are the ones to keep if not all can be. Stops when `visit` returns false.
    void for_each_flow(auto visit) const;
    [[nodiscard]] SavedFlow describe_flow(const FlowStore& flows, FlowId flow) const;
    [[nodiscard]] bool restore_call_state(const FlowTable& table, const FlowStore& flows,
                                          const SavedFlow& call);

    checkpoint::Store& store_;
    const UserPlaneSettings& settings_;
    std::span<const LocalAddress> addresses_;
    KeptTables tables_;
    std::deque<checkpoint::Slot> slots_;  ///< By FlowId
    std::vector<FlowId> changed_;
    checkpoint::Writer writer_;
    Bytes snapshot_;
};

}  // namespace hnbgw::dplane
