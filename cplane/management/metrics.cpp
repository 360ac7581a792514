#include <algorithm>
#include <utility>

#include "cplane/management/managed.hpp"
#include "cplane/management/map_walk.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "cplane/sctp/counters.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {
namespace {

using Labels = std::initializer_list<std::pair<std::string_view, std::string_view>>;

double in_seconds(Duration length) {
    return std::chrono::duration<double>(length).count();
}

/// The series of one metric. Prometheus wants them together, after its description.
class Family {
public:
    Family(std::string& output, std::string_view name) : output_(output), name_(name) {}

    Family& described(std::string_view help, std::string_view type = {}) {
        if (type.empty()) {
            type = name_.ends_with("_total") ? "counter" : "gauge";
        }
        output_ += fmt::format("# HELP hnbgw_{0} {1}\n# TYPE hnbgw_{0} {2}\n", name_, help, type);
        return *this;
    }

    template <typename Number>
    Family& add(Number value, Labels labels = {}) {
        output_ += "hnbgw_" + name_;
        for (const auto& label : labels) {
            output_ += fmt::format("{}{}=\"", &label == labels.begin() ? '{' : ',', label.first);
            for (const char letter : printable(label.second)) {
                output_.append(letter == '"' || letter == '\\' ? 1 : 0, '\\').push_back(letter);
            }
            output_ += '"';
        }
        output_ += fmt::format("{} {}\n", labels.size() > 0 ? "}" : "", +value);
        return *this;
    }

    void add_each(const std::vector<NamedCount>& counts, std::string_view label) {
        for (const NamedCount& count : counts) {
            add(count.value, {{label, count.name}});
        }
    }

private:
    std::string& output_;
    std::string name_;
};

class Exposition {
public:
    explicit Exposition(std::string& output) : output_(output) {}

