#include "cplane/core/from_cell.hpp"

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/first_message.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/mobility/core_relocation.hpp"
#include "cplane/mobility/departure.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/ranap_relocation.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/security.hpp"
#include "cplane/mobility/volumes.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

using ranap::Procedure;

/// These name a downlink endpoint, so the core must never get one as the cell wrote it.
bool carries_cell_endpoints(const std::optional<ranap::Header>& header) {
    return header && (header->procedure == Procedure::rab_assignment ||
                      header->procedure == Procedure::relocation_resource_allocation ||
                      header->procedure == Procedure::enhanced_relocation_complete);
}

/// These speak for the whole RNC. A core that took one off a connection would let a cell reset all others.
bool is_connectionless(const std::optional<ranap::Header>& header) {
    return header &&
           (header->procedure == Procedure::reset || header->procedure == Procedure::reset_resource ||
            header->procedure == Procedure::overload_control);
}

/// Whether it holds nothing but the end of the cell's part in the connection.
bool only_lets_go(const rua::Disconnect& disconnect) {
    const auto header = ranap::peek(disconnect.ranap);
    return !header || header->procedure == Procedure::iu_release ||
           header->procedure == Procedure::iu_release_request;
}

void refuse_from_cell(State& state, const Connection& connection, ByteView pdu, ranap::Cause cause) {
    state.counters.add(Count::iuh_messages_refused);
    log::warning(about(connection), "refused RANAP from the cell: {}", cause);
    if (const auto error = error_for(pdu, cause)) {
        send_to_ue(state, *connection.ue, connection.domain, ranap::encode(*error));
    }
}

void on_cell_endpoints(State& state, Connection& connection, ByteView pdu) {
    auto message = ranap::decode(pdu);
    if (!message) {
        refuse_from_cell(state, connection, pdu, ranap::Cause::transfer_syntax_error);
        return;
    }
    auto* response = std::get_if<ranap::RabAssignmentResponse>(&*message);
    auto* acknowledge = std::get_if<ranap::RelocationRequestAcknowledge>(&*message);
    const auto* failure = std::get_if<ranap::RelocationFailure>(&*message);
    if (connection.state == ConnectionState::open && response != nullptr) {
        add_volumes(connection, *response);
        on_rab_assignment_response(state, connection, std::move(*response));
    } else if (connection.state == ConnectionState::allocating && acknowledge != nullptr) {
        // The core takes this for the cell's CSG, TS 25.413 8.7.2.
        if (const auto csg = connection.ue->cell->csg(); acknowledge->csg_id && acknowledge->csg_id != csg) {
            state.counters.add(Count::csg_claims_refused);
            log::warning(about(connection), "corrected the CSG {} in a Relocation Request Acknowledge",
                         *acknowledge->csg_id);
            acknowledge->csg_id = csg;
        }
        on_inbound_acknowledge(state, connection, std::move(*acknowledge));
    } else if (connection.state == ConnectionState::allocating && failure != nullptr) {
        on_inbound_failure(state, connection, pdu);
    } else if (connection.state != ConnectionState::releasing) {
        refuse_from_cell(state, connection, pdu, ranap::Cause::message_not_compatible_with_receiver_state);
    }
}

/// Returns whether the message goes on to the core.
bool inspect_uplink(State& state, Connection& connection, const ranap::Header& header, ByteView pdu) {
    switch (header.procedure) {
        case Procedure::iu_release: {
            const bool reported = report_with_volumes(state, connection, pdu);
            if (connection.state == ConnectionState::releasing) {
                free_bearers(state, connection);
            }
            return !reported;
        }
        case Procedure::data_volume_report:
            return !report_with_volumes(state, connection, pdu);
        case Procedure::location_report:
            on_location_report(connection, pdu);
            return true;
        case Procedure::security_mode_control:
            on_security_mode_outcome(connection, header.kind == asn1::PduKind::successful);
            return true;
        case Procedure::relocation_preparation:
            if (take_relocation_required(state, connection, pdu)) {
                return false;
            }
            begin_outbound_relocation(state, connection, pdu);
            return true;
        case Procedure::relocation_cancel:
        case Procedure::forward_srns_context:
            if (connection.core_relocation) {
                return true;
            }
            on_source_message(state, connection, header.procedure, pdu);
            return false;
        case Procedure::relocation_detect:
            return connection.core_relocation != nullptr;
        case Procedure::relocation_complete:
            confirm_ranap_relocation(state, *connection.ue);
            return complete_inbound_relocation(state, connection);
        default:
            return true;
    }
}

