#include "cplane/iuh/hnb_registration.hpp"

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "cplane/iuh/neighbours.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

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

Verdict<> check_parameters(const State& state, const hnbap::HnbRegisterRequest& request) {
    if (request.access_mode && request.access_mode != hnbap::AccessMode::open && !request.csg_id &&
        !state.settings.iuh.lenient) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch, "a closed or hybrid cell must give its CSG-ID");
    }
    if (state.settings.iuh.check_plmn && !is_served(state.settings, request.plmn)) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch, "its PLMN is not the gateway's");
    }
    return {};
}

/// A cell that is listed by its cell identity alone is free to change its HNB Identity.
std::size_t lasting_identity(const hnbap::HnbRegisterRequest& request, const CellRule* rule) {
    return rule != nullptr && !rule->identity ? std::hash<const CellRule*>()(rule)
                                              : std::hash<std::string>()(request.identity);
}

/// A rule stands for one cell. If it names an HNB Identity, a newcomer replaces its holder.
bool is_held_by_another(const State& state, const CellRule* rule, const Cell* replaced) {
    if (rule == nullptr || rule->identity || !rule->cell_identity ||
        (rule->plmn && rule->lac && rule->rac && rule->sac)) {
        return false;
    }
    const auto namesakes = state.cells.sharing(*rule->cell_identity, rule->lac);
    return std::any_of(namesakes.begin(), namesakes.end(),
                       [&](const Cell* other) { return other->rule == rule && other != replaced; });
}

Verdict<> check_room(State& state, const Cell& cell, const hnbap::HnbRegisterRequest& request,
                     const CellRule* rule, const Cell* replaced) {
    if (const Cell* holder = state.cells.find(FullCellId::of(request));
        holder != nullptr && holder != replaced) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch,
                      "another registered cell has its PLMN, LAC, RAC, SAC and cell identity");
    }
    if (is_held_by_another(state, rule, replaced)) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch,
                      "another registered cell holds its [[access.cell]]");
    }
    if (state.shutting_down) {
        return refuse(hnbap::Cause::o_and_m_intervention, "the gateway is stopping");
    }
    if (replaced == nullptr && state.cells.registered_count() >= state.settings.iuh.max_cells) {
        return refuse(hnbap::Cause::overload, "iuh.max_cells is reached");
    }
    if (replaced == nullptr && !state.transport.can_keep_more()) {
        return refuse(hnbap::Cause::overload, "the SCTP stack can hold no more associations");
    }
    // Once for each association: iuh.messages_per_second paces the rest.
    if (cell.epoch == 0 &&
        !state.cell_registrations.admit(lasting_identity(request, rule), cell.peer.addresses.front(),
                                        state.settings.iuh.registrations_per_second, state.now())) {
        return refuse(hnbap::Cause::overload, "iuh.registrations_per_second is reached");
    }
    return {};
}

void warn_if_without_list(const State& state, const Cell& cell) {
    if (cell.is_closed() && !state.access.has_list(cell)) {
        log::warning(about(cell), "it is closed but has no IMSI list, so {}",
                     state.access.is_restricted(cell)
                         ? "it admits only emergency calls and phones that the core checks"
                         : "it admits every phone: give it one, or set access.require_imsi_list");
    }
}

void report_registration(const State& state, const Cell& cell) {
    const hnbap::HnbRegisterRequest& request = *cell.registration;
    log::info(about(cell), "registered from {} as cell {} in LAC {}, RAC {}", cell.peer.addresses.front(),
              request.cell, request.lac, request.rac);
    if (!is_served(state.settings, request.plmn)) {
        log::warning(about(cell), "its PLMN is {} and the gateway's is {}, so paging by area will miss it",
                     request.plmn, state.settings.gateway.plmn);
    }
    if (const auto namesakes = state.cells.sharing(request.cell); namesakes.size() > 1) {
        log::info(about(cell),
                  "{} has the cell identity {} too, so a handover that names only that is refused",
                  namesakes.front()->registration->identity, request.cell);
    }
    warn_if_without_list(state, cell);
}

/// TS 25.469 8.2.4. One cell that comes back after a break looks the same, but only once.
void replace_cell(State& state, Cell& old, const Cell& cell, const hnbap::HnbRegisterRequest& request) {
    const SocketAddress from{cell.peer.addresses.front(), cell.peer.port};
    const std::uint64_t identity = keyed_hash(std::as_bytes(std::span(request.identity)));
    const bool again = std::exchange(remember(state, state.replaced_identities, identity, 1min), true);
    if (again || old.full_id() != FullCellId::of(request) || !old.has_address(from.address)) {
        state.counters.add(Count::cell_identity_clashes);
        log::warning(about(old),
                     "{} at {} replaces {} at {}: if these are two cells, give each its own HNB Identity",
                     FullCellId::of(request), from, old.full_id(),
                     SocketAddress{old.peer.addresses.front(), old.peer.port});
    } else {
        log::info(about(old), "replaced by a registration from {}", from);
    }
    deregister_cell(state, old, hnbap::Cause::unspecified);
}

