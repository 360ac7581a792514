#include "cplane/mobility/held_messages.hpp"

namespace hnbgw {
namespace {

constexpr std::size_t most_held_pdus = 32;
constexpr std::size_t most_held_octets = 8192;

/// The messages by which the target of a RANAP relocation takes part in it.
bool steers_relocation(ByteView ranap) {
    using enum ranap::Procedure;
    const auto header = ranap::peek(ranap);
    return header &&
           (header->procedure == relocation_resource_allocation || header->procedure == relocation_detect ||
            header->procedure == relocation_complete || header->procedure == iu_release_request);
}

}  // namespace

bool HeldMessages::hold(std::vector<asn1::SecretBytes>& held, ByteView pdu) {
    std::size_t octets = pdu.size();
    for (const asn1::SecretBytes& earlier : held) {
        octets += earlier.size();
    }
    if (held.size() == most_held_pdus || octets > most_held_octets) {
        counters.add(Count::messages_not_held);
        return false;
    }
    held.emplace_back(pdu.begin(), pdu.end());
    return true;
}

bool HeldMessages::hold_from_target(const Cell& cell, const rua::Message& message, ByteView pdu) {
    if (cell.incoming.size == 0) {
        return false;
    }
    if (const auto* connect = std::get_if<rua::Connect>(&message)) {
        return hold_early(cell, connect->context, connect->ranap, pdu);
    }
    const auto* transfer = std::get_if<rua::DirectTransfer>(&message);
    return transfer != nullptr && hold_early(cell, transfer->context, transfer->ranap, pdu);
}

bool HeldMessages::hold_early(const Cell& cell, ContextId context, ByteView ranap, ByteView pdu) {
    const Ue* ue = ues.find(ues.key_named_by(cell, context));
    Relocation* relocation = relocations.towards(ue, cell);
    return relocation != nullptr && relocation->phase == RelocationPhase::prepared &&
           (!relocation->arriving() || (relocation->arriving() == ue->id && !steers_relocation(ranap))) &&
           hold(relocation->held_from_target, pdu);
}

void HeldMessages::replay_from_target(Relocation& relocation) {
    for (asn1::SecretBytes& pdu : std::exchange(relocation.held_from_target, {})) {
        follow_ups.others.emplace_back(
            ReplayRua{RegistrationRef::of(cells[relocation.target]), std::move(pdu)});
    }
}

void HeldMessages::pass_to_cell(Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    Relocation* relocation = relocations.get(ues[connection.ue].relocation);
    // The source must act on an Iu Release at any time.
    const bool waits = relocation != nullptr && relocation->phase == RelocationPhase::prepared &&
                       (relocation->ue_sent_off || connection.left_by_source) &&
                       procedure != ranap::Procedure::iu_release;
    if (!waits || !hold(relocation->held_from_core[connection.domain], pdu)) {
        deliver(connection, procedure, pdu);
    }
}

void HeldMessages::deliver_from_core(Relocation& relocation) {
    for (Connection& connection : connections.of(ues[relocation.ue])) {
        for (const asn1::SecretBytes& pdu : std::exchange(relocation.held_from_core[connection.domain], {})) {
            if (const auto header = ranap::peek(pdu); header && !connection.left_by_source) {
                deliver(connection, header->procedure, pdu);
            }
        }
    }
}

void HeldMessages::deliver(Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    send.to_ue(connection, to_bytes(pdu));
    orders.keep(connection, procedure, pdu);
}

}  // namespace hnbgw
