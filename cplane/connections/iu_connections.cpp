#include "cplane/connections/iu_connections.hpp"

namespace hnbgw {
namespace {

/// Nothing where the cell knows.
std::optional<rua::Cause> cause_for_cell(ConnectionEvent reason) {
    using enum ConnectionEvent;
    if (reason == hand_in_refused || reason == cell_let_go || reason == cell_gone || reason == ue_gone) {
        return std::nullopt;
    }
    return reason == core_refused ? rua::Cause::connect_failed : rua::Cause::network_release;
}

}  // namespace

Connection& IuConnections::add(ss7::ConnectionRef reference, CoreNode& node, ConnectionState initial) {
    counters.add(Count::connections_opened);
    Connection& connection = connections.add(reference, node, initial);
    if (initial == ConnectionState::offered) {
        deadlines.start(connection, settings.timers.release);
    }
    return connection;
}

void IuConnections::attach(Connection& connection, Ue& ue, IuSigConId id_at_cell, IuSigConId id_at_core) {
    connection.ue = ue.id;
    ue.connections[connection.domain] = connection.id;
    connection.id_at_cell = id_at_cell;
    connection.id_at_core = id_at_core;
    pools.of(connection).by_signalling_id[id_at_core] = connection.id;
}

void IuConnections::await_release(Connection& connection, ConnectionEvent event) {
    transit(connection.state, event, connection);
    deadlines.start(connection, settings.timers.release);
}

void IuConnections::on_release_timeout(Connection& connection) {
    counters.add(Count::releases_timed_out);
    log::info(about(connection), "a {} connection was {} for too long", connection.domain, connection.state);
    end(connection, ConnectionEvent::given_up);
}

void IuConnections::end(Connection& connection, ConnectionEvent reason) {
    using enum ConnectionEvent;
    const ConnectionState before = connection.state;
    transit(connection.state, reason, connection);
    if (Ue* ue = ues.get(connection.ue)) {
        log::debug(about(*ue), "the {} connection has ended", connection.domain);
        end_core_relocation(connection, RelocationOutcome::released);
        bearers.free_all(connection);
        connection.kept.reset();
        if (const auto cause = cause_for_cell(reason)) {
            send.disconnect(cells[ue->cell], ue->context, connection.domain, *cause);
        }
        if (reason != ue_deregistered && reason != ue_gone) {
            follow_ups.ended.push_back({ue->key, connection.domain});
        }
        ue->connections[connection.domain] = {};
        connection.ue = {};
    }
    if (connection.state == ConnectionState::detached && before != ConnectionState::detached) {
        return deadlines.start(connection, settings.timers.release);
    }
    if (reason != core_released && reason != core_refused) {
        sccp.release(connection.reference);
    }
    CoreNode& node = pools.of(connection);
    node.by_signalling_id.erase(connection.id_at_core, connection.id);
    connections.unlink(node.connections, connection);
    deadlines.stop(connection);
    connections.erase(connection.reference, connection);
}

void IuConnections::end_core_relocation(Connection& connection, RelocationOutcome outcome) {
    const std::unique_ptr<CoreRelocation> ended = std::move(connection.core_relocation);
    if (!ended) {
        return;
    }
    const Ue& ue = ues[connection.ue];
    const Connection* other = connections.of(ue, other_domain(connection.domain));
    if (other != nullptr && other->core_relocation) {
        return;
    }
    RelocationReport report{ended->inbound ? RelocationWay::core_inbound : RelocationWay::core_outbound,
                            outcome,
                            cells[ue.cell].registration->identity,
                            beyond_the_core,
                            ue.context,
                            ue.imsi,
                            now() - ended->started};
    if (ended->inbound) {
        std::swap(report.source, report.target);
    }
    relocation_log.add(std::move(report));
}

}  // namespace hnbgw
