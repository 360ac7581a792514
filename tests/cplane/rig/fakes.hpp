#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <stdexcept>

#include "cplane/sctp/transport.hpp"
#include "cplane/ss7/sccp_service.hpp"
#include "shared/flow_programmer.hpp"

/// The gateway's surroundings, which record what they are told and throw when they are misused.
namespace hnbgw::rig {

/// Throws no Fault, which a test may allow for.
inline void expect(bool holds, std::string_view otherwise) {
    if (!holds) {
        throw std::logic_error(std::string(otherwise));
    }
}

class FakeTransport final : public sctp::BoundlessTransport {
public:
    struct Sent {
        std::uint32_t ppid;
        Bytes pdu;
    };
    struct Association {
        sctp::Handler* handler = nullptr;
        std::uint16_t port = 0;
        std::deque<Sent> sent;
        std::size_t backlog = 0;
        bool reading = true;
        bool closed = false;
    };

    /// A peer connects to one of the ports that the gateway listens on.
    sctp::AssociationId accept(std::uint16_t port, const sctp::Endpoint& peer);

    [[nodiscard]] std::string_view name() const override { return "fake"; }
    Result<> listen(const sctp::Endpoint& local, const sctp::Limits& limits, sctp::Handler& handler) override;
    Result<sctp::AssociationId> connect(const sctp::Endpoint& /*local*/, const sctp::Endpoint& /*remote*/,
                                        const sctp::Limits& /*limits*/, sctp::Handler& /*handler*/) override {
        throw std::logic_error("procedures open no association");
    }
    void send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t stream,
              ByteView pdu) override;
    [[nodiscard]] std::size_t backlog(sctp::AssociationId id) override { return associations.at(id).backlog; }
    void set_reading(sctp::AssociationId id, bool reading) override { associations.at(id).reading = reading; }
    void close(sctp::AssociationId id) override { associations.at(id).closed = true; }
    [[nodiscard]] bool exists(sctp::AssociationId id) const override {
        return associations.contains(id) && !associations.at(id).closed;
    }
    /// The gateway is gone. Its successor gets the associations of each port that it listens on.
    void forget_listeners() { listeners_.clear(); }

    std::map<sctp::AssociationId, Association> associations;

private:
    std::map<std::uint16_t, sctp::Handler*> listeners_;
};

class FakeSccp final : public ss7::SccpService {
public:
    struct Connection {
        PointCode peer;
        std::deque<Bytes> sent;
        bool accepted = false;
        bool open = true;
    };
    struct Unitdata {
        PointCode to;
        Bytes pdu;
    };

    /// A core node asks for a connection.
    ss7::ConnectionRef offer(PointCode from, ByteView data);
    [[nodiscard]] std::size_t open_count() const {
        return std::ranges::count_if(connections, [](const auto& any) { return any.second.open; });
    }

    void set_user(ss7::SccpUser* next) override { user = next; }
    [[nodiscard]] bool connected() const override { return link_up; }
    [[nodiscard]] bool reachable(PointCode to) const override { return link_up && !unreachable.contains(to); }
    [[nodiscard]] ss7::Route route(PointCode to) const override {
        return every_route.value_or(SccpService::route(to));
    }
    void send_unitdata(PointCode to, ByteView data) override { unitdata.push_back({to, to_bytes(data)}); }
    Result<ss7::ConnectionRef> connect(PointCode to, ByteView data) override;
    void accept(ss7::ConnectionRef id) override { open(id).accepted = true; }
    void send(ss7::ConnectionRef id, ByteView data) override { open(id).sent.push_back(to_bytes(data)); }
    void release(ss7::ConnectionRef id) override { open(id).open = false; }
    [[nodiscard]] bool exists(ss7::ConnectionRef id) const override {
        return connections.contains(id) && connections.at(id).open;
    }

    ss7::SccpUser* user = nullptr;
    bool link_up = true;
    std::set<PointCode> unreachable;
    std::optional<ss7::Route> every_route;
    std::map<ss7::ConnectionRef, Connection> connections;
    ss7::ConnectionRef newest;
    std::deque<Unitdata> unitdata;

private:
    Connection& open(ss7::ConnectionRef id) {
        expect(exists(id), "a connection was used after its end");
        return connections.at(id);
    }
};

class FakeFlows final : public FlowProgrammer {
public:
    struct Flow {
        FlowKind kind;
        FlowState state;
        TrafficCounters traffic{};
    };

    /// Every worker has now passed a quiescent state.
    void end_grace();
    /// The gateway is gone.
    void forget_grace() { waiting_.clear(); }

    Result<FlowId> create(FlowKind kind, const FlowState& state) override;
    Result<> change(std::span<const FlowChange> changes) override;
    void destroy(FlowId flow) override { expect(flows.erase(flow) == 1, "a flow was destroyed twice"); }
    void after_grace(std::function<void()> done) override { waiting_.push_back(std::move(done)); }
    [[nodiscard]] bool exists(FlowId flow) const override { return flows.contains(flow); }
    [[nodiscard]] std::vector<FlowId> all_flows() const override {
        std::vector<FlowId> all(flows.size());
        std::ranges::transform(flows, all.begin(), [](const auto& entry) { return entry.first; });
        return all;
    }
    /// Uplink on 198.51.100.1 and downlink on 198.51.100.2, with associations made of the flow's number.
    [[nodiscard]] FlowEndpoints endpoints(FlowId flow) const override;
    [[nodiscard]] FlowState state(FlowId flow) const override { return flows.at(flow).state; }
    [[nodiscard]] TrafficCounters traffic(FlowId flow) const override { return flows.at(flow).traffic; }
    [[nodiscard]] std::vector<Rfci> rfcis(FlowId /*flow*/) const override { return {}; }

    std::map<FlowId, Flow> flows;
    /// The call to `create` or `change` that fails, counting from 1. Zero for none.
    unsigned failing_call = 0;
    std::optional<Error> failure;  ///< What that call says, if not the usual
    unsigned changes_applied = 0;

private:
    [[nodiscard]] bool fails_now() { return failing_call != 0 && --failing_call == 0; }

    std::vector<std::function<void()>> waiting_;
    std::uint32_t last_flow_ = 0;
};

}  // namespace hnbgw::rig
