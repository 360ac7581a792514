#include "cplane/core/from_cell.hpp"

#include "cplane/mobility/volumes.hpp"
#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

/// These name a downlink endpoint, so the core must never get one as the cell wrote it.
bool carries_cell_endpoints(const std::optional<ranap::Header>& header) {
    return header && (header->procedure == ranap::Procedure::rab_assignment ||
                      header->procedure == ranap::Procedure::relocation_resource_allocation ||
                      header->procedure == ranap::Procedure::enhanced_relocation_complete);
}

/// These speak for the whole RNC. A core that took one off a connection would let a cell reset all others.
bool is_connectionless(const std::optional<ranap::Header>& header) {
    return header && (header->procedure == ranap::Procedure::reset ||
                      header->procedure == ranap::Procedure::reset_resource ||
                      header->procedure == ranap::Procedure::overload_control);
}

/// Whether it holds nothing but the end of the cell's part in the connection.
bool only_lets_go(const rua::Disconnect& disconnect) {
    const auto header = ranap::peek(disconnect.ranap);
    return !header || header->procedure == ranap::Procedure::iu_release ||
           header->procedure == ranap::Procedure::iu_release_request;
}

}  // namespace

Connection* FromCell::find_connection(const Cell& cell, ContextId context, Domain domain) {
    const Ue* ue = ues.find(context, cell);
    return ue != nullptr ? connections.of(*ue, domain) : nullptr;
}

void FromCell::on_connect(Cell& cell, const rua::Connect& connect) {
    // A cell that connects again has forgotten the connection that it had.
    if (Connection* forgotten = find_connection(cell, connect.context, connect.domain)) {
        iu.end(*forgotten, ConnectionEvent::cell_gone);
        releases.follow_ended_connections();
    }
    const auto header = ranap::peek(connect.ranap);
    const Result<> opened = carries_cell_endpoints(header) || is_connectionless(header)
                                ? fail("its RANAP cannot open a connection")
                                : first_message.open_connection(cell, connect);
    if (!opened) {
        counters.add(Count::connections_refused);
        log::warning({.cell = about(cell).cell, .context = connect.context}, "refused a {} connection: {}",
                     connect.domain, opened.error().message);
        send.disconnect(cell, connect.context, connect.domain, rua::Cause::connect_failed);
    }
}

void FromCell::on_direct_transfer(const Cell& cell, const rua::DirectTransfer& transfer) {
    Ue* ue = ues.find(transfer.context, cell);
    if (ue != nullptr && ue->connections[transfer.domain]) {
        relay_uplink(*connections.of(*ue, transfer.domain), transfer.ranap);
    } else if (ue != nullptr && by_ranap.is_target(*ue, transfer.domain)) {
        by_ranap.on_target_message(*ue, transfer.domain, transfer.ranap);
    } else if (ue != nullptr && ue->state == UeState::leaving) {
        departures.on_message(*ue, transfer.domain, transfer.ranap);
    } else {
        counters.add(Count::iuh_messages_unexpected);
        send.disconnect(cell, transfer.context, transfer.domain, rua::Cause::unspecified);
    }
}

void FromCell::on_disconnect(const Cell& cell, const rua::Disconnect& disconnect) {
    Ue* ue = ues.find(disconnect.context, cell);
    if (ue == nullptr) {
        return;
    }
    if (Connection* connection = connections.of(*ue, disconnect.domain)) {
        if (only_lets_go(disconnect) && control.keep_for_target(*connection)) {
            log::debug(about(*connection), "the source has left the {} connection to the target",
                       disconnect.domain);
        } else if (disconnect.ranap.empty()) {
            iu.end(*connection, ConnectionEvent::cell_gone);
        } else {
            relay_uplink(*connection, disconnect.ranap);
            iu.end(*connection, ConnectionEvent::cell_let_go);
        }
    } else if (by_ranap.is_target(*ue, disconnect.domain)) {
        by_ranap.on_target_disconnect(*ue, disconnect.domain, disconnect.ranap);
    } else if (ue->state == UeState::leaving) {
        departures.on_disconnect(*ue, disconnect.domain, disconnect.ranap);
    }
}

