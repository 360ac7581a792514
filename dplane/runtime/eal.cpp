#include "dplane/runtime/eal.hpp"

#include <fmt/ranges.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <mutex>
#include <thread>
#include <utility>

#include "dplane/runtime/buffers.hpp"
#include "shared/device_name.hpp"
#include "shared/log.hpp"
#include "shared/numa.hpp"
#include "shared/text.hpp"
#include "shared/userplane_memory.hpp"

namespace hnbgw::dplane {
namespace {

struct DpdkMessages {
    std::mutex mutex;
    std::vector<std::string> lines;
};

/// Never destroyed, as DPDK's interrupt thread runs until the process ends.
DpdkMessages& dpdk_messages() {
    static auto* const messages = new DpdkMessages;
    return *messages;
}

/// These complaints follow from sharing nothing with other processes, or from needing huge pages of only one
/// size and node, which is intended.
bool is_expected(std::string_view line) {
    const auto has = [&](std::string_view words) { return line.find(words) != std::string_view::npos; };
    return has("/dev/null") || has("runtime directory") || has("mp action callback") ||
           has("hugepages reported on node");
}

ssize_t keep_dpdk_message(void* /*cookie*/, const char* text, std::size_t size) {
    constexpr std::size_t most_kept = 16;
    {
        DpdkMessages& messages = dpdk_messages();
        const std::lock_guard lock(messages.mutex);
        for (const std::string_view line : split({text, size}, "\n")) {
            if (!line.empty() && !is_expected(line)) {
                messages.lines.emplace_back(line);
            }
            // The first lines tend to hold the cause, and the last the consequence.
            if (messages.lines.size() > most_kept) {
                messages.lines.erase(messages.lines.begin() + most_kept / 2);
            }
        }
    }
    // These come from rte_panic and rte_exit, which end the process next.
    if (rte_log_cur_msg_loglevel() <= static_cast<int>(RTE_LOG_CRIT)) {
        for (const std::string& line : take_dpdk_messages()) {
            log::error("DPDK: {}", line);
        }
        log::flush(1s);
    }
    return static_cast<ssize_t>(size);
}

bool pin_thread(pid_t thread, const std::vector<unsigned>& cores) {
    cpu_set_t set{};
    for (const unsigned core : cores) {
        CPU_SET(core, &set);
    }
    return sched_setaffinity(thread, sizeof set, &set) == 0;
}

std::vector<unsigned> allowed_cores() {
    cpu_set_t set{};
    sched_getaffinity(0, sizeof set, &set);
    std::vector<unsigned> cores;
    for (unsigned core = 0; core < CPU_SETSIZE; ++core) {
        if (CPU_ISSET(core, &set)) {
            cores.push_back(core);
        }
    }
    return cores;
}

std::vector<unsigned> cores_left_by(const std::vector<unsigned>& workers) {
    std::vector<unsigned> left = allowed_cores();
    std::erase_if(left, [&](unsigned core) { return std::count(workers.begin(), workers.end(), core) > 0; });
    return left.empty() ? allowed_cores() : left;
}

/// DPDK takes much of its own memory from the node of its first thread, and aborts if that has no huge pages.
std::vector<unsigned> cores_near_huge_pages(const UserPlaneSettings& settings,
                                            const std::vector<unsigned>& control_cores) {
    std::vector<unsigned> cores = control_cores;
    cores.insert(cores.end(), settings.cores.begin(), settings.cores.end());
    const auto pages_near = [](unsigned core) { return numa::huge_pages("/", numa::node_of(core)).free; };
    return {*std::ranges::max_element(cores, {}, pages_near)};
}

void confine_all_threads(const std::vector<unsigned>& cores) {
    pin_thread(0, cores);
    std::error_code absent;
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", absent)) {
        pin_thread(std::atoi(thread.path().filename().c_str()), cores);
    }
}

/// Without huge pages DPDK's heap cannot grow, but costs little until it is touched.
std::size_t heap_mebibytes(const UserPlaneSettings& settings) {
    std::size_t size = std::max<std::size_t>(256, 64 + memory::for_all_buffers(settings) * 3 / 2 / mebibyte);
    for (const PortSettings& port : settings.ports) {
        const auto device = DeviceName::parse(port.device);
        size += device && device->kind == DeviceKind::af_xdp ? 1024 : 0;  // Enough for 64 queues
    }
    return size;
}

/// DPDK makes a directory even when told to share nothing, and carries on if it cannot.
class RuntimeDirectoryDenied {
public:
    RuntimeDirectoryDenied() {
        if (const char* value = std::getenv(variable)) {
            before_ = value;
        }
        setenv(variable, "/dev/null", 1);
    }
    RuntimeDirectoryDenied(const RuntimeDirectoryDenied&) = delete;
    ~RuntimeDirectoryDenied() { before_ ? setenv(variable, before_->c_str(), 1) : unsetenv(variable); }

private:
    static constexpr const char* variable = "RUNTIME_DIRECTORY";
    std::optional<std::string> before_;
};

Result<> initialise_eal(const UserPlaneSettings& settings) {
    // DPDK's own threads would otherwise settle on the very cores that its main thread leaves.
    const std::vector<unsigned> control_cores = cores_left_by(settings.cores);
    confine_all_threads(control_cores);

    // DPDK keeps pointers into its arguments.
    static std::vector<std::string> arguments;
    arguments = eal_arguments(
        settings, settings.hugepages ? cores_near_huge_pages(settings, control_cores) : control_cores);
    std::vector<char*> pointers;
    pointers.reserve(arguments.size() + 1);
    for (std::string& argument : arguments) {
        pointers.push_back(argument.data());
    }
    pointers.push_back(nullptr);

    rte_openlog_stream(fopencookie(nullptr, "w", {.write = keep_dpdk_message}));
    const SignalsBlocked signals;
    const RuntimeDirectoryDenied directory;
    if (rte_eal_init(static_cast<int>(arguments.size()), pointers.data()) < 0) {
        return fail("DPDK cannot start with '{}': {}{}{}", fmt::join(arguments, " "), rte_strerror(rte_errno),
                    settings.eal_arguments.empty() ? "" : ". Check userplane.eal_arguments",
                    dpdk_log_suffix());
    }
    confine_all_threads(control_cores);
    return {};
}

}  // namespace

