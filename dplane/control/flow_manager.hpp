#pragma once

#include "dplane/checkpoint/saved_flow.hpp"
#include "dplane/control/grace_waiter.hpp"
#include "dplane/control/network.hpp"
#include "dplane/control/paths.hpp"
#include "dplane/control/tunnel_index.hpp"
#include "dplane/flows/flow_store.hpp"
#include "dplane/worker/local_endpoints.hpp"

namespace hnbgw::dplane {

/// Turns what signalling asks for into records, and holds what a flow needs besides: local endpoints,
/// next hops and paths. A request that fails leaves nothing taken.
class FlowManager {
public:
    struct Parts {
        const UserPlaneSettings& settings;
        const LocalEndpoints& endpoints;
        Network& network;
        FlowStore& store;
        TunnelIndex& index;
        Paths& paths;
        GraceWaiter& waiter;
        Counters& counters;
        std::function<void(unsigned worker, const Command&)> send;
    };

    explicit FlowManager(Parts parts) : parts_(std::move(parts)) {}

    [[nodiscard]] Result<FlowId> create(FlowKind kind, const FlowState& state);
    [[nodiscard]] Result<> change(std::span<const FlowChange> changes);
    void destroy(FlowId flow);
    /// Puts a predecessor's flow back on these addresses, in the order that FlowStore asks for.
    [[nodiscard]] Result<> restore(const SavedFlow& flow, PerSide<AddressIndex> addresses);

    /// The core's or serving cell's end of a tunnel that an Error Indication rightly names.
    [[nodiscard]] std::optional<TunnelIndex::End> find_lost_tunnel(const Event& indication) const;

private:
    [[nodiscard]] Result<> check(const FlowRecord& record) const;
    [[nodiscard]] Result<AddressIndex> choose_address(const FlowRecord& record, Side side,
                                                      const AddressFilter& preferred) const;
    /// The worker for the next bearer of a kind.
    unsigned take_turn(unsigned& turn) const;
    [[nodiscard]] Result<FlowId> create_tunnel(FlowRecord& record, const Aliases& aliases);
    [[nodiscard]] Result<FlowId> create_call(FlowRecord& record, const Aliases& aliases);
    [[nodiscard]] Result<RtpPort> open_port(const FlowRecord& record, Side side, unsigned worker);
    [[nodiscard]] Result<> listen(RtpPort port);
    void stop_listening(RtpPort port);
    void abandon(RtpPort port);

    void expect_change(FlowId tunnel, const FlowRecord& next) const;
    [[nodiscard]] Result<FlowRecord> prepare(const FlowChange& change);
    [[nodiscard]] Result<> route(FlowRecord& record, PerSide<AddressIndex> addresses);
    [[nodiscard]] Result<> route(Leg& leg, FlowKind kind, Side side, AddressIndex preferred);
    void unroute(const FlowRecord& record);
    void track(const FlowRecord* before, const FlowRecord* after);
    void send_end_markers(FlowId flow, const FlowRecord& before, unsigned worker);

    Parts parts_;
    std::vector<FlowRecord> prepared_;
    unsigned tunnel_turn_ = 0;
    unsigned call_turn_ = 0;
};

}  // namespace hnbgw::dplane
