#include "bench/sim/run/report.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace hnbgw::sim {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array packet_keys{"sent",    "lost",      "duplicated",   "reordered",
                                 "corrupt", "misrouted", "bicast_copies"};
constexpr std::array voice_keys{"ssrc_changes",       "sequence_jumps",         "timestamp_jumps",
                                "frame_number_jumps", "second_initialisations", "control_frames",
                                "control_answers"};

std::string label_of(std::string key) {
    std::replace(key.begin(), key.end(), '_', ' ');
    return key;
}

Json with_counters(Json object, const auto& keys, const auto& values) {
    for (std::size_t at = 0; at < values.size(); ++at) {
        object[keys.at(at)] = values.at(at);
    }
    return object;
}

/// In microseconds. Null if there are none.
Json spread_of(std::vector<Duration> times) {
    std::sort(times.begin(), times.end());
    const auto percentile = [&](std::size_t percent) {
        return times[(times.size() * percent + 99) / 100 - 1] / 1.0us;
    };
    return times.empty()
               ? Json()
               : Json{{"median", percentile(50)}, {"p99", percentile(99)}, {"max", percentile(100)}};
}

void add_faults(Json& faults, std::string_view subject, const Json& counters, bool lossy = false) {
    for (const auto& [key, value] : counters.items()) {
        const bool may_count =
            key == "sent" || key == "bicast_copies" || key == "control_frames" || (key == "lost" && lossy) ||
            (key == "control_answers" && (lossy || value == counters.at("control_frames")));
        if (!may_count && value != 0) {
            faults.push_back(fmt::format("{} {}: {}", subject, label_of(key), value.dump()));
        }
    }
}

Json json_of(const Results& results) {
    Json report{{"result", ""},
                {"faults", results.faults},
                {"handovers", results.handovers},
                {"core_messages_during_handovers", results.core_messages_during_handovers}};
    if (const auto& calls = results.calls) {
        report["calls"] = {{"running", calls->running},
                           {"completed", calls->completed},
                           {"cleared", calls->cleared},
                           {"kept", calls->kept},
                           {"abandoned", calls->abandoned}};
        report["resets"] = {{"msc", results.resets.cs}, {"sgsn", results.resets.ps}};
        report["unclaimed_messages"] = calls->unclaimed_messages;
    }
    PacketCounters total;
    Json paths = Json::array();
    for (const auto& [path, counters] : results.traffic.paths) {
        total.add(counters);
        const Json names{{"medium", path.domain == Domain::cs ? "voice" : "data"},
                         {"direction", path.direction == Direction::uplink ? "uplink" : "downlink"},
                         {"site", results.site_names.at(path.site)}};
        paths.push_back(with_counters(names, packet_keys, counters.values));
    }
    report["packets"] = with_counters({}, packet_keys, total.values);
    report["stray_packets"] = results.traffic.stray_packets;
    report["paths"] = paths;
    report["voice"] = with_counters({}, voice_keys, results.traffic.voice.values);
    report["microseconds"] = {{"switch", spread_of(results.switch_times)},
                              {"first_downlink", spread_of(results.first_downlink_times)},
                              {"release", spread_of(results.release_times)}};

    Json& faults = report["faults"];
    add_faults(faults, "packets", report["packets"], results.tolerates_loss);
    add_faults(faults, "packets", {{"of_no_bearer", results.calls ? 0 : results.traffic.stray_packets}});
    add_faults(faults, "voice", report["voice"], results.tolerates_loss);
    report["result"] = results.interrupted ? "interrupted" : faults.empty() ? "passed" : "failed";
    return report;
}

/// Without `counters`, the heading.
void print_packet_row(std::string_view title, const Json& counters = {}) {
    fmt::print("{:<26}", title);
    for (const char* name : packet_keys) {
        const std::size_t width = std::max<std::size_t>(std::strlen(name), 8) + 2;
        fmt::print("{:>{}}", counters.is_null() ? label_of(name) : counters[name].dump(), width);
    }
    fmt::print("\n");
}

void print_traffic(const Json& report) {
    constexpr std::size_t most_rows = 16;
    fmt::print("\n");
    print_packet_row("Packets");
    for (const Json& path : report["paths"].size() <= most_rows ? report["paths"] : Json()) {
        print_packet_row(fmt::format("  {:<6}{:<9}{}", path.value("medium", ""), path.value("direction", ""),
                                     path.value("site", "")),
                         path);
    }
    print_packet_row("  total", report["packets"]);
    fmt::print("\nSeen by the core\n  {:<24}{:>10}\n", "messages in handovers",
               report["core_messages_during_handovers"].dump());
    for (const auto& [key, value] : report["voice"].items()) {
        fmt::print("  {:<24}{:>10}\n", label_of(key), value.dump());
    }
}

void print_times(const Json& microseconds) {
    fmt::print("\n{:<26}{:>10}{:>10}{:>10}\n", "Milliseconds", "median", "p99", "max");
    for (const auto& [key, label] : {std::pair{"switch", "switch time"},
                                     {"first_downlink", "first downlink at target"},
                                     {"release", "release of the source"}}) {
        if (const Json& spread = microseconds[key]; !spread.is_null()) {
            fmt::print("  {:<24}{:>10.3f}{:>10.3f}{:>10.3f}\n", label, spread.value("median", 0.0) / 1000,
                       spread.value("p99", 0.0) / 1000, spread.value("max", 0.0) / 1000);
        }
    }
}

void print_text(const Json& report) {
    if (!report["paths"].empty()) {
        print_traffic(report);
    }
    if (!report["microseconds"]["switch"].is_null()) {
        print_times(report["microseconds"]);
    }
    fmt::print("\n");
    for (const Json& fault : report["faults"]) {
        fmt::print("fault: {}\n", fault.get<std::string>());
    }
    fmt::print("Result: {}. {} handovers, {} packets sent, {} lost.\n", report.value("result", ""),
               report["handovers"].dump(), report["packets"]["sent"].dump(),
               report["packets"]["lost"].dump());
}

}  // namespace

bool print_report(const Results& results, bool as_json) {
    const Json report = json_of(results);
    if (as_json) {
        fmt::print("{}\n", report.dump(results.calls ? -1 : 2, ' ', false, Json::error_handler_t::replace));
    } else {
        print_text(report);
    }
    std::fflush(stdout);
    return report["faults"].empty();
}

}  // namespace hnbgw::sim
