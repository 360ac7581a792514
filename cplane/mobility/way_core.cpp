#include "cplane/mobility/way_core.hpp"

#include <algorithm>

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {

rua::Message relocation_request_for(const Ue& arriving, ranap::RelocationRequest request, bool is_second) {
    const Domain domain = request.domain;
    Bytes pdu = ranap::encode(std::move(request));
    if (is_second) {
        return rua::DirectTransfer{domain, arriving.context, std::move(pdu)};
    }
    return rua::Connect{.domain = domain,
                        .context = arriving.context,
                        .cause = arriving.emergency ? rua::EstablishmentCause::emergency_call
                                                    : rua::EstablishmentCause::normal_call,
                        .ranap = std::move(pdu),
                        .membership = arriving.membership};
}

void CoreInboundWay::on_request(Connection& connection, ranap::RelocationRequest request) {
    const NamedCell named = targets.target_named(request);
    const auto admitted = admit(connection.domain, named, request);
    if (!admitted) {
        const std::string target = named.cell != nullptr ? named.cell->registration->identity : "unknown";
        relocation_log.add({RelocationWay::core_inbound,
                            RelocationOutcome::refused,
                            beyond_the_core,
                            target,
                            {},
                            request.imsi},
                           admitted.error().second);
        return fail(connection, admitted.error().first, RelocationOutcome::refused);
    }
    Ue& ue = **admitted;
    const bool is_second = !ue.idle();
    iu.attach(connection, ue, request.connection, request.connection);
    connection.core_relocation = std::make_unique<CoreRelocation>(CoreRelocation{true, now()});
    orders.keep(connection, request);
    for (ranap::RabSetup& rab : request.rabs) {
        const auto bearer = connection.find_bearer(rab.id) == nullptr
                                ? bearers.open(connection, rab)
                                : tl::unexpected(ranap::Cause::invalid_rab_id);
        if (!bearer) {
            return fail(connection, bearer.error(), RelocationOutcome::refused);
        }
    }
    transit(connection.state, ConnectionEvent::allocate, connection);
    deadlines.start(connection, settings.timers.relocation_guard);
    send.to_cell(*named.cell, relocation_request_for(ue, std::move(request), is_second));
}

Result<Ue*, CoreInboundWay::Refused> CoreInboundWay::admit(Domain domain, NamedCell named,
                                                           const ranap::RelocationRequest& request) {
    using ranap::Cause;
    const auto refused = [](Cause cause, std::string_view reason) {
        return tl::unexpected(Refused{cause, reason});
    };
    if (request.domain != domain) {
        return refused(Cause::semantic_error, "the request is for the other domain");
    }
    if (named.cell == nullptr) {
        return refused(Cause::relocation_failure_in_target,
                       named.ambiguous ? ambiguous_target : "the target cell is not registered");
    }
    Cell& cell = *named.cell;
    Ue* ue = arriving_context(cell, request);
    const auto is_emergency = [this](const ranap::RabSetup& rab) {
        return settings.relocation.marks_emergency(rab.parameters.summary().priority);
    };
    // The cell itself fails the other RABs of a non-member, in both domains (TS 25.413 8.7.5).
    const bool emergency =
        std::ranges::any_of(request.rabs, is_emergency) || (ue != nullptr && targets.has_emergency_rab(*ue));
    // With a CSG-ID in the request the core has checked the UE, but against the CSG that the source named.
    const hnbap::UeCapabilities capabilities{.csg = request.csg_id ? hnbap::CsgCapability::capable
                                                                   : hnbap::CsgCapability::not_capable};
    const bool other_csg = request.csg_id && request.csg_id != cell.csg();
    if (!emergency && cell.is_closed() && other_csg) {
        return refused(Cause::relocation_target_not_allowed, "the cell is of another CSG");
    }
    const UeAdmission admission = access.admit_ue(cell, capabilities, request.imsi);
    if (!emergency && !admission.allowed) {
        return refused(Cause::relocation_target_not_allowed, "the IMSI is not listed for the cell");
    }
    if (ue == nullptr) {
        if ((request.imsi && !room.for_namesake(ues.find(*request.imsi).size())) ||
            !contexts.make_room(cell, emergency)) {
            return refused(Cause::no_resource_available, "there is no room for the UE");
        }
        ue = &ues.add(cell, request.imsi ? hnbap::UeIdentity::of(*request.imsi) : hnbap::UeIdentity{},
                      UeState::arriving);
        ue->capabilities = capabilities;
        ue->membership = request.membership ? request.membership : admission.membership;
        if ((other_csg && cell.csg()) || !admission.allowed) {
            ue->membership = asn1::CsgMembership::non_member;
        }
    }
    ue->emergency |= emergency;
    return ue;
}

/// The context that the other domain's Relocation Request has made for this UE. An idle one is not taken up:
/// the cell that the UE has just left may be de-registering it, which would end the call.
Ue* CoreInboundWay::arriving_context(const Cell& cell, const ranap::RelocationRequest& request) {
    for (const UeId id : request.imsi ? ues.find(*request.imsi) : std::vector<UeId>{}) {
        if (Ue& ue = ues[id]; ue.cell == cell.id && ue.state == UeState::arriving && !ue.relocation &&
                              !ue.connections[request.domain]) {
            return &ue;
        }
    }
    return nullptr;
}

void CoreInboundWay::on_acknowledge(Connection& connection, ranap::RelocationRequestAcknowledge acknowledge) {
    transit(connection.state, ConnectionEvent::allocated, connection);
    bearers.anchor(connection, acknowledge.accepted, acknowledge.failed);
    for (std::size_t at = connection.bearers.size(); at-- > 0;) {
        bearers.fail_request(connection, connection.bearers[at]);
    }
    send.to_core(connection, std::move(acknowledge));
    rabs.supervise(connection);
}

bool CoreInboundWay::on_complete(Connection& connection) {
    if (!connection.core_relocation || !connection.core_relocation->inbound ||
        connection.state != ConnectionState::open) {
        return false;
    }
    transit(ues[connection.ue].state, UeEvent::arrived, connection);
    iu.end_core_relocation(connection, RelocationOutcome::completed);
    return true;
}

void CoreInboundWay::on_failure(Connection& connection, ByteView pdu) {
    send.to_core(connection, pdu);
    iu.end_core_relocation(connection, RelocationOutcome::failed);
    bearers.free_all(connection);
    iu.await_release(connection, ConnectionEvent::not_allocated);
}

void CoreInboundWay::on_deadline(Connection& connection) {
    fail(connection, ranap::Cause::trelocalloc_expiry, RelocationOutcome::timed_out);
}

void CoreInboundWay::fail(Connection& connection, ranap::Cause cause, RelocationOutcome outcome) {
    send.to_core(connection, ranap::RelocationFailure{cause});
    iu.end_core_relocation(connection, outcome);
    iu.end(connection, outcome == RelocationOutcome::timed_out ? ConnectionEvent::hand_in_timed_out
                                                               : ConnectionEvent::hand_in_refused);
}

void CoreOutboundWay::on_required(Connection& connection, ByteView pdu) {
    if (connection.core_relocation) {
        return;
    }
    connection.core_relocation = std::make_unique<CoreRelocation>(CoreRelocation{false, now()});
    if (const auto message = decode_as<ranap::RelocationRequired>(pdu);
        message && message->target && message->target->rnc == settings.gateway.rnc_id) {
        connection.core_relocation->target = message->target;
    }
}

void CoreOutboundWay::on_core_message(Connection& connection, const ranap::Header& header, ByteView pdu) {
    if (header.procedure == ranap::Procedure::iu_release) {
        const auto command = decode_as<ranap::IuReleaseCommand>(pdu);
        const bool moved = command && command->cause == ranap::Cause::successful_relocation;
        iu.end_core_relocation(connection,
                               moved ? RelocationOutcome::completed : RelocationOutcome::released);
    } else if (header.procedure == ranap::Procedure::relocation_cancel) {
        iu.end_core_relocation(connection, RelocationOutcome::cancelled);
    } else if (header.procedure == ranap::Procedure::relocation_preparation &&
               header.kind == asn1::PduKind::unsuccessful) {
        iu.end_core_relocation(connection, RelocationOutcome::failed);
    }
}

}  // namespace hnbgw
