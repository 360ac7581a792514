#pragma once

#include <functional>

#include "cplane/state/state.hpp"

/// Which cell a relocation means, and whether that cell may have the UE.
namespace hnbgw {

/// Cells may share a cell identity, so a message may fit several.
struct NamedCell {
    Cell* cell = nullptr;
    bool ambiguous = false;
};
inline constexpr std::string_view ambiguous_target = "several cells have the target's cell identity";

/// The one cell of that identity that `fits`.
[[nodiscard]] NamedCell only_cell(const State& state, CellIdentity identity,
                                  const std::function<bool(const Cell&)>& fits);
/// Never `sender` itself.
[[nodiscard]] NamedCell neighbour_named(const State& state, const Cell& sender, const asn1::GlobalCellId& id);
/// The same for a Relocation Required, whose area and CSG tell namesakes apart.
[[nodiscard]] NamedCell target_named(const State& state, const Cell& source, CellIdentity identity,
                                     const ranap::TargetRnc& area, std::optional<CsgId> csg);
/// The core's request names no area, so only what is known of the UE, or else the CSG, tells them apart.
[[nodiscard]] NamedCell target_named(const State& state, const ranap::RelocationRequest& request);

/// By relocation.emergency_priority. The connection may be null.
[[nodiscard]] bool has_emergency_rab(const State& state, const Connection* connection);
[[nodiscard]] bool has_emergency_rab(const State& state, const Ue& ue);
/// An emergency RAB opens every cell, TS 25.467 5.9.2a and 5.9.3a.
[[nodiscard]] bool may_move_to(const State& state, const Cell& target, const Ue& ue);
/// What to tell a target that may have the UE.
[[nodiscard]] std::optional<asn1::CsgMembership> membership_on_arrival(const State& state, const Cell& target,
                                                                       const Ue& ue);

}  // namespace hnbgw
