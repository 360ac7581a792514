#pragma once

#include <optional>

#include "cplane/state/state.hpp"

/// Which core nodes there are and whether each can be used, with the Reset procedure (TS 25.413 8.26).
namespace hnbgw {

/// Brings the pools in line with the settings.
void configure_core_nodes(State& state);
[[nodiscard]] CoreNode* find_core_node(State& state, PointCode point_code, std::optional<Domain> domain);

void follow_reachability(State& state);
/// The last Reset may have gone only where the node is not.
void reset_over_new_link(State& state);
/// The node is down until a Reset succeeds.
void on_node_undeliverable(State& state, CoreNode& node);
/// The node gets no new connections for a while, and loses none.
void on_node_refused_on_the_way(State& state, CoreNode& node);
/// One line for the log and the health check.
[[nodiscard]] std::string describe_missing_route(const CoreNode& node, ss7::Route route);
/// On stopping: a node with many connections is told in one message that they have all ended.
void reset_before_leaving(State& state, CoreNode& node);

void on_reset_from_core(State& state, CoreNode& node);
void on_reset_acknowledge(CoreNode& node);

void end_connections_of(State& state, CoreNode& node);

}  // namespace hnbgw
