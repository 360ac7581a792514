#include <cstdio>

#include "cplane/ctl/table.hpp"

namespace hnbgw::ctl {
namespace {

/// What fits a terminal. JSON has the rest.
std::vector<std::string> columns_of(const std::string& command) {
    const std::map<std::string, std::vector<std::string>> chosen{
        {"cells",
         {"identity", "cell_identity", "plmn", "lac", "rac", "sac", "access_mode", "csg", "admits",
          "addresses", "ues", "uptime_seconds"}},
        {"ues", {"context", "identity", "imsi", "cell", "state", "msc", "sgsn", "bearers", "relocating_to"}},
        {"bearers",
         {"id", "kind", "state", "imsi", "cell", "rab", "cell_end", "uplink_end", "downlink_end", "core_end",
          "uplink_packets", "downlink_packets"}},
        {"workers",
         {"worker", "core", "packets", "cycles_per_packet", "packets_per_burst", "load_percent", "stalled",
          "stalls"}},
    };
    return chosen.contains(command) ? chosen.at(command) : std::vector<std::string>();
}

std::string teid_or_port(const Json& bearer, const std::string& end) {
    return bearer.at(bearer.contains(end + "_teid") ? end + "_teid" : end + "_port").dump();
}

void join_bearer_ends(Json& bearer) {
    for (const std::string end : {"cell", "uplink", "downlink", "core"}) {
        bearer[end + "_end"] =
            fmt::format("{}#{}", plain_text(bearer.at(end + "_address")), teid_or_port(bearer, end));
    }
}

/// An array with a record on each line. After a failure it is still closed, and has what came before.
Result<> print_json_array(const Invocation& invocation) {
    bool first = true;
    Result<> asked = ask(invocation.socket, invocation.arguments, [&](std::string_view record) {
        fmt::print("{}\n{}", std::exchange(first, false) ? '[' : ',', record);
    });
    if (asked || !first) {
        fmt::print("{}", first ? "[]\n" : "\n]\n");
    }
    return asked;
}

Json without_zeros(const Json& counters) {
    Json kept = Json::object();
    for (const auto& member : counters.items()) {
        if (member.value() != 0) {
            kept[member.key()] = member.value().is_object() ? without_zeros(member.value()) : member.value();
        }
    }
    return kept;
}

}  // namespace

Result<> show_report(const Invocation& invocation) {
    return ask(invocation.socket, invocation.arguments, [&](std::string_view record) {
        if (invocation.json) {
            fmt::print("{}\n", record);
        } else {
            print_report(Json::parse(record));
        }
    });
}

Result<> show_counters(const Invocation& invocation) {
    if (invocation.json || invocation.arguments.contains("all")) {
        return show_report(invocation);
    }
    return ask(invocation.socket, invocation.arguments, [](std::string_view record) {
        const Json counted = without_zeros(Json::parse(record));
        if (counted.empty()) {
            fmt::print("none\n");
        }
        print_report(counted);
    });
}

Result<> show_listing(const Invocation& invocation) {
    if (invocation.json) {
        return print_json_array(invocation);
    }
    const std::string command = invocation.argument("command");
    TablePrinter table(columns_of(command));
    const auto add = [&](std::string_view line) {
        Json record = Json::parse(line);
        if (command == "bearers") {
            join_bearer_ends(record);
        }
        table.add(record);
    };
    return ask(invocation.socket, invocation.arguments, add).map([&] { table.finish(); });
}

Result<> show_new_bearers(const Invocation& invocation) {
    if (invocation.json) {
        return print_json_array(invocation);
    }
    return ask(invocation.socket, invocation.arguments, [](std::string_view line) {
        const Json bearer = Json::parse(line);
        fmt::print("{} {}\n", teid_or_port(bearer, "uplink"), teid_or_port(bearer, "downlink"));
    });
}

Result<> show_followed(const Invocation& invocation) {
    return listen_to(invocation, [&](const Json& line) {
        std::string text;
        for (const auto& member : line.items()) {
            const bool bare = member.key() == "time" || member.key() == "level" || member.key() == "message";
            text += (text.empty() ? "" : " ") + (bare ? "" : member.key() + "=") + plain_text(member.value());
        }
        fmt::print("{}\n", invocation.json ? line.dump() : text);
        std::fflush(stdout);
    });
}

}  // namespace hnbgw::ctl
