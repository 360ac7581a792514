#include <algorithm>
#include <map>
#include <set>

#include "cplane/config/keys.hpp"
#include "cplane/config/keys_ss7.hpp"
#include "cplane/config/types.hpp"

namespace hnbgw::config {
namespace {

Table bind_node(CoreNodeSettings& node) {
    Table table;
    table.required("point_code", node.point_code, point_code(), "The node's");
    table.key("name", node.name, text(64),
              "For logs, metrics and `hnbgw-ctl`, if not msc0, msc1 or sgsn0, sgsn1");
    table.key("nri", node.nri, nri_ranges(), "The NRIs that the node hands out in a pool");
    table.key("allow_attach", node.allow_attach, boolean(),
              "False drains the node: it keeps only the UEs that its NRIs name");
    table.key("allow_emergency", node.allow_emergency, boolean(), "Prefer this node for emergency calls");
    table.key("cn_id", node.cn_id, integer<std::uint16_t>(0, 4095),
              "The node's CN-ID, by which paging through another node names it");
    table.key("plmn", node.plmn, parsed<Plmn>("\"MCC-MNC\""), "The node's operator, if not `gateway.plmn`");
    table.key("global_title", node.addressing.global_title, global_title(),
              "The node's. It is put in the called address, and tells who has sent a message");
    table.key("route_on", node.addressing.route_on, choice<ss7::RouteOn>({"point_code", "global_title"}),
              "The routing indicator of the SCCP addresses");
    table.key("translator", node.addressing.translator, point_code(),
              "Where messages that are routed on the global title go, if not to the node");
    return table;
}

Table bind_pool(PoolSettings& pool) {
    Table table;
    table.key("nri_bits", pool.nri_bits, integer<std::uint8_t>(0, 10),
              "The length of the NRI in a TMSI. 0 routes without it");
    table.key("null_nri", pool.null_nri, nri_ranges(), "UEs with these are given to another node");
    return table;
}

void check_nris_fit(const std::vector<NriRange>& ranges, unsigned bits, const Value& place) {
    for (const NriRange& range : ranges) {
        if (range.last >> bits != 0) {
            place.refuse("the NRI {} does not fit in the pool's {} bits ('nri_bits')", range.last, bits);
        }
    }
}

void check_nris_apart(const CoreNodeSettings& node, const CoreNodeSettings& earlier, const Value& place) {
    for (const NriRange& ours : node.nri) {
        for (const NriRange& theirs : earlier.nri) {
            if (ours.first <= theirs.last && theirs.first <= ours.last) {
                place.refuse("the NRIs {}-{} overlap {}-{} of {}", ours.first, ours.last, theirs.first,
                             theirs.last, earlier.name);
            }
        }
    }
}

struct TakenNames {
    std::map<PointCode, std::string> point_codes;
    std::set<std::string> names;
    std::map<std::string, std::string> titles;
};

void finish_addressing(const Value& place, CoreNodeSettings& node, Ss7Variant variant, TakenNames& taken) {
    ss7::Addressing& addressing = node.addressing;
    node.point_code = *read_point_code(place, "point_code", variant);
    addressing.translator = read_point_code(place, "translator", variant);
    addressing.global_title = read_global_title(place, variant);
    if (addressing.route_on == ss7::RouteOn::global_title && !addressing.global_title) {
        place.near("route_on").refuse("the node has no 'global_title' to route on");
    }
    if (addressing.translator && addressing.route_on != ss7::RouteOn::global_title) {
        place.near("translator").refuse("a translator needs route_on = \"global_title\"");
    }
    if (const auto& title = addressing.global_title) {
        if (const auto [owner, added] = taken.titles.emplace(title->digits, node.name); !added) {
            place.near("global_title").refuse("this is already the global title of {}", owner->second);
        }
    }
}

void finish_pool(const Value& places, PoolSettings& pool, const Settings& settings, TakenNames& taken) {
    for (std::size_t at = 0; at < pool.nodes.size(); ++at) {
        CoreNodeSettings& node = pool.nodes[at];
        const Value& place = places.elements()[at];
        if (node.name.empty()) {
            node.name = fmt::format("{}{}", places.name, at);
        }
        if (!taken.names.insert(node.name).second) {
            place.near("name").refuse("another node is named '{}'", printable(node.name));
        }
        finish_addressing(place, node, settings.ss7.variant, taken);
        if (const auto [owner, added] = taken.point_codes.emplace(node.point_code, node.name); !added) {
            place.near("point_code")
                .refuse("{} is already the point code of {}", node.point_code, owner->second);
        }
        check_nris_fit(node.nri, pool.nri_bits, place.near("nri"));
        for (std::size_t earlier = 0; earlier < at; ++earlier) {
            const CoreNodeSettings& other = pool.nodes[earlier];
            check_nris_apart(node, other, place.near("nri"));
            if (node.cn_id && node.cn_id == other.cn_id &&
                node.plmn.value_or(settings.gateway.plmn) == other.plmn.value_or(settings.gateway.plmn)) {
                place.near("cn_id").refuse("{} is already the CN-ID of {}", *node.cn_id, other.name);
            }
        }
    }
}

/// A connection that is requested through a translator goes on with the node's own point code.
void route_past_translators(const PoolSettings& pool, std::vector<PointCode>& routes) {
    const auto is_routed = [&routes](PointCode code) {
        return std::find(routes.begin(), routes.end(), code) != routes.end();
    };
    for (const CoreNodeSettings& node : pool.nodes) {
        if (node.addressing.translator && is_routed(*node.addressing.translator) &&
            !is_routed(node.point_code)) {
            routes.push_back(node.point_code);
        }
    }
}

}  // namespace

void add_core_sections(Table& file, Settings& settings) {
    file.section("ss7", bind_ss7(settings.ss7), "The way to the core. Not needed without an MSC or SGSN.");
    file.section("msc", settings.pools.cs.nodes, bind_node, "One MSC. Several form a pool.");
    file.section("sgsn", settings.pools.ps.nodes, bind_node, "One SGSN. Several form a pool.");
    Table pools;
    pools.section("cs", bind_pool(settings.pools.cs), "The pool of MSCs, as in TS 23.236.");
    pools.section("ps", bind_pool(settings.pools.ps), "The pool of SGSNs.");
    file.section("pool", std::move(pools), "");
}

void finish_core(const Value& file, Settings& settings) {
    TakenNames taken;
    for (const Domain domain : all_domains) {
        taken.point_codes.emplace(settings.ss7.point_code_in(domain), "the gateway");
    }
    for (const Domain domain : all_domains) {
        PoolSettings& pool = settings.pools[domain];
        const Value& nodes = file.near(domain == Domain::cs ? "msc" : "sgsn");
        if (!pool.nodes.empty() && settings.ss7.links.empty()) {
            (file.find("ss7") != nullptr ? file.near("ss7") : nodes)
                .refuse("core nodes need [ss7] with 'point_code' and 'stp'");
        }
        check_nris_fit(pool.null_nri, pool.nri_bits,
                       file.near("pool").near(describe(domain)).near("null_nri"));
        finish_pool(nodes, pool, settings, taken);
        for (ss7::LinkSettings& link : settings.ss7.links) {
            route_past_translators(pool, link.routes);
        }
    }
}

}  // namespace hnbgw::config
