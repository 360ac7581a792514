#include "cplane/mobility/core_relocation.hpp"

#include <algorithm>

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/supervision.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/report.hpp"
#include "cplane/mobility/security.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

constexpr std::string_view beyond_the_core = "the core";

struct InboundRefusal {
    ranap::Cause cause;
    std::string_view reason;
};

/// The context that the other domain's Relocation Request has made for this UE. An idle one is not taken up:
/// the cell that the UE has just left may be de-registering it, which would end the call.
Ue* arriving_context(const State& state, const Cell& cell, const ranap::RelocationRequest& request) {
    for (Ue* ue : request.imsi ? state.ues.find(*request.imsi) : std::vector<Ue*>{}) {
        if (ue->cell == &cell && ue->state == UeState::arriving && !ue->relocation &&
            ue->connections[request.domain] == nullptr) {
            return ue;
        }
    }
    return nullptr;
}

bool asks_for_emergency_rab(const State& state, const ranap::RelocationRequest& request) {
    return std::any_of(request.rabs.begin(), request.rabs.end(), [&](const ranap::RabSetup& rab) {
        return state.settings.relocation.marks_emergency(rab.parameters.summary().priority);
    });
}

Result<Ue*, InboundRefusal> admit_inbound(State& state, Domain domain, NamedCell named,
                                          const ranap::RelocationRequest& request) {
    const auto refuse_inbound = [](ranap::Cause cause, std::string_view reason) {
        return tl::unexpected(InboundRefusal{cause, reason});
    };
    if (request.domain != domain) {
        return refuse_inbound(ranap::Cause::semantic_error, "the request is for the other domain");
    }
    if (named.cell == nullptr) {
        return refuse_inbound(ranap::Cause::relocation_failure_in_target,
                              named.ambiguous ? ambiguous_target : "the target cell is not registered");
    }
    Cell& cell = *named.cell;
    Ue* ue = arriving_context(state, cell, request);
    const bool is_second = ue != nullptr;
    // The cell itself fails the other RABs of a non-member, in both domains (TS 25.413 8.7.5).
    const bool emergency =
        asks_for_emergency_rab(state, request) || (is_second && has_emergency_rab(state, *ue));

    // With a CSG-ID in the request the core has checked the UE, but against the CSG that the source named.
    const hnbap::UeCapabilities capabilities{.csg = request.csg_id ? hnbap::CsgCapability::capable
                                                                   : hnbap::CsgCapability::not_capable};
    const bool other_csg = request.csg_id && cell.csg() && request.csg_id != cell.csg();
    if (!emergency && cell.is_closed() && request.csg_id && request.csg_id != cell.csg()) {
        return refuse_inbound(ranap::Cause::relocation_target_not_allowed, "the cell is of another CSG");
    }
    const UeAdmission admission = state.access.admit_ue(cell, capabilities, request.imsi);
    if (!emergency && !admission.allowed) {
        return refuse_inbound(ranap::Cause::relocation_target_not_allowed,
                              "the IMSI is not listed for the cell");
    }
    if (ue == nullptr) {
        if ((request.imsi && !has_room_for_namesake(state, state.ues.find(*request.imsi).size())) ||
            !make_room_for_ue(state, cell, emergency)) {
            return refuse_inbound(ranap::Cause::no_resource_available, "there is no room for the UE");
        }
        ue = &state.ues.add(cell, request.imsi ? hnbap::UeIdentity::of(*request.imsi) : hnbap::UeIdentity{});
    }
    ue->emergency = emergency || (is_second && ue->emergency);
    if (!is_second) {
        ue->state = UeState::arriving;
        ue->capabilities = capabilities;
        ue->membership = request.membership ? request.membership : admission.membership;
        if (other_csg || !admission.allowed) {
            ue->membership = asn1::CsgMembership::non_member;
        }
    }
    return ue;
}

void fail_inbound(State& state, Connection& connection, ranap::Cause cause, RelocationOutcome outcome,
                  DisconnectCause disconnect) {
    send_to_core(state, connection, ranap::RelocationFailure{cause});
    end_core_relocation(state, connection, outcome);
    detach_connection(state, connection, disconnect);
}

void watch_core_relocation(State& state, Connection& connection, bool inbound) {
    connection.core_relocation = std::make_unique<CoreRelocation>(CoreRelocation{inbound, state.now()});
}

}  // namespace

