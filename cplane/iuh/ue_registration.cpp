#include "cplane/iuh/ue_registration.hpp"

#include <algorithm>

#include "cplane/core/connectionless.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// Emergency calls may pass a limit by a sixteenth.
bool is_below_limit(std::size_t count, std::size_t limit, bool emergency) {
    return count < (emergency ? limit + limit / 16 + 1 : limit);
}

Verdict<UeAdmission> admit(const State& state, const Cell& cell, const hnbap::UeRegisterRequest& request) {
    if (request.cause == hnbap::RegistrationCause::emergency_call) {
        return UeAdmission{};
    }
    const auto imsi = request.identity.imsi();
    if (!imsi && request.identity.kind == hnbap::UeIdentity::Kind::imsi && !state.settings.iuh.lenient) {
        return refuse(hnbap::Cause::invalid_ue_identity, "its IMSI has invalid digits");
    }
    if (!imsi && AccessPolicy::is_ours_to_check(cell, request.capabilities)) {
        if (!state.settings.iuh.allow_tmsi) {
            return refuse(hnbap::Cause::invalid_ue_identity, "it gave no IMSI, and iuh.allow_tmsi is off");
        }
        // The core will name the IMSI behind a TMSI, but not behind any other identity.
        if (!request.identity.tmsi() && state.access.is_restricted(cell)) {
            return refuse(hnbap::Cause::invalid_ue_identity, "its identity cannot be checked against a list");
        }
    }
    const UeAdmission admission = state.access.admit_ue(cell, request.capabilities, imsi);
    if (!admission.allowed) {
        return refuse(hnbap::Cause::ue_not_allowed_on_this_hnb, "its IMSI is not listed for this cell");
    }
    return admission;
}

/// The context under which `cell` already serves or expects one of `namesakes`.
Ue* context_for(const std::vector<Ue*>& namesakes, const Cell& cell) {
    for (Ue* ue : namesakes) {
        if (ue->cell == &cell ? ue->state != UeState::leaving && !ue->unregistered
                              : relocation_towards(ue, cell) != nullptr) {
            return ue;
        }
    }
    return nullptr;
}

void deregister_elsewhere(State& state, const Ue& here, const std::vector<Ue*>& namesakes) {
    // By key, as ending one context may end the other side of its relocation too.
    const Cell& cell = *here.cell;
    std::vector<ContextId> elsewhere;
    for (const Ue* other : namesakes) {
        if (other->cell != &cell && other->state == UeState::registered) {
            elsewhere.push_back(state.ues.key_of(*other));
        }
    }
    for (const ContextId context : elsewhere) {
        if (Ue* other = state.ues.find(context)) {
            log::info(about(*other), "the UE has registered on {}", cell.registration->identity);
            release_ue(state, *other, hnbap::Cause::ue_registered_in_another_hnb);
        }
    }
}

/// A phone has one TMSI at a time, and a cell that left each old one registered would fill up.
void deregister_former_identities(State& state, const Ue& current) {
    for (Ue* other : state.ues.find(*current.imsi)) {
        if (other != &current && other->cell == current.cell && !current.unregistered &&
            other->identity.kind == current.identity.kind && other->state == UeState::registered &&
            other->idle() && !other->relocation) {
            release_ue(state, *other, hnbap::Cause::unspecified);
        }
    }
}

bool displace(State& state, Ue* idle) {
    if (idle != nullptr) {
        state.counters.add(Count::ues_displaced);
        log::debug(about(*idle), "de-registered to make room");
        release_ue(state, *idle, hnbap::Cause::unspecified);
    }
    return idle != nullptr;
}

UeAdmission admission_of(const State& state, const Ue& ue) {
    return ue.emergency ? UeAdmission{} : state.access.admit_ue(*ue.cell, ue.capabilities, ue.imsi);
}

void expire_memberships(State& state) {
    while (!state.barred_ues.empty() && state.barred_ues.front().deadline <= state.now()) {
        Ue* ue = state.ues.find(state.barred_ues.front().key);
        state.barred_ues.pop_front();
        if (ue != nullptr && ue->barred && !has_emergency_rab(state, *ue)) {
            log::info(about(*ue), "de-registered, as its IMSI is no longer listed for this cell");
            release_ue(state, *ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
        }
    }
    if (!state.barred_ues.empty()) {
        state.timers.start(state.membership_expiry, state.barred_ues.front().deadline - state.now(),
                           [&state] { expire_memberships(state); });
    }
}

/// TS 25.467 5.10a
void limit_stay(State& state, const Ue& ue, Duration stay) {
    state.barred_ues.push_back({state.ues.key_of(ue), state.now() + stay});
    if (!state.membership_expiry.running()) {
        state.timers.start(state.membership_expiry, stay, [&state] { expire_memberships(state); });
    }
}

Verdict<> find_room(State& state, Cell& cell, bool emergency) {
    if (!make_room_for_ue(state, cell, emergency)) {
        if (state.ues.size() >= state.settings.iuh.max_ues) {
            report_overload(state);
        }
        return refuse(hnbap::Cause::overload,
                      "iuh.max_ues or iuh.max_ues_per_cell is reached, and none is idle");
    }
    if (!has_memory_for_entry(state, state.ues.all(), emergency)) {
        return refuse(hnbap::Cause::overload, "memory is short");
    }
    return {};
}

}  // namespace

bool has_room_at(const State& state, const Cell& cell, bool emergency, std::size_t kept_free) {
    return is_below_limit(cell.ue_count + cell.awaited_ue_count + kept_free,
                          state.settings.iuh.max_ues_per_cell, emergency);
}

