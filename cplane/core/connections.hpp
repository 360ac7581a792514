#pragma once

#include <optional>

#include "asn1/rua.hpp"
#include "cplane/state/state.hpp"

/// How Iu signalling connections begin and end.
namespace hnbgw {

Connection& add_connection(State& state, ss7::ConnectionRef reference, CoreNode& node,
                           ConnectionState initial);
/// The top bit says that the core assigned an identifier, TS 25.413 9.2.1.38.
inline constexpr IuSigConId first_core_signalling_id{1U << 23U};
/// For a connection that a cell opens: `wanted` without its top bit if that is free at the node, else
/// another.
[[nodiscard]] IuSigConId free_signalling_id(const State& state, const CoreNode& node, IuSigConId wanted);
void attach_connection(Connection& connection, Ue& ue, IuSigConId id_at_cell, IuSigConId id_at_core);

/// Enters a state that the other side must end in time. If it does not, the connection is ended.
void await_release(State& state, Connection& connection, ConnectionState waiting);

/// In these, a cause is sent to the cell in RUA Disconnect. Without one the cell is told nothing.
using DisconnectCause = std::optional<rua::Cause>;

/// Frees the bearers and the cell's half, and leaves the core time to release its own. The UE may end too.
void detach_connection(State& state, Connection& connection, DisconnectCause cause);
/// Frees both halves at once. The UE may end too.
void end_connection(State& state, Connection& connection, DisconnectCause cause);
/// The same for a connection that SCCP has already ended.
void forget_connection(State& state, Connection& connection, DisconnectCause cause);
/// Frees both halves for a caller that sees to the UE itself.
void drop_connection(State& state, Connection& connection, DisconnectCause cause);

}  // namespace hnbgw
