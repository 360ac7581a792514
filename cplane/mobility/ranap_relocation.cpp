#include "cplane/mobility/ranap_relocation.hpp"

#include <algorithm>

#include "cplane/bearers/addresses.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/mobility/core_relocation.hpp"
#include "cplane/mobility/departure.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/report.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/mobility/volumes.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// The top bit says that the core chose it, TS 25.413 9.2.1.38. A Context-ID keeps it unique in the cell.
IuSigConId id_at_target(const Ue& arriving) {
    return IuSigConId(arriving.context.value | 1U << 23U);
}

Relocation* ranap_relocation_of(const Ue& source) {
    Relocation* relocation = source.relocation.get();
    return relocation != nullptr && relocation->arriving != nullptr ? relocation : nullptr;
}

void fail_preparation(State& state, const Ue& ue, Domain domain, ranap::Cause cause) {
    send_to_ue(state, ue, domain, ranap::encode(ranap::RelocationPreparationFailure{cause}));
}

void fail_legs(State& state, const Relocation& relocation, ranap::Cause cause) {
    for (const Domain domain : all_domains) {
        if (!relocation.commanded && relocation.legs[domain].requested) {
            fail_preparation(state, *relocation.ue, domain, cause);
        }
    }
}

void fail_relocation(State& state, Relocation& relocation, ranap::Cause cause) {
    fail_legs(state, relocation, cause);
    abort_relocation(state, relocation, RelocationOutcome::failed, {.source_knows = true});
}

/// Both domains go the same way, and RABs from before relocation.end_ranap_locally was turned on are unknown.
bool is_for_the_core(const Ue& ue) {
    bool for_the_core = false;
    ue.for_each_connection([&](const Connection& connection) {
        for_the_core |= connection.core_relocation && !connection.core_relocation->inbound;
    });
    ue.for_each_bearer([&](const Connection& /*connection*/, const Bearer& bearer) {
        const auto summary = bearer.kept_parameters().summary();
        for_the_core |= bearer.carries_traffic() && !(summary.qos && summary.mode);
    });
    return for_the_core;
}

Verdict<> make_room_for_context(State& state, const Ue& ue, Cell& target) {
    const std::size_t contexts =
        std::max(state.ues.find(ue.identity).size(), ue.imsi ? state.ues.find(*ue.imsi).size() : 0);
    if (!has_room_for_namesake(state, contexts) ||
        !make_room_for_ue(state, target, ue.emergency || has_emergency_rab(state, ue))) {
        return refuse(hnbap::Cause::overload, "there is no room for the UE at the target");
    }
    return {};
}

Verdict<> begin_ranap_relocation(State& state, Ue& ue, Cell& target, unsigned instances) {
    const auto allowed = check_source_and_target(state, ue, target).and_then([&] {
        return make_room_for_context(state, ue, target);
    });
    return allowed.map([&] {
        Relocation& relocation =
            begin_relocation(state, ue, target, RelocationWay::ranap, RelocationPhase::requested);
        Ue& arriving = state.ues.add(target, ue.identity);
        if (ue.imsi) {
            state.ues.set_imsi(arriving, *ue.imsi);
        }
        arriving.state = UeState::arriving;
        arriving.capabilities = ue.capabilities;
        arriving.emergency = ue.emergency || relocation.for_emergency;
        arriving.membership = membership_on_arrival(state, target, ue);
        arriving.relocation = ue.relocation;
        relocation.arriving = &arriving;
        relocation.iu_instances = instances;
    });
}

