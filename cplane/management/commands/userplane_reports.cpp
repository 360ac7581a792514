#include "cplane/management/commands/commands.hpp"

namespace hnbgw::management {
namespace {

/// Lists what is already in hand.
template <typename Report, typename Describer>
Job list_each(std::vector<Report> reports, Describer record_of) {
    return [reports = std::move(reports), record_of, at = std::size_t{0}](std::string& output) mutable {
        for (const std::size_t end = std::min(at + slice, reports.size()); at < end; ++at) {
            append_record(output, record_of(at, reports[at]));
        }
        return at == reports.size() ? Progress::done : Progress::more;
    };
}

Json text_or_null(const std::string& text) {
    return text.empty() ? Json() : Json(text);
}

}  // namespace

Job list_ports(Managed& managed, const Request& /*request*/) {
    return list_each(managed.userplane.ports(), [](std::size_t number, const PortReport& port) {
        std::vector<std::string> members;
        members.reserve(port.members.size());
        for (const BondMemberReport& member : port.members) {
            members.push_back(fmt::format("{}={}", member.name, member.state));
        }
        return Json{{"port", number},
                    {"name", port.name},
                    {"driver", port.driver},
                    {"up", port.link_up},
                    {"queues", port.queues},
                    {"mtu", port.mtu},
                    {"received", port.received},
                    {"sent", port.sent},
                    {"missed", port.missed},
                    {"addresses", descriptions(port.addresses)},
                    {"offloads", port.offloads},
                    {"tunnel_steering", port.tunnel_steering},
                    {"call_steering", port.call_steering},
                    {"receive_mode", text_or_null(port.receive_mode)},
                    {"transmit_mode", text_or_null(port.transmit_mode)},
                    {"resets", port.resets},
                    {"members", members}};
    });
}

Job list_workers(Managed& managed, const Request& /*request*/) {
    return list_each(managed.userplane.workers(), [](std::size_t number, const WorkerReport& worker) {
        return Json{{"worker", number},
                    {"core", json_of(worker.core)},
                    {"packets", worker.packets},
                    {"passed_on", worker.passed_on},
                    {"bursts", worker.bursts},
                    {"busy_cycles", worker.busy_cycles},
                    {"total_cycles", worker.total_cycles},
                    {"cycles_per_packet", rounded_ratio(worker.busy_cycles, worker.packets)},
                    {"packets_per_burst", rounded_ratio(worker.packets, worker.bursts)},
                    {"load_percent", rounded_ratio(100.0 * worker.busy_cycles, worker.total_cycles)},
                    {"stalled", worker.stalled},
                    {"stalls", worker.stalls}};
    });
}

Job list_pools(Managed& managed, const Request& /*request*/) {
    return list_each(managed.userplane.pools(), [](std::size_t /*number*/, const PoolReport& pool) {
        return Json{{"pool", pool.name}, {"in_use", pool.in_use}, {"capacity", json_of(pool.capacity)}};
    });
}

Job list_paths(Managed& managed, const Request& /*request*/) {
    return list_each(managed.userplane.paths(), [](std::size_t /*number*/, const PathReport& path) {
        return Json{{"peer", describe(path.peer)}, {"bearers", path.bearers}, {"failed", path.failed}};
    });
}

}  // namespace hnbgw::management
