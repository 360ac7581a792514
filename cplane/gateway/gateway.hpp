#pragma once

#include <memory>
#include <string_view>

#include "cplane/gateway/state.hpp"

namespace hnbgw {

namespace checkpoint {
class Store;
}
struct Procedures;
class SignallingCopy;

/// The control plane as the daemon and management see it.
class Gateway final : public FlowObserver {
public:
    Gateway(Services services, Settings settings);
    ~Gateway() override;

    /// Takes over what a predecessor left in the store, and keeps its own records there. It comes before
    /// `start`. After a failure the gateway is fit only to be destroyed.
    [[nodiscard]] Result<> restore(checkpoint::Store& store);
    /// Writes what has changed into that store. It comes before each commit.
    void save();

    /// Listens for cells, and resets each core node as it becomes reachable. What was restored and no longer
    /// exists below, or no longer fits the settings, is ended.
    [[nodiscard]] Result<> start();
    /// After a restart, answers that have waited in the sockets must be read before their requests time out.
    void postpone_deadlines(TimePoint time) { state_.deadlines.postpone_all(time); }
    /// De-registers every cell and releases every connection. The loop must run on for that to be sent.
    void shut_down();
    /// Takes settings that `config::plan_reload` has made. Cells that are no longer admitted are
    /// de-registered.
    void reconfigure(Settings settings);

    [[nodiscard]] Result<> deregister_cell(std::string_view identity);
    [[nodiscard]] Result<> deregister_ue(ContextId context);
    /// By name or point code. A drained node gets only the UEs that its NRIs name, until the next reload.
    [[nodiscard]] Result<> drain_core_node(std::string_view node, bool drained);

    [[nodiscard]] const State& state() const { return state_; }
    [[nodiscard]] std::size_t cell_count() const { return state_.cells.registered_count(); }
    [[nodiscard]] std::size_t connection_count() const { return state_.connections.size(); }
    [[nodiscard]] bool owns(FlowId flow) const { return state_.connections.by_flow.contains(flow); }
    /// Of all the bearers that the cell has served since it registered.
    [[nodiscard]] TrafficCounters traffic(const Cell& cell) const;

    /// Flows that are not the gateway's are ignored.
    void on_tunnel_lost(FlowId flow, Side side) override;

private:
    State state_;
    std::unique_ptr<Procedures> procedures_;
    std::unique_ptr<SignallingCopy> copy_;
};

}  // namespace hnbgw
