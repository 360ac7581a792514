#include "cplane/core/core_nodes.hpp"

#include <algorithm>

#include "cplane/core/connections.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

void enter_node_state(CoreNode& node, CoreNodeState next) {
    node.timer.cancel();
    if (std::exchange(node.state, next) == next) {
        return;
    }
    const auto report = [&](auto writer) {
        writer("{} at {} is {}", node.settings.name, node.settings.point_code, next);
    };
    if (next == CoreNodeState::unreachable || next == CoreNodeState::interrupted) {
        report(log::warning);
    } else {
        report(log::info);
    }
}

void report_route(CoreNode& node, ss7::Route route) {
    if (std::exchange(node.route, route) != route && route != ss7::Route::confirmed) {
        log::warning("{}", describe_missing_route(node, route));
    }
}

void reset_node(State& state, CoreNode& node) {
    enter_node_state(node, CoreNodeState::resetting);
    send_to_core(state, node,
                 ranap::Reset{ranap::Cause::signalling_transport_resource_failure, node.domain,
                              state.global_rnc_id()});
    state.timers.start(node.timer, state.settings.timers.reset_repeat, [&state, &node] {
        report_route(node, state.sccp.route(node.settings.point_code));
        reset_node(state, node);
    });
}

void give_up_node(State& state, CoreNode& node) {
    enter_node_state(node, CoreNodeState::unreachable);
    end_connections_of(state, node);
}

/// The node may have restarted unseen. It would then give the same references to other UEs.
void probe_connections(State& state, const CoreNode& node) {
    constexpr Duration pace = 50us;
    Duration delay{};
    for (const Connection& connection : node.connections) {
        state.sccp.probe(connection.reference, std::exchange(delay, delay + pace));
    }
}

void on_node_reachable(State& state, CoreNode& node) {
    if (node.state == CoreNodeState::interrupted && node.connection_count > 0) {
        // Only the way to it was lost, and a Reset would end its calls.
        enter_node_state(node, CoreNodeState::ready);
        probe_connections(state, node);
    } else if (node.state == CoreNodeState::interrupted || node.state == CoreNodeState::unreachable) {
        reset_node(state, node);
    }
}

void on_node_unreachable(State& state, CoreNode& node, ss7::Route route) {
    if (node.state == CoreNodeState::ready && route != ss7::Route::prohibited) {
        node.outage_ends = state.now() + state.settings.timers.core_outage;
    }
    // A restarted STP reports a node as gone until that, too, has attached again.
    if (node.state == CoreNodeState::ready && state.now() < node.outage_ends) {
        enter_node_state(node, CoreNodeState::interrupted);
        state.timers.start(node.timer, node.outage_ends - state.now(), [&state, &node] {
            give_up_node(state, node);
            follow_reachability(state);
        });
    } else if (node.state != CoreNodeState::interrupted) {
        // If an STP says so, the node itself has gone, and will come back without its connections.
        give_up_node(state, node);
    }
}

void follow_route(State& state, CoreNode& node) {
    const ss7::Route route = state.sccp.route(node.settings.point_code);
    const bool was_served = node.state == CoreNodeState::ready || node.state == CoreNodeState::interrupted;
    // At the start no link is up and no route confirmed, and that is no news.
    if (was_served || (route != ss7::Route::unconfirmed && state.sccp.connected())) {
        report_route(node, route);
    }
    // A Reset finds out whether a link leads to the node, but is not worth its calls.
    const bool is_unproven = route == ss7::Route::unconfirmed || route == ss7::Route::presumed;
    if (is_unproven && was_served && node.connection_count == 0) {
        reset_node(state, node);
    } else if (route >= ss7::Route::presumed || (is_unproven && !was_served)) {
        on_node_reachable(state, node);
    } else {
        on_node_unreachable(state, node, route);
    }
}

}  // namespace

