#pragma once

#include "cplane/core/nas.hpp"
#include "cplane/state/state.hpp"

/// UE Registration and CSG Membership Update, TS 25.469 8.4 and 8.7.
namespace hnbgw {

/// Sends the Accept itself, and leaves the Reject to the caller.
[[nodiscard]] Verdict<> on_ue_register(State& state, Cell& cell, const hnbap::UeRegisterRequest& request);

/// A context for a Connect that no UE Registration went before. It has no IMSI until the core names one.
[[nodiscard]] Verdict<Ue*> admit_unregistered(State& state, Cell& cell, ContextId context,
                                              const NasRouting& nas, bool names_csg);

/// Does the checks that had to wait for the IMSI. The UE may end.
void on_imsi_learnt(State& state, Ue& ue, const ranap::CommonId& common_id);
/// Applies changed lists. A UE that is now shut out ends, with its connections or after
/// timers.membership_expiry.
void review_ue(State& state, Ue& ue);
/// Tells the cell if the UE's membership of its CSG is no longer what it was told.
void review_membership(State& state, Ue& ue);

/// By iuh.max_ues_per_cell, with the UEs that are on their way to the cell.
[[nodiscard]] bool has_room_at(const State& state, const Cell& cell, bool emergency,
                               std::size_t kept_free = 0);
/// By iuh.max_ues as well.
[[nodiscard]] bool has_room_for_ue(const State& state, const Cell& cell, bool emergency);
/// The same, but at a limit an idle UE is de-registered to make the room. No other UE ends.
[[nodiscard]] bool make_room_for_ue(State& state, Cell& cell, bool emergency);
/// The same for `has_room_at`.
[[nodiscard]] bool make_room_at(State& state, Cell& cell, bool emergency, std::size_t kept_free = 0);

}  // namespace hnbgw
