#include "cplane/mobility/relocation.hpp"

#include <algorithm>

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/bearers/supervision.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/held_messages.hpp"
#include "cplane/mobility/ranap_relocation.hpp"
#include "cplane/mobility/relayed_relocation.hpp"
#include "cplane/mobility/report.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// The target of a RANAP relocation has a context for the UE from the start.
bool is_awaited(const Relocation& relocation) {
    return relocation.way != RelocationWay::ranap && relocation.ue->cell != relocation.target;
}

/// Later, as the caller is still at work on the UE, and may be about to give it another target.
void end_connections_left_by_source(State& state, const Ue& ue) {
    ue.for_each_connection([&](const Connection& connection) {
        if (!connection.left_by_source) {
            return;
        }
        state.flows.after_grace([&state, reference = connection.reference] {
            Connection* left = state.connections.find(reference);
            if (left != nullptr && left->left_by_source && left->ue != nullptr && !left->ue->relocation) {
                end_connection(state, *left, std::nullopt);
            }
        });
    });
}

void finish(State& state, Relocation& relocation, RelocationOutcome outcome) {
    Ue& ue = *relocation.ue;
    --state.relocations.under_way;
    relocation.target->awaited_ue_count -= is_awaited(relocation) ? 1 : 0;
    report_relocation(state, {relocation.way, outcome, std::move(relocation.source_identity),
                              relocation.target->registration->identity, ue.context, ue.imsi,
                              state.now() - relocation.started});
    if (relocation.arriving != nullptr) {
        relocation.arriving->relocation.reset();
    }
    ue.relocation.reset();
}

/// Takes the context from a cell that no longer has a part in it, when no worker sends there any more.
void release_context_at(State& state, const Cell& cell, ContextId context, PerDomain<bool> domains,
                        hnbap::Cause cause) {
    after_switch(state, cell, [&state, context, domains, cause](const Cell& released) {
        const Ue* ue = state.ues.find_named_by(released, context);
        if (ue != nullptr && (ue->cell == &released || relocation_towards(ue, released) != nullptr)) {
            return;  // It has been handed straight back.
        }
        for (const Domain domain : all_domains) {
            if (domains[domain]) {
                send_disconnect(state, released, context, domain, rua::Cause::network_release);
            }
        }
        send_to_cell(state, released, hnbap::UeDeRegister{context, cause});
    });
}

/// The source will not answer what the core has asked of it, and the target never heard the question.
void settle_open_requests(State& state, Connection& connection, const std::set<RabId>& taken) {
    connection.withdrawn.clear();
    if (connection.state == ConnectionState::releasing) {
        send_to_ue(state, *connection.ue, connection.domain,
                   ranap::encode(ranap::IuReleaseCommand{ranap::Cause::normal_release}));
        return;
    }
    ranap::RabAssignmentResponse response;
    for (std::size_t at = connection.bearers.size(); at-- > 0;) {
        answer_for_cell(state, connection, connection.bearers[at], ranap::Cause::relocation_triggered,
                        response);
    }
    answer_rab_assignment(state, connection, std::move(response));
    std::vector<ranap::RabCause> unwanted;
    for (const RabId id : taken) {
        if (connection.find_bearer(id) == nullptr) {
            unwanted.push_back({id, ranap::Cause::normal_release});
        }
    }
    withdraw_from_cell(state, connection, std::move(unwanted));
    supervise_bearers(state, connection);
}

