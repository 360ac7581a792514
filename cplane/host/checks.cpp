#include <netinet/in.h>
#include <sys/resource.h>

#include <algorithm>

#include "cplane/host/examination.hpp"
#include "shared/file_descriptor.hpp"
#include "shared/log.hpp"
#include "shared/text.hpp"

namespace hnbgw::host {
namespace {

bool can_open_socket(int type, int protocol) {
    return static_cast<bool>(FileDescriptor(::socket(AF_INET, type | SOCK_CLOEXEC, protocol)));
}

bool is_local(const IpAddress& address) {
    sockaddr_storage native{};
    const unsigned length = SocketAddress{address}.to_sockaddr(native);
    const FileDescriptor probe(::socket(native.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    return ::bind(probe.get(), reinterpret_cast<const sockaddr*>(&native), length) == 0;
}

bool is_service(const Examination& examination) {
    return examination.host.account.kind == Account::Kind::service;
}

void check_sctp(Examination& examination) {
    const sctp::Settings& sctp = examination.settings.sctp;
    if (sctp.udp_port) {
        return;
    }
    const bool kernel = can_open_socket(SOCK_STREAM, IPPROTO_SCTP);
    if (sctp.stack == sctp::Stack::kernel) {
        examination.expect(kernel,
                           {"sctp", Severity::problem, "the kernel has SCTP", "the kernel has no SCTP",
                            "modprobe sctp, or set sctp.stack = \"automatic\""});
    } else if (sctp.stack == sctp::Stack::user) {
        examination.expect(!kernel, {"sctp", Severity::problem, "the user stack has SCTP to itself",
                                     "the kernel has SCTP and would abort the user stack's associations",
                                     "set sctp.stack = \"automatic\", or sctp.udp_port"});
    }
    if (sctp.stack != sctp::Stack::kernel) {
        examination.expect(
            kernel || is_service(examination) || can_open_socket(SOCK_RAW, IPPROTO_SCTP),
            {"sctp", Severity::warning, "the kernel has SCTP, or usrsctp may open a raw socket",
             "the kernel has no SCTP and usrsctp may open no raw socket, so peers must speak SCTP inside UDP",
             "modprobe sctp, or give the gateway CAP_NET_RAW"});
    }
}

void check_control_socket(Examination& examination) {
    const Account& account = examination.host.account;
    const std::string folder =
        std::filesystem::absolute(examination.settings.gateway.control_socket).parent_path();
    // systemd makes the service's folder, and lets it write nowhere else.
    const bool is_writable =
        is_service(examination) ? folder == Account::service_folder : account.may_use(folder);
    examination.expect(
        is_writable, {"control", Severity::problem,
                      fmt::format("{} may make the control socket in {}", account.name, folder),
                      fmt::format("{} cannot make the control socket in {}", account.name, folder),
                      is_service(examination)
                          ? "leave gateway.control_socket out, which puts it at /run/hnbgw/hnbgw.sock"
                          : "make that folder, run as the gateway's user, or change gateway.control_socket"});
}

void check_addresses(Examination& examination) {
    const Settings& settings = examination.settings;
    std::set<IpAddress> wanted(settings.iuh.listen.addresses.begin(), settings.iuh.listen.addresses.end());
    for (const PortSettings& port : settings.userplane.ports) {
        for (const IpPrefix& prefix : port.addresses) {
            if (port.driver == PortDriver::socket) {
                wanted.insert(prefix.address);
            } else {
                wanted.erase(prefix.address);  // The TAP twin will have it
            }
        }
    }
    for (const IpAddress& address : wanted) {
        examination.expect(
            is_local(address),
            {"address", Severity::problem, fmt::format("this host has the address {}", address),
             fmt::format("this host does not have the address {}", address),
             fmt::format("ip address add {} dev INTERFACE, or correct the configuration", address)});
    }
}

void check_reach_of_cells(Examination& examination) {
    const Settings& settings = examination.settings;
    const auto serves_other_hosts = [](const PortSettings& port) {
        return port.faces != PortRole::core &&
               !std::ranges::all_of(port.addresses, &IpAddress::is_loopback, &IpPrefix::address);
    };
    if (!std::ranges::all_of(settings.iuh.listen.addresses, &IpAddress::is_loopback)) {
        examination.expect(
            std::ranges::any_of(settings.userplane.ports, serves_other_hosts),
            {"address", Severity::warning, "cells on other hosts can be given an address for their bearers",
             "cells on other hosts can register, but the user plane has only loopback addresses for them, so "
             "their calls will fail",
             "give a [[userplane.port]] an address that they can reach"});
    }
}

void check_limits(Examination& examination) {
    constexpr std::uint64_t descriptors = 16384;
    constexpr std::uint64_t receive_buffer = 8 << 20;
    if (rlimit files{}; !is_service(examination) && getrlimit(RLIMIT_NOFILE, &files) == 0) {
        examination.expect(
            files.rlim_max >= descriptors,
            {"limits", Severity::warning,
             fmt::format("at least {} files may be open, for cells and calls (found {})", descriptors,
                         files.rlim_max),
             fmt::format("only {} files may be open, which limits cells and calls", files.rlim_max),
             "raise the hard limit with ulimit -Hn; the system service does so"});
    }
    if (std::ranges::count(examination.settings.userplane.ports, PortDriver::socket, &PortSettings::driver) >
        0) {
        const std::uint64_t largest =
            parse_number(examination.read("proc/sys/net/core/rmem_max"), UINT32_MAX).value_or(0);
        examination.expect(largest >= receive_buffer,
                           {"limits", Severity::warning, "UDP sockets may buffer a burst of packets",
                            "without CAP_NET_ADMIN, UDP sockets buffer too little for a burst of packets",
                            fmt::format("sysctl net.core.rmem_max={}", receive_buffer)});
    }
}

}  // namespace

std::vector<Finding> examine(const Settings& settings, const Circumstances& circumstances) {
    Examination examination{settings, circumstances};
    for (const auto check : {check_sctp, check_control_socket, check_addresses, check_reach_of_cells,
                             check_cores, check_devices, check_huge_pages, check_limits}) {
        check(examination);
    }
    return std::move(examination.findings);
}

Result<> check_before_start(const Settings& settings, const Circumstances& circumstances) {
    std::vector<std::string> problems;
    for (const Finding& finding : examine(settings, circumstances)) {
        const std::string text = fmt::format("{} (to mend: {})", finding.fault, finding.remedy);
        if (!finding.holds && finding.severity == Severity::problem) {
            problems.push_back(text);
        } else if (!finding.holds && finding.topic != "limits" && finding.topic != "sctp") {
            // Those two are reported where they take effect.
            log::warning("{}", text);
        }
    }
    return problems.empty() ? Result<>() : fail("{}", fmt::join(problems, "; "));
}

}  // namespace hnbgw::host
