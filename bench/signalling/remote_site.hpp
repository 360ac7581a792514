#pragma once

#include "bench/signalling/network.hpp"
#include "cplane/runtime/event_loop.hpp"
#include "shared/descriptor_limit.hpp"

namespace hnbgw::bench {

/// SCTP goes inside UDP. On raw sockets each process would read the packets of the others too, which adds the
/// same time to both sides of a comparison and flatters it.
[[nodiscard]] inline sctp::Settings over_udp(std::uint16_t local, std::uint16_t remote) {
    return {sctp::Stack::user, local, remote};
}

struct SctpHost {
    EventLoop& loop;
    sctp::Settings settings;
    std::unique_ptr<sctp::Transport> transport = value_or_fault(sctp::open_transport(loop, settings));
    peers::Environment environment{loop.timers(), *transport};
};

/// The peers of a running daemon. With HNBGW_BENCH_SCTP=kernel they use the kernel's SCTP.
struct RemoteSite {
    explicit RemoteSite(const Population& population)
        : network(host.environment, population, [this] { loop.run_once(1s); }) {
        raise_descriptor_limit();
        network.await_reset();
    }

    const char* stack = std::getenv("HNBGW_BENCH_SCTP");
    EventLoop loop;
    SctpHost host{loop, stack != nullptr&& std::string_view(stack) == "kernel"
                            ? sctp::Settings{sctp::Stack::kernel}
                            : over_udp(9900, sctp::standard_udp_port)};
    Network network;
};

}  // namespace hnbgw::bench
