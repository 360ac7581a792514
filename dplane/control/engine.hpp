#pragma once

#include <thread>

#include "dplane/control/balance_monitor.hpp"
#include "dplane/control/event_sources.hpp"
#include "dplane/control/flow_keeper.hpp"
#include "dplane/control/worker_watchdog.hpp"
#include "dplane/worker/worker.hpp"

namespace hnbgw::dplane {

/// The user plane, put together.
class Engine final : public UserPlane {
public:
    /// Opens the ports, or uses `stand_ins` for them, and restores the checkpoint's flows. No worker runs
    /// yet.
    [[nodiscard]] static Result<std::unique_ptr<Engine>> open(
        const UserPlaneSettings& settings, std::vector<std::unique_ptr<Port>> stand_ins = {},
        checkpoint::Store* checkpoint = nullptr);
    ~Engine() override { stop_workers(); }

    /// Gives each worker its thread. Without this, a test or benchmark makes their turns itself.
    [[nodiscard]] Result<> start_workers();
    /// If one does not stop, nothing that it uses can be freed, so this ends the process.
    void stop_workers();
    [[nodiscard]] Worker& worker(unsigned index) { return *workers_[index]; }
    [[nodiscard]] Network& network() { return *network_; }

    [[nodiscard]] Result<FlowId> create(FlowKind kind, const FlowState& state) override;
    [[nodiscard]] Result<> change(std::span<const FlowChange> changes) override;
    void destroy(FlowId flow) override;
    void after_grace(std::function<void()> done) override { waiter_.after_grace(std::move(done)); }

    [[nodiscard]] bool exists(FlowId flow) const override { return store_->find(flow) != nullptr; }
    [[nodiscard]] std::vector<FlowId> all_flows() const override { return store_->all_flows(); }
    [[nodiscard]] FlowEndpoints endpoints(FlowId flow) const override;
    [[nodiscard]] FlowState state(FlowId flow) const override;
    [[nodiscard]] TrafficCounters traffic(FlowId flow) const override;
    [[nodiscard]] std::vector<Rfci> rfcis(FlowId flow) const override;

    void set_observer(FlowObserver* observer) override { observer_ = observer; }
    [[nodiscard]] int event_descriptor() const override { return sources_.descriptor(); }
    bool service() override;

    void save() override;
    void drain() override;
    [[nodiscard]] std::vector<FlowId> flows_ended_by(const UserPlaneSettings& settings) const override;

    [[nodiscard]] std::size_t flow_count() const override { return store_->size(); }
    [[nodiscard]] PacketCounters counters() const override;
    [[nodiscard]] std::vector<WorkerReport> workers() const override;
    [[nodiscard]] std::vector<PortReport> ports() const override { return network_->reports(); }
    [[nodiscard]] std::vector<PathReport> paths() const override { return paths_->reports(); }
    [[nodiscard]] std::vector<PoolReport> pools() const override;
    [[nodiscard]] std::vector<std::string> failures() const override;
    [[nodiscard]] std::vector<std::string> problems() const override { return network_->problems(); }
    [[nodiscard]] std::vector<std::string> warnings() const override;

    [[nodiscard]] Result<> set_tap(const TapFilter& filter) override;
    [[nodiscard]] std::vector<TappedPacket> read_tap() override;

private:
    explicit Engine(const UserPlaneSettings& settings);

    [[nodiscard]] Result<> assemble(std::vector<std::unique_ptr<Port>> stand_ins,
                                    checkpoint::Store* checkpoint);
    [[nodiscard]] Result<> make_table(checkpoint::Store* checkpoint);
    [[nodiscard]] Result<> listen_on_fixed_ports();
    void send(unsigned worker, const Command& command);
    void read_events();
    void handle(const Event& event);
    void reclaim();
    void watch_workers();

    const UserPlaneSettings settings_;
    ControlDoorbell bell_;
    Grace grace_;
    GraceWaiter waiter_;
    std::unique_ptr<Network> network_;
    std::unique_ptr<LocalEndpoints> endpoints_;
    std::unique_ptr<FlowKeeper> keeper_;  ///< Null unless calls are kept
    std::unique_ptr<FlowTable> table_;
    std::unique_ptr<FlowStore> store_;
    TunnelIndex index_;
    std::unique_ptr<Paths> paths_;
    std::unique_ptr<FlowManager> manager_;
    EventSources sources_;
    FlowObserver* observer_ = nullptr;
    Counters counters_;
    std::vector<FlowId> tapped_;
    std::unique_ptr<WorkerGroup> group_;
    std::vector<std::unique_ptr<Worker>> workers_;
    std::vector<std::thread> threads_;
    WorkerWatchdog watchdog_;
    BalanceMonitor balance_;
};

}  // namespace hnbgw::dplane
