#include "cplane/core/core_client.hpp"

#include "cplane/core/connectionless.hpp"
#include "cplane/core/connections.hpp"
#include "cplane/core/core_nodes.hpp"
#include "cplane/core/from_core.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {

CoreClient::CoreClient(State& state) : state_(state) {
    state_.sccp.set_user(this);
}

CoreClient::~CoreClient() {
    state_.sccp.set_user(nullptr);
}

void CoreClient::on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data) {
    CoreNode* node = find_core_node(state_, from, std::nullopt);
    if (node == nullptr || !node->usable() || state_.shutting_down) {
        state_.counters.add(Count::connections_refused);
        log::warning("refused a connection from {}, which is not a core node that is ready", from);
        state_.sccp.release(reference);
        return;
    }
    if (!has_memory_for_urgent(state_)) {
        state_.counters.add(Count::connections_refused);
        state_.sccp.release(reference);
        return;
    }
    state_.sccp.accept(reference);
    Connection& connection = add_connection(state_, reference, *node, ConnectionState::offered);
    await_release(state_, connection, ConnectionState::offered);
    if (!data.empty()) {
        on_core_data(state_, connection, data);
    }
}

void CoreClient::on_data(ss7::ConnectionRef reference, ByteView data) {
    if (Connection* connection = state_.connections.find(reference)) {
        prefetch(connection->ue);
        prefetch(connection->bearers.data());
        connection->node->heard();
        on_core_data(state_, *connection, data);
    }
}

void CoreClient::on_ended(ss7::ConnectionRef reference, ss7::EndReason reason) {
    Connection* connection = state_.connections.find(reference);
    if (connection == nullptr) {
        return;
    }
    if (reason == ss7::EndReason::refused) {
        state_.counters.add(Count::connections_refused);
    }
    if (reason != ss7::EndReason::released) {
        log::warning(about(*connection), "the connection to {} {}", connection->node->settings.name,
                     reason == ss7::EndReason::refused ? "was refused" : "has failed or timed out");
    }
    forget_connection(
        state_, *connection,
        reason == ss7::EndReason::refused ? rua::Cause::connect_failed : rua::Cause::network_release);
}

void CoreClient::on_unitdata(PointCode from, ByteView data) {
    on_core_unitdata(state_, from, data);
}

void CoreClient::on_returned(PointCode to, ByteView data) {
    state_.counters.add(Count::core_messages_returned);
    const auto header = ranap::peek(data);
    log::warning("{} could not be delivered to {}", header ? ranap::name_of(*header) : "a message", to);
}

void CoreClient::on_undeliverable(PointCode to) {
    if (CoreNode* node = find_core_node(state_, to, std::nullopt)) {
        on_node_undeliverable(state_, *node);
    }
}

void CoreClient::on_refused_on_the_way(PointCode to) {
    if (CoreNode* node = find_core_node(state_, to, std::nullopt)) {
        on_node_refused_on_the_way(state_, *node);
    }
}

void CoreClient::on_new_link() {
    reset_over_new_link(state_);
}

void CoreClient::on_reachability_changed() {
    follow_reachability(state_);
}

/// It counts as an Overload of one step, TS 25.413 8.25.1.
void CoreClient::on_congested(PointCode destination) {
    if (CoreNode* node = find_core_node(state_, destination, std::nullopt)) {
        reduce_traffic(state_, *node, {});
    }
}

}  // namespace hnbgw