    Family operator()(std::string_view name, std::string_view help, std::string_view type = {}) const {
        return Family(output_, name).described(help, type);
    }
    [[nodiscard]] Family more(std::string_view name) const { return {output_, name}; }

private:
    std::string& output_;
};

void expose_process(const Exposition& metric, const Managed& managed) {
    metric("build_info", "The version, as a label").add(1, {{"version", HNBGW_VERSION}});
    metric("healthy", "Whether /health answers 200").add(health_problems(managed).empty());
    metric("uptime_seconds", "Since the start").add(in_seconds(Clock::now() - managed.started));
    metric("loop_longest_turn_seconds", "The longest that signalling has had to wait")
        .add(in_seconds(managed.loop.longest_turn()));
    metric("last_reload_successful", "Whether the file was good when last read")
        .add(managed.reloader.last_succeeded());
    metric("log_lines_lost_total", "Left out by the rate limit or a slow output").add(log::lines_lost());
    metric("memory_reserve_bytes", "What is left of the memory set aside for when the heap is full")
        .add(MemoryReserve::bytes_left());
    metric("management_events_total", "Bounds of management that were met")
        .add_each(managed.counters.all(), "event");
}

void expose_restarts(const Exposition& metric, const Supervision* supervision) {
    metric("keeps_calls", "Whether calls would outlive a crash")
        .add(supervision != nullptr && supervision->keeps_calls());
    static const supervisor::SharedState unsupervised;
    const supervisor::SharedState& shared =
        supervision != nullptr ? supervision->successor.state() : unsupervised;
    Family restarts = metric("restarts_total", "Processes that the supervisor has replaced");
    for (std::size_t cause = 1; cause < restart_causes.size(); ++cause) {
        restarts.add(shared.starts[cause], {{"cause", restart_causes[cause]}});
    }
    metric("cold_starts_total", "Restarts that kept no call").add(shared.cold_starts);
    metric("checkpoint_bytes", "The copy that a successor would start from")
        .add(supervision != nullptr ? supervision->successor.checkpoint().bytes() : 0);
}

void expose_signalling(const Exposition& metric, const State& state) {
    metric("associations", "Iuh associations, registered or not").add(state.cells.all().size());
    metric("cells", "Registered cells").add(state.cells.registered_count());
    metric("ues", "Registered UEs").add(state.ues.size());
    metric("connections", "Iu signalling connections").add(state.connections.size());
    const std::vector<NamedCount> counts = state.counters.all();
    for (std::size_t at = 0; at < counts.size(); ++at) {
        metric(fmt::format("{}_total", counts[at].name), signalling_counters[at].meaning)
            .add(counts[at].value);
    }
}

void expose_core(const Exposition& metric, const Managed& managed) {
    const auto each_node = [&](Family family, auto value_of) {
        for (const Domain domain : all_domains) {
            for (const CoreNode& node : managed.gateway.state().pools[domain].nodes) {
                if (!node.retired) {
                    family.add(value_of(node), {{"node", node.settings.name}, {"domain", describe(domain)}});
                }
            }
        }
    };
    each_node(metric("core_node_up", "Whether the node is reachable and reset"),
              [](const CoreNode& node) { return node.usable(); });
    each_node(metric("core_node_connections", "Iu signalling connections to the node"),
              [](const CoreNode& node) { return node.connections.size; });
    metric("sccp_events_total", "What SCCP has counted").add_each(managed.ss7.counters(), "event");
    metric("sctp_events_total", "Bounds that SCTP has met")
        .add_each(sctp::named(managed.transport.counters()), "event");
    const std::vector<ss7::LinkStatus> links = managed.ss7.links();
    Family up = metric("ss7_link_up", "Whether the M3UA link is active");
    for (std::size_t at = 0; at < links.size(); ++at) {
        up.add(links[at].state == ss7::LinkState::active,
               {{"link", std::to_string(at)}, {"remote", describe(links[at].remote)}});
    }
    Family events = metric("m3ua_events_total", "What each M3UA link has counted");
    for (std::size_t at = 0; at < links.size(); ++at) {
        for (const NamedCount& count : named(links[at].counters)) {
            events.add(count.value, {{"link", std::to_string(at)}, {"event", count.name}});
        }
    }
}

void expose_relocations(const Exposition& metric, const State& state) {
    const RelocationLog& relocations = state.relocation_log;
    metric("relocations_under_way", "Relocations that have not ended").add(state.relocations.size());
    Family ended = metric("relocations_total", "Relocations that have ended");
    for (std::size_t way = 0; way < relocation_way_count; ++way) {
        for (std::size_t outcome = 0; outcome < relocation_outcome_count; ++outcome) {
            ended.add(relocations.ended[way][outcome],
                      {{"way", describe(static_cast<RelocationWay>(way))},
                       {"outcome", describe(static_cast<RelocationOutcome>(outcome))}});
        }
    }
    const LatencyHistogram& switchover = relocations.switchover;
    metric("switchover_seconds", "From reading the request until every worker has switched", "histogram");
    Family buckets = metric.more("switchover_seconds_bucket");
    for (const Duration bound :
         {10us, 25us, 50us, 100us, 250us, 500us, 1'000us, 2'500us, 10'000us, 100'000us}) {
        buckets.add(switchover.count_up_to(bound), {{"le", fmt::to_string(in_seconds(bound))}});
    }
    buckets.add(switchover.count(), {{"le", "+Inf"}});
    metric.more("switchover_seconds_sum").add(in_seconds(switchover.sum()));
    metric.more("switchover_seconds_count").add(switchover.count());
}

void expose_packets(const Exposition& metric, const Managed& managed) {
    const PacketCounters packets = managed.userplane.counters();
    metric("bearers", "Bearers in the user plane").add(managed.userplane.flow_count());
    metric("bearers_limit", "userplane.max_bearers").add(managed.reloader.running().userplane.max_bearers);
    metric("packets_received_total", "Packets that workers took in").add(packets.received);
    metric("packets_generated_total", "Copies, replies and fragments").add(packets.generated);
    metric("packets_sent_total", "Packets that workers sent").add(packets.sent);
    metric("packets_held", "Packets that wait in the user plane").add(packets.held);
    metric("packets_consumed_total", "Packets that ended here as intended")
        .add_each(packets.consumed, "kind");
    metric("packets_dropped_total", "Packets thrown away").add_each(packets.dropped, "reason");
    metric("packets_noticed_total", "Oddities of packets that are counted elsewhere, and bounds reached")
        .add_each(packets.noticed, "kind");
    const std::vector<PathReport> paths = managed.userplane.paths();
    metric("gtpu_paths_failed", "GTP-U peers that do not answer Echo")
        .add(std::count_if(paths.begin(), paths.end(), [](const PathReport& path) { return path.failed; }));
}

void expose_ports_and_workers(const Exposition& metric, const UserPlane& userplane) {
    const std::vector<PortReport> ports = userplane.ports();
    const auto each_port = [&](Family family, auto member) {
        for (std::size_t at = 0; at < ports.size(); ++at) {
            family.add(ports[at].*member, {{"port", std::to_string(at)}, {"name", ports[at].name}});
        }
    };
    each_port(metric("port_up", "Whether the link is up"), &PortReport::link_up);
    each_port(metric("port_received_total", "Packets from the device"), &PortReport::received);
    each_port(metric("port_sent_total", "Packets to the device"), &PortReport::sent);
    each_port(metric("port_missed_total", "Packets lost before a worker saw them"), &PortReport::missed);

    const std::vector<WorkerReport> workers = userplane.workers();
    const auto each_worker = [&](Family family, auto member) {
        for (std::size_t at = 0; at < workers.size(); ++at) {
            family.add(workers[at].*member, {{"worker", std::to_string(at)}});
        }
    };
    each_worker(metric("worker_packets_total", "Packets handled"), &WorkerReport::packets);
    each_worker(metric("worker_bursts_total", "Bursts that were not empty"), &WorkerReport::bursts);
    each_worker(metric("worker_busy_cycles_total", "Cycles spent on packets"), &WorkerReport::busy_cycles);
    each_worker(metric("worker_cycles_total", "Cycles in all"), &WorkerReport::total_cycles);
    each_worker(metric("worker_stalled", "Whether its loop stands still"), &WorkerReport::stalled);
    each_worker(metric("worker_stalls_total", "How often it has"), &WorkerReport::stalls);
}

void expose_pools(const Exposition& metric, const std::vector<PoolReport>& pools) {
    Family in_use = metric("pool_in_use", "What is taken of each pool of the user plane");
    for (const PoolReport& pool : pools) {
        in_use.add(pool.in_use, {{"pool", pool.name}});
    }
    Family capacity = metric("pool_capacity", "What each pool holds");
    for (const PoolReport& pool : pools) {
        if (pool.capacity) {
            capacity.add(*pool.capacity, {{"pool", pool.name}});
        }
    }
}

Job for_each_cell(const Gateway& gateway, std::string_view name, std::string_view help,
                  std::function<std::uint64_t(const Cell&)> value_of) {
    return [=, walk = MapWalk(gateway.state().cells.all()), first = true](std::string& output) mutable {
        Family family(output, name);
        if (std::exchange(first, false)) {
            family.described(help);
        }
        return walk.step([&](const Cell& cell) {
            if (cell.registration) {
                // The cell identity keeps two HNB Identities apart that are escaped alike.
                family.add(value_of(cell), {{"cell", cell.registration->identity},
                                            {"cell_identity", describe(cell.registration->cell)}});
            }
            return cell.ues.size;
        });
    };
}

Job with_cell_series(Job job, const Gateway& gateway) {
    const auto traffic = [&](std::string_view name, std::string_view help, auto member) {
        job = followed_by(job, for_each_cell(gateway, name, help, [&gateway, member](const Cell& cell) {
                              return gateway.traffic(cell).*member;
                          }));
    };
    job = followed_by(job, for_each_cell(gateway, "cell_ues", "UEs registered at the cell",
                                         [](const Cell& cell) { return cell.ues.size; }));
    traffic("cell_uplink_bytes_total", "Relayed from the cell", &TrafficCounters::uplink_bytes);
    traffic("cell_downlink_bytes_total", "Relayed to the cell", &TrafficCounters::downlink_bytes);
    traffic("cell_voice_frames_lost_total", "Gaps in the cell's RTP", &TrafficCounters::voice_frames_lost);
    traffic("cell_voice_frames_bad_total", "Bad frames from the cell", &TrafficCounters::voice_frames_bad);
    return job;
}

}  // namespace

Job metrics(const Managed& managed) {
    const Job totals = [&managed](std::string& output) {
        const Exposition metric(output);
        expose_process(metric, managed);
        expose_restarts(metric, managed.supervision);
        expose_signalling(metric, managed.gateway.state());
        expose_core(metric, managed);
        expose_relocations(metric, managed.gateway.state());
        expose_packets(metric, managed);
        expose_ports_and_workers(metric, managed.userplane);
        expose_pools(metric, managed.userplane.pools());
        return Progress::done;
    };
    return managed.reloader.running().metrics.per_cell ? with_cell_series(totals, managed.gateway) : totals;
}

}  // namespace hnbgw::management
