// Chooses the stack, and so lies above both.
#include "cplane/sctp/kernel/kernel_stack.hpp"
#include "cplane/sctp/socket_transport.hpp"
#include "cplane/sctp/transport.hpp"
#include "cplane/sctp/user/user_stack.hpp"
#include "shared/log.hpp"

namespace hnbgw::sctp {
namespace {

Result<std::unique_ptr<SocketFactory>> open_stack(EventLoop& loop, Settings settings,
                                                  checkpoint::Store* store) {
    if (settings.stack == Stack::kernel && settings.udp_port) {
        return fail("sctp.udp_port needs the user stack; for the kernel's, set the sysctl net.sctp.udp_port");
    }
    if (settings.udp_port) {
        return open_user_stack(loop, settings);
    }
    if (kernel_has_sctp()) {
        if (settings.stack == Stack::user) {
            return fail(
                "the kernel has SCTP and would abort the user stack's associations: set sctp.udp_port");
        }
        return open_kernel_stack(loop, settings, store);
    }
    if (settings.stack == Stack::kernel) {
        return fail("the kernel has no SCTP: load the module sctp, or let sctp.stack choose the user stack");
    }
    if (!may_open_raw_socket()) {
        log::warning(
            "neither SCTP in the kernel nor CAP_NET_RAW: SCTP goes inside UDP on port {} (RFC 6951), which "
            "cells and STPs must use too",
            standard_udp_port);
        settings.udp_port = standard_udp_port;
    }
    return open_user_stack(loop, settings);
}

}  // namespace

bool chooses_kernel(const Settings& settings) {
    return settings.stack != Stack::user && !settings.udp_port && kernel_has_sctp();
}

Result<std::unique_ptr<Transport>> open_transport(EventLoop& loop, const Settings& settings,
                                                  checkpoint::Store* store) {
    auto factory = open_stack(loop, settings, store);
    if (!factory) {
        return failure_of(factory);
    }
    return std::make_unique<SocketTransport>(loop, std::move(*factory));
}

}  // namespace hnbgw::sctp
