#include "cplane/core/connections.hpp"

#include <cstdlib>

#include "cplane/bearers/bearers.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/core_relocation.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

/// Returns the UE that it had, if any.
Ue* free_cell_half(State& state, Connection& connection, DisconnectCause cause) {
    Ue* ue = connection.ue;
    if (ue == nullptr) {
        return nullptr;
    }
    log::debug(about(*ue), "the {} connection has ended", connection.domain);
    end_core_relocation(state, connection, RelocationOutcome::released);
    free_bearers(state, connection);
    connection.kept.reset();
    if (cause) {
        send_disconnect(state, *ue->cell, ue->context, connection.domain, *cause);
    }
    ue->connections[connection.domain] = nullptr;
    connection.ue = nullptr;
    return ue;
}

void erase_connection(State& state, Connection& connection) {
    --connection.node->connection_count;
    connection.node->by_signalling_id.erase(connection.id_at_core, &connection);
    state.connections.erase(connection.reference);
}

}  // namespace

Connection& add_connection(State& state, ss7::ConnectionRef reference, CoreNode& node,
                           ConnectionState initial) {
    state.counters.add(Count::connections_opened);
    Connection& connection = state.connections[reference];
    connection.reference = reference;
    connection.domain = node.domain;
    connection.state = initial;
    connection.node = &node;
    node.connections.push_back(connection);
    ++node.connection_count;
    return connection;
}

IuSigConId free_signalling_id(const State& state, const CoreNode& node, IuSigConId wanted) {
    wanted.value %= first_core_signalling_id.value;
    // At random, as cells could fill a long run ahead of a counter. SCCP's bound leaves half of them free.
    while (node.by_signalling_id.contains(wanted) ||
           state.reset_signalling_ids.find(wanted, state.now()) != nullptr) {
        wanted = IuSigConId(arc4random_uniform(first_core_signalling_id.value));
    }
    return wanted;
}

void attach_connection(Connection& connection, Ue& ue, IuSigConId id_at_cell, IuSigConId id_at_core) {
    connection.ue = &ue;
    ue.connections[connection.domain] = &connection;
    connection.id_at_cell = id_at_cell;
    connection.id_at_core = id_at_core;
    connection.node->by_signalling_id[id_at_core] = &connection;
}

void await_release(State& state, Connection& connection, ConnectionState waiting) {
    connection.state = waiting;
    state.timers.start(connection.timer, state.settings.timers.release, [&state, &connection] {
        state.counters.add(Count::releases_timed_out);
        log::info(about(connection), "a {} connection was {} for too long", connection.domain,
                  connection.state);
        end_connection(state, connection, rua::Cause::network_release);
    });
}

void detach_connection(State& state, Connection& connection, DisconnectCause cause) {
    await_release(state, connection, ConnectionState::detached);
    if (Ue* ue = free_cell_half(state, connection, cause)) {
        after_connection_ended(state, *ue, connection.domain);
    }
}

void end_connection(State& state, Connection& connection, DisconnectCause cause) {
    state.sccp.release(connection.reference);
    forget_connection(state, connection, cause);
}

void forget_connection(State& state, Connection& connection, DisconnectCause cause) {
    const Domain domain = connection.domain;
    Ue* ue = free_cell_half(state, connection, cause);
    erase_connection(state, connection);
    if (ue != nullptr) {
        after_connection_ended(state, *ue, domain);
    }
}

void drop_connection(State& state, Connection& connection, DisconnectCause cause) {
    state.sccp.release(connection.reference);
    free_cell_half(state, connection, cause);
    erase_connection(state, connection);
}

}  // namespace hnbgw
