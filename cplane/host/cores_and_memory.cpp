#include <sched.h>

#include <algorithm>
#include <map>
#include <thread>

#include "cplane/host/examination.hpp"
#include "shared/device_name.hpp"
#include "shared/numa.hpp"
#include "shared/userplane_memory.hpp"

namespace hnbgw::host {
namespace {

/// Trying is the only test: an isolated core is usable though no process is allowed on it at first.
bool can_run_on(unsigned core) {
    cpu_set_t set{};
    CPU_SET(core, &set);
    bool usable = false;
    std::thread([&] { usable = sched_setaffinity(0, sizeof set, &set) == 0; }).join();
    return usable;
}

struct NodeNeeds {
    std::uint64_t octets = 0;
    std::string nic{};  ///< One that is on the node. Its driver takes memory from nowhere else
};

std::map<int, NodeNeeds> needs_by_node(const Examination& examination) {
    const UserPlaneSettings& userplane = examination.settings.userplane;
    std::map<int, NodeNeeds> nodes;
    for (const unsigned core : userplane.cores) {
        if (const std::optional<int> node = numa::node_of(core, examination.host.root)) {
            nodes[*node].octets += memory::for_each_worker(userplane);
        }
    }
    for (std::size_t port = 0; port < userplane.ports.size(); ++port) {
        std::uint64_t pool = memory::for_device_of(userplane, port);
        for (const DeviceName& nic :
             DeviceName::parse(userplane.ports[port].device).value_or(DeviceName()).pci_devices()) {
            if (const std::optional<int> node = examination.numa_node_of(pci_folder(nic.name))) {
                nodes[*node].octets += std::exchange(pool, 0);
                nodes[*node].nic = nic.name;
            }
        }
    }
    return nodes;
}

/// Pools do not fill their pages, and DPDK and its drivers need some for themselves.
std::uint64_t with_margin(std::uint64_t octets) {
    return octets + octets / 8 + 32 * mebibyte;
}

/// How many pages of 2 MiB to have in all.
std::uint64_t pages_to_reserve(const numa::HugePages& pages, std::uint64_t free, std::uint64_t wanted) {
    return (std::max(pages.reserved, free) - free + wanted) / (2 * mebibyte) + 1;
}

}  // namespace

void check_cores(Examination& examination) {
    const std::string online = examination.read("sys/devices/system/cpu/online");
    const std::set<unsigned> present = parse_cpu_list(online);
    const std::set<unsigned> isolated = parse_cpu_list(examination.read("sys/devices/system/cpu/isolated"));
    const UserPlaneSettings& userplane = examination.settings.userplane;
    const bool can_try =
        examination.host.root == "/" && examination.host.account.kind == Account::Kind::this_process;
    for (const unsigned core : userplane.cores) {
        if (examination.expect(
                can_try ? can_run_on(core) : present.contains(core),
                {"cores", Severity::problem, fmt::format("core {} is online", core),
                 fmt::format(
                     "there is no core {} for this process: it is absent, offline or outside the cpuset",
                     core),
                 fmt::format("choose userplane.cores among {}", online)}) &&
            userplane.idle == IdleMode::poll) {
            examination.expect(
                isolated.contains(core),
                {"cores", Severity::warning, fmt::format("core {} is kept free for its worker", core),
                 fmt::format("core {} is not isolated, so other processes can delay its worker", core),
                 fmt::format("boot with isolcpus={0} nohz_full={0}", fmt::join(userplane.cores, ","))});
        }
    }
    if (!userplane.cores.empty()) {
        examination.expect(userplane.cores.size() < present.size(),
                           {"cores", Severity::warning, "a core is left for signalling",
                            "no core is left for signalling", "take one out of userplane.cores"});
    }
}

void check_huge_pages(Examination& examination) {
    const UserPlaneSettings& userplane = examination.settings.userplane;
    if (!userplane.hugepages) {
        return;
    }
    const auto available = [&](const numa::HugePages& pages) {
        return examination.host.gateway_runs ? pages.reserved : pages.free;
    };
    const numa::HugePages all = numa::huge_pages(examination.host.root);
    const std::uint64_t least = memory::for_all_buffers(userplane) + memory::for_flow_table(userplane);
    const std::uint64_t free = available(all);
    examination.expect(free >= with_margin(least),
                       {"hugepages", free < least ? Severity::problem : Severity::warning,
                        fmt::format("about {} MiB of huge pages are free (found {})",
                                    with_margin(least) / mebibyte, free / mebibyte),
                        fmt::format("{} huge pages: {} MiB are free, and about {} are needed",
                                    free < least ? "not enough" : "hardly enough", free / mebibyte,
                                    with_margin(least) / mebibyte),
                        fmt::format("sysctl vm.nr_hugepages={}, or set userplane.hugepages = false",
                                    pages_to_reserve(all, free, with_margin(least)))});

    for (const auto& [node, needs] : needs_by_node(examination)) {
        const numa::HugePages pages = numa::huge_pages(examination.host.root, node);
        const std::uint64_t near = available(pages);
        if (!pages.are_known || (near == free && near > 0)) {
            continue;  // Then the node has all that there is
        }
        const bool starves_nic = !needs.nic.empty() && near < 8 * mebibyte;
        const std::string users = needs.nic.empty() ? "workers" : needs.nic;
        examination.expect(
            near >= with_margin(needs.octets),
            {"hugepages", starves_nic ? Severity::problem : Severity::warning,
             fmt::format("NUMA node {} has huge pages for {}", node, users),
             fmt::format(
                 "NUMA node {} lacks huge pages for {}: {} MiB are free there, and about {} are needed", node,
                 users, near / mebibyte, with_margin(needs.octets) / mebibyte),
             fmt::format("echo {} > /sys/devices/system/node/node{}/hugepages/hugepages-2048kB/nr_hugepages",
                         pages_to_reserve(pages, near, with_margin(needs.octets)), node)});
    }
}

}  // namespace hnbgw::host
