#include "cplane/registration/hnb_registration.hpp"

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "cplane/iurh/neighbours.hpp"

namespace hnbgw {
namespace {

/// For a cell that supports CELL_FACH mobility and does not say how many UEs it can hold.
constexpr unsigned default_capacity = 64;

/// The gateway's own, or that of an operator whose core it is connected to.
bool is_served(const Settings& settings, const Plmn& plmn) {
    const auto is_its = [&plmn](const CoreNodeSettings& node) { return node.plmn == plmn; };
    return plmn == settings.gateway.plmn ||
           std::any_of(settings.pools.cs.nodes.begin(), settings.pools.cs.nodes.end(), is_its) ||
           std::any_of(settings.pools.ps.nodes.begin(), settings.pools.ps.nodes.end(), is_its);
}

/// A cell that is listed by its cell identity alone is free to change its HNB Identity.
std::size_t lasting_identity(const hnbap::HnbRegisterRequest& request, const CellRule* rule) {
    return rule != nullptr && !rule->identity ? std::hash<const CellRule*>()(rule)
                                              : std::hash<std::string>()(request.identity);
}

}  // namespace

Verdict<> HnbRegistration::on_hnb_register(Cell& cell, const hnbap::HnbRegisterRequest& request) {
    // Whatever comes of it, a cell that registers again has forgotten its UEs.
    unregister(cell);
    const auto rule = access.admit_cell(request, cell.peer);
    if (!rule) {
        return failure_of(rule);
    }
    Cell* replaced = cells.find(request.identity);
    if (auto fits =
            check_parameters(request).and_then([&] { return check_room(cell, request, *rule, replaced); });
        !fits) {
        return fits;
    }
    if (replaced != nullptr) {
        replace_cell(*replaced, cell, request);
    }
    accept_cell(cell, request, *rule);
    return {};
}

Verdict<> HnbRegistration::check_parameters(const hnbap::HnbRegisterRequest& request) {
    if (request.access_mode && request.access_mode != hnbap::AccessMode::open && !request.csg_id &&
        !settings.iuh.lenient) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch, "a closed or hybrid cell must give its CSG-ID");
    }
    if (settings.iuh.check_plmn && !is_served(settings, request.plmn)) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch, "its PLMN is not the gateway's");
    }
    return {};
}

/// A rule stands for one cell. If it names an HNB Identity, a newcomer replaces its holder.
bool HnbRegistration::is_held_by_another(const CellRule* rule, const Cell* replaced) {
    if (rule == nullptr || rule->identity || !rule->cell_identity ||
        (rule->plmn && rule->lac && rule->rac && rule->sac)) {
        return false;
    }
    const auto namesakes = cells.sharing(*rule->cell_identity, rule->lac);
    return std::any_of(namesakes.begin(), namesakes.end(),
                       [&](const Cell* other) { return other->rule == rule && other != replaced; });
}

Verdict<> HnbRegistration::check_room(const Cell& cell, const hnbap::HnbRegisterRequest& request,
                                      const CellRule* rule, const Cell* replaced) {
    if (const Cell* holder = cells.find(FullCellId::of(request)); holder != nullptr && holder != replaced) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch,
                      "another registered cell has its PLMN, LAC, RAC, SAC and cell identity");
    }
    if (is_held_by_another(rule, replaced)) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch,
                      "another registered cell holds its [[access.cell]]");
    }
    if (shutting_down) {
        return refuse(hnbap::Cause::o_and_m_intervention, "the gateway is stopping");
    }
    if (replaced == nullptr && cells.registered_count() >= settings.iuh.max_cells) {
        return refuse(hnbap::Cause::overload, "iuh.max_cells is reached");
    }
    if (replaced == nullptr && !transport.can_keep_more()) {
        return refuse(hnbap::Cause::overload, "the SCTP stack can hold no more associations");
    }
    // Once for each association: iuh.messages_per_second paces the rest.
    if (cell.epoch == 0 && !pacer.admit(lasting_identity(request, rule), cell.peer.addresses.front(),
                                        settings.iuh.registrations_per_second, now())) {
        return refuse(hnbap::Cause::overload, "iuh.registrations_per_second is reached");
    }
    return {};
}

void HnbRegistration::warn_if_without_list(const Cell& cell) {
    if (cell.is_closed() && !access.has_list(cell)) {
        log::warning(about(cell), "it is closed but has no IMSI list, so {}",
                     access.is_restricted(cell)
                         ? "it admits only emergency calls and phones that the core checks"
                         : "it admits every phone: give it one, or set access.require_imsi_list");
    }
}

void HnbRegistration::report_registration(const Cell& cell) {
    const hnbap::HnbRegisterRequest& request = *cell.registration;
    log::info(about(cell), "registered from {} as cell {} in LAC {}, RAC {}", cell.peer.addresses.front(),
              request.cell, request.lac, request.rac);
    if (!is_served(settings, request.plmn)) {
        log::warning(about(cell), "its PLMN is {} and the gateway's is {}, so paging by area will miss it",
                     request.plmn, settings.gateway.plmn);
    }
    if (const auto namesakes = cells.sharing(request.cell); namesakes.size() > 1) {
        log::info(about(cell),
                  "{} has the cell identity {} too, so a handover that names only that is refused",
                  namesakes.front()->registration->identity, request.cell);
    }
    warn_if_without_list(cell);
}