void ask_target(State& state, Relocation& relocation, const Connection& connection,
                ranap::RelocationRequired required) {
    const Domain domain = connection.domain;
    const Ue& arriving = *relocation.arriving;
    relocation.legs[domain].requested = true;
    if (const auto expected = expect_target(state, connection, *relocation.target); !expected) {
        log::warning(about(connection), "the user plane refused the target: {}", expected.error().message);
        fail_relocation(state, relocation, ranap::Cause::no_resource_available);
        return;
    }
    ranap::RelocationRequest request{.imsi = arriving.imsi,
                                     .cause = required.cause,
                                     .domain = domain,
                                     .container = std::move(required.container),
                                     .connection = id_at_target(arriving),
                                     .csg_id = required.csg_id ? relocation.target->csg() : std::nullopt,
                                     .membership = arriving.membership};
    for (const Bearer& bearer : connection.bearers) {
        if (bearer.carries_traffic()) {
            request.rabs.push_back({bearer.id, uplink_transport(state, bearer, domain, bearer.core_form),
                                    bearer.kept_parameters()});
        }
    }
    if (connection.kept) {
        request.integrity = connection.kept->keys.integrity;
        request.encryption = connection.kept->keys.encryption;
    }
    if (request.csg_id && !request.membership && !relocation.target->is_closed()) {
        // A hybrid cell must be told (TS 25.413 8.7.2), and only the core knows better.
        request.membership = asn1::CsgMembership::non_member;
    }
    add_orders(connection, request);
    const bool is_second = relocation.was_open[other_domain(domain)];
    relocation.was_open[domain] = true;
    send_relocation_request(state, arriving, std::move(request), is_second);
}

/// The source is let go only when every domain that it wants to move is ready.
void command_source_if_ready(State& state, Relocation& relocation) {
    unsigned acknowledged = 0;
    for (const Domain domain : all_domains) {
        const RanapRelocationLeg& leg = relocation.legs[domain];
        if (leg.requested && !leg.command) {
            return;
        }
        acknowledged += leg.command ? 1 : 0;
    }
    const Ue& ue = *relocation.ue;
    if (acknowledged < relocation.iu_instances && ue.connections.cs != nullptr &&
        ue.connections.ps != nullptr) {
        return;
    }
    relocation.phase = RelocationPhase::prepared;
    for (const Domain domain : all_domains) {
        relocation.legs[domain].required = asn1::SecretBytes();
    }
    after_switch(state, *ue.cell, [&state, weak = std::weak_ptr(ue.relocation)](const Cell& /*source*/) {
        const std::shared_ptr<Relocation> still = weak.lock();
        for (const Domain domain : all_domains) {
            if (still && still->phase == RelocationPhase::prepared && still->legs[domain].command) {
                send_to_ue(state, *still->ue, domain, ranap::encode(*still->legs[domain].command));
                still->commanded = true;
            }
        }
    });
}

/// Only the core can agree to other bit rates than the RAB has, TS 25.467 A.3 step 5.
void redirect_to_core(State& state, Relocation& relocation) {
    const Ue& ue = *relocation.ue;
    PerDomain<asn1::SecretBytes> required;
    for (const Domain domain : all_domains) {
        required[domain] = std::move(relocation.legs[domain].required);
        if (relocation.legs[domain].requested && required[domain].empty()) {
            fail_relocation(state, relocation, ranap::Cause::relocation_failure_in_target);
            return;
        }
    }
    log::info(about(ue), "the target has chosen alternative RAB parameters, so the core must relocate");
    abort_relocation(state, relocation, RelocationOutcome::failed, {.source_knows = true});
    ue.for_each_connection([&](Connection& connection) {
        if (const ByteView pdu = required[connection.domain]; !pdu.empty()) {
            begin_outbound_relocation(state, connection, pdu);
            send_to_core(state, connection, pdu);
        }
    });
}

/// A failure in one domain is one in both, unless the other has an emergency RAB (TS 25.413 8.6.5). Returns
/// whether the relocation goes on.
bool fail_leg(State& state, Relocation& relocation, Domain domain, ByteView pdu) {
    const auto failure = decode_as<ranap::RelocationFailure>(pdu);
    const ranap::Cause cause = failure ? failure->cause : ranap::Cause::relocation_failure_in_target;
    Ue& ue = *relocation.ue;
    const Domain other = other_domain(domain);
    if (relocation.legs[domain].command || !relocation.legs[other].requested ||
        !has_emergency_rab(state, ue.connections[other]) ||
        has_emergency_rab(state, ue.connections[domain])) {
        fail_relocation(state, relocation, cause);
        return false;
    }
    fail_preparation(state, ue, domain, cause);
    revert_flows(state, ue, [domain](Domain any, RabId /*id*/) { return any == domain; });
    relocation.legs[domain] = {};
    relocation.iu_instances = 1;
    command_source_if_ready(state, relocation);
    return true;
}

