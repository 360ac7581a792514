#include "cplane/mobility/way_ranap.hpp"

#include <algorithm>

#include "cplane/mobility/volumes.hpp"
#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

/// One of the core's, which a Context-ID keeps unique in the cell.
IuSigConId id_at_target(const Ue& arriving) {
    return IuSigConId(arriving.context.value | first_core_signalling_id.value);
}

ByRanap& own_part(Relocation& relocation) {
    return std::get<ByRanap>(relocation.way);
}

ranap::Cause preparation_cause(hnbap::Cause cause) {
    if (cause == hnbap::Cause::ue_not_allowed_on_this_hnb) {
        return ranap::Cause::relocation_target_not_allowed;
    }
    return cause == hnbap::Cause::overload ? ranap::Cause::no_resource_available
                                           : ranap::Cause::interaction_with_other_procedure;
}

}  // namespace

bool RanapWay::on_required(Connection& connection, ByteView pdu) {
    Ue& ue = ues[connection.ue];
    Cell& source = cells[ue.cell];
    const Domain domain = connection.domain;
    auto required =
        settings.relocation.end_ranap_locally ? decode_as<ranap::RelocationRequired>(pdu) : std::nullopt;
    const bool stays = required && required->target && required->target->rnc == settings.gateway.rnc_id;
    const auto container =
        stays ? ranap::SourceToTarget::decode(required->container) : ranap::SourceToTarget{};
    const NamedCell named =
        container && container->target_cell
            ? targets.target_named(source, *container->target_cell, *required->target, required->csg_id)
            : NamedCell{};
    const auto refuse_request = [&](std::string_view target, std::string_view reason, ranap::Cause cause) {
        control.report_refusal(RelocationWay::ranap, &ue, target, reason);
        fail_preparation(ue, domain, cause);
        return true;
    };
    if (named.ambiguous) {
        return refuse_request(describe(*container->target_cell), ambiguous_target,
                              ranap::Cause::relocation_failure_in_target);
    }
    if (named.cell == nullptr || is_for_the_core(ue)) {
        if (ue.relocation) {
            fail_preparation(ue, domain, ranap::Cause::interaction_with_other_procedure);
        }
        return bool(ue.relocation);
    }
    Cell& target = *named.cell;
    Relocation* running = relocations.towards(&ue, target);
    const bool is_running = running != nullptr && running->arriving();
    if (is_running && own_part(*running).legs[domain].requested) {
        return true;  // Repeated.
    }
    if (!room.for_neighbour(source, target.association, pdu.size())) {
        return refuse_request(target.registration->identity,
                              "the target's send queue has no room for the request",
                              ranap::Cause::no_resource_available);
    }
    const bool joins =
        is_running && running->phase == RelocationPhase::requested && !running->was_open[domain];
    if (const auto begun = joins ? Verdict<>() : begin(ue, target, container->iu_instances); !begun) {
        return refuse_request(target.registration->identity, begun.error().reason,
                              preparation_cause(begun.error().cause));
    }
    Relocation& relocation = relocations[ue.relocation];
    if (pdu.size() <= max_kept_answer) {
        own_part(relocation).legs[domain].required.assign(pdu.begin(), pdu.end());
    }
    ask_target(relocation, connection, std::move(*required));
    return true;
}

/// Both domains go the same way, and RABs from before relocation.end_ranap_locally was turned on are unknown.
bool RanapWay::is_for_the_core(const Ue& ue) const {
    const auto is_leaving = [](const Connection& own) {
        return own.core_relocation && !own.core_relocation->inbound;
    };
    return std::ranges::any_of(connections.of(ue), is_leaving) ||
           connections.any_bearer(ue, [](const Bearer& bearer) {
               const auto summary = bearer.kept_parameters().summary();
               return bearer.carries_traffic() && !(summary.qos && summary.mode);
           });
}

