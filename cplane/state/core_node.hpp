#pragma once

#include <deque>

#include "cplane/config/settings.hpp"
#include "cplane/state/connection.hpp"
#include "cplane/state/overload.hpp"

namespace hnbgw {

enum class CoreNodeState : std::uint8_t {
    unreachable,
    resetting,  ///< It has yet to acknowledge our Reset
    ready,
    interrupted,  ///< The links to it are lost. Its connections are kept for a while
};
[[nodiscard]] inline std::string_view describe(CoreNodeState state) {
    return name_among(state, "unreachable", "resetting", "ready", "interrupted");
}

enum class CoreNodeEvent : std::uint8_t {
    reset,
    acknowledged,
    has_reset,
    links_lost,
    refused,
    returned,
    given_up
};

[[nodiscard]] inline Machine<CoreNodeState, CoreNodeEvent> machine_of(CoreNodeEvent /*any*/) {
    using enum CoreNodeState;
    using enum CoreNodeEvent;
    static constexpr StateSet any{unreachable, resetting, ready, interrupted};
    static constexpr Transition<CoreNodeState, CoreNodeEvent> table[]{
        {any, reset, resetting, "the gateway sends Reset"},
        {{resetting}, acknowledged, ready, "Reset Acknowledge"},
        {any, has_reset, ready, "the node sends Reset"},
        {{ready}, links_lost, interrupted, "its links are lost"},
        {{ready}, refused, interrupted, "an STP refuses a connection"},
        {{interrupted}, returned, ready, "the way is back, and it has connections"},
        {any, given_up, unreachable, "it has no route"},
    };
    return {"core node", table};
}

/// An MSC or SGSN.
struct CoreNode {
    Domain domain = Domain::cs;
    std::uint32_t id = 0;  ///< In its domain's pool
    CoreNodeSettings settings;
    Current<CoreNodeState> state;
    bool retired = false;  ///< No longer configured. It keeps its connections and gets no new ones
    bool configured_to_attach = true;  ///< Unlike settings.allow_attach, the operator cannot change it
    unsigned configurations = 0;       ///< How often it has been given its settings
    bool refused = false;              ///< Interrupted by a refusal on the way, and not by lost links
    ss7::Route route = ss7::Route::confirmed;  ///< As last logged
    TimePoint deadline = never;                ///< For the next Reset, or the end of an interruption
    TimePoint outage_ends{};  ///< When the latest loss of its links stops excusing its absence
    OverloadControl load;
    OverloadControl class_load;  ///< Of the Overloads that concern only some priority classes
    Chain<Connection> connections;
    SteadyMap<IuSigConId, ConnectionId> by_signalling_id;

    [[nodiscard]] TimerId timer() const { return TimerId::in_domain(TimerId::Kind::core_node, domain, id); }
    /// It has spoken, so it is attached again, and a further absence is its own.
    void heard() { outage_ends = {}; }
    [[nodiscard]] bool usable() const { return state == CoreNodeState::ready && !retired; }
};

/// The nodes of one domain. None is ever removed.
struct CorePool {
    std::deque<CoreNode> nodes;
    std::size_t turn = 0;  ///< For round robin
};

struct CorePools : PerDomain<CorePool> {
    [[nodiscard]] CoreNode& of(const Connection& connection) {
        return (*this)[connection.domain].nodes[connection.node];
    }
    [[nodiscard]] const CoreNode& of(const Connection& connection) const {
        return (*this)[connection.domain].nodes[connection.node];
    }

    [[nodiscard]] CoreNode* find(PointCode point_code, std::optional<Domain> domain = {}) {
        for (CorePool* pool : {&cs, &ps}) {
            for (CoreNode& node : pool->nodes) {
                if (node.settings.point_code == point_code && domain.value_or(node.domain) == node.domain) {
                    return &node;
                }
            }
        }
        return nullptr;
    }
    CoreNode& add(Domain domain) {
        CoreNode& node = (*this)[domain].nodes.emplace_back();
        node.domain = domain;
        node.id = (*this)[domain].nodes.size() - 1;
        return node;
    }
    void for_each(const std::function<void(CoreNode&)>& visit) {
        std::for_each(cs.nodes.begin(), cs.nodes.end(), visit);
        std::for_each(ps.nodes.begin(), ps.nodes.end(), visit);
    }
};

}  // namespace hnbgw