void configure_core_nodes(State& state) {
    std::vector<ss7::Peer> peers;
    for (const Domain domain : all_domains) {
        std::list<CoreNode>& nodes = state.pools[domain].nodes;
        for (CoreNode& node : nodes) {
            node.retired = true;
        }

        for (const CoreNodeSettings& settings : state.settings.pools[domain].nodes) {
            CoreNode* known = find_core_node(state, settings.point_code, domain);
            CoreNode& node = known != nullptr ? *known : nodes.emplace_back();
            node.domain = domain;
            node.settings = settings;
            node.retired = false;
        }
        for (CoreNode& node : nodes) {
            if (node.retired && node.state == CoreNodeState::resetting) {
                give_up_node(state, node);
            }
            // A retired node's point code may have gone to the other domain, and the first entry counts.
            peers.insert(node.retired ? peers.end() : peers.begin(),
                         {node.settings.point_code, domain, node.settings.addressing});
        }
    }
    state.sccp.set_peers(peers);
}

CoreNode* find_core_node(State& state, PointCode point_code, std::optional<Domain> domain) {
    for (const Domain candidate : all_domains) {
        for (CoreNode& node : state.pools[candidate].nodes) {
            if (node.settings.point_code == point_code && domain.value_or(candidate) == candidate) {
                return &node;
            }
        }
    }
    return nullptr;
}

void follow_reachability(State& state) {
    for (const Domain domain : all_domains) {
        for (CoreNode& node : state.pools[domain].nodes) {
            if (node.retired && node.connection_count == 0) {
                give_up_node(state, node);
            } else {
                follow_route(state, node);
            }
        }
    }
}

void reset_over_new_link(State& state) {
    for (const Domain domain : all_domains) {
        for (CoreNode& node : state.pools[domain].nodes) {
            if (node.state == CoreNodeState::resetting) {
                reset_node(state, node);
            }
        }
    }
}

void on_node_undeliverable(State& state, CoreNode& node) {
    // A Reset that comes back is repeated in its own time.
    if (node.state == CoreNodeState::ready || node.state == CoreNodeState::interrupted) {
        give_up_node(state, node);
        follow_reachability(state);
    }
}

void on_node_refused_on_the_way(State& state, CoreNode& node) {
    if (!node.usable()) {
        return;
    }
    if (node.connection_count == 0) {
        return reset_node(state, node);
    }
    // Its calls need no translation and may well be alive, so a later phone finds out in place of a Reset.
    enter_node_state(node, CoreNodeState::interrupted);
    state.timers.start(node.timer, state.settings.timers.reset_repeat, [&state, &node] {
        enter_node_state(node,
                         node.connection_count == 0 ? CoreNodeState::unreachable : CoreNodeState::ready);
        follow_reachability(state);
    });
}

std::string describe_missing_route(const CoreNode& node, ss7::Route route) {
    return fmt::format("{} at {} has no route: {}", node.settings.name, node.settings.point_code,
                       route == ss7::Route::none         ? "no active link leads there"
                       : route == ss7::Route::prohibited ? "the network says that it is not there"
                                                         : "it has not answered on any active link");
}

void reset_before_leaving(State& state, CoreNode& node) {
    // More releases than this need several round trips, for which there may be no time.
    constexpr std::size_t most_without_reset = 100;
    if (node.usable() && node.connection_count > most_without_reset) {
        send_to_core(state, node,
                     ranap::Reset{ranap::Cause::om_intervention, node.domain, state.global_rnc_id()});
    }
}

void on_reset_from_core(State& state, CoreNode& node) {
    state.counters.add(Count::resets_received);
    log::info("{} has reset, which ends its {} connections", node.settings.name, node.connection_count);
    end_connections_of(state, node);
    send_to_core(state, node, ranap::ResetAcknowledge{node.domain, state.global_rnc_id()});
    node.heard();
    // Resets that cross settle each other. But a node can be heard on a link that carries nothing to it.
    const bool is_one_way = state.sccp.route(node.settings.point_code) == ss7::Route::none;
    enter_node_state(node, is_one_way ? CoreNodeState::unreachable : CoreNodeState::ready);
}

void on_reset_acknowledge(CoreNode& node) {
    if (node.state == CoreNodeState::resetting) {
        enter_node_state(node, CoreNodeState::ready);
        node.heard();
    }
}

void end_connections_of(State& state, CoreNode& node) {
    while (!node.connections.empty()) {
        end_connection(state, node.connections.front(), rua::Cause::network_release);
    }
}

}  // namespace hnbgw
