#pragma once

#include "cplane/mobility/orders.hpp"

namespace hnbgw {

/// Signalling that meets a UE between two cells waits until it is known which of them has it. A message that
/// finds no room takes its usual course.
struct HeldMessages : Procedure {
    const CellTable& cells;
    const UeTable& ues;
    ConnectionTable& connections;
    RelocationTable& relocations;
    StandingOrders& orders;

    /// A target's RUA can overtake its Relocation Complete, on another SCTP stream or in the other domain.
    /// Returns false unless the message is held.
    [[nodiscard]] bool hold_from_target(const Cell& cell, const rua::Message& message, ByteView pdu);
    /// They run as follow-ups, as if they had just come in.
    void replay_from_target(Relocation& relocation);

    /// Holds the core's message if the source has let the UE go: that can no longer reach it, and has no Iurh
    /// to pass a message on by.
    void pass_to_cell(Connection& connection, ranap::Procedure procedure, ByteView pdu);
    /// To the cell that has the UE now.
    void deliver_from_core(Relocation& relocation);

private:
    bool hold(std::vector<asn1::SecretBytes>& held, ByteView pdu);
    bool hold_early(const Cell& cell, ContextId context, ByteView ranap, ByteView pdu);
    void deliver(Connection& connection, ranap::Procedure procedure, ByteView pdu);
};

}  // namespace hnbgw
