#include "tests/cplane/rig/fakes.hpp"

namespace hnbgw::rig {

sctp::AssociationId FakeTransport::accept(std::uint16_t port, const sctp::Endpoint& peer) {
    const sctp::AssociationId association(associations.size() + 1);
    associations[association] = {listeners_.at(port), port};
    listeners_.at(port)->on_up(association, peer);
    return association;
}

Result<> FakeTransport::listen(const sctp::Endpoint& local, const sctp::Limits& /*limits*/,
                               sctp::Handler& handler) {
    if (!listeners_.emplace(local.port, &handler).second) {
        return fail("port {} is in use", local.port);
    }
    for (auto& entry : associations) {
        if (entry.second.port == local.port) {
            entry.second.handler = &handler;
        }
    }
    return {};
}

void FakeTransport::send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t /*stream*/,
                         ByteView pdu) {
    expect(!pdu.empty(), "an empty message was sent");
    if (Association& to = associations.at(association); !to.closed) {
        to.sent.push_back({ppid, to_bytes(pdu)});
    }
}

ss7::ConnectionRef FakeSccp::offer(PointCode from, ByteView data) {
    const ss7::ConnectionRef reference(++newest.value);
    connections[reference].peer = from;
    user->on_connect_request(reference, from, data);
    return reference;
}

Result<ss7::ConnectionRef> FakeSccp::connect(PointCode to, ByteView data) {
    if (!reachable(to)) {
        return fail("{} is unreachable", to);
    }
    ++newest.value;
    connections[newest] = {to, {to_bytes(data)}};
    return newest;
}

void FakeFlows::end_grace() {
    while (!waiting_.empty()) {
        for (const auto& done : std::exchange(waiting_, {})) {
            done();
        }
    }
}

Result<FlowId> FakeFlows::create(FlowKind kind, const FlowState& state) {
    if (fails_now()) {
        return tl::unexpected(failure.value_or(Error{"the flow table is full"}));
    }
    const FlowId flow(++last_flow_);
    flows.emplace(flow, Flow{kind, state});
    return flow;
}

Result<> FakeFlows::change(std::span<const FlowChange> changes) {
    if (!changes.empty() && fails_now()) {
        return tl::unexpected(failure.value_or(Error{"there is no route"}));
    }
    for (const FlowChange& change : changes) {
        expect(change.state.downlink == Downlink::serving || change.state.target,
               "downlink was aimed at no target");
        flows.at(change.flow).state = change.state;
    }
    changes_applied += changes.empty() ? 0 : 1;
    return {};
}

FlowEndpoints FakeFlows::endpoints(FlowId flow) const {
    expect(exists(flow), "a flow was used after its end");
    const std::uint32_t uplink = 16384 + flow.value % 8192 * 4;
    return {{IpAddress::parse("198.51.100.1").value(), uplink},
            {IpAddress::parse("198.51.100.2").value(), uplink + 2}};
}

}  // namespace hnbgw::rig
