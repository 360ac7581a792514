#pragma once

#include "asn1/rua.hpp"
#include "cplane/state/state.hpp"

/// Signalling that meets a UE between two cells waits until it is known which of them has it. A message that
/// finds no room takes its usual course.
namespace hnbgw {

/// A target's RUA can overtake its Relocation Complete, on another SCTP stream or in the other domain.
/// Returns false unless the message is held.
[[nodiscard]] bool hold_from_target(State& state, const Cell& cell, const rua::Message& message,
                                    ByteView pdu);
/// Runs the messages as if they had just come in, so anything of the UE's may end in this call.
void replay_from_target(State& state, Cell& target, const std::vector<asn1::SecretBytes>& held);

/// Holds the core's message if the source has let the UE go: that can no longer reach it, and has no Iurh to
/// pass a message on by.
void pass_to_cell(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu);
/// To the cell that has the UE now.
void deliver_from_core(State& state, Relocation& relocation);

}  // namespace hnbgw
