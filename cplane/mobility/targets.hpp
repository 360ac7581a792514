#pragma once

#include <functional>

#include "cplane/access/access_policy.hpp"

namespace hnbgw {

/// Cells may share a cell identity, so a message may fit several.
struct NamedCell {
    Cell* cell = nullptr;
    bool ambiguous = false;
};
inline constexpr std::string_view ambiguous_target = "several cells have the target's cell identity";

/// Which cell a relocation means, and whether that cell may have the UE.
struct Targets {
    const Settings& settings;
    const CellTable& cells;
    const UeTable& ues;
    const ConnectionTable& connections;
    const AccessPolicy& access;

    /// The one cell of that identity that `fits`.
    [[nodiscard]] NamedCell only_cell(CellIdentity identity,
                                      const std::function<bool(const Cell&)>& fits) const;
    /// Never `sender` itself.
    [[nodiscard]] NamedCell neighbour_named(const Cell& sender, const asn1::GlobalCellId& id) const;
    /// The same for a Relocation Required, whose area and CSG tell namesakes apart.
    [[nodiscard]] NamedCell target_named(const Cell& source, CellIdentity identity,
                                         const ranap::TargetRnc& area, std::optional<CsgId> csg) const;
    /// The core's request names no area, so only what is known of the UE, or else the CSG, tells them apart.
    [[nodiscard]] NamedCell target_named(const ranap::RelocationRequest& request) const;

    /// By relocation.emergency_priority, in one domain or in either.
    [[nodiscard]] bool has_emergency_rab(const Ue& ue, std::optional<Domain> domain = {}) const;
    [[nodiscard]] bool lists_admit(const Cell& target, const Ue& ue) const {
        return access.may_take_over(target, cells[ue.cell], ue);
    }
    /// An emergency RAB opens every cell, TS 25.467 5.9.2a and 5.9.3a.
    [[nodiscard]] bool may_move_to(const Cell& target, const Ue& ue) const {
        return lists_admit(target, ue) || has_emergency_rab(ue);
    }
    /// What to tell a target that may have the UE.
    [[nodiscard]] std::optional<asn1::CsgMembership> membership_on_arrival(const Cell& target,
                                                                           const Ue& ue) const;

private:
    [[nodiscard]] CellIdentity as_registered(CellIdentity broadcast) const;
    [[nodiscard]] Cell* destination_of(const Ue& ue, CellIdentity identity, std::optional<CsgId> csg) const;
};

}  // namespace hnbgw