void relay_uplink(State& state, Connection& connection, ByteView pdu) {
    const auto header = ranap::peek(pdu);
    log::debug(about(connection), "{} uplink {}", connection.domain,
               header ? ranap::name_of(*header) : "that is no RANAP");
    if (carries_cell_endpoints(header)) {
        on_cell_endpoints(state, connection, pdu);
    } else if (is_connectionless(header)) {
        refuse_from_cell(state, connection, pdu, ranap::Cause::semantic_error);
    } else if (is_initial_ue_message(header)) {
        if (const auto relayed = relay_late_initial_message(state, connection, pdu); !relayed) {
            log::info(about(connection), "{}", relayed.error().message);
            refuse_from_cell(state, connection, pdu, ranap::Cause::semantic_error);
        }
    } else if (!header || inspect_uplink(state, connection, *header, pdu)) {
        send_to_core(state, connection, pdu);
    }
}

}  // namespace

Connection* find_connection(State& state, const Cell& cell, ContextId context, Domain domain) {
    const Ue* ue = state.ues.find(context, cell);
    return ue != nullptr ? ue->connections[domain] : nullptr;
}

void on_rua_connect(State& state, Cell& cell, const rua::Connect& connect) {
    // A cell that connects again has forgotten the connection that it had.
    if (Connection* forgotten = find_connection(state, cell, connect.context, connect.domain)) {
        end_connection(state, *forgotten, std::nullopt);
    }
    const auto header = ranap::peek(connect.ranap);
    const Result<> opened = carries_cell_endpoints(header) || is_connectionless(header)
                                ? fail("its RANAP cannot open a connection")
                                : open_connection(state, cell, connect);
    if (!opened) {
        state.counters.add(Count::connections_refused);
        log::warning({.cell = about(cell).cell, .context = connect.context}, "refused a {} connection: {}",
                     connect.domain, opened.error().message);
        send_disconnect(state, cell, connect.context, connect.domain, rua::Cause::connect_failed);
    }
}

void on_rua_direct_transfer(State& state, Cell& cell, const rua::DirectTransfer& transfer) {
    Ue* ue = state.ues.find(transfer.context, cell);
    if (ue != nullptr && ue->connections[transfer.domain] != nullptr) {
        relay_uplink(state, *ue->connections[transfer.domain], transfer.ranap);
    } else if (ue != nullptr && is_relocation_target(*ue, transfer.domain)) {
        on_target_message(state, *ue, transfer.domain, transfer.ranap);
    } else if (ue != nullptr && ue->state == UeState::leaving) {
        on_departing_message(state, *ue, transfer.domain, transfer.ranap);
    } else {
        state.counters.add(Count::iuh_messages_unexpected);
        send_disconnect(state, cell, transfer.context, transfer.domain, rua::Cause::unspecified);
    }
}

void on_rua_disconnect(State& state, Cell& cell, const rua::Disconnect& disconnect) {
    Ue* ue = state.ues.find(disconnect.context, cell);
    if (ue == nullptr) {
        return;
    }
    if (Connection* connection = ue->connections[disconnect.domain]) {
        if (only_lets_go(disconnect) && keep_for_target(*connection)) {
            log::debug(about(*connection), "the source has left the {} connection to the target",
                       disconnect.domain);
        } else if (disconnect.ranap.empty()) {
            end_connection(state, *connection, std::nullopt);
        } else {
            relay_uplink(state, *connection, disconnect.ranap);
            detach_connection(state, *connection, std::nullopt);
        }
    } else if (is_relocation_target(*ue, disconnect.domain)) {
        on_target_disconnect(state, *ue, disconnect.domain, disconnect.ranap);
    } else if (ue->state == UeState::leaving) {
        on_departing_disconnect(state, *ue, disconnect.domain, disconnect.ranap);
    }
}

}  // namespace hnbgw
