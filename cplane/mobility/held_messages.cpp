#include "cplane/mobility/held_messages.hpp"

#include "cplane/iuh/dispatch.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

constexpr std::size_t most_held_pdus = 32;
constexpr std::size_t most_held_octets = 8192;

bool hold(State& state, std::vector<asn1::SecretBytes>& held, ByteView pdu) {
    std::size_t octets = pdu.size();
    for (const asn1::SecretBytes& earlier : held) {
        octets += earlier.size();
    }
    if (held.size() == most_held_pdus || octets > most_held_octets) {
        state.counters.add(Count::messages_not_held);
        return false;
    }
    held.emplace_back(pdu.begin(), pdu.end());
    return true;
}

/// The messages by which the target of a RANAP relocation takes part in it.
bool steers_relocation(ByteView ranap) {
    using ranap::Procedure;
    const auto header = ranap::peek(ranap);
    return header && (header->procedure == Procedure::relocation_resource_allocation ||
                      header->procedure == Procedure::relocation_detect ||
                      header->procedure == Procedure::relocation_complete ||
                      header->procedure == Procedure::iu_release_request);
}

Relocation* relocation_awaited_by(State& state, const Cell& cell, ContextId context, ByteView ranap) {
    const Ue* ue = state.ues.find_named_by(cell, context);
    Relocation* relocation = relocation_towards(ue, cell);
    if (relocation == nullptr || relocation->phase != RelocationPhase::prepared) {
        return nullptr;
    }
    const bool waits =
        relocation->way != RelocationWay::ranap || (relocation->arriving == ue && !steers_relocation(ranap));
    return waits ? relocation : nullptr;
}

void deliver_to_cell(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    send_to_ue(state, *connection.ue, connection.domain, to_bytes(pdu));
    keep_order(state, connection, procedure, pdu);
}

}  // namespace

bool hold_from_target(State& state, const Cell& cell, const rua::Message& message, ByteView pdu) {
    if (cell.incoming.empty()) {
        return false;
    }
    Relocation* relocation = nullptr;
    if (const auto* connect = std::get_if<rua::Connect>(&message)) {
        relocation = relocation_awaited_by(state, cell, connect->context, connect->ranap);
    } else if (const auto* transfer = std::get_if<rua::DirectTransfer>(&message)) {
        relocation = relocation_awaited_by(state, cell, transfer->context, transfer->ranap);
    }
    return relocation != nullptr && hold(state, relocation->held_from_target, pdu);
}

void replay_from_target(State& state, Cell& target, const std::vector<asn1::SecretBytes>& held) {
    for (const asn1::SecretBytes& pdu : held) {
        on_rua(state, target, pdu);
    }
}

void pass_to_cell(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    Relocation* relocation = connection.ue->relocation.get();
    // The source must act on an Iu Release at any time.
    const bool waits = relocation != nullptr && relocation->phase == RelocationPhase::prepared &&
                       (relocation->commanded || relocation->committed || connection.left_by_source) &&
                       procedure != ranap::Procedure::iu_release;
    if (!waits || !hold(state, relocation->held_from_core[connection.domain], pdu)) {
        deliver_to_cell(state, connection, procedure, pdu);
    }
}

void deliver_from_core(State& state, Relocation& relocation) {
    relocation.ue->for_each_connection([&](Connection& connection) {
        for (const asn1::SecretBytes& pdu : std::exchange(relocation.held_from_core[connection.domain], {})) {
            if (const auto header = ranap::peek(pdu); header && !connection.left_by_source) {
                deliver_to_cell(state, connection, header->procedure, pdu);
            }
        }
    });
}

}  // namespace hnbgw