Result<> move_to_target(State& state, Relocation& relocation, bool tell_source) {
    const bool by_ranap = relocation.way == RelocationWay::ranap;
    if (!by_ranap && !can_keep_context(state, *relocation.ue, *relocation.target)) {
        return fail("the target has made up the same Context-ID");
    }
    // The target of a RANAP relocation has declined its RABs already, and will not ask for their release.
    const Duration patience = by_ranap ? Duration::zero() : state.settings.timers.rab_assignment;
    if (auto switched = switch_flows(state, *relocation.ue, *relocation.target, patience); !switched) {
        return switched;
    }
    if (by_ranap) {
        move_to_arriving_context(state, relocation);
    } else {
        Ue& moving = *relocation.ue;
        if (tell_source) {
            release_context_at(state, *moving.cell, moving.context, moving.open_at_cell(),
                               hnbap::Cause::ue_relocated);
        }
        if (!relocation.target->csg() || relocation.target->csg() != moving.cell->csg()) {
            moving.membership.reset();
        }
        if (relocation.for_emergency) {
            // The cell is not told: CSG Membership Update would have it release the call, TS 25.467 5.10a.
            moving.emergency = true;
            moving.membership = asn1::CsgMembership::non_member;
        }
        moving.barred = false;  // By the source's list
        --relocation.target->awaited_ue_count;
        UeTable::move(moving, *relocation.target);
    }
    relocation.ue->for_each_connection([](Connection& connection) { connection.left_by_source = false; });
    deliver_from_core(state, relocation);
    Ue& ue = *relocation.ue;
    for (const Domain domain : all_domains) {
        if (ue.connections[domain] != nullptr) {
            settle_open_requests(state, *ue.connections[domain], relocation.taken[domain]);
        } else if (relocation.was_open[domain]) {
            send_disconnect(state, *ue.cell, ue.context, domain, rua::Cause::network_release);
        }
    }
    review_membership(state, ue);
    return {};
}

void on_guard_expiry(State& state, Relocation& relocation) {
    Ue& ue = *relocation.ue;
    const bool has_no_source = relocation.phase == RelocationPhase::unconfirmed;
    abort_relocation(state, relocation, RelocationOutcome::timed_out);
    if (has_no_source) {
        release_ue(state, ue, hnbap::Cause::connection_with_ue_lost);
    }
}

Verdict<> check_move(State& state, const Ue& ue, const Cell& target) {
    using hnbap::Cause;
    if (!may_move_to(state, target, ue)) {
        return refuse(Cause::ue_not_allowed_on_this_hnb, "the target may not serve this UE");
    }
    bool busy = ue.state != UeState::registered || (ue.relocation && !ue.relocation->abandoned);
    ue.for_each_connection(
        [&](const Connection& connection) { busy |= connection.core_relocation != nullptr; });
    if (busy) {
        return refuse(Cause::message_not_compatible_with_receiver_state, "another relocation is under way");
    }
    if (!has_room_to_switch(state)) {
        return refuse(Cause::overload, "a worker has stalled");
    }
    if (!has_memory_for_urgent(state)) {
        return refuse(Cause::overload, "memory is short");
    }
    return {};
}

/// `held` places are the source's already. One that holds many may not push the target's own UEs out for
/// more.
Verdict<> make_room_for_arrival(State& state, const Ue& ue, Cell& target, std::size_t held) {
    const bool emergency = ue.emergency || has_emergency_rab(state, ue);
    const bool may_displace = held <= state.settings.iuh.max_ues_per_cell / 16;
    if (may_displace ? make_room_at(state, target, emergency, held)
                     : has_room_at(state, target, emergency, held)) {
        return {};
    }
    return refuse(hnbap::Cause::overload, has_room_at(state, target, emergency)
                                              ? "the source has too many relocations under way"
                                              : "the target has reached iuh.max_ues_per_cell");
}

}  // namespace

Relocation* relocation_towards(const Ue* ue, const Cell& cell) {
    return ue != nullptr && ue->relocation && ue->relocation->target == &cell ? ue->relocation.get()
                                                                              : nullptr;
}

bool can_keep_context(State& state, const Ue& ue, const Cell& target) {
    return state.ues.find_named_by(target, ue.context) == &ue;
}

Verdict<> check_target(State& state, const Ue& ue, Cell& target) {
    return check_move(state, ue, target).and_then([&] {
        return make_room_for_arrival(state, ue, target, 0);
    });
}

Verdict<> check_source_and_target(State& state, const Ue& ue, Cell& target) {
    constexpr std::size_t queue_octets_per_place = 128;  // Twice a Cancel and a UE De-Register, and more
    const std::size_t held = ue.cell->places_elsewhere.count();
    return check_move(state, ue, target).and_then([&]() -> Verdict<> {
        if (held >= state.settings.iuh.send_queue_bytes / queue_octets_per_place) {
            return refuse(hnbap::Cause::overload, "the source has too many relocations under way");
        }
        return make_room_for_arrival(state, ue, target, held);
    });
}

void end_abandoned_relocation(State& state, Ue& ue) {
    if (ue.relocation) {
        abort_relocation(state, *ue.relocation, RelocationOutcome::cancelled);
    }
}