void on_target_acknowledge(State& state, Relocation& relocation, Domain domain,
                           ranap::RelocationRequestAcknowledge acknowledge) {
    if (std::any_of(acknowledge.accepted.begin(), acknowledge.accepted.end(),
                    [](const ranap::RabAccepted& rab) { return !rab.assigned.empty(); })) {
        redirect_to_core(state, relocation);
        return;
    }
    Ue& ue = *relocation.ue;
    Connection& connection = *ue.connections[domain];
    ranap::RelocationCommand command{.container = std::move(acknowledge.container)};
    for (const ranap::RabAccepted& rab : acknowledge.accepted) {
        relocation.taken[domain].insert(rab.id);
    }
    std::vector<OfferedRab> rabs;
    for (const Bearer& bearer : connection.bearers) {
        const auto accepted =
            std::find_if(acknowledge.accepted.begin(), acknowledge.accepted.end(),
                         [&](const ranap::RabAccepted& rab) { return rab.id == bearer.id; });
        if (accepted != acknowledge.accepted.end() && accepted->transport) {
            rabs.push_back({domain, bearer.id, *accepted->transport});
        } else {
            command.released.push_back({bearer.id});
        }
    }
    if (const auto prepared = prepare_flows(state, ue, *relocation.target, rabs, Downlink::both, true);
        !prepared) {
        log::info(about(ue), "the target's Acknowledge is unusable: {}", prepared.error().reason);
        fail_relocation(state, relocation, ranap::Cause::relocation_failure_in_target);
        return;
    }
    relocation.legs[domain].command = std::move(command);
    repeat_orders(state, connection, *relocation.arriving);
    command_source_if_ready(state, relocation);
}

void on_target_answer(State& state, Relocation& relocation, Domain domain, ByteView pdu) {
    if (auto acknowledge = decode_as<ranap::RelocationRequestAcknowledge>(pdu);
        acknowledge && has_room_to_keep(state, acknowledge->container.size())) {
        on_target_acknowledge(state, relocation, domain, std::move(*acknowledge));
    } else {
        fail_leg(state, relocation, domain, pdu);
    }
}

ranap::Cause preparation_cause(hnbap::Cause cause) {
    if (cause == hnbap::Cause::ue_not_allowed_on_this_hnb) {
        return ranap::Cause::relocation_target_not_allowed;
    }
    return cause == hnbap::Cause::overload ? ranap::Cause::no_resource_available
                                           : ranap::Cause::interaction_with_other_procedure;
}

}  // namespace

bool take_relocation_required(State& state, Connection& connection, ByteView pdu) {
    Ue& ue = *connection.ue;
    const Domain domain = connection.domain;
    auto required = state.settings.relocation.end_ranap_locally ? decode_as<ranap::RelocationRequired>(pdu)
                                                                : std::nullopt;
    const bool stays = required && required->target && required->target->rnc == state.settings.gateway.rnc_id;
    const auto container =
        stays ? ranap::SourceToTarget::decode(required->container) : ranap::SourceToTarget{};
    const NamedCell named =
        container && container->target_cell
            ? target_named(state, *ue.cell, *container->target_cell, *required->target, required->csg_id)
            : NamedCell{};
    Cell* target = named.cell;
    if (named.ambiguous) {
        report_refusal(state, RelocationWay::ranap, &ue, fmt::format("{}", *container->target_cell),
                       ambiguous_target);
        fail_preparation(state, ue, domain, ranap::Cause::relocation_failure_in_target);
        return true;
    }
    if (target == nullptr || is_for_the_core(ue)) {
        if (ue.relocation) {
            fail_preparation(state, ue, domain, ranap::Cause::interaction_with_other_procedure);
        }
        return ue.relocation != nullptr;
    }

    const Relocation* running = ranap_relocation_of(ue);
    if (running != nullptr && running->target == target && running->legs[domain].requested) {
        return true;  // Repeated.
    }
    if (!has_room_for_neighbour(state, *ue.cell, target->association, pdu.size())) {
        report_refusal(state, RelocationWay::ranap, &ue, target->registration->identity,
                       "the target's send queue has no room for the request");
        fail_preparation(state, ue, domain, ranap::Cause::no_resource_available);
        return true;
    }
    const bool joins = running != nullptr && running->target == target &&
                       running->phase == RelocationPhase::requested && !running->was_open[domain];
    if (!joins) {
        if (const auto begun = begin_ranap_relocation(state, ue, *target, container->iu_instances); !begun) {
            report_refusal(state, RelocationWay::ranap, &ue, target->registration->identity,
                           begun.error().reason);
            fail_preparation(state, ue, domain, preparation_cause(begun.error().cause));
            return true;
        }
    }
    if (pdu.size() <= max_kept_answer) {
        ue.relocation->legs[domain].required.assign(pdu.begin(), pdu.end());
    }
    ask_target(state, *ue.relocation, connection, std::move(*required));
    return true;
}

