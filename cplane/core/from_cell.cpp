#include "cplane/core/from_cell.hpp"

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/node_selection.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/mobility/core_relocation.hpp"
#include "cplane/mobility/departure.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/ranap_relocation.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/security.hpp"
#include "cplane/mobility/volumes.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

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
    } else if (!header || inspect_uplink(state, connection, *header, pdu)) {
        send_to_core(state, connection, pdu);
    }
}

Result<> open_connection(State& state, Ue& ue, const rua::Connect& connect) {
    if (const auto header = ranap::peek(connect.ranap);
        carries_cell_endpoints(header) || is_connectionless(header)) {
        return fail("its RANAP cannot open a connection");
    }
    auto initial = decode_as<ranap::InitialUeMessage>(connect.ranap);
    NasRouting routing = read_nas_routing(initial ? ByteView(initial->nas) : ByteView());
    routing.emergency |= connect.cause == rua::EstablishmentCause::emergency_call;
    if (routing.emergency) {
        // However it registered, no list may cut this call off.
        ue.emergency = true;
        ue.barred = false;
    } else if (ue.barred) {
        return fail("its IMSI is no longer listed for this cell");
    }
    if (!has_memory_for_entry(state, state.connections, routing.emergency)) {
        return fail("memory is short");
    }
    const auto node = select_core_node(state, ue, connect, routing);
    if (!node) {
        return failure_of(node);
    }
    const IuSigConId id_at_cell = initial ? initial->connection : IuSigConId(ue.context.value >> 1U);
    const IuSigConId id_at_core = free_signalling_id(**node, id_at_cell);
    Bytes rewritten;
    if (initial && id_at_core != id_at_cell) {
        initial->connection = id_at_core;
        rewritten = ranap::encode(std::move(*initial));
    }
    const auto reference = state.sccp.connect((*node)->settings.point_code,
                                              rewritten.empty() ? ByteView(connect.ranap) : rewritten);
    if (!reference) {
        return failure_of(reference);
    }
    state.counters.add(Count::core_messages_sent);
    attach_connection(add_connection(state, *reference, **node, ConnectionState::open), ue, id_at_cell,
                      id_at_core);
    log::debug(about(ue), "connected to {}", (*node)->settings.name);
    return {};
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
    Ue* ue = state.ues.find(connect.context, cell);
    const Result<> opened = ue != nullptr && ue->state == UeState::registered
                                ? open_connection(state, *ue, connect)
                                : fail("the cell has registered no such UE");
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