Verdict<> RanapWay::begin(Ue& ue, Cell& target, unsigned iu_instances) {
    if (auto allowed = control.check(ue, target, RelocationWay::ranap); !allowed) {
        return allowed;
    }
    const std::size_t namesakes =
        std::max(ues.find(ue.identity).size(), ue.imsi ? ues.find(*ue.imsi).size() : 0);
    if (!room.for_namesake(namesakes) ||
        !contexts.make_room(target, ue.emergency || targets.has_emergency_rab(ue))) {
        return refuse(hnbap::Cause::overload, "there is no room for the UE at the target");
    }
    Ue& arriving = ues.add(target, ue.identity, UeState::arriving);
    const Relocation& relocation =
        control.begin(ue, target, ByRanap{.arriving = arriving.id, .iu_instances = iu_instances});
    if (ue.imsi) {
        ues.set_imsi(arriving, *ue.imsi);
    }
    arriving.capabilities = ue.capabilities;
    arriving.emergency = ue.emergency || relocation.for_emergency;
    arriving.membership = targets.membership_on_arrival(target, ue);
    arriving.relocation = relocation.id;
    return {};
}

void RanapWay::ask_target(Relocation& relocation, const Connection& connection,
                          ranap::RelocationRequired required) {
    const Domain domain = connection.domain;
    const Ue& arriving = ues[relocation.arriving()];
    const Cell& target = cells[relocation.target];
    own_part(relocation).legs[domain].requested = true;
    if (const auto expected = downlink.expect(connection, target); !expected) {
        log::warning(about(connection), "the user plane refused the target: {}", expected.error().message);
        return fail(relocation, ranap::Cause::no_resource_available);
    }
    ranap::RelocationRequest request{.imsi = arriving.imsi,
                                     .cause = required.cause,
                                     .domain = domain,
                                     .container = std::move(required.container),
                                     .connection = id_at_target(arriving),
                                     .csg_id = required.csg_id ? target.csg() : std::nullopt,
                                     .membership = arriving.membership};
    for (const Bearer& bearer : connection.bearers) {
        if (bearer.carries_traffic()) {
            request.rabs.push_back({bearer.id, addresses.uplink_transport(bearer, domain, bearer.core_form),
                                    bearer.kept_parameters()});
        }
    }
    if (request.csg_id && !request.membership && !target.is_closed()) {
        // A hybrid cell must be told (TS 25.413 8.7.2), and only the core knows better.
        request.membership = asn1::CsgMembership::non_member;
    }
    StandingOrders::add_to(request, connection);
    relocation.was_open[domain] = true;
    send.to_cell(target, relocation_request_for(arriving, std::move(request),
                                                relocation.was_open[other_domain(domain)]));
}

bool RanapWay::is_target(const Ue& ue, Domain domain) const {
    Relocation* relocation = relocations.get(ue.relocation);
    return relocation != nullptr && relocation->arriving() == ue.id &&
           own_part(*relocation).legs[domain].requested;
}

void RanapWay::on_target_message(Ue& arriving, Domain domain, ByteView pdu) {
    Relocation& relocation = relocations[arriving.relocation];
    const auto header = ranap::peek(pdu);
    const auto is = [&](ranap::Procedure procedure) { return header && header->procedure == procedure; };
    if (is(ranap::Procedure::relocation_resource_allocation) &&
        own_part(relocation).legs[domain].command.empty()) {
        if (auto answer = decode_as<ranap::RelocationRequestAcknowledge>(pdu);
            answer && room.to_keep(answer->container.size())) {
            on_acknowledge(relocation, domain, std::move(*answer));
        } else {
            fail_leg(relocation, domain, pdu);
        }
    } else if (is(ranap::Procedure::iu_release_request)) {
        fail(relocation, ranap::Cause::relocation_failure_in_target);
    } else if (is(ranap::Procedure::relocation_complete) && relocation.ue_sent_off) {
        std::ignore = control.complete(relocation);  // It reports its own failure.
    }
}

