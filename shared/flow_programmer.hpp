#pragma once

#include <functional>
#include <span>
#include <vector>

#include "shared/flow.hpp"
#include "shared/result.hpp"

namespace hnbgw {

/// How signalling drives the user plane. Every call comes from the control thread, and none blocks.
class FlowProgrammer {
public:
    virtual ~FlowProgrammer() = default;

    /// Picks local endpoints that suit the two peers and starts to relay. They listen on return.
    [[nodiscard]] virtual Result<FlowId> create(FlowKind kind, const FlowState& state) = 0;
    /// Applies every change, or on failure none.
    [[nodiscard]] virtual Result<> change(std::span<const FlowChange> changes) = 0;
    /// Stops the flow. Its memory and identifiers are reused only after a grace period.
    virtual void destroy(FlowId flow) = 0;
    /// Runs `done` once no worker uses, or has yet to send packets built from, a state replaced before
    /// this call. Callbacks run in order, on the control thread, and never from inside this interface.
    virtual void after_grace(std::function<void()> done) = 0;

    /// After a restart, a flow that no longer fits the settings is gone.
    [[nodiscard]] virtual bool exists(FlowId flow) const = 0;
    /// In ascending order. It scans the table, so it is for finding the restored flows that nobody claims.
    [[nodiscard]] virtual std::vector<FlowId> all_flows() const = 0;

    [[nodiscard]] virtual FlowEndpoints endpoints(FlowId flow) const = 0;
    /// The state last given.
    [[nodiscard]] virtual FlowState state(FlowId flow) const = 0;
    /// Starts from zero in each process.
    [[nodiscard]] virtual TrafficCounters traffic(FlowId flow) const = 0;
    /// The formats agreed with the core. Empty until Initialisation has passed.
    [[nodiscard]] virtual std::vector<Rfci> rfcis(FlowId flow) const = 0;
};

/// What the user plane tells signalling, on the control thread.
class FlowObserver {
public:
    virtual ~FlowObserver() = default;

    /// The flow's core or serving cell says by GTP-U Error Indication that it has no such tunnel.
    virtual void on_tunnel_lost(FlowId flow, Side side) = 0;
};

}  // namespace hnbgw