void on_source_message(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    Ue& ue = *connection.ue;
    Relocation* relocation = ranap_relocation_of(ue);
    if (procedure == ranap::Procedure::relocation_cancel) {
        send_to_ue(state, ue, connection.domain, ranap::encode(ranap::RelocationCancelAcknowledge{}));
        if (relocation != nullptr) {
            abort_relocation(state, *relocation, RelocationOutcome::cancelled, {.source_knows = true});
        }
    } else if (relocation != nullptr && relocation->legs[connection.domain].command &&
               has_room_for_neighbour(state, *ue.cell, relocation->target->association, pdu.size())) {
        send_to_ue(state, *relocation->arriving, connection.domain, to_bytes(pdu));
    }
}

bool is_relocation_target(const Ue& ue, Domain domain) {
    return ue.relocation && ue.relocation->arriving == &ue && ue.relocation->legs[domain].requested;
}

void on_target_message(State& state, Ue& arriving, Domain domain, ByteView pdu) {
    Relocation& relocation = *arriving.relocation;
    const auto header = ranap::peek(pdu);
    if (!header) {
        return;
    }
    if (header->procedure == ranap::Procedure::relocation_resource_allocation) {
        if (!relocation.legs[domain].command) {
            on_target_answer(state, relocation, domain, pdu);
        }
    } else if (header->procedure == ranap::Procedure::iu_release_request) {
        fail_relocation(state, relocation, ranap::Cause::relocation_failure_in_target);
    } else if (header->procedure == ranap::Procedure::relocation_complete && relocation.commanded) {
        std::ignore = complete_relocation(state, relocation);  // It reports its own failure.
    }
}

void on_target_disconnect(State& state, Ue& arriving, Domain domain, ByteView pdu) {
    if (fail_leg(state, *arriving.relocation, domain, pdu)) {
        arriving.relocation->was_open[domain] = false;
    } else {
        on_departing_disconnect(state, arriving, domain, {});
    }
}

void confirm_ranap_relocation(State& state, Ue& ue) {
    if (ue.relocation && ue.relocation->phase == RelocationPhase::unconfirmed) {
        std::ignore = complete_relocation(state, *ue.relocation);  // Nothing is left that could fail.
    }
}

void move_to_arriving_context(State& state, Relocation& relocation) {
    Ue& source = *relocation.ue;
    Ue& arriving = *std::exchange(relocation.arriving, nullptr);
    const PerDomain<bool> left_open = source.open_at_cell();
    source.for_each_connection([&](Connection& connection) {
        if (!relocation.legs[connection.domain].command) {
            drop_connection(state, connection, std::nullopt);
            return;
        }
        source.connections[connection.domain] = nullptr;
        attach_connection(connection, arriving, id_at_target(arriving), connection.id_at_core);
        resume_location_reporting(state, connection, *source.cell);
    });
    if (source.imsi) {
        state.ues.set_imsi(arriving, *source.imsi);
    }
    arriving.state = UeState::registered;
    relocation.ue = &arriving;
    source.relocation.reset();
    begin_departure(state, source, left_open, ranap::Cause::successful_relocation);
    source.departure->volumes = open_volume_account(arriving.connections.ps);
}

void undo_ranap_relocation(State& state, Relocation& relocation, RelocationOutcome outcome,
                           bool source_knows) {
    if (!source_knows) {
        fail_legs(state, relocation,
                  outcome == RelocationOutcome::timed_out ? ranap::Cause::trelocalloc_expiry
                                                          : ranap::Cause::relocation_failure_in_target);
    }
    begin_departure(state, *relocation.arriving, relocation.was_open, ranap::Cause::relocation_cancelled);
    relocation.arriving->departure->place = std::move(relocation.place);
}

}  // namespace hnbgw
