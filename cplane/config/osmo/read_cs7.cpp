#include <algorithm>
#include <numeric>

#include "cplane/config/osmo/model.hpp"
#include "cplane/config/types.hpp"
#include "shared/text.hpp"

namespace hnbgw::config::osmo {
namespace {

constexpr std::string_view only_m3ua = "only M3UA over SCTP is spoken";

unsigned width_of(const Instance& instance) {
    return std::accumulate(instance.point_code_format.begin(), instance.point_code_format.end(), 0U);
}

std::uint32_t read_formatted_code(const Value& word, const Instance& instance) {
    const auto parts = split(word.text(), ".-");
    const std::vector<unsigned> format =
        parts.size() == 1 ? std::vector{width_of(instance)} : instance.point_code_format;
    std::uint32_t code = 0;
    bool valid = parts.size() == format.size();
    for (std::size_t at = 0; valid && at < parts.size(); ++at) {
        const auto part = parse_number(parts[at], (1U << format[at]) - 1);
        valid = part.has_value();
        code = code << format[at] | part.value_or(0);
    }
    if (!valid) {
        word.refuse("'{}' is not a point code of {} bits", printable(word.text()),
                    fmt::join(instance.point_code_format, "."));
    }
    return code;
}

/// Like a point code, or "/" and a length.
std::uint32_t read_mask(Value word, const Instance& instance) {
    if (!word.content.starts_with('/')) {
        return read_formatted_code(word, instance);
    }
    word.content.erase(0, 1);
    const unsigned width = width_of(instance);
    return (1U << width) - (1U << (width - read_integer(word, 0, width)));
}

void read_point_code_format(const Line& line, Instance& instance) {
    if (std::string_view("default").starts_with(line.arguments[0])) {
        instance.point_code_format = Instance().point_code_format;
        return;
    }
    instance.point_code_format.clear();
    for (std::size_t at = 0; at < line.arguments.size(); ++at) {
        instance.point_code_format.push_back(line.number(at, 1, 24));
    }
    if (width_of(instance) > 24) {
        line.place.refuse("point codes of {} bits: they have at most 24", width_of(instance));
    }
}

/// Takes "KEYWORD ADDRESS [primary]" and "no KEYWORD ADDRESS".
bool edit_hosts(Line& line, const std::string& keyword, sctp::Endpoint& endpoint) {
    const bool adds = line.take(keyword);
    if (!adds && !line.take("no " + keyword)) {
        return false;
    }
    const std::string& host = line.arguments[0];
    const IpAddress address =
        or_refuse(line.argument(0), IpAddress::parse(host == "localhost" ? "127.0.0.1" : host));
    auto& addresses = endpoint.addresses;
    std::erase(addresses, address);
    if (adds) {
        addresses.insert(line.arguments.size() > 1 ? addresses.begin() : addresses.end(), address);
    }
    return true;
}

/// A second line with the same name goes on with the first.
template <typename Named>
Named& named_by(Line& line, std::vector<Named>& all) {
    const auto found = std::find_if(all.begin(), all.end(),
                                    [&](const Named& other) { return other.name == line.arguments[0]; });
    return found != all.end() ? *found : all.emplace_back(Named{&line, line.arguments[0]});
}

void read_asp(Line& line, Instance& instance) {
    if (line.choice(3, {"m3ua", "sua", "ipa"}) != "m3ua") {
        line.omitted = only_m3ua;
        return;
    }
    Asp& asp = named_by(line, instance.asps);
    asp.remote.port = line.number(1, 0, UINT16_MAX);
    asp.local.port = line.number(2, 0, UINT16_MAX);
    asp.tcp = line.arguments.size() > 4 && line.choice(4, {"sctp", "tcp"}) == "tcp";
    for (Line& child : line.children) {
        if (child.take("role")) {
            asp.role = child.choice(0, {"asp", "sg", "ipsp"});
        } else if (child.take("sctp-role") || child.take("transport-role")) {
            asp.server = child.choice(0, {"client", "server"}) == "server";
        } else if (child.take("shutdown") || child.take("no shutdown")) {
            asp.shut_down = child.take("shutdown");
        } else if (child.take("block") || child.take("no block")) {
            asp.blocked = child.take("block");
        } else if (child.take("asp-identifier")) {
            asp.identifier = child.number(0, 0, UINT32_MAX);
        } else if (child.take("no asp-identifier")) {
            asp.identifier.reset();
        } else if (child.take("ip-dscp")) {
            instance.shared["ip-dscp"].push_back({child.number(0, 0, 63), &child});
        } else if (child.take("timer xua beat")) {
            instance.shared["beat"].push_back({child.number(0, 0, 999'999), &child});
        } else if (!edit_hosts(child, "remote-ip", asp.remote)) {
            edit_hosts(child, "local-ip", asp.local);
        }
    }
}

void read_application_server(Line& line, Instance& instance) {
    if (line.choice(1, {"m3ua", "sua", "ipa"}) != "m3ua") {
        line.omitted = only_m3ua;
        return;
    }
    ApplicationServer& server = named_by(line, instance.servers);
    for (Line& child : line.children) {
        if (child.take("routing-key")) {
            server.routing_context = child.number(0, 0, UINT32_MAX);
            server.key_point_code = read_formatted_code(child.argument(1), instance);
            server.narrow_key = child.arguments.size() > 2;
        } else if (child.take("asp")) {
            server.asps.push_back(child.arguments[0]);
            if (std::none_of(instance.asps.begin(), instance.asps.end(),
                             [&](const Asp& asp) { return asp.name == child.arguments[0]; })) {
                child.omitted = "no M3UA asp above has this name";
            }
        } else if (child.take("no asp")) {
            std::erase(server.asps, child.arguments[0]);
        } else if (child.take("traffic-mode")) {
            server.traffic_mode = child.choice(0, {"override", "loadshare", "roundrobin", "broadcast"});
            if (server.traffic_mode == "broadcast") {
                server.traffic_mode = {};
                child.omitted = "each message goes over one link; see ss7.traffic_mode";
            }
        } else if (child.take("no traffic-mode")) {
            server.traffic_mode = {};
        }
    }
}

void read_listener(Line& line, Instance& instance) {
    if (line.choice(0, {"m3ua", "sua", "ipa"}) != "m3ua" ||
        (line.arguments.size() > 2 && line.choice(2, {"sctp", "tcp"}) == "tcp")) {
        line.omitted = only_m3ua;
        return;
    }
    Listener& listener = instance.listeners.emplace_back(Listener{&line});
    listener.local.port = line.number(1, 0, UINT16_MAX);
    for (Line& child : line.children) {
        if (child.take("accept-asp-connections")) {
            listener.takes_anybody =
                child.choice(0, {"pre-configured", "dynamic-permitted"}) != "pre-configured";
        } else if (child.take("ip-dscp")) {
            instance.shared["ip-dscp"].push_back({child.number(0, 0, 63), &child});
        } else {
            edit_hosts(child, "local-ip", listener.local);
        }
    }
}

/// update route POINT-CODE MASK linkset AS [priority N] [qos-class N]
void read_routes(Line& line, Instance& instance) {
    for (Line& child : line.children) {
        const bool adds = child.take("update route");
        if (!adds && !child.take("remove route")) {
            continue;
        }
        StaticRoute route{&child, read_formatted_code(child.argument(0), instance),
                          read_mask(child.argument(1), instance)};
        route.point_code &= route.mask;
        if (!adds) {
            std::erase_if(instance.routes, [&](const StaticRoute& other) {
                return other.point_code == route.point_code && other.mask == route.mask;
            });
            continue;
        }
        route.server = child.arguments[3];
        if (child.arguments.size() > 5 && child.choice(4, {"priority", "qos-class"}) == "priority" &&
            all_digits(child.arguments[5])) {
            route.priority = child.number(5, 1, 9);
        }
        instance.routes.push_back(route);
    }
}

void read_title(Line& line, Title& title) {
    title.line = &line;
    for (Line& child : line.children) {
        if (child.take("global-title-indicator")) {
            title.indicator = child.number(0, 0, 15);
        } else if (child.take("translation-type")) {
            title.translation_type = child.number(0, 0, 255);
        } else if (child.take("numbering-plan-indicator")) {
            title.numbering_plan = child.number(0, 0, 15);
        } else if (child.take("nature-of-address-indicator")) {
            title.nature = child.number(0, 0, 127);
        } else if (child.take("digits")) {
            title.digits = child.arguments[0];
        }
    }
}

void read_address(Line& line, Instance& instance) {
    SccpAddress& address = instance.address_book[line.arguments[0]];
    address.line = &line;
    for (Line& child : line.children) {
        if (child.take("point-code")) {
            address.point_code = read_formatted_code(child.argument(0), instance);
        } else if (child.take("no point-code")) {
            address.point_code.reset();
        } else if (child.take("global-title")) {
            read_title(child, address.title ? *address.title : address.title.emplace());
        } else if (child.take("no global-title")) {
            address.title.reset();
        } else if (child.take("routing-indicator")) {
            const std::string_view indicator = child.choice(0, {"PC", "GT", "IP"});
            address.route_on_title = indicator == "GT" ? &child : nullptr;
            child.omitted = indicator == "IP" ? only_m3ua : "";
        } else if (!child.take("no subsystem-number") && child.take("subsystem-number") &&
                   child.number(0, 0, UINT32_MAX) != 142) {
            child.omitted = "RANAP is always sent to its subsystem, 142";
        }
    }
}

void read_sccp_setting(Line& line, Instance& instance) {
    if (line.take("network-indicator")) {
        const std::initializer_list<std::string_view> names{"international", "spare", "national", "reserved"};
        instance.network_indicator =
            std::find(names.begin(), names.end(), line.choice(0, names)) - names.begin();
    } else if (line.take("sccp max-optional-data")) {
        const bool standard = std::string_view("standard").starts_with(line.arguments[0]);
        instance.shared["max-optional-data"] = {{standard ? 128 : line.number(0, 0, 999'999), &line}};
    } else if (line.take("sccp-timer")) {
        const std::string_view name = line.choice(
            0, {"conn_est", "ias", "iar", "rel", "repeat_rel", "int", "guard", "reset", "reassembly"});
        if (name == "conn_est" || name == "ias" || name == "iar") {
            instance.shared[std::string(name)] = {{line.number(1, 1, 999'999), &line}};
        } else {
            line.omitted = "no timer has this meaning; see [ss7]";
        }
    }
}

}  // namespace

void read_instance(Line& line, Instance& instance) {
    instance.lines.push_back(&line);
    for (Line& child : line.children) {
        const auto is_named = [&](const auto& other) { return other.name == child.arguments[0]; };
        if (child.take("point-code format")) {
            read_point_code_format(child, instance);
        } else if (child.take("point-code")) {
            instance.point_code = read_formatted_code(child.argument(0), instance);
        } else if (child.take("asp")) {
            read_asp(child, instance);
        } else if (child.take("no asp")) {
            std::erase_if(instance.asps, is_named);
        } else if (child.take("as")) {
            read_application_server(child, instance);
        } else if (child.take("no as")) {
            std::erase_if(instance.servers, is_named);
        } else if (child.take("listen")) {
            read_listener(child, instance);
        } else if (child.take("route-table")) {
            read_routes(child, instance);
        } else if (child.take("sccp-address")) {
            read_address(child, instance);
        } else if (child.take("no sccp-address")) {
            instance.address_book.erase(child.arguments[0]);
        } else if (!child.take("point-code delimiter")) {  // Either is read
            read_sccp_setting(child, instance);
        }
    }
}

}  // namespace hnbgw::config::osmo