void accept_cell(State& state, Cell& cell, const hnbap::HnbRegisterRequest& request, const CellRule* rule) {
    state.cells.enter_registration(cell, request);
    cell.rule = rule;
    cell.registered_at = state.now();
    cell.registration_deadline.cancel();
    state.transport.keep(cell.association, true);
    if (request.capacity || request.cell_fach_mobility) {
        cell.s_rnti_prefix = state.s_rntis.take(cell, request.capacity.value_or(default_capacity));
        if (!cell.s_rnti_prefix) {
            state.counters.add(Count::srnti_prefixes_refused);
        }
    }
    state.counters.add(Count::cell_registrations);
    report_registration(state, cell);
    send_to_cell(state, cell,
                 hnbap::HnbRegisterAccept{state.settings.gateway.rnc_id, state.settings.userplane.mux_port,
                                          iurh_relay_address(state, cell), cell.s_rnti_prefix});
}

void close_cell(State& state, Cell& cell) {
    state.transport.close(cell.association);
    state.cells.remove(cell);
}

}  // namespace

Verdict<> on_hnb_register(State& state, Cell& cell, const hnbap::HnbRegisterRequest& request) {
    // Whatever comes of it, a cell that registers again has forgotten its UEs.
    unregister_cell(state, cell);
    const auto rule = state.access.admit_cell(request, cell.peer);
    if (!rule) {
        return failure_of(rule);
    }
    Cell* replaced = state.cells.find(request.identity);
    if (auto fits = check_parameters(state, request).and_then([&] {
            return check_room(state, cell, request, *rule, replaced);
        });
        !fits) {
        return fits;
    }
    if (replaced != nullptr) {
        replace_cell(state, *replaced, cell, request);
    }
    accept_cell(state, cell, request, *rule);
    return {};
}

std::optional<std::uint16_t> backoff_for(const State& state, hnbap::Cause cause) {
    if (cause != hnbap::Cause::overload) {
        return std::nullopt;
    }
    const auto least =
        static_cast<std::uint32_t>(std::clamp<Duration>(state.settings.iuh.backoff, 1s, 1800s) / 1s);
    return least + arc4random_uniform(least + 1);
}

void unregister_cell(State& state, Cell& cell) {
    if (!cell.registration_deadline.running()) {
        state.timers.start(cell.registration_deadline, state.settings.timers.registration, [&state, &cell] {
            state.counters.add(Count::registrations_timed_out);
            log::info("closed the association of {}, which did not register", cell.peer.addresses.front());
            close_cell(state, cell);
        });
    }
    if (!cell.registration) {
        return;
    }
    while (!cell.incoming.empty()) {
        abort_relocation(state, cell.incoming.front(), RelocationOutcome::target_lost,
                         {.target_knows = true});
    }
    while (!cell.ues.empty()) {
        lose_ue(state, cell.ues.front());
    }
    if (cell.s_rnti_prefix) {
        state.s_rntis.give_back(*std::exchange(cell.s_rnti_prefix, std::nullopt));
    }
    state.transport.keep(cell.association, false);
    cell.rule = nullptr;
    cell.settled_traffic = {};
    cell.paging_load = {};
    state.cells.clear_registration(cell);
}

void deregister_cell(State& state, Cell& cell, hnbap::Cause cause) {
    if (cell.registration) {
        log::info(about(cell), "de-registered: {}", cause);
        send_to_cell(state, cell, hnbap::HnbDeRegister{cause, backoff_for(state, cause)});
    }
    unregister_cell(state, cell);
    close_cell(state, cell);
}

void review_cells(State& state) {
    // First all rules, as ending one cell's UEs may move them to another.
    std::vector<std::pair<Cell*, hnbap::Cause>> refused;
    std::unordered_map<const CellRule*, Cell*> holders;
    for (Cell* cell : state.cells.in_area(std::nullopt)) {
        const auto rule = state.access.admit_cell(*cell->registration, cell->peer);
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
        deregister_cell(state, *cell, cause);
    }
    for (Cell* cell : state.cells.in_area(std::nullopt)) {
        warn_if_without_list(state, *cell);
        for (auto next = cell->ues.begin(); next != cell->ues.end();) {
            if (Ue& ue = *next++; ue.state == UeState::registered) {
                review_ue(state, ue);
            }
        }
    }
}

}  // namespace hnbgw
