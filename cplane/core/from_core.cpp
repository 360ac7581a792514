#include "cplane/core/from_core.hpp"

#include "cplane/mobility/volumes.hpp"
#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {

void FromCore::on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data) {
    CoreNode* node = pools.find(from);
    const bool is_ready = node != nullptr && node->usable() && !shutting_down;
    if (!is_ready) {
        log::warning("refused a connection from {}, which is not a core node that is ready", from);
    }
    if (!is_ready || !room.has_memory(true)) {
        counters.add(Count::connections_refused);
        return sccp.release(reference);
    }
    sccp.accept(reference);
    if (Connection& connection = iu.add(reference, *node, ConnectionState::offered); !data.empty()) {
        dispatch(connection, data);
    }
}

void FromCore::on_data(ss7::ConnectionRef reference, ByteView pdu) {
    if (Connection* connection = connections.find(reference)) {
        prefetch(std::as_const(ues).get(connection->ue));
        prefetch(connection->bearers.data());
        pools.of(*connection).heard();
        dispatch(*connection, pdu);
    }
}

void FromCore::on_ended(ss7::ConnectionRef reference, ss7::EndReason reason) {
    Connection* connection = connections.find(reference);
    if (connection == nullptr) {
        return;
    }
    const bool refused = reason == ss7::EndReason::refused;
    if (refused) {
        counters.add(Count::connections_refused);
    }
    if (reason != ss7::EndReason::released) {
        log::warning(about(*connection), "the connection to {} {}", pools.of(*connection).settings.name,
                     refused ? "was refused" : "has failed or timed out");
    }
    iu.end(*connection, refused ? ConnectionEvent::core_refused : ConnectionEvent::core_released);
}

void FromCore::dispatch(Connection& connection, ByteView pdu) {
    counters.add(Count::core_messages_received);
    const auto header = ranap::peek(pdu);
    if (connection.state == ConnectionState::offered) {
        if (auto request = decode_as<ranap::RelocationRequest>(pdu)) {
            return inbound.on_request(connection, std::move(*request));
        }
        refuse_from_core(connection, pdu, ranap::Cause::semantic_error);
        iu.end(connection, ConnectionEvent::given_up);
    } else if (connection.state == ConnectionState::detached) {
        // No cell is left to answer.
        if (header && header->procedure == ranap::Procedure::iu_release) {
            send.to_core(connection, ranap::IuReleaseComplete{});
        }
    } else if (header) {
        relay_downlink(connection, *header, pdu);
    } else {
        send.to_ue(connection, to_bytes(pdu));
    }
}

void FromCore::relay_downlink(Connection& connection, const ranap::Header& header, ByteView pdu) {
    using enum ranap::Procedure;
    log::debug(about(connection), "{} downlink {}", connection.domain, ranap::name_of(header));
    if (header.procedure == rab_assignment) {
        return on_rab_assignment(connection, pdu);
    }
    if (header.procedure == relocation_resource_allocation) {
        return refuse_from_core(connection, pdu, ranap::Cause::message_not_compatible_with_receiver_state);
    }
    if (connection.core_relocation) {
        outbound.on_core_message(connection, header, pdu);
    }
    if (header.procedure == iu_release && connection.state != ConnectionState::releasing) {
        iu.await_release(connection, ConnectionEvent::release);
    } else if (header.procedure == security_mode_control) {
        orders.on_security_mode_command(connection, pdu);
    }
    held.pass_to_cell(connection, header.procedure, pdu);
    if (header.procedure == common_id) {
        if (const auto message = decode_as<ranap::CommonId>(pdu); message && message->imsi) {
            registration.on_imsi_learnt(ues[connection.ue], *message);
        }
    }
}

void FromCore::on_rab_assignment(Connection& connection, ByteView pdu) {
    if (connection.state != ConnectionState::open) {
        refuse_from_core(connection, pdu, ranap::Cause::message_not_compatible_with_receiver_state);
    } else if (auto request = decode_as<ranap::RabAssignmentRequest>(pdu)) {
        orders.keep(connection, *request);
        forget_volumes(connection, *request);
        rabs.on_request(connection, std::move(*request));
    } else {
        refuse_from_core(connection, pdu, ranap::Cause::transfer_syntax_error);
    }
}

void FromCore::refuse_from_core(const Connection& connection, ByteView pdu, ranap::Cause cause) {
    counters.add(Count::core_messages_refused);
    log::warning(about(connection), "refused RANAP from {}: {}", pools.of(connection).settings.name, cause);
    if (const auto error = error_for(pdu, cause)) {
        send.to_core(connection, *error);
    }
}

}  // namespace hnbgw
