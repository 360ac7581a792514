#include "cplane/config/osmo/links.hpp"

#include <algorithm>
#include <bit>
#include <climits>

#include "shared/bytes.hpp"

namespace hnbgw::config::osmo {
namespace {

constexpr std::uint16_t default_m3ua_port = 2905;

bool is_member(const Asp& asp, const ApplicationServer& server) {
    return std::count(server.asps.begin(), server.asps.end(), asp.name) != 0;
}

/// osmo-hnbgw makes an AS if there is none. It gives an empty first one a spare ASP, or one to this host.
Instance with_implicit_parts(Instance instance) {
    if (instance.servers.empty()) {
        instance.servers.emplace_back();
    }
    ApplicationServer& first = instance.servers.front();
    if (std::any_of(instance.asps.begin(), instance.asps.end(),
                    [&](const Asp& asp) { return is_member(asp, first); })) {
        return instance;
    }
    const auto spare = std::find_if(instance.asps.begin(), instance.asps.end(), [&](const Asp& asp) {
        return std::none_of(instance.servers.begin(), instance.servers.end(),
                            [&](const ApplicationServer& server) { return is_member(asp, server); });
    });
    first.asps.push_back(spare != instance.asps.end() ? spare->name : instance.asps.emplace_back().name);
    return instance;
}

/// The stated routes; one to the routing key of each AS that is a peer's; and one for the rest.
std::vector<StaticRoute> all_routes(const Instance& instance) {
    std::vector<StaticRoute> routes;
    for (const StaticRoute& route : instance.routes) {
        route.line->omitted = "it leads to no MSC or SGSN over M3UA";
        if (std::any_of(instance.servers.begin(), instance.servers.end(),
                        [&](const ApplicationServer& server) { return server.name == route.server; })) {
            routes.push_back(route);
        }
    }
    for (const ApplicationServer& server : instance.servers) {
        const bool of_peer = std::any_of(instance.asps.begin(), instance.asps.end(), [&](const Asp& asp) {
            return asp.role == "sg" && is_member(asp, server);
        });
        if (of_peer && server.key_point_code) {
            routes.push_back({nullptr, *server.key_point_code, UINT32_MAX, server.name});
        }
    }
    if (std::none_of(routes.begin(), routes.end(),
                     [](const StaticRoute& route) { return route.mask == 0; })) {
        routes.push_back({.server = instance.servers.front().name});
    }
    return routes;
}

struct Reach {
    std::set<std::uint32_t> point_codes;
    unsigned priority = UINT_MAX;
};

/// By the name of the AS. Of the routes that match a node, those with the longest mask count.
std::map<std::string, Reach> reach_of_servers(const Instance& instance,
                                              const std::set<std::uint32_t>& nodes) {
    std::map<std::string, Reach> reach;
    const std::vector<StaticRoute> routes = all_routes(instance);
    for (const std::uint32_t node : nodes) {
        const auto length = [&](const StaticRoute& route) {
            if ((node & route.mask) != route.point_code) {
                return -1;
            }
            return (route.mask & 1U) != 0 ? 32 : std::popcount(route.mask);
        };
        int longest = 0;
        for (const StaticRoute& route : routes) {
            longest = std::max(longest, length(route));
        }
        for (const StaticRoute& route : routes) {
            if (length(route) == longest) {
                Reach& of_server = reach[route.server];
                of_server.point_codes.insert(node);
                of_server.priority = std::min(of_server.priority, route.priority);
                if (route.line != nullptr) {
                    route.line->omitted = "";
                }
            }
        }
    }
    return reach;
}

void fill_in_addresses(Asp& asp, const Instance& instance) {
    for (const Listener& listener : instance.listeners) {
        if (asp.server && listener.local.port == asp.local.port) {
            listener.line->omitted = "";
            asp.local = asp.local.addresses.empty() ? listener.local : asp.local;
        }
    }
    if (asp.remote.addresses.empty()) {
        asp.remote.addresses = {*IpAddress::parse("127.0.0.1")};
    }
    std::uint16_t& well_known = asp.server ? asp.local.port : asp.remote.port;
    well_known = well_known != 0 ? well_known : default_m3ua_port;
    std::vector<IpAddress>& local = asp.local.addresses;
    if (std::any_of(local.begin(), local.end(), std::mem_fn(&IpAddress::is_unspecified))) {
        local.clear();
    }
    if (local.empty() && asp.local.port != 0) {
        const bool v4 = std::all_of(asp.remote.addresses.begin(), asp.remote.addresses.end(),
                                    std::mem_fn(&IpAddress::is_v4));
        local = {*IpAddress::parse(v4 ? "0.0.0.0" : "::")};
    }
}

void join_server(PlannedLink& link, const ApplicationServer& server) {
    const std::string name = printable(server.name);
    link.routing_context = server.routing_context;
    link.traffic_mode = server.traffic_mode;
    if (server.traffic_mode == "roundrobin") {
        link.traffic_mode = "loadshare";
        link.checks.push_back(
            fmt::format("as {} has traffic-mode roundrobin; loadshare is the nearest", name));
    }
    if (link.asp.role != "sg" &&
        server.key_point_code.value_or(link.instance->point_code) != link.instance->point_code) {
        link.checks.push_back(fmt::format(
            "the routing-key of as {} is not its instance's point-code, and only the latter is used", name));
    } else if (server.narrow_key && server.routing_context == 0) {
        link.checks.push_back(fmt::format("the routing-key of as {} is registered without si and ssn", name));
    }
}

PlannedLink plan_link(const Asp& asp, const Instance& instance, const Instance& original,
                      const std::map<std::string, Reach>& reach) {
    PlannedLink link{asp, &original};
    fill_in_addresses(link.asp, instance);
    const std::string name = printable(asp.name);
    if (asp.tcp) {
        link.checks.push_back(fmt::format("asp {} used TCP, and its peer must now take SCTP", name));
    }
    unsigned memberships = 0;
    for (const ApplicationServer& server : instance.servers) {
        if (!is_member(asp, server)) {
            continue;
        }
        if (++memberships == 1) {
            join_server(link, server);
        } else {
            link.checks.push_back(
                fmt::format("asp {} is also in as {}, but has only the routing context of its first", name,
                            printable(server.name)));
        }
        if (const auto found = reach.find(server.name); found != reach.end()) {
            link.priority = link.routes.empty() ? found->second.priority
                                                : std::min(link.priority, found->second.priority);
            link.routes.insert(found->second.point_codes.begin(), found->second.point_codes.end());
        }
    }
    if (link.routes.empty()) {
        link.priority = UINT_MAX;
        link.checks.push_back(
            fmt::format("no route led over asp {}; now it stands by for the other links", name));
    }
    return link;
}

/// Osmocom shares the load between routes of equal priority, whatever the traffic mode.
void check_combined_routes(std::vector<PlannedLink>& links, const std::map<std::string, Reach>& reach) {
    std::set<std::pair<std::uint32_t, unsigned>> seen;
    for (const auto& [name, of_server] : reach) {
        for (const std::uint32_t node : of_server.point_codes) {
            if (!seen.emplace(node, of_server.priority).second && links.front().traffic_mode != "loadshare") {
                links.front().checks.emplace_back(
                    "routes of equal priority shared the load; now the first link has it, unless "
                    "traffic_mode is \"loadshare\"");
                return;
            }
        }
    }
}

std::vector<PlannedLink> links_of(const Instance& original, const std::set<std::uint32_t>& nodes) {
    const Instance instance = with_implicit_parts(original);
    const std::map<std::string, Reach> reach = reach_of_servers(instance, nodes);
    for (const Listener& listener : instance.listeners) {
        listener.line->omitted =
            listener.takes_anybody ? "" : "no asp with transport-role server has its port";
    }
    const auto is_off = [](const Asp& asp) { return asp.shut_down || asp.blocked; };
    const bool all_off = std::all_of(instance.asps.begin(), instance.asps.end(), is_off);
    std::vector<PlannedLink> links;
    for (const Asp& asp : instance.asps) {
        if (is_off(asp) && !all_off) {
            asp.line->omitted = "this asp is shut down or blocked";
            continue;
        }
        links.push_back(plan_link(asp, instance, original, reach));
        if (all_off) {
            links.back().checks.push_back(
                fmt::format("asp {} was shut down or blocked, and is now in use: its nodes have no other",
                            printable(asp.name)));
        }
    }
    check_combined_routes(links, reach);
    for (const Listener& listener : instance.listeners) {
        if (listener.takes_anybody) {
            PlannedLink link{
                {.remote = {{IpAddress()}}, .local = listener.local, .role = "sg", .server = true},
                &original};
            fill_in_addresses(link.asp, instance);
            link.priority = UINT_MAX;
            link.checks = {"as under dynamic-permitted, any host may connect here, but only one at a time"};
            links.push_back(std::move(link));
        }
    }
    return links;
}

}  // namespace

std::uint32_t point_code_of(const Node& node, Domain domain) {
    return node.address.point_code.value_or(23 << 3 | (domain == Domain::cs ? 1 : 4));
}

std::vector<PlannedLink> plan_links(const Model& model) {
    std::vector<PlannedLink> all;
    for (const auto& [number, instance] : model.instances) {
        std::set<std::uint32_t> own;
        std::set<Domain> domains;
        for (const Domain domain : all_domains) {
            for (const Node& node : model.pools[domain].nodes) {
                if (node.instance == number) {
                    own.insert(point_code_of(node, domain));
                    domains.insert(domain);
                }
            }
        }
        std::size_t nodes_of_domains = 0;
        for (const Domain domain : domains) {
            nodes_of_domains += model.pools[domain].nodes.size();
        }
        for (PlannedLink& link : links_of(instance, own)) {
            link.domain = domains.size() == 1 ? std::optional(*domains.begin()) : std::nullopt;
            link.routes = link.routes.empty() ? own : link.routes;
            if (link.routes.size() == nodes_of_domains) {
                link.routes.clear();
            }
            all.push_back(std::move(link));
        }
    }
    std::stable_sort(all.begin(), all.end(),
                     [](const PlannedLink& a, const PlannedLink& b) { return a.priority < b.priority; });
    return all;
}

}  // namespace hnbgw::config::osmo
