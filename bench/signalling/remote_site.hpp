#pragma once

#include "bench/signalling/network.hpp"
#include "cplane/runtime/event_loop.hpp"

namespace hnbgw::bench {

/// SCTP goes inside UDP. On raw sockets each process would read the packets of the others too, which adds the
/// same time to both sides of a comparison and flatters it.
struct UdpHost {
    UdpHost(EventLoop& loop, std::uint16_t local, std::uint16_t remote)
        : transport(value_or_fault(sctp::open_transport(loop, {sctp::Stack::user, local, remote}))),
          environment{loop.timers(), *transport} {}

    std::unique_ptr<sctp::Transport> transport;
    peers::Environment environment;
};

/// The peers of a running daemon.
struct RemoteSite {
    explicit RemoteSite(const Population& population)
        : network(host.environment, population, [this] { loop.run_once(1s); }) {
        network.await_reset();
    }

    EventLoop loop;
    UdpHost host{loop, 9900, sctp::standard_udp_port};
    Network network;
};

}  // namespace hnbgw::bench