/// TS 25.469 8.2.4. One cell that comes back after a break looks the same, but only once.
void HnbRegistration::replace_cell(Cell& old, const Cell& cell, const hnbap::HnbRegisterRequest& request) {
    const SocketAddress from{cell.peer.addresses.front(), cell.peer.port};
    const std::uint64_t identity = keyed_hash(std::as_bytes(std::span(request.identity)));
    const bool again = std::exchange(remember(replaced_identities, identity, 1min), true);
    if (again || old.full_id() != FullCellId::of(request) || !old.has_address(from.address)) {
        counters.add(Count::cell_identity_clashes);
        log::warning(about(old),
                     "{} at {} replaces {} at {}: if these are two cells, give each its own HNB Identity",
                     FullCellId::of(request), from, old.full_id(),
                     SocketAddress{old.peer.addresses.front(), old.peer.port});
    } else {
        log::info(about(old), "replaced by a registration from {}", from);
    }
    deregister(old, hnbap::Cause::unspecified);
}

void HnbRegistration::accept_cell(Cell& cell, const hnbap::HnbRegisterRequest& request,
                                  const CellRule* rule) {
    transit(cell.state, CellEvent::accepted, cell);
    cell.registered_from = cell.peer.addresses.front();
    cells.enter_registration(cell, request);
    cell.rule = rule;
    cell.registered_at = now();
    deadlines.stop(cell);
    transport.keep(cell.association, true);
    if (request.capacity || request.cell_fach_mobility) {
        cell.s_rnti_prefix = s_rntis.take(cell.id, request.capacity.value_or(default_capacity));
        if (!cell.s_rnti_prefix) {
            counters.add(Count::srnti_prefixes_refused);
        }
    }
    counters.add(Count::cell_registrations);
    report_registration(cell);
    send.to_cell(cell, hnbap::HnbRegisterAccept{settings.gateway.rnc_id, settings.userplane.mux_port,
                                                iurh_relay_address(settings, cell), cell.s_rnti_prefix});
}

std::optional<std::uint16_t> HnbRegistration::backoff_for(hnbap::Cause cause) const {
    if (cause != hnbap::Cause::overload) {
        return std::nullopt;
    }
    const auto least = static_cast<std::uint32_t>(std::clamp<Duration>(settings.iuh.backoff, 1s, 1800s) / 1s);
    return least + arc4random_uniform(least + 1);
}

void HnbRegistration::unregister(Cell& cell) {
    if (cell.deadline == never) {
        deadlines.start(cell, settings.timers.registration);
    }
    if (cell.state != CellState::registered) {
        return;
    }
    while (cell.incoming.first) {
        control.abort(relocations[cell.incoming.first], RelocationOutcome::target_lost,
                      {.target_knows = true});
    }
    while (cell.ues.first) {
        releases.lose(ues[cell.ues.first]);
    }
    if (cell.s_rnti_prefix) {
        s_rntis.give_back(*std::exchange(cell.s_rnti_prefix, std::nullopt));
    }
    transport.keep(cell.association, false);
    cell.rule = nullptr;
    cell.settled_traffic = {};
    cell.paging_load = {};
    cells.clear_registration(cell);
    transit(cell.state, CellEvent::unregistered, cell);
}

void HnbRegistration::on_deadline(Cell& cell) {
    counters.add(Count::registrations_timed_out);
    log::info("closed the association of {}, which did not register", cell.peer.addresses.front());
    deregister(cell, hnbap::Cause::unspecified);
}

void HnbRegistration::deregister(Cell& cell, hnbap::Cause cause) {
    if (cell.state == CellState::registered) {
        log::info(about(cell), "de-registered: {}", cause);
        send.to_cell(cell, hnbap::HnbDeRegister{cause, backoff_for(cause)});
        unregister(cell);
    }
    transport.close(cell.association);
    remove(cell);
}

void HnbRegistration::remove(Cell& cell) {
    transit(cell.state, CellEvent::closed, cell);
    deadlines.stop(cell);
    deadlines.stop(cell.throttle);
    cells.erase(cell.association, cell);
}

void HnbRegistration::review_cells() {
    // First all rules, as ending one cell's UEs may move them to another.
    std::vector<std::pair<Cell*, hnbap::Cause>> refused;
    std::unordered_map<const CellRule*, Cell*> holders;
    for (Cell* cell : cells.in_area(std::nullopt)) {
        const auto rule = access.admit_cell(*cell->registration, cell->peer);
        cell->rule = rule.value_or(nullptr);
        if (!rule) {
            refused.emplace_back(cell, rule.error().cause);
        } else if (*rule != nullptr && !holders.try_emplace(*rule, cell).second) {
            // Two have come under one rule, and the earlier keeps it.
            Cell*& holder = holders[*rule];
            refused.emplace_back(
                cell->registered_at < holder->registered_at ? std::exchange(holder, cell) : cell,
                hnbap::Cause::hnb_parameter_mismatch);
        }
    }
    for (const auto& [cell, cause] : refused) {
        deregister(*cell, cause);
    }
    for (Cell* cell : cells.in_area(std::nullopt)) {
        warn_if_without_list(*cell);
        if (!cell->has_barred && !access.has_list(*cell) &&
            cell->access_mode().value_or(hnbap::AccessMode::open) == hnbap::AccessMode::open) {
            continue;  // It serves everyone, and tells no one of a membership.
        }
        for (const UeId id : ues.members(cell->ues)) {
            if (const Ue& ue = std::as_const(ues)[id];
                ue.state == UeState::registered && releases.needs_review(ue)) {
                releases.review(ues[id]);
            }
        }
    }
}

}  // namespace hnbgw