void RanapWay::on_acknowledge(Relocation& relocation, Domain domain,
                              ranap::RelocationRequestAcknowledge acknowledge) {
    if (std::ranges::any_of(acknowledge.accepted,
                            [](const ranap::RabAccepted& rab) { return !rab.assigned.empty(); })) {
        return redirect_to_core(relocation);
    }
    const Ue& ue = ues[relocation.ue];
    const Connection& connection = *connections.of(ue, domain);
    ranap::RelocationCommand command{.container = std::move(acknowledge.container)};
    for (const ranap::RabAccepted& rab : acknowledge.accepted) {
        relocation.take(domain, rab.id);
    }
    std::vector<OfferedRab> offered;
    for (const Bearer& bearer : connection.bearers) {
        const auto accepted = std::ranges::find(acknowledge.accepted, bearer.id, &ranap::RabAccepted::id);
        if (accepted != acknowledge.accepted.end() && accepted->transport) {
            offered.push_back({domain, bearer.id, *accepted->transport});
        } else {
            command.released.push_back({bearer.id});
        }
    }
    if (const auto prepared = downlink.prepare(ue, cells[relocation.target], offered, Downlink::both, true);
        !prepared) {
        log::info(about(ue), "the target's Acknowledge is unusable: {}", prepared.error().reason);
        return fail(relocation, ranap::Cause::relocation_failure_in_target);
    }
    own_part(relocation).legs[domain].command = ranap::encode(std::move(command));
    orders.repeat(connection, ues[relocation.arriving()]);
    command_source_if_ready(relocation);
}

/// The source is let go only when every domain that it wants to move is ready.
void RanapWay::command_source_if_ready(Relocation& relocation) {
    auto& [arriving, legs, iu_instances] = own_part(relocation);
    unsigned acknowledged = 0;
    for (const Domain domain : all_domains) {
        if (legs[domain].requested && legs[domain].command.empty()) {
            return;
        }
        acknowledged += legs[domain].command.empty() ? 0 : 1;
    }
    const Ue& ue = ues[relocation.ue];
    if (acknowledged < iu_instances && ue.connections.cs && ue.connections.ps) {
        return;
    }
    transit(relocation.phase, RelocationEvent::target_ready, ue);
    legs.cs.required = asn1::SecretBytes();
    legs.ps.required = asn1::SecretBytes();
    waits.add(cells[ue.cell], Wait::CommandSource{relocation.serial});
}

void RanapWay::resume(const Wait::CommandSource& step) {
    Relocation* relocation = relocations.find(step.relocation);
    if (relocation == nullptr || !relocation->arriving()) {
        return;
    }
    for (const Domain domain : all_domains) {
        if (const Bytes& command = own_part(*relocation).legs[domain].command; !command.empty()) {
            send.to_ue(ues[relocation->ue], domain, command);
            relocation->ue_sent_off = true;
        }
    }
}

void RanapWay::on_source_message(Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    const Ue& ue = ues[connection.ue];
    Relocation* relocation = relocations.get(ue.relocation);
    const bool is_running = relocation != nullptr && relocation->arriving();
    if (procedure == ranap::Procedure::relocation_cancel) {
        send.to_ue(connection, ranap::encode(ranap::RelocationCancelAcknowledge{}));
        if (is_running) {
            control.abort(*relocation, RelocationOutcome::cancelled, {.source_knows = true});
        }
    } else if (is_running && !own_part(*relocation).legs[connection.domain].command.empty() &&
               room.for_neighbour(cells[ue.cell], cells[relocation->target].association, pdu.size())) {
        send.to_ue(ues[relocation->arriving()], connection.domain, to_bytes(pdu));
    }
}

Result<> RanapWay::hand_over(Relocation& relocation, bool /*tell_source*/) {
    Ue& source = ues[relocation.ue];
    // The target has declined its RABs already, and will not ask for their release.
    if (auto switched = downlink.switch_to(source, cells[relocation.target], Duration::zero()); !switched) {
        return switched;
    }
    Ue& arriving = ues[std::exchange(own_part(relocation).arriving, {})];
    const PerDomain<bool> left_open = connections.open_at_cell(source);
    for (Connection& connection : connections.of(source)) {
        if (own_part(relocation).legs[connection.domain].command.empty()) {
            iu.end(connection, ConnectionEvent::ue_gone);
            continue;
        }
        source.connections[connection.domain] = {};
        iu.attach(connection, arriving, id_at_target(arriving), connection.id_at_core);
        orders.resume_location_reporting(connection, cells[source.cell]);
    }
    if (source.imsi) {
        ues.set_imsi(arriving, *source.imsi);
    }
    transit(arriving.state, UeEvent::arrived, arriving);
    relocation.ue = arriving.id;
    source.relocation = {};
    Departure& departure = departures.begin(source, left_open, UeEvent::moved_on);
    if (Connection* packets = connections.of(arriving, Domain::ps);
        packets != nullptr && open_volume_account(*packets)) {
        departure.volumes_for = packets->reference;
    }
    return {};
}

