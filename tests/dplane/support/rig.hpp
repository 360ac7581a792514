#pragma once

#include <gtest/gtest.h>

#include <map>

#include "dplane/control/engine.hpp"
#include "tests/dplane/support/packets.hpp"
#include "tests/dplane/support/test_checkpoint.hpp"

namespace hnbgw::dplane::test {

class MemoryPort;

[[nodiscard]] inline SocketAddress gtpu_at(const BearerEndpoint& endpoint) {
    return {endpoint.address, 2152};
}
[[nodiscard]] inline SocketAddress rtp_at(const BearerEndpoint& endpoint) {
    return {endpoint.address, static_cast<std::uint16_t>(endpoint.association)};
}
[[nodiscard]] inline SocketAddress rtcp_beside(const SocketAddress& rtp) {
    return {rtp.address, static_cast<std::uint16_t>(rtp.port + 1)};
}

/// A whole user plane on ports in memory. The test makes the workers' turns and sets their time, unless it
/// starts their threads. Every test ends with a check that the counters add up and no mbuf has leaked.
class Rig : public testing::Test, private FlowObserver {
protected:
    Rig();
    void TearDown() override;

    /// Opened at first use, from `settings`.
    Engine& plane();
    MemoryPort& port(unsigned index = 0);
    void use_two_workers();

    /// Before the plane is opened.
    void keep_calls() { kept = std::make_unique<TestCheckpoint>(); }
    /// Saves and commits, as the daemon does.
    void end_turn();
    /// Drops the plane with all that is not committed, and opens its successor from `settings`.
    void kill_and_start();
    void restart();

    void inject(const Bytes& frame, unsigned worker = 0, unsigned port_index = 0);
    /// Runs the control thread and the workers until all are idle. Returns the frames sent since last time.
    std::vector<Bytes> settle_frames();
    Packets settle();
    Packets pass_frame(const Bytes& frame, unsigned worker = 0, unsigned port_index = 0);
    Packets pass(const Udp& packet, unsigned worker = 0) { return pass_frame(frame_of(packet), worker); }
    /// The reason for which the frame is dropped, with nothing sent.
    std::string fate_of_frame(const Bytes& frame);
    std::string fate(const Udp& packet) { return fate_of_frame(frame_of(packet)); }

    void change(FlowId flow, const FlowState& state);
    std::uint64_t count(std::string_view name);
    /// What is in use of each pool.
    std::map<std::string_view, std::uint64_t> pools();
    /// Serves the user plane as the event loop does, sleeping on its descriptor.
    [[nodiscard]] bool serve_until(const std::function<bool()>& condition);

    UserPlaneSettings settings;
    std::unique_ptr<TestCheckpoint> kept;
    Steering steering;  ///< What the ports claim
    TimePoint now = TimePoint(1000s);
    std::vector<std::pair<FlowId, Side>> lost_tunnels;

private:
    void on_tunnel_lost(FlowId flow, Side side) override { lost_tunnels.emplace_back(flow, side); }

    std::unique_ptr<Engine> engine_;
    std::vector<MemoryPort*> ports_;
};

/// A packet bearer between a core and a source cell, with a target cell at hand.
class TunnelRig : public Rig {
protected:
    void create() {
        flow = plane().create(FlowKind::gtpu, state).value();
        gateway = plane().endpoints(flow);
    }
    void apply() { change(flow, state); }

    [[nodiscard]] Udp uplink(const BearerEndpoint& cell, const Bytes& content = counting(40)) const {
        return {gtpu_at(cell), gtpu_at(gateway.uplink), g_pdu(gateway.uplink.association, content)};
    }
    [[nodiscard]] Udp downlink(const Bytes& content = counting(40)) const {
        return {gtpu_at(state.core), gtpu_at(gateway.downlink), g_pdu(gateway.downlink.association, content)};
    }
    /// What the two above become.
    [[nodiscard]] Udp at_core(const Bytes& content = counting(40)) const {
        return {gtpu_at(gateway.downlink), gtpu_at(state.core), g_pdu(state.core.association, content)};
    }
    [[nodiscard]] Udp at_cell(const BearerEndpoint& cell, const Bytes& content = counting(40)) const {
        return {gtpu_at(gateway.uplink), gtpu_at(cell), g_pdu(cell.association, content)};
    }

    const BearerEndpoint core{ip("10.2.0.1"), 0xc0};
    const BearerEndpoint source{ip("10.1.0.1"), 0xaa};
    const BearerEndpoint target{ip("10.1.0.2"), 0xbb};
    FlowState state{core, {source}};
    FlowId flow;
    FlowEndpoints gateway;
};

}  // namespace hnbgw::dplane::test
