#include "cplane/mobility/targets.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

NamedCell only_one_of(std::span<Cell* const> namesakes, const std::function<bool(const Cell&)>& fits) {
    if (namesakes.size() > CellTable::most_compared) {
        return {.ambiguous = true};
    }
    Cell* found = nullptr;
    for (Cell* cell : namesakes) {
        if (fits(*cell) && std::exchange(found, cell) != nullptr) {
            return {.ambiguous = true};
        }
    }
    return {found};
}

NamedCell only_cell_of_csg(std::span<Cell* const> namesakes, std::optional<CsgId> csg,
                           const std::function<bool(const Cell&)>& fits) {
    const NamedCell any = only_one_of(namesakes, fits);
    if (!any.ambiguous || !csg) {
        return any;
    }
    Cell* chosen =
        only_one_of(namesakes, [&](const Cell& cell) { return fits(cell) && cell.csg() == csg; }).cell;
    return {chosen, chosen == nullptr};
}

}  // namespace

NamedCell Targets::only_cell(CellIdentity identity, const std::function<bool(const Cell&)>& fits) const {
    return only_one_of(cells.sharing(identity), fits);
}

NamedCell Targets::neighbour_named(const Cell& sender, const asn1::GlobalCellId& id) const {
    return only_cell(id.cell, [&](const Cell& cell) { return &cell != &sender && cell.global_id() == id; });
}

/// A cell broadcasts the RNC-ID in the top bits of its identity (TS 25.467 5.2.2), but learns it only after
/// it has registered, perhaps without.
CellIdentity Targets::as_registered(CellIdentity broadcast) const {
    const RncId rnc = settings.gateway.rnc_id;
    const unsigned c_id_bits = rnc.value > 4095 ? 12 : 16;
    const bool has_our_prefix = broadcast.value >> c_id_bits == rnc.value;
    return has_our_prefix && cells.sharing(broadcast).empty()
               ? CellIdentity(broadcast.value & ((1U << c_id_bits) - 1))
               : broadcast;
}

NamedCell Targets::target_named(const Cell& source, CellIdentity identity, const ranap::TargetRnc& area,
                                std::optional<CsgId> csg) const {
    identity = as_registered(identity);
    // A wrong area in the source's neighbour list matters only where the identity is not enough.
    if (Cell* sole = cells.find(identity)) {
        return {sole != &source ? sole : nullptr};
    }
    return only_cell_of_csg(cells.sharing(identity, area.lai.lac), csg, [&](const Cell& cell) {
        const hnbap::HnbRegisterRequest& own = *cell.registration;
        return &cell != &source && asn1::Lai{own.plmn, own.lac} == area.lai &&
               own.rac == area.rac.value_or(own.rac);
    });
}

NamedCell Targets::target_named(const ranap::RelocationRequest& request) const {
    const auto container = ranap::SourceToTarget::decode(request.container);
    if (!container || !container->target_cell) {
        return {};
    }
    const CellIdentity identity = as_registered(*container->target_cell);
    if (request.imsi && cells.sharing(identity).size() > 1) {
        for (const UeId ue : ues.find(*request.imsi)) {
            if (Cell* cell = destination_of(ues[ue], identity, request.csg_id)) {
                return {cell};
            }
        }
    }
    return only_cell_of_csg(cells.sharing(identity), request.csg_id,
                            [](const Cell& /*any*/) { return true; });
}

/// The other domain may have come first, or the UE may be leaving one of our own cells.
Cell* Targets::destination_of(const Ue& ue, CellIdentity identity, std::optional<CsgId> csg) const {
    const Cell& cell = cells[ue.cell];
    if (ue.state == UeState::arriving && !ue.relocation && cell.registration->cell == identity) {
        return cells.find(cell.full_id());
    }
    for (const Connection& connection : connections.of(ue)) {
        if (connection.core_relocation && connection.core_relocation->target) {
            return target_named(cell, identity, *connection.core_relocation->target, csg).cell;
        }
    }
    return nullptr;
}

bool Targets::has_emergency_rab(const Ue& ue, std::optional<Domain> domain) const {
    const auto is_emergency = [this](const Bearer& bearer) {
        return settings.relocation.marks_emergency(bearer.priority) &&
               (bearer.carries_traffic() || bearer.awaits_setup());
    };
    return std::ranges::any_of(connections.of(ue), [&](const Connection& own) {
        return domain.value_or(own.domain) == own.domain && std::ranges::any_of(own.bearers, is_emergency);
    });
}

std::optional<asn1::CsgMembership> Targets::membership_on_arrival(const Cell& target, const Ue& ue) const {
    return lists_admit(target, ue) ? access.membership_at(target, cells[ue.cell], ue)
                                   : asn1::CsgMembership::non_member;
}

}  // namespace hnbgw
