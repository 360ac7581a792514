#include "cplane/core/from_core.hpp"

#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/mobility/core_relocation.hpp"
#include "cplane/mobility/held_messages.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/security.hpp"
#include "cplane/mobility/volumes.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

void refuse_from_core(State& state, const Connection& connection, ByteView pdu, ranap::Cause cause) {
    state.counters.add(Count::core_messages_refused);
    log::warning(about(connection), "refused RANAP from {}: {}", connection.node->settings.name, cause);
    if (const auto error = error_for(pdu, cause)) {
        send_to_core(state, connection, *error);
    }
}

void on_first_data(State& state, Connection& connection, ByteView pdu) {
    if (auto request = decode_as<ranap::RelocationRequest>(pdu)) {
        on_inbound_request(state, connection, std::move(*request));
        return;
    }
    refuse_from_core(state, connection, pdu, ranap::Cause::semantic_error);
    end_connection(state, connection, std::nullopt);
}

void on_rab_assignment_from_core(State& state, Connection& connection, ByteView pdu) {
    if (connection.state != ConnectionState::open) {
        refuse_from_core(state, connection, pdu, ranap::Cause::message_not_compatible_with_receiver_state);
    } else if (auto request = decode_as<ranap::RabAssignmentRequest>(pdu)) {
        keep_orders(state, connection, *request);
        forget_volumes(connection, *request);
        on_rab_assignment_request(state, connection, std::move(*request));
    } else {
        refuse_from_core(state, connection, pdu, ranap::Cause::transfer_syntax_error);
    }
}

void on_iu_release_command(State& state, Connection& connection, ByteView pdu) {
    if (connection.core_relocation) {
        const auto command = decode_as<ranap::IuReleaseCommand>(pdu);
        const bool moved = command && command->cause == ranap::Cause::successful_relocation;
        end_core_relocation(state, connection,
                            moved ? RelocationOutcome::completed : RelocationOutcome::released);
    }
    if (connection.state != ConnectionState::releasing) {
        await_release(state, connection, ConnectionState::releasing);
    }
}

void relay_downlink(State& state, Connection& connection, const ranap::Header& header, ByteView pdu) {
    log::debug(about(connection), "{} downlink {}", connection.domain, ranap::name_of(header));
    switch (header.procedure) {
        case ranap::Procedure::rab_assignment:
            on_rab_assignment_from_core(state, connection, pdu);
            return;
        case ranap::Procedure::relocation_resource_allocation:
            refuse_from_core(state, connection, pdu,
                             ranap::Cause::message_not_compatible_with_receiver_state);
            return;
        case ranap::Procedure::iu_release:
            on_iu_release_command(state, connection, pdu);
            break;
        case ranap::Procedure::security_mode_control:
            on_security_mode_command(state, connection, pdu);
            break;
        case ranap::Procedure::relocation_preparation:
            if (header.kind == asn1::PduKind::unsuccessful) {
                end_core_relocation(state, connection, RelocationOutcome::failed);
            }
            break;
        case ranap::Procedure::relocation_cancel:
            end_core_relocation(state, connection, RelocationOutcome::cancelled);
            break;
        default:
            break;
    }
    pass_to_cell(state, connection, header.procedure, pdu);
    if (header.procedure == ranap::Procedure::common_id) {
        if (const auto common_id = decode_as<ranap::CommonId>(pdu); common_id && common_id->imsi) {
            on_imsi_learnt(state, *connection.ue, *common_id);
        }
    }
}

}  // namespace

void on_core_data(State& state, Connection& connection, ByteView pdu) {
    state.counters.add(Count::core_messages_received);
    const auto header = ranap::peek(pdu);
    if (connection.state == ConnectionState::offered) {
        on_first_data(state, connection, pdu);
    } else if (connection.state == ConnectionState::detached) {
        // No cell is left to answer.
        if (header && header->procedure == ranap::Procedure::iu_release) {
            send_to_core(state, connection, ranap::IuReleaseComplete{});
        }
    } else if (header) {
        relay_downlink(state, connection, *header, pdu);
    } else {
        send_to_ue(state, *connection.ue, connection.domain, to_bytes(pdu));
    }
}

}  // namespace hnbgw
