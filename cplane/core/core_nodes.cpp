#include "cplane/core/core_nodes.hpp"

namespace hnbgw {
namespace {

void report_route(CoreNode& node, ss7::Route route) {
    if (std::exchange(node.route, route) != route && route != ss7::Route::confirmed) {
        log::warning("{}", describe_missing_route(node, route));
    }
}

}  // namespace

std::string describe_missing_route(const CoreNode& node, ss7::Route route) {
    return fmt::format("{} at {} has no route: {}", node.settings.name, node.settings.point_code,
                       route == ss7::Route::none         ? "no active link leads there"
                       : route == ss7::Route::prohibited ? "the network says that it is not there"
                                                         : "it has not answered on any active link");
}

void CoreNodes::configure() {
    pools.for_each([](CoreNode& node) { node.retired = true; });
    for (const Domain domain : all_domains) {
        for (const CoreNodeSettings& configured : settings.pools[domain].nodes) {
            CoreNode* known = pools.find(configured.point_code, domain);
            CoreNode& node = known != nullptr ? *known : pools.add(domain);
            node.settings = configured;
            node.configured_to_attach = configured.allow_attach;
            ++node.configurations;
            node.retired = false;
        }
    }
    announce();
}

void CoreNodes::announce() {
    std::vector<ss7::Peer> peers;
    pools.for_each([&](CoreNode& node) {
        if (node.retired && node.state == CoreNodeState::resetting) {
            give_up(node);
        }
        // A retired node's point code may have gone to the other domain, and the first entry counts.
        peers.insert(node.retired ? peers.end() : peers.begin(),
                     {node.settings.point_code, node.domain, node.settings.addressing});
    });
    sccp.set_peers(peers);
}

void CoreNodes::enter(CoreNode& node, CoreNodeEvent event, TimePoint deadline) {
    const CoreNodeState before = node.state;
    transit(node.state, event, node);
    node.refused = event == CoreNodeEvent::refused;
    deadlines.set(node, deadline);
    const auto report = [&](auto writer) {
        writer("{} at {} is {}", node.settings.name, node.settings.point_code, node.state);
    };
    if (node.state != before) {
        node.state == CoreNodeState::ready || node.state == CoreNodeState::resetting ? report(log::info)
                                                                                     : report(log::warning);
    }
}

void CoreNodes::reset(CoreNode& node) {
    enter(node, CoreNodeEvent::reset, now() + settings.timers.reset_repeat);
    send.to_core(node, ranap::Reset{ranap::Cause::signalling_transport_resource_failure, node.domain,
                                    global_rnc_id()});
}

void CoreNodes::give_up(CoreNode& node) {
    enter(node, CoreNodeEvent::given_up);
    end_connections_of(node);
}

void CoreNodes::on_deadline(CoreNode& node) {
    if (node.state == CoreNodeState::resetting) {
        report_route(node, sccp.route(node.settings.point_code));
        return reset(node);
    }
    if (node.refused && node.connections.size > 0) {
        enter(node, CoreNodeEvent::returned);
    } else {
        give_up(node);
    }
    follow_reachability();
}

void CoreNodes::follow_reachability() {
    pools.for_each([this](CoreNode& node) {
        node.retired&& node.connections.size == 0 ? give_up(node) : follow_route(node);
    });
}

void CoreNodes::follow_route(CoreNode& node) {
    const ss7::Route route = sccp.route(node.settings.point_code);
    const bool was_served = node.state == CoreNodeState::ready || node.state == CoreNodeState::interrupted;
    // At the start no link is up and no route confirmed, and that is no news.
    if (was_served || (route != ss7::Route::unconfirmed && sccp.connected())) {
        report_route(node, route);
    }
    // A Reset finds out whether a link leads to the node, but is not worth its calls.
    const bool is_unproven = route == ss7::Route::unconfirmed || route == ss7::Route::presumed;
    if (is_unproven && was_served && node.connections.size == 0) {
        reset(node);
    } else if (route >= ss7::Route::presumed || (is_unproven && !was_served)) {
        on_reachable(node);
    } else {
        on_unreachable(node, route);
    }
}

void CoreNodes::on_reachable(CoreNode& node) {
    if (node.state == CoreNodeState::interrupted && node.connections.size > 0) {
        // Only the way to it was lost, and a Reset would end its calls.
        enter(node, CoreNodeEvent::returned);
        // But it may have restarted unseen, and would then give the same references to other UEs.
        constexpr Duration pace = 50us;
        Duration delay{};
        for (const ConnectionId id : connections.members(node.connections)) {
            sccp.probe(std::as_const(connections)[id].reference, std::exchange(delay, delay + pace));
        }
    } else if (node.state == CoreNodeState::interrupted || node.state == CoreNodeState::unreachable) {
        reset(node);
    }
}

void CoreNodes::on_unreachable(CoreNode& node, ss7::Route route) {
    if (node.state == CoreNodeState::ready && route != ss7::Route::prohibited) {
        node.outage_ends = now() + settings.timers.core_outage;
    }
    // A restarted STP reports a node as gone until that, too, has attached again.
    if (node.state == CoreNodeState::ready && now() < node.outage_ends) {
        enter(node, CoreNodeEvent::links_lost, node.outage_ends);
    } else if (node.state != CoreNodeState::interrupted) {
        // If an STP says so, the node itself has gone, and will come back without its connections.
        give_up(node);
    }
}

void CoreNodes::reset_over_new_link() {
    pools.for_each([this](CoreNode& node) {
        if (node.state == CoreNodeState::resetting) {
            reset(node);
        }
    });
}

void CoreNodes::on_undeliverable(CoreNode& node) {
    // A Reset that comes back is repeated in its own time.
    if (node.state == CoreNodeState::ready || node.state == CoreNodeState::interrupted) {
        give_up(node);
        follow_reachability();
    }
}

void CoreNodes::on_refused_on_the_way(CoreNode& node) {
    if (node.usable() && node.connections.size == 0) {
        reset(node);
    } else if (node.usable()) {
        // Its calls need no translation and may well be alive, so a later phone finds out in place of a
        // Reset.
        enter(node, CoreNodeEvent::refused, now() + settings.timers.reset_repeat);
    }
}

void CoreNodes::reset_before_leaving(CoreNode& node) {
    // More releases than this need several round trips, for which there may be no time.
    constexpr std::size_t most_without_reset = 100;
    if (node.usable() && node.connections.size > most_without_reset) {
        send.to_core(node, ranap::Reset{ranap::Cause::om_intervention, node.domain, global_rnc_id()});
    }
}

void CoreNodes::on_reset(CoreNode& node) {
    counters.add(Count::resets_received);
    log::info("{} has reset, which ends its {} connections", node.settings.name, node.connections.size);
    end_connections_of(node);
    send.to_core(node, ranap::ResetAcknowledge{node.domain, global_rnc_id()});
    node.heard();
    // Resets that cross settle each other. But a node can be heard on a link that carries nothing to it.
    const bool is_one_way = sccp.route(node.settings.point_code) == ss7::Route::none;
    enter(node, is_one_way ? CoreNodeEvent::given_up : CoreNodeEvent::has_reset);
}

void CoreNodes::on_reset_acknowledge(CoreNode& node) {
    if (node.state == CoreNodeState::resetting) {
        enter(node, CoreNodeEvent::acknowledged);
        node.heard();
    }
}

void CoreNodes::end_connections_of(CoreNode& node) {
    while (node.connections.first) {
        iu.end(connections[node.connections.first], ConnectionEvent::given_up);
        releases.follow_ended_connections();
    }
}

}  // namespace hnbgw