std::vector<std::string> eal_arguments(const UserPlaneSettings& settings,
                                       const std::vector<unsigned>& control_cores) {
    std::vector<std::string> arguments{"hnbgw", fmt::format("--lcores=0@({})", fmt::join(control_cores, ",")),
                                       "--no-telemetry", "--log-level=*:warning"};
    if (settings.hugepages) {
        arguments.emplace_back("--in-memory");
    } else {
        arguments.insert(arguments.end(),
                         {"--no-huge", "--no-shconf", fmt::format("-m{}", heap_mebibytes(settings))});
    }
    const std::size_t without_pci = arguments.size();
    for (const PortSettings& port : settings.ports) {
        const auto device = DeviceName::parse(port.device);
        for (const DeviceName& nic :
             port.driver == PortDriver::dpdk && device ? device->pci_devices() : std::vector<DeviceName>()) {
            if (std::count(arguments.begin(), arguments.end(), "--allow=" + describe(nic)) == 0) {
                arguments.push_back("--allow=" + describe(nic));
            }
        }
    }
    if (arguments.size() == without_pci) {
        arguments.insert(arguments.end(), {"--no-pci", "--iova-mode=va"});
    }
    arguments.insert(arguments.end(), settings.eal_arguments.begin(), settings.eal_arguments.end());
    return arguments;
}

Result<> start_eal(const UserPlaneSettings& settings) {
    static bool started = false;
    Result<> result = started ? Result<>() : initialise_eal(settings);
    started = result.has_value();
    return result;
}

std::vector<std::string> take_dpdk_messages() {
    const std::lock_guard lock(dpdk_messages().mutex);
    return std::exchange(dpdk_messages().lines, {});
}

std::string dpdk_log_suffix() {
    const std::vector<std::string> lines = take_dpdk_messages();
    return lines.empty() ? "" : fmt::format(" (DPDK said: {})", fmt::join(lines, "; "));
}

bool pin_this_thread(unsigned core) {
    return pin_thread(0, {core});
}

bool register_control_thread() {
    // It keeps the NUMA node that it is on at this moment.
    cpu_set_t own{};
    sched_getaffinity(0, sizeof own, &own);
    const rte_cpuset_t first = rte_lcore_cpuset(rte_get_main_lcore());
    sched_setaffinity(0, sizeof first, &first);
    const bool registered = rte_thread_register() == 0;
    sched_setaffinity(0, sizeof own, &own);
    return registered;
}

int numa_node_of(unsigned core) {
    return numa::node_of(core).value_or(any_numa_node);
}

SignalsBlocked::SignalsBlocked() {
    sigset_t asynchronous{};
    sigfillset(&asynchronous);
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) {
        sigdelset(&asynchronous, fault);
    }
    pthread_sigmask(SIG_BLOCK, &asynchronous, &before_);
}

SignalsBlocked::~SignalsBlocked() {
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
}

}  // namespace hnbgw::dplane
