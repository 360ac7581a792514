#pragma once

#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/connections/ue_contexts.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/held_messages.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/mobility/waits.hpp"

namespace hnbgw {

struct TnlUpdateWay;
struct PrivateMessageWay;
struct RanapWay;

struct AbortNotice {
    bool source_knows = false;
    bool target_knows = false;
    hnbap::Cause cause = hnbap::Cause::unspecified;
};

/// The course of every relocation between two of our cells: check, begin, then complete or abort.
///
/// To follow a handover, read its way_*.cpp, which takes the cells' messages in their order, and then
/// control.cpp. Each way has a `hand_over` and an `undo` for its own part of the end.
struct RelocationControl : Procedure {
    CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    RelocationTable& relocations;
    RelocationLog& relocation_log;
    const Waits& waits;
    const Targets& targets;
    Room& room;
    Bearers& bearers;
    RabAssignment& rabs;
    UeContexts& contexts;
    DownlinkSwitch& downlink;
    HeldMessages& held;
    TnlUpdateWay* by_tnl_update;
    PrivateMessageWay* by_private_messages;
    RanapWay* by_ranap;

    /// Whether `target` may take `ue` now. A relocation that its source has abandoned is no obstacle, and an
    /// idle UE of the target may end to make room. A source that asks may not hold more places at other cells
    /// than this target has left, nor so many that their cancellation would overflow a send queue.
    [[nodiscard]] Verdict<> check(const Ue& ue, Cell& target, RelocationWay way);
    [[nodiscard]] Verdict<> check_workers();
    /// For one that the gateway did not let begin. `ue` is null if the context is unknown.
    void report_refusal(RelocationWay way, const Ue* ue, std::string_view target, std::string_view reason);

    /// For a target that has passed the check.
    Relocation& begin(Ue& ue, Cell& target, Relocation::Way way);
    void end_abandoned(const Ue& ue);
    /// Moves flows and signalling to the target, then releases the source. If the flows cannot move, the
    /// relocation is aborted. Either way it is destroyed.
    [[nodiscard]] Verdict<> complete(Relocation& relocation);
    /// Leaves the UE with the source, tells the cells that do not know, and destroys the relocation.
    void abort(Relocation& relocation, RelocationOutcome outcome, AbortNotice notice = {});

    /// A UE that has lost its source ends too.
    void on_deadline(Relocation& relocation);
    /// Moves the UE to its target at once if that is prepared, as the phone may well get there.
    void on_source_lost(const Ue& ue);
    /// For a source that disconnects. Returns true if a prepared target may yet take the connection over,
    /// which then lasts as long as the relocation. The UE stays with the source, which may still have its
    /// other domain.
    [[nodiscard]] bool keep_for_target(Connection& connection);
    void on_connection_ended(Relocation& relocation, Domain domain);

private:
    auto by_way(const Relocation& relocation, auto step);
    Result<> move_to_target(Relocation& relocation, bool tell_source);
    void settle_open_requests(Connection& connection, const std::vector<RabId>& taken);
    void finish(Relocation& relocation, RelocationOutcome outcome);
};

}  // namespace hnbgw
