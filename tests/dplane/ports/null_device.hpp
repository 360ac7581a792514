#pragma once

#include "dplane/control/network.hpp"
#include "dplane/io/worker_io.hpp"
#include "tests/dplane/support/packets.hpp"

/// Two workers on DPDK's null device, whose turns the test makes.
namespace hnbgw::dplane::test {

inline PortSettings dpdk_port(std::string device) {
    return {.driver = PortDriver::dpdk,
            .device = std::move(device),
            .addresses = {{ip("10.0.0.1"), 24}},
            .neighbours = {{ip("10.0.0.2"), router_mac}}};
}

inline Result<std::unique_ptr<Network>> start_network(std::vector<PortSettings> ports) {
    const auto core = static_cast<unsigned>(sched_getcpu());
    return Network::start({.cores = {core, core}, .ports = std::move(ports)},
                          [](const auto& done) { done(); });
}

/// Each worker sends back a burst, if it gets one. Returns how many frames each received.
inline std::vector<unsigned> reflect_once(Network& network) {
    const NextHopId hop = network.acquire_next_hop(0, ip("10.0.0.2")).value();
    std::vector<unsigned> received;
    for (unsigned worker = 0; worker < network.worker_count(); ++worker) {
        std::array<rte_mbuf*, 8> frames{};
        WorkerIo& io = network.worker(worker);
        received.push_back(io.receive(0, frames));
        for (rte_mbuf* frame : Frames(frames).first(received.back())) {
            io.send(hop, frame);
        }
        io.flush();
    }
    return received;
}

}  // namespace hnbgw::dplane::test
