#pragma once

#include "asn1/ranap.hpp"
#include "asn1/rua.hpp"
#include "cplane/state/state.hpp"

/// How a cell opens a connection, and what of its Initial UE Message the core may not take on trust.
namespace hnbgw {

/// Opens the connection to the core. On a failure the cell has yet to be told.
[[nodiscard]] Result<> open_connection(State& state, Cell& cell, const rua::Connect& connect);
/// For an Initial UE Message on a connection that is open already, as after a Connect without RANAP.
[[nodiscard]] Result<> relay_late_initial_message(State& state, Connection& connection, ByteView pdu);

[[nodiscard]] inline bool is_initial_ue_message(const std::optional<ranap::Header>& header) {
    return header && header->procedure == ranap::Procedure::initial_ue_message;
}

}  // namespace hnbgw
