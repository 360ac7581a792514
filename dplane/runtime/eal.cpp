#include "dplane/runtime/eal.hpp"

#include <fmt/ranges.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <mutex>
#include <thread>
#include <utility>

#include "dplane/runtime/buffers.hpp"
#include "dplane/runtime/host_checks.hpp"
#include "shared/device_name.hpp"
#include "shared/text.hpp"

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

/// These complaints follow from sharing nothing with other processes, which is intended.
bool is_expected(std::string_view line) {
    const auto has = [&](std::string_view words) { return line.find(words) != std::string_view::npos; };
    return has("/dev/null") || has("runtime directory") || has("mp action callback");
}

ssize_t keep_dpdk_message(void* /*cookie*/, const char* text, std::size_t size) {
    constexpr std::size_t most_kept = 16;
    DpdkMessages& messages = dpdk_messages();
    const std::lock_guard lock(messages.mutex);
    for (const std::string_view line : split({text, size}, "\n")) {
        if (!line.empty() && !is_expected(line) && messages.lines.size() < most_kept) {
            messages.lines.emplace_back(line);
        }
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

/// Trying is the only test: an isolated core is usable though no process is allowed on it at first.
Result<> check_cores(const std::vector<unsigned>& cores) {
    for (const unsigned core : cores) {
        bool usable = false;
        std::thread([&] { usable = pin_this_thread(core); }).join();
        if (!usable) {
            return fail(
                "userplane.cores: there is no core {} for this process: it is absent, offline or outside the "
                "cpuset. Choose from {}, or leave 'cores' out",
                core, fmt::join(allowed_cores(), ", "));
        }
    }
    return {};
}

std::vector<unsigned> cores_left_by(const std::vector<unsigned>& workers) {
    std::vector<unsigned> left = allowed_cores();
    std::erase_if(left, [&](unsigned core) { return std::count(workers.begin(), workers.end(), core) > 0; });
    return left.empty() ? allowed_cores() : left;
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
    std::size_t size = std::max<std::size_t>(256, 64 + buffer_memory(settings) * 5 / 4 / mebibyte);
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
    arguments = eal_arguments(settings, control_cores);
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
                    settings.eal_arguments.empty() ? "" : ". Check userplane.eal_arguments", dpdk_remarks());
    }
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
        if (port.driver == PortDriver::dpdk && device && device->kind == DeviceKind::pci &&
            std::count(arguments.begin(), arguments.end(), "--allow=" + describe(*device)) == 0) {
            arguments.push_back("--allow=" + describe(*device));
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
    if (auto cores = check_cores(settings.cores); !cores || started) {
        return cores;
    }
    auto result = check_host(settings, "/").and_then([&] { return initialise_eal(settings); });
    started = result.has_value();
    return result;
}

std::vector<std::string> take_dpdk_messages() {
    const std::lock_guard lock(dpdk_messages().mutex);
    return std::exchange(dpdk_messages().lines, {});
}

std::string dpdk_remarks() {
    const std::vector<std::string> lines = take_dpdk_messages();
    return lines.empty() ? "" : fmt::format(" (DPDK said: {})", fmt::join(lines, "; "));
}

bool pin_this_thread(unsigned core) {
    return pin_thread(0, {core});
}

int numa_node_of(unsigned core) {
    std::error_code absent;
    for (const auto& entry :
         std::filesystem::directory_iterator(fmt::format("/sys/devices/system/cpu/cpu{}", core), absent)) {
        const std::string name = entry.path().filename();
        if (name.starts_with("node")) {
            return static_cast<int>(parse_number(name.substr(4), RTE_MAX_NUMA_NODES).value_or(0));
        }
    }
    return any_numa_node;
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