void send_relocation_request(State& state, const Ue& arriving, ranap::RelocationRequest request,
                             bool is_second) {
    const Domain domain = request.domain;
    Bytes pdu = ranap::encode(std::move(request));
    if (is_second) {
        send_to_ue(state, arriving, domain, std::move(pdu));
        return;
    }
    send_to_cell(state, *arriving.cell,
                 rua::Connect{.domain = domain,
                              .context = arriving.context,
                              .cause = arriving.emergency ? rua::EstablishmentCause::emergency_call
                                                          : rua::EstablishmentCause::normal_call,
                              .ranap = std::move(pdu),
                              .membership = arriving.membership});
}

void on_inbound_request(State& state, Connection& connection, ranap::RelocationRequest request) {
    const NamedCell named = target_named(state, request);
    const Cell* cell = named.cell;
    const auto admitted = admit_inbound(state, connection.domain, named, request);
    if (!admitted) {
        report_relocation(state,
                          {RelocationWay::core_inbound,
                           RelocationOutcome::refused,
                           std::string(beyond_the_core),
                           cell != nullptr ? cell->registration->identity : "unknown",
                           {},
                           request.imsi},
                          admitted.error().reason);
        fail_inbound(state, connection, admitted.error().cause, RelocationOutcome::refused, std::nullopt);
        return;
    }
    Ue& ue = **admitted;
    const bool is_second = !ue.idle();
    attach_connection(connection, ue, request.connection, request.connection);
    watch_core_relocation(state, connection, true);
    keep_security(state, connection, request);
    keep_orders(state, connection, request);
    for (ranap::RabSetup& rab : request.rabs) {
        const auto bearer = connection.find_bearer(rab.id) == nullptr
                                ? open_bearer(state, connection, rab)
                                : tl::unexpected(ranap::Cause::invalid_rab_id);
        if (!bearer) {
            fail_inbound(state, connection, bearer.error(), RelocationOutcome::refused, std::nullopt);
            return;
        }
    }
    connection.state = ConnectionState::allocating;
    state.timers.start(connection.timer, state.settings.timers.relocation_guard, [&state, &connection] {
        fail_inbound(state, connection, ranap::Cause::trelocalloc_expiry, RelocationOutcome::timed_out,
                     rua::Cause::network_release);
    });
    send_relocation_request(state, ue, std::move(request), is_second);
}

void on_inbound_acknowledge(State& state, Connection& connection,
                            ranap::RelocationRequestAcknowledge acknowledge) {
    connection.state = ConnectionState::open;
    anchor_accepted(state, connection, acknowledge.accepted, acknowledge.failed);
    for (std::size_t at = connection.bearers.size(); at-- > 0;) {
        fail_request(state, connection, connection.bearers[at]);
    }
    send_to_core(state, connection, std::move(acknowledge));
    supervise_bearers(state, connection);
}

void on_inbound_failure(State& state, Connection& connection, ByteView pdu) {
    send_to_core(state, connection, pdu);
    end_core_relocation(state, connection, RelocationOutcome::failed);
    free_bearers(state, connection);
    await_release(state, connection, ConnectionState::releasing);
}

bool complete_inbound_relocation(State& state, Connection& connection) {
    if (!connection.core_relocation || !connection.core_relocation->inbound ||
        connection.state != ConnectionState::open) {
        return false;
    }
    connection.ue->state = UeState::registered;
    end_core_relocation(state, connection, RelocationOutcome::completed);
    return true;
}

void begin_outbound_relocation(State& state, Connection& connection, ByteView required) {
    if (connection.core_relocation) {
        return;
    }
    watch_core_relocation(state, connection, false);
    if (const auto message = decode_as<ranap::RelocationRequired>(required);
        message && message->target && message->target->rnc == state.settings.gateway.rnc_id) {
        connection.core_relocation->target = message->target;
    }
}

void end_core_relocation(State& state, Connection& connection, RelocationOutcome outcome) {
    const std::unique_ptr<CoreRelocation> ended = std::move(connection.core_relocation);
    if (!ended) {
        return;
    }
    const Ue& ue = *connection.ue;
    const Connection* other = ue.connections[other_domain(connection.domain)];
    if (other != nullptr && other->core_relocation) {
        return;
    }
    RelocationReport report{ended->inbound ? RelocationWay::core_inbound : RelocationWay::core_outbound,
                            outcome,
                            ue.cell->registration->identity,
                            std::string(beyond_the_core),
                            ue.context,
                            ue.imsi,
                            state.now() - ended->started};
    if (ended->inbound) {
        std::swap(report.source, report.target);
    }
    report_relocation(state, std::move(report));
}

}  // namespace hnbgw
