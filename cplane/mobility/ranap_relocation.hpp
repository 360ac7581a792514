#pragma once

#include "cplane/state/state.hpp"

/// Plain RANAP relocation between two of our cells, with the gateway in the core's place (TS 25.467 Annex A).
/// The UE gets a new context at the target, so that it can return while its old one is still being released.
namespace hnbgw {

/// Returns false if the relocation is the core's to handle.
[[nodiscard]] bool take_relocation_required(State& state, Connection& connection, ByteView pdu);
/// Relocation Cancel or Forward SRNS Context, on a connection that the core is not relocating.
void on_source_message(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu);

[[nodiscard]] bool is_relocation_target(const Ue& ue, Domain domain);
void on_target_message(State& state, Ue& arriving, Domain domain, ByteView pdu);
void on_target_disconnect(State& state, Ue& arriving, Domain domain, ByteView pdu);

/// Relocation Complete from a target that already serves, as the source was lost.
void confirm_ranap_relocation(State& state, Ue& ue);

// The parts of completion and abort that are this way's own.
void move_to_arriving_context(State& state, Relocation& relocation);
void undo_ranap_relocation(State& state, Relocation& relocation, RelocationOutcome outcome,
                           bool source_knows);

}  // namespace hnbgw