void RanapWay::on_late_complete(const Ue& ue) {
    if (ue.relocation && relocations[ue.relocation].phase == RelocationPhase::unconfirmed) {
        std::ignore = control.complete(relocations[ue.relocation]);  // Nothing is left that could fail.
    }
}

/// Only the core can agree to other bit rates than the RAB has, TS 25.467 A.3 step 5.
void RanapWay::redirect_to_core(Relocation& relocation) {
    const Ue& ue = ues[relocation.ue];
    const PerDomain<ByRanap::Leg> legs = own_part(relocation).legs;
    if ((legs.cs.requested && legs.cs.required.empty()) || (legs.ps.requested && legs.ps.required.empty())) {
        return fail(relocation, ranap::Cause::relocation_failure_in_target);
    }
    log::info(about(ue), "the target has chosen alternative RAB parameters, so the core must relocate");
    control.abort(relocation, RelocationOutcome::failed, {.source_knows = true});
    for (Connection& connection : connections.of(ue)) {
        if (const ByteView pdu = legs[connection.domain].required; !pdu.empty()) {
            through_core.on_required(connection, pdu);
            send.to_core(connection, pdu);
        }
    }
}

void RanapWay::on_target_disconnect(Ue& arriving, Domain domain, ByteView pdu) {
    if (Relocation& relocation = relocations[arriving.relocation]; fail_leg(relocation, domain, pdu)) {
        relocation.was_open[domain] = false;
    } else {
        departures.on_disconnect(arriving, domain, {});
    }
}

/// A failure in one domain is one in both, unless the other has an emergency RAB (TS 25.413 8.6.5). Returns
/// whether the relocation goes on.
bool RanapWay::fail_leg(Relocation& relocation, Domain domain, ByteView pdu) {
    const auto failure = decode_as<ranap::RelocationFailure>(pdu);
    const ranap::Cause cause = failure ? failure->cause : ranap::Cause::relocation_failure_in_target;
    const Ue& ue = ues[relocation.ue];
    ByRanap& own = own_part(relocation);
    if (!own.legs[domain].command.empty() || !own.legs[other_domain(domain)].requested ||
        !targets.has_emergency_rab(ue, other_domain(domain)) || targets.has_emergency_rab(ue, domain)) {
        fail(relocation, cause);
        return false;
    }
    fail_preparation(ue, domain, cause);
    downlink.revert(ue, [domain](Domain any, RabId /*id*/) { return any == domain; });
    own.legs[domain] = {};
    own.iu_instances = 1;
    command_source_if_ready(relocation);
    return true;
}

void RanapWay::fail(Relocation& relocation, ranap::Cause cause) {
    tell_source(relocation, cause);
    control.abort(relocation, RelocationOutcome::failed, {.source_knows = true});
}

void RanapWay::undo(Relocation& relocation, RelocationOutcome outcome, const AbortNotice& notice) {
    if (!notice.source_knows) {
        tell_source(relocation, outcome == RelocationOutcome::timed_out
                                    ? ranap::Cause::trelocalloc_expiry
                                    : ranap::Cause::relocation_failure_in_target);
    }
    Ue& arriving = ues[std::exchange(own_part(relocation).arriving, {})];
    arriving.relocation = {};
    departures.begin(arriving, relocation.was_open, UeEvent::not_arrived).place_holder =
        std::exchange(relocation.place_holder, {});
}

void RanapWay::tell_source(Relocation& relocation, ranap::Cause cause) {
    for (const Domain domain : all_domains) {
        if (!relocation.ue_sent_off && own_part(relocation).legs[domain].requested) {
            fail_preparation(ues[relocation.ue], domain, cause);
        }
    }
}

void RanapWay::fail_preparation(const Ue& ue, Domain domain, ranap::Cause cause) {
    send.to_ue(ue, domain, ranap::encode(ranap::RelocationPreparationFailure{cause}));
}

}  // namespace hnbgw
