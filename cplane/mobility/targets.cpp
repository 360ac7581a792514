#include "cplane/mobility/targets.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

/// A cell broadcasts the RNC-ID in the top bits of its identity (TS 25.467 5.2.2), but learns it only after
/// it has registered, perhaps without.
CellIdentity as_registered(const State& state, CellIdentity broadcast) {
    const RncId rnc = state.settings.gateway.rnc_id;
    const unsigned c_id_bits = rnc.value > 4095 ? 12 : 16;
    const bool has_our_prefix = broadcast.value >> c_id_bits == rnc.value;
    return has_our_prefix && state.cells.sharing(broadcast).empty()
               ? CellIdentity(broadcast.value & ((1U << c_id_bits) - 1))
               : broadcast;
}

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

/// The other domain may have come first, or the UE may be leaving one of our own cells.
Cell* destination_of(const State& state, const Ue& ue, CellIdentity identity, std::optional<CsgId> csg) {
    if (ue.state == UeState::arriving && !ue.relocation && ue.cell->registration->cell == identity) {
        return ue.cell;
    }
    for (const Connection* connection : {ue.connections.cs, ue.connections.ps}) {
        if (connection != nullptr && connection->core_relocation && connection->core_relocation->target) {
            return target_named(state, *ue.cell, identity, *connection->core_relocation->target, csg).cell;
        }
    }
    return nullptr;
}

}  // namespace

NamedCell only_cell(const State& state, CellIdentity identity, const std::function<bool(const Cell&)>& fits) {
    return only_one_of(state.cells.sharing(identity), fits);
}

NamedCell neighbour_named(const State& state, const Cell& sender, const asn1::GlobalCellId& id) {
    return only_cell(state, id.cell,
                     [&](const Cell& cell) { return &cell != &sender && cell.global_id() == id; });
}

NamedCell target_named(const State& state, const Cell& source, CellIdentity identity,
                       const ranap::TargetRnc& area, std::optional<CsgId> csg) {
    identity = as_registered(state, identity);
    // A wrong area in the source's neighbour list matters only where the identity is not enough.
    if (Cell* sole = state.cells.find(identity)) {
        return {sole != &source ? sole : nullptr};
    }
    return only_cell_of_csg(state.cells.sharing(identity, area.lai.lac), csg, [&](const Cell& cell) {
        const hnbap::HnbRegisterRequest& own = *cell.registration;
        return &cell != &source && asn1::Lai{own.plmn, own.lac} == area.lai &&
               own.rac == area.rac.value_or(own.rac);
    });
}

NamedCell target_named(const State& state, const ranap::RelocationRequest& request) {
    const auto container = ranap::SourceToTarget::decode(request.container);
    if (!container || !container->target_cell) {
        return {};
    }
    const CellIdentity identity = as_registered(state, *container->target_cell);
    if (request.imsi && state.cells.sharing(identity).size() > 1) {
        for (const Ue* ue : state.ues.find(*request.imsi)) {
            if (Cell* cell = destination_of(state, *ue, identity, request.csg_id)) {
                return {cell};
            }
        }
    }
    return only_cell_of_csg(state.cells.sharing(identity), request.csg_id,
                            [](const Cell& /*any*/) { return true; });
}

bool has_emergency_rab(const State& state, const Connection* connection) {
    return connection != nullptr &&
           std::any_of(connection->bearers.begin(), connection->bearers.end(), [&](const Bearer& bearer) {
               return state.settings.relocation.marks_emergency(bearer.priority) &&
                      (bearer.carries_traffic() || bearer.awaits_setup());
           });
}

bool has_emergency_rab(const State& state, const Ue& ue) {
    return has_emergency_rab(state, ue.connections.cs) || has_emergency_rab(state, ue.connections.ps);
}

bool may_move_to(const State& state, const Cell& target, const Ue& ue) {
    return state.access.may_take_over(target, ue) || has_emergency_rab(state, ue);
}

std::optional<asn1::CsgMembership> membership_on_arrival(const State& state, const Cell& target,
                                                         const Ue& ue) {
    return state.access.may_take_over(target, ue) ? state.access.membership_at(target, ue)
                                                  : asn1::CsgMembership::non_member;
}

}  // namespace hnbgw
