#pragma once

#include "cplane/state/state.hpp"

/// The one state machine behind every relocation between two of our cells:
///
///     serving ──▶ requested ──▶ prepared ──▶ serving at the target
///        ▲            │            │ └─ source lost ─▶ unconfirmed ─▶ serving at the target, or released
///        └────────────┴────────────┘ failed, cancelled, timed out, target lost
namespace hnbgw {

/// The UE's relocation if `cell` is its target, else null. `ue` may be null.
[[nodiscard]] Relocation* relocation_towards(const Ue* ue, const Cell& cell);

/// Not if either cell has made that Context-ID up.
[[nodiscard]] bool can_keep_context(State& state, const Ue& ue, const Cell& target);
/// Whether `target` may take `ue` now. A relocation that its source has abandoned is no obstacle, and an idle
/// UE of the target may end to make room.
[[nodiscard]] Verdict<> check_target(State& state, const Ue& ue, Cell& target);
/// The same, for the ways in which the source asks. It may not hold more places at other cells than this
/// target has left, nor so many that their cancellation would overflow a send queue.
[[nodiscard]] Verdict<> check_source_and_target(State& state, const Ue& ue, Cell& target);
/// These two are for a target that has passed the check.
void end_abandoned_relocation(State& state, Ue& ue);
Relocation& begin_relocation(State& state, Ue& ue, Cell& target, RelocationWay way, RelocationPhase phase);
/// Gives the relocation the whole guard time, from now.
void start_guard(State& state, Relocation& relocation);

/// Moves flows and signalling to the target, then releases the source. If the flows cannot move, the
/// relocation is aborted. Either way it is destroyed. The UE too may end, unless it had lost its source.
[[nodiscard]] Verdict<> complete_relocation(State& state, Relocation& relocation);

struct AbortNotice {
    bool source_knows = false;
    bool target_knows = false;
    hnbap::Cause cause = hnbap::Cause::unspecified;
};

/// Leaves the UE with the source, tells the cells that do not know, and destroys the relocation.
void abort_relocation(State& state, Relocation& relocation, RelocationOutcome outcome,
                      AbortNotice notice = {});

/// Moves the UE to its target at once if that is prepared, as the phone may well get there.
void on_source_lost(State& state, Ue& ue);
/// For a source that disconnects. Returns true if a prepared target may yet take the connection over, which
/// then lasts as long as the relocation. The UE stays with the source, which may still have its other domain.
[[nodiscard]] bool keep_for_target(Connection& connection);
void on_relocating_connection_ended(State& state, Relocation& relocation, Domain domain);

}  // namespace hnbgw