Relocation& begin_relocation(State& state, Ue& ue, Cell& target, RelocationWay way, RelocationPhase phase) {
    end_abandoned_relocation(state, ue);
    ue.relocation = std::make_shared<Relocation>();
    Relocation& relocation = *ue.relocation;
    relocation.way = way;
    relocation.phase = phase;
    relocation.ue = &ue;
    relocation.target = &target;
    relocation.source_identity = ue.cell->registration->identity;
    relocation.started = state.now();
    relocation.for_emergency = !state.access.may_take_over(target, ue);
    if (way != RelocationWay::tnl_update) {
        relocation.place = ue.cell->places_elsewhere.make();
    }
    if (way != RelocationWay::ranap) {
        relocation.was_open = {ue.connections.cs != nullptr, ue.connections.ps != nullptr};
    }
    target.incoming.push_back(relocation);
    target.awaited_ue_count += is_awaited(relocation) ? 1 : 0;
    ++state.relocations.under_way;
    start_guard(state, relocation);
    return relocation;
}

void start_guard(State& state, Relocation& relocation) {
    state.timers.start(relocation.guard, state.settings.timers.relocation_guard,
                       [&state, &relocation] { on_guard_expiry(state, relocation); });
}

Verdict<> complete_relocation(State& state, Relocation& relocation) {
    if (relocation.phase != RelocationPhase::unconfirmed) {
        if (const auto moved = move_to_target(state, relocation, true); !moved) {
            log::error(about(*relocation.ue), "the user plane refused a switch: {}", moved.error().message);
            abort_relocation(state, relocation, RelocationOutcome::failed);
            return refuse(hnbap::Cause::transport_resource_unavailable, "the flows could not be switched");
        }
    }
    Cell& target = *relocation.target;
    const auto early = std::move(relocation.held_from_target);
    finish(state, relocation, RelocationOutcome::completed);
    replay_from_target(state, target, early);
    return {};
}

void abort_relocation(State& state, Relocation& relocation, RelocationOutcome outcome, AbortNotice notice) {
    if (relocation.phase != RelocationPhase::unconfirmed) {
        Ue& ue = *relocation.ue;
        revert_flows(state, ue, [](Domain /*any*/, RabId /*any*/) { return true; });
        if (relocation.way == RelocationWay::ranap) {
            undo_ranap_relocation(state, relocation, outcome, notice.source_knows);
        } else {
            if (relocation.way == RelocationWay::private_messages) {
                announce_relayed_abort(state, relocation, notice);
            }
            if (!notice.target_knows) {
                release_context_at(state, *relocation.target, ue.context, {}, hnbap::Cause::unspecified);
            }
        }
        deliver_from_core(state, relocation);
        end_connections_left_by_source(state, ue);
    }
    finish(state, relocation, outcome);
}

void on_source_lost(State& state, Ue& ue) {
    const std::shared_ptr<Relocation> relocation = ue.relocation;
    if (!relocation || relocation->ue != &ue || relocation->phase == RelocationPhase::unconfirmed) {
        return;
    }
    if (relocation->phase == RelocationPhase::prepared && move_to_target(state, *relocation, false)) {
        relocation->phase = RelocationPhase::unconfirmed;
        relocation->abandoned = false;
        // Later, as the caller is still at work on the UE.
        after_switch(state, *relocation->target,
                     [&state, early = std::exchange(relocation->held_from_target, {})](Cell& target) {
                         replay_from_target(state, target, early);
                     });
    } else {
        abort_relocation(state, *relocation, RelocationOutcome::released, {.source_knows = true});
    }
}

bool keep_for_target(Connection& connection) {
    const Relocation* relocation = connection.ue->relocation.get();
    if (relocation == nullptr || relocation->phase != RelocationPhase::prepared ||
        connection.state != ConnectionState::open || !relocation->was_open[connection.domain]) {
        return false;
    }
    connection.left_by_source = true;
    return true;
}

void on_relocating_connection_ended(State& state, Relocation& relocation, Domain domain) {
    const bool awaited = relocation.phase == RelocationPhase::requested && relocation.legs[domain].requested;
    relocation.legs[domain] = {};
    relocation.taken[domain].clear();
    relocation.held_from_core[domain].clear();
    if (awaited || relocation.ue->idle()) {
        abort_relocation(state, relocation, RelocationOutcome::released);
    }
}

}  // namespace hnbgw