bool has_room_for_ue(const State& state, const Cell& cell, bool emergency) {
    return has_room_at(state, cell, emergency) &&
           is_below_limit(state.ues.size(), state.settings.iuh.max_ues, emergency) &&
           state.ues.size() < UeTable::capacity;
}

bool make_room_at(State& state, Cell& cell, bool emergency, std::size_t kept_free) {
    // Cells need not de-register their UEs (TS 25.467 5.5.2), and some never do.
    return has_room_at(state, cell, emergency, kept_free) || displace(state, UeTable::longest_idle(cell));
}

bool make_room_for_ue(State& state, Cell& cell, bool emergency) {
    if (!has_room_at(state, cell, emergency)) {
        return make_room_at(state, cell, emergency);
    }
    // Only a cell that has more gives way, so none can push the others out.
    return has_room_for_ue(state, cell, emergency) ||
           displace(state, state.ues.idle_at_crowded_cell(emergency ? 0 : cell.ue_count + 1)) ||
           displace(state, UeTable::longest_idle(cell));
}

Verdict<> on_ue_register(State& state, Cell& cell, const hnbap::UeRegisterRequest& request) {
    const auto admission = admit(state, cell, request);
    if (!admission) {
        return failure_of(admission);
    }
    const bool emergency = request.cause == hnbap::RegistrationCause::emergency_call;
    Ue* ue = context_for(state.ues.find(request.identity), cell);
    if (ue == nullptr) {
        if (auto room = find_room(state, cell, emergency); !room) {
            return room;
        }
        ue = &state.ues.add(cell, request.identity);
        deregister_elsewhere(state, *ue, state.ues.find(request.identity));
    }
    if (ue->cell == &cell) {
        UeTable::touch(*ue);
        ue->capabilities = request.capabilities;
        ue->registered_for_emergency = emergency;
        // Registering for the other domain does not make a running call less of an emergency.
        ue->emergency = emergency || (ue->emergency && !ue->idle());
        ue->barred = false;
        ue->membership = admission->membership;
    }
    state.counters.add(Count::ue_registrations);
    log::debug(about(*ue), "registered");
    send_to_cell(state, cell, hnbap::UeRegisterAccept{request.identity, ue->context, admission->membership});
    return {};
}

Verdict<Ue*> admit_unregistered(State& state, Cell& cell, ContextId context, const NasRouting& nas,
                                bool names_csg) {
    const hnbap::UeCapabilities capabilities{.csg = names_csg ? hnbap::CsgCapability::capable
                                                              : hnbap::CsgCapability::not_capable};
    if (!nas.emergency) {
        if (!nas.imsi && !state.settings.iuh.allow_tmsi && state.access.is_restricted(cell) &&
            AccessPolicy::is_ours_to_check(cell, capabilities)) {
            return refuse(hnbap::Cause::invalid_ue_identity, "it gave no IMSI, and iuh.allow_tmsi is off");
        }
        if (!state.access.admit_ue(cell, capabilities, nas.imsi).allowed) {
            return refuse(hnbap::Cause::ue_not_allowed_on_this_hnb, "its IMSI is not listed for this cell");
        }
    }
    return find_room(state, cell, nas.emergency).map([&] {
        state.counters.add(Count::unregistered_ues);
        Ue& ue = state.ues.add_unregistered(cell, context);
        ue.capabilities = capabilities;
        return &ue;
    });
}

void on_imsi_learnt(State& state, Ue& ue, const ranap::CommonId& common_id) {
    if (common_id.membership) {
        ue.membership = common_id.membership;
    }
    if (ue.imsi == common_id.imsi) {
        return;
    }
    state.ues.set_imsi(ue, *common_id.imsi);
    if (!admission_of(state, ue).allowed) {
        log::info(about(ue), "de-registered, as its IMSI is not listed for this cell");
        release_ue(state, ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
        return;
    }
    review_membership(state, ue);
    // One that the core is relocating is at both cells by rights.
    if (ue.state == UeState::registered) {
        deregister_elsewhere(state, ue, state.ues.find(*ue.imsi));
        deregister_former_identities(state, ue);
    }
    const std::vector<Ue*> namesakes = state.ues.find(*ue.imsi);
    const auto is_beside = [&ue](const Ue* other) { return other != &ue && other->cell == ue.cell; };
    if (!has_room_for_namesake(state, std::count_if(namesakes.begin(), namesakes.end(), is_beside))) {
        log::warning(about(ue), "de-registered, as its IMSI has too many contexts at this cell");
        release_ue(state, ue, hnbap::Cause::overload);
    }
}

void review_ue(State& state, Ue& ue) {
    review_membership(state, ue);
    const bool was_barred = std::exchange(ue.barred, !admission_of(state, ue).allowed);
    if (ue.barred && ue.idle()) {
        release_ue(state, ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
    } else if (ue.barred && !was_barred && state.settings.timers.membership_expiry) {
        limit_stay(state, ue, *state.settings.timers.membership_expiry);
    }
}

void review_membership(State& state, Ue& ue) {
    const UeAdmission admission = admission_of(state, ue);
    if (admission.membership && admission.membership != ue.membership) {
        ue.membership = admission.membership;
        if (!ue.unregistered) {
            send_to_cell(state, *ue.cell, hnbap::CsgMembershipUpdate{ue.context, *ue.membership});
        }
    }
}

}  // namespace hnbgw
