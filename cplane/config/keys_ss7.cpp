#include "cplane/config/keys_ss7.hpp"

#include <algorithm>

#include "cplane/config/types.hpp"
#include "shared/text.hpp"

namespace hnbgw::config {
namespace {

constexpr std::uint16_t m3ua_port = 2905;  // RFC 4666 7.2
constexpr std::size_t longest_title = 24;

PointCode point_code_from(const Value& value, Ss7Variant variant) {
    const auto code = PointCode::parse_as(variant, value.text());
    if (!code && PointCode::parse_as(Ss7Variant::ansi, value.text())) {
        value.refuse("{}. For 24 bits, set ss7.variant = \"ansi\"", code.error().message);
    }
    return or_refuse(value, code);
}

Table bind_title(ss7::GlobalTitle& title, Ss7Variant variant) {
    Table table;
    table.required("digits", title.digits, text(longest_title), "");
    table.key("indicator", title.indicator, integer<std::uint8_t>(1, variant == Ss7Variant::ansi ? 2 : 4),
              "");
    table.key("translation_type", title.translation_type, integer<std::uint8_t>(0), "");
    table.key("numbering_plan", title.numbering_plan, integer<std::uint8_t>(0, 15), "");
    table.key("nature", title.nature, integer<std::uint8_t>(0, 127), "");
    return table;
}

Type<ss7::TrafficMode> traffic_mode() {
    return choice<ss7::TrafficMode>({"override", "loadshare"});
}

void refuse_unreachable(const Value& place, const sctp::Endpoint& remote) {
    for (const IpAddress& address : remote.addresses) {
        if (!address.is_unicast()) {
            place.refuse("{} is not the address of a host", address);
        }
    }
}

void finish_link(const Value& value, ss7::LinkSettings& link) {
    if (!link.accept) {
        return refuse_unreachable(value.near("remote"), link.remote);
    }
    if (value.find("local") == nullptr) {
        value.near("accept").refuse("'accept' needs 'local', the address to wait on");
    }
    // The well-known port is that of the end which waits.
    link.local = endpoint(m3ua_port).read(value.near("local"));
    link.remote = endpoint(0).read(value.near("remote"));
}

Table bind_link(ss7::LinkSettings& link) {
    Table table;
    table.required("remote", link.remote, endpoint(m3ua_port),
                   "The STP or core node. Several addresses are multihoming");
    table.key("local", link.local, endpoint(0), "The gateway's end");
    table.key("accept", link.accept, boolean(),
              "Wait on `local` for `remote` to connect, from any port unless `remote` names one");
    table.key("role", link.role, choice<ss7::Role>({"auto", "asp", "sg", "ipsp", "ipsp-double"}),
              "The gateway's part in ASP Up and ASP Active");
    table.key("routes", link.routes, list_of(point_code()),
              "All that the link leads to. Without it, the gateway finds that out");
    table.key("domain", link.domain, choice<Domain>({"cs", "ps"}), "If the link serves only one");
    table.key("routing_context", link.routing_context, integer<std::uint32_t>(0), "If not that of `[ss7]`");
    table.key("traffic_mode", link.traffic_mode, traffic_mode(), "If not that of `[ss7]`");
    table.key("network_indicator", link.network_indicator, integer<std::uint8_t>(0, 3),
              "If not that of `[ss7]`");
    table.key("network_appearance", link.network_appearance, integer<std::uint32_t>(0),
              "For a peer that wants one");
    table.key("asp_identifier", link.asp_identifier, integer<std::uint32_t>(0),
              "Without it, one is made up if the peer asks");
    table.finish = [&link](const Value& value) { finish_link(value, link); };
    return table;
}

Table bind_ss7_domain(ss7::DomainSettings& domain) {
    Table table;
    table.key("point_code", domain.point_code, point_code(), "If not that of `[ss7]`");
    table.key("global_title", domain.global_title, global_title(), "If not that of `[ss7]`");
    table.key("routing_context", domain.routing_context, integer<std::uint32_t>(0),
              "If not that of `[ss7]`. A link's own comes first");
    return table;
}

void share_routing_context(std::uint32_t context, ss7::Settings& ss7) {
    if (ss7.domains.cs.routing_context || ss7.domains.ps.routing_context) {
        for (const Domain domain : all_domains) {
            ss7.domains[domain].routing_context = ss7.domains[domain].routing_context.value_or(context);
        }
        return;
    }
    for (ss7::LinkSettings& link : ss7.links) {
        link.routing_context = link.routing_context.value_or(context);
    }
}

/// `stp` and [[ss7.link]] add their links in the order in which they were read.
void finish_links(const Value& value, ss7::Settings& ss7) {
    auto link = ss7.links.begin();
    for (const Value& member : value.children) {
        if (member.name != "stp" && member.name != "link") {
            continue;
        }
        for (const Value& place : member.elements()) {
            if (member.name == "stp") {
                refuse_unreachable(member, link->remote);
            } else if (const Value* routes = place.find("routes")) {
                if (link->routes.empty()) {
                    routes->refuse("name a point code, or leave 'routes' out");
                }
                std::transform(routes->elements().begin(), routes->elements().end(), link->routes.begin(),
                               [&](const Value& route) { return point_code_from(route, ss7.variant); });
            }
            if (link->accept && std::any_of(ss7.links.begin(), link, [&](const ss7::LinkSettings& other) {
                    return other.accept && other.local == link->local && other.remote == link->remote;
                })) {
                place.near("remote").refuse("another link waits there for the same peer: name their ports");
            }
            ++link;
        }
    }
}

void finish_ss7(const Value& value, ss7::Settings& ss7) {
    ss7.point_code = *read_point_code(value, "point_code", ss7.variant);
    ss7.global_title = read_global_title(value, ss7.variant);
    for (const Domain domain : all_domains) {
        if (const Value* own = value.find(describe(domain))) {
            ss7.domains[domain].point_code = read_point_code(*own, "point_code", ss7.variant);
            ss7.domains[domain].global_title = read_global_title(*own, ss7.variant);
        }
    }
    if (const Value* shared_context = value.find("routing_context")) {
        share_routing_context(read_integer(*shared_context, 0, UINT32_MAX), ss7);
    }
    finish_links(value, ss7);
    ss7.max_optional_data = std::min(ss7.max_optional_data, ss7::most_optional_data);
    if (ss7.reconnect_min > ss7.reconnect_max) {
        value.near("reconnect_min").refuse("'reconnect_min' is longer than 'reconnect_max'");
    }
    if (ss7.send_inactivity >= ss7.receive_inactivity) {
        value.near("send_inactivity").refuse("'send_inactivity' must be shorter than 'receive_inactivity'");
    }
}

}  // namespace

Type<PointCode> point_code() {
    return {"point code", [](const Value& /*read at the end*/) { return PointCode(); },
            [](const PointCode& code) { return describe(code); }};
}

Type<ss7::GlobalTitle> global_title() {
    return {
        "global title", [](const Value& /*read at the end*/) { return ss7::GlobalTitle(); },
        [](const ss7::GlobalTitle& title) {
            return fmt::format(
                R"({{ digits = "{}", indicator = {}, translation_type = {}, numbering_plan = {}, nature = {} }})",
                title.digits, title.indicator, title.translation_type, title.numbering_plan, title.nature);
        }};
}

std::optional<PointCode> read_point_code(const Value& table, std::string_view key, Ss7Variant variant) {
    const Value* value = table.find(key);
    return value != nullptr ? std::optional(point_code_from(*value, variant)) : std::nullopt;
}

std::optional<ss7::GlobalTitle> read_global_title(const Value& table, Ss7Variant variant) {
    const Value* value = table.find("global_title");
    if (value == nullptr) {
        return std::nullopt;
    }
    ss7::GlobalTitle title;
    if (variant == Ss7Variant::ansi) {
        title.indicator = 1;
    }
    if (value->kind == Value::Kind::table) {
        const Table parts = bind_title(title, variant);
        read_table(*value, parts, parts);
    } else {
        title.digits = value->text();
    }
    if (title.digits.starts_with('+')) {
        title.digits.erase(0, 1);
    }
    if (title.digits.empty() || title.digits.size() > longest_title || !all_digits(title.digits)) {
        value->near("digits").refuse("a global title is 1 to {} digits", longest_title);
    }
    return title;
}

Table bind_ss7(ss7::Settings& ss7) {
    Table table;
    table.required("point_code", ss7.point_code, point_code(), "The gateway's own");
    table.action(
        "stp", list_of(socket_address(m3ua_port)),
        "STPs or core nodes, in order of preference. Each is short for a `[[ss7.link]]` with only `remote`",
        [&ss7](const std::vector<SocketAddress>& stps) {
            for (const SocketAddress& stp : stps) {
                ss7.links.push_back({.remote = {{stp.address}, stp.port}});
            }
        });
    table.action("routing_context", integer<std::uint32_t>(0),
                 "For every link. Without one, the gateway registers its point code and is given a context",
                 [](std::uint32_t /*used once the links are known*/) {});
    table.key("traffic_mode", ss7.traffic_mode, traffic_mode(),
              "Asked of the peers. With \"loadshare\" the gateway spreads its own messages too");
    table.key("variant", ss7.variant, choice<Ss7Variant>({"itu", "ansi"}),
              "Of point codes and SCCP addresses. ANSI's have 24 bits, as in \"245-16-1\"");
    table.key("global_title", ss7.global_title, global_title(),
              "The gateway's own, for the calling address: digits, or a table with `digits`, `indicator`, "
              "`translation_type`, `numbering_plan` and `nature`");
    table.key("network_indicator", ss7.network_indicator, integer<std::uint8_t>(0, 3),
              "0 is international, 2 national");
    table.key("heartbeat", ss7.heartbeat, duration(0s), "Between M3UA heartbeats. \"0s\" sends none");
    table.key("reconnect_min", ss7.reconnect_min, duration(), "The first wait before a link is tried again");
    table.key("reconnect_max", ss7.reconnect_max, duration(), "The wait grows to this");
    table.key("max_optional_data", ss7.max_optional_data, integer<std::size_t>(0, 130),
              "Bytes in an SCCP Connection Request, and never more than 128. A longer message follows the "
              "confirm");
    table.key("connect_timeout", ss7.connect_timeout, duration(), "For the SCCP Connection Confirm");
    table.key("send_inactivity", ss7.send_inactivity, duration(), "T(ias) of Q.714");
    table.key("receive_inactivity", ss7.receive_inactivity, duration(), "T(iar) of Q.714");
    table.section("link", ss7.links, bind_link, "One M3UA association, in order of preference.");
    table.section("cs", bind_ss7_domain(ss7.domains.cs), "Who the gateway is for MSCs.");
    table.section("ps", bind_ss7_domain(ss7.domains.ps), "Who the gateway is for SGSNs.");
    table.finish = [&ss7](const Value& value) { finish_ss7(value, ss7); };
    return table;
}

}  // namespace hnbgw::config
