#include "cplane/management/commands/commands.hpp"
#include "cplane/management/health.hpp"
#include "cplane/sctp/counters.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {
namespace {

Json by_name(const std::vector<NamedCount>& counts) {
    Json object = Json::object();
    for (const NamedCount& count : counts) {
        object[std::string(count.name)] = count.value;
    }
    return object;
}

std::uint64_t sum_of(const std::vector<NamedCount>& counts) {
    std::uint64_t sum = 0;
    for (const NamedCount& count : counts) {
        sum += count.value;
    }
    return sum;
}

Json link_totals(const ss7::Stack& stack) {
    Json totals = Json::object();
    for (const ss7::LinkStatus& link : stack.links()) {
        for (const NamedCount& count : named(link.counters)) {
            totals[std::string(count.name)] = totals.value(count.name, std::uint64_t{0}) + count.value;
        }
    }
    return totals;
}

Json packet_totals(const PacketCounters& packets) {
    return {
        {"received", packets.received},         {"generated", packets.generated},     {"sent", packets.sent},
        {"consumed", sum_of(packets.consumed)}, {"dropped", sum_of(packets.dropped)}, {"held", packets.held}};
}

Json pools_in_use(const UserPlane& userplane) {
    Json pools = Json::object();
    for (const PoolReport& pool : userplane.pools()) {
        pools[std::string(pool.name)] = pool.in_use;
    }
    return pools;
}

double microseconds(Duration length) {
    return rounded_ratio(length / 1ns, 1000);
}

std::string_view route_name(ss7::Route route) {
    constexpr std::array names{"none", "prohibited", "unconfirmed", "presumed", "confirmed"};
    return names.at(static_cast<std::size_t>(route));
}

Json node_records(const State& state) {
    Json nodes = Json::array();
    for (const Domain domain : all_domains) {
        for (const CoreNode& node : state.pools[domain].nodes) {
            if (node.retired && node.connections.size == 0) {
                continue;
            }
            nodes.push_back(
                {{"name", printable(node.settings.name)},
                 {"domain", describe(domain)},
                 {"point_code", describe(node.settings.point_code)},
                 {"state", node.retired ? "retired" : describe(node.state)},
                 {"route", route_name(state.sccp.route(node.settings.point_code))},
                 {"drained", !node.settings.allow_attach},
                 {"connections", node.connections.size},
                 {"overload_steps", node.load.level(state.now(), state.settings.timers.overload_step)}});
        }
    }
    return nodes;
}

Json recent_relocations(const RelocationLog& relocations, const Selection& selection) {
    Json recent = Json::array();
    for (const RelocationReport& report : relocations.recent) {
        if ((selection.imsi() && report.imsi != selection.imsi()) ||
            (selection.cell() && report.source != selection.cell() && report.target != selection.cell())) {
            continue;
        }
        recent.push_back({{"context", report.context ? Json(context_text(*report.context)) : Json()},
                          {"imsi", json_of(report.imsi)},
                          {"source", printable(report.source)},
                          {"target", printable(report.target)},
                          {"way", describe(report.way)},
                          {"outcome", describe(report.outcome)},
                          {"duration_us", microseconds(report.duration)}});
    }
    return recent;
}

}  // namespace

Job report_status(Managed& managed, const Request& /*request*/) {
    const State& state = managed.gateway.state();
    const std::vector<std::string> problems = health_problems(managed);
    Json status({{"version", HNBGW_VERSION},
                 {"pid", getpid()},
                 {"uptime_seconds", (Clock::now() - managed.started) / 1s},
                 {"healthy", problems.empty()},
                 {"problems", problems},
                 {"warnings", warnings(managed)},
                 {"plmn", describe(state.settings.gateway.plmn)},
                 {"rnc_id", state.settings.gateway.rnc_id.value},
                 {"config", managed.reloader.path()},
                 {"sctp", managed.transport.name()},
                 {"cells", state.cells.registered_count()},
                 {"associations", state.cells.all().size()},
                 {"ues", state.ues.size()},
                 {"connections", state.connections.size()},
                 {"bearers", managed.userplane.flow_count()},
                 {"static_bearers", managed.static_bearers.all().size()},
                 {"relocations_under_way", state.relocations.size()},
                 {"sctp_associations", managed.transport.association_count()},
                 {"sccp_connections", managed.ss7.connection_count()},
                 {"timers", Timer::running_count() + state.deadlines.size()},
                 {"longest_turn_us", microseconds(managed.loop.longest_turn())},
                 {"packets", packet_totals(managed.userplane.counters())},
                 {"pools", pools_in_use(managed.userplane)},
                 {"core", node_records(state)}});
    status.update(restart_record(managed));
    return answer(std::move(status));
}

Job report_core(Managed& managed, const Request& /*request*/) {
    Json links = Json::array();
    for (const ss7::LinkStatus& link : managed.ss7.links()) {
        links.push_back(
            {{"remote", describe(link.remote)},
             {"state", describe(link.state)},
             {"for_seconds", (managed.loop.timers().now() - link.since) / 1s},
             {"routing_context", json_of(link.routing_context)},
             {"routes", descriptions(link.routes)},
             {"unavailable", descriptions(link.unavailable)},
             {"last_error", link.last_error.empty() ? Json() : Json(printable(link.last_error))}});
    }
    return answer({{"links", links}, {"nodes", node_records(managed.gateway.state())}});
}

Job report_counters(Managed& managed, const Request& /*request*/) {
    const PacketCounters packets = managed.userplane.counters();
    return answer({{"signalling", by_name(managed.gateway.state().counters.all())},
                   {"sccp", by_name(managed.ss7.counters())},
                   {"m3ua", link_totals(managed.ss7)},
                   {"sctp", by_name(sctp::named(managed.transport.counters()))},
                   {"packets", packet_totals(packets)},
                   {"consumed", by_name(packets.consumed)},
                   {"dropped", by_name(packets.dropped)},
                   {"noticed", by_name(packets.noticed)},
                   {"management", by_name(managed.counters.all())},
                   {"log", {{"lines_lost", log::lines_lost()}}}});
}

Job report_drops(Managed& managed, const Request& /*request*/) {
    return answer(by_name(managed.userplane.counters().dropped));
}

Job report_relocations(Managed& managed, const Request& request) {
    const State& state = managed.gateway.state();
    const LatencyHistogram& switchover = state.relocation_log.switchover;
    Json ended = Json::object();
    for (std::size_t number = 0; number < relocation_outcome_count; ++number) {
        const auto outcome = static_cast<RelocationOutcome>(number);
        ended[std::string(describe(outcome))] = state.relocation_log.count(outcome);
    }
    return answer({{"under_way", state.relocations.size()},
                   {"ended", ended},
                   {"switchover",
                    {{"count", switchover.count()},
                     {"median_us", microseconds(switchover.quantile(0.5))},
                     {"p99_us", microseconds(switchover.quantile(0.99))},
                     {"p999_us", microseconds(switchover.quantile(0.999))},
                     {"max_us", microseconds(switchover.max())}}},
                   {"recent", recent_relocations(state.relocation_log, Selection(state, request))}});
}

}  // namespace hnbgw::management