void FromCell::relay_uplink(Connection& connection, ByteView pdu) {
    const auto header = ranap::peek(pdu);
    log::debug(about(connection), "{} uplink {}", connection.domain,
               header ? ranap::name_of(*header) : "that is no RANAP");
    if (carries_cell_endpoints(header)) {
        on_cell_endpoints(connection, pdu);
    } else if (is_connectionless(header)) {
        refuse_from_cell(connection, pdu, ranap::Cause::semantic_error);
    } else if (is_initial_ue_message(header)) {
        if (const auto relayed = first_message.relay_late(connection, pdu); !relayed) {
            log::info(about(connection), "{}", relayed.error().message);
            refuse_from_cell(connection, pdu, ranap::Cause::semantic_error);
        }
    } else if (!header || inspect_uplink(connection, *header, pdu)) {
        send.to_core(connection, pdu);
    }
}

/// Returns whether the message goes on to the core.
bool FromCell::inspect_uplink(Connection& connection, const ranap::Header& header, ByteView pdu) {
    switch (header.procedure) {
        case ranap::Procedure::iu_release:
        case ranap::Procedure::data_volume_report: {
            const auto completed = with_volumes(connection, pdu);
            if (completed) {
                send.to_core(connection, *completed);
            }
            if (header.procedure == ranap::Procedure::iu_release &&
                connection.state == ConnectionState::releasing) {
                bearers.free_all(connection);
            }
            return !completed;
        }
        case ranap::Procedure::location_report:
            StandingOrders::on_location_report(connection, pdu);
            return true;
        case ranap::Procedure::security_mode_control:
            StandingOrders::on_security_mode_outcome(connection, header.kind == asn1::PduKind::successful);
            return true;
        case ranap::Procedure::relocation_preparation:
            if (by_ranap.on_required(connection, pdu)) {
                return false;
            }
            outbound.on_required(connection, pdu);
            return true;
        case ranap::Procedure::relocation_cancel:
        case ranap::Procedure::forward_srns_context:
            if (connection.core_relocation) {
                return true;
            }
            by_ranap.on_source_message(connection, header.procedure, pdu);
            return false;
        case ranap::Procedure::relocation_detect:
            return connection.core_relocation != nullptr;
        case ranap::Procedure::relocation_complete:
            by_ranap.on_late_complete(ues[connection.ue]);
            return inbound.on_complete(connection);
        default:
            return true;
    }
}

void FromCell::refuse_from_cell(const Connection& connection, ByteView pdu, ranap::Cause cause) {
    counters.add(Count::iuh_messages_refused);
    log::warning(about(connection), "refused RANAP from the cell: {}", cause);
    if (const auto error = error_for(pdu, cause)) {
        send.to_ue(connection, ranap::encode(*error));
    }
}

void FromCell::on_cell_endpoints(Connection& connection, ByteView pdu) {
    auto message = ranap::decode(pdu);
    if (!message) {
        refuse_from_cell(connection, pdu, ranap::Cause::transfer_syntax_error);
        return;
    }
    auto* response = std::get_if<ranap::RabAssignmentResponse>(&*message);
    auto* acknowledge = std::get_if<ranap::RelocationRequestAcknowledge>(&*message);
    const auto* failure = std::get_if<ranap::RelocationFailure>(&*message);
    if (connection.state == ConnectionState::open && response != nullptr) {
        add_volumes(connection, *response);
        rabs.on_response(connection, std::move(*response));
    } else if (connection.state == ConnectionState::allocating && acknowledge != nullptr) {
        // The core takes this for the cell's CSG, TS 25.413 8.7.2.
        if (const auto csg = cells[ues[connection.ue].cell].csg();
            acknowledge->csg_id && acknowledge->csg_id != csg) {
            counters.add(Count::csg_claims_refused);
            log::warning(about(connection), "corrected the CSG {} in a Relocation Request Acknowledge",
                         *acknowledge->csg_id);
            acknowledge->csg_id = csg;
        }
        inbound.on_acknowledge(connection, std::move(*acknowledge));
    } else if (connection.state == ConnectionState::allocating && failure != nullptr) {
        inbound.on_failure(connection, pdu);
    } else if (connection.state != ConnectionState::releasing) {
        refuse_from_cell(connection, pdu, ranap::Cause::message_not_compatible_with_receiver_state);
    }
}

}  // namespace hnbgw
