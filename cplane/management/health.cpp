#include "cplane/management/health.hpp"

#include <algorithm>

#include "cplane/core/core_nodes.hpp"

namespace hnbgw::management {
namespace {

bool can_serve(const State& state, Domain domain) {
    const auto& nodes = state.pools[domain].nodes;
    return state.settings.pools[domain].nodes.empty() ||
           std::any_of(nodes.begin(), nodes.end(), std::mem_fn(&CoreNode::usable));
}

void add_missing_routes(const State& state, Domain domain, std::vector<std::string>& lines) {
    for (const CoreNode& node : state.pools[domain].nodes) {
        const ss7::Route route = state.sccp.route(node.settings.point_code);
        if (!node.retired && route != ss7::Route::confirmed) {
            lines.push_back(printable(describe_missing_route(node, route)));
        }
    }
}

/// With every link down, the routes say nothing more about why a domain cannot be served.
bool routes_are_problems(const State& state, Domain domain) {
    return !can_serve(state, domain) && state.sccp.connected();
}

}  // namespace

std::vector<std::string> health_problems(const Managed& managed) {
    const State& state = managed.gateway.state();
    std::vector<std::string> found = managed.userplane.failures();
    if (state.shutting_down) {
        found.emplace_back("shutting down");
    }
    for (const Domain domain : all_domains) {
        if (!can_serve(state, domain)) {
            found.push_back(fmt::format("no {} is ready", domain == Domain::cs ? "MSC" : "SGSN"));
        }
        if (routes_are_problems(state, domain)) {
            add_missing_routes(state, domain, found);
        }
    }
    if (managed.supervision != nullptr && !managed.supervision->keeps_calls()) {
        found.emplace_back("memory ran out for the checkpoint, so the next crash or restart ends all calls");
    }
    const std::vector<std::string> problems = managed.userplane.problems();
    found.insert(found.end(), problems.begin(), problems.end());
    return found;
}

std::vector<std::string> warnings(const Managed& managed) {
    const State& state = managed.gateway.state();
    std::vector<std::string> found = managed.userplane.warnings();
    if (managed.supervision != nullptr && managed.supervision->successor.state().next_given_up) {
        found.emplace_back("the last restart could not start with the file, and kept the old configuration");
    }
    for (const Domain domain : all_domains) {
        if (!routes_are_problems(state, domain)) {
            add_missing_routes(state, domain, found);
        }
    }
    return found;
}

}  // namespace hnbgw::management
