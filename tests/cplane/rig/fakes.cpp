#include "tests/cplane/rig/fakes.hpp"

#include <algorithm>
#include <stdexcept>

namespace hnbgw::rig {

sctp::AssociationId FakeTransport::accept(std::uint16_t port, const sctp::Endpoint& peer) {
    const sctp::AssociationId association(associations.size() + 1);
    associations[association].handler = listeners_.at(port);
    associations[association].port = port;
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

Result<sctp::AssociationId> FakeTransport::connect(const sctp::Endpoint& /*local*/,
                                                   const sctp::Endpoint& /*remote*/,
                                                   const sctp::Limits& /*limits*/,
                                                   sctp::Handler& /*handler*/) {
    throw std::logic_error("procedures open no association");
}

void FakeTransport::send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t /*stream*/,
                         ByteView pdu) {
    if (pdu.empty()) {
        throw std::logic_error("an empty message was sent");
    }
    if (Association& to = associations.at(association); !to.closed) {
        to.sent.push_back({ppid, to_bytes(pdu)});
    }
}

void FakeTransport::set_reading(sctp::AssociationId association, bool reading) {
    associations.at(association).reading = reading;
}

void FakeTransport::close(sctp::AssociationId association) {
    associations.at(association).closed = true;
}

FakeSccp::Connection& FakeSccp::open(ss7::ConnectionRef reference) {
    Connection& connection = connections.at(reference);
    if (!connection.open) {
        throw std::logic_error("a connection was used after its end");
    }
    return connection;
}

ss7::ConnectionRef FakeSccp::offer(PointCode from, ByteView data) {
    const ss7::ConnectionRef reference(++newest.value);
    connections[reference].peer = from;
    user->on_connect_request(reference, from, data);
    return reference;
}

void FakeSccp::end(ss7::ConnectionRef reference, ss7::EndReason reason) {
    open(reference).open = false;
    user->on_ended(reference, reason);
}

std::size_t FakeSccp::open_count() const {
    return std::count_if(connections.begin(), connections.end(),
                         [](const auto& any) { return any.second.open; });
}

Result<ss7::ConnectionRef> FakeSccp::connect(PointCode to, ByteView data) {
    if (!reachable(to)) {
        return fail("{} is unreachable", to);
    }
    ++newest.value;
    connections[newest] = {to, {to_bytes(data)}};
    return newest;
}

void FakeSccp::send(ss7::ConnectionRef reference, ByteView data) {
    open(reference).sent.push_back(to_bytes(data));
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
        if (change.state.downlink != Downlink::serving && !change.state.target) {
            throw std::logic_error("downlink was aimed at no target");
        }
        flows.at(change.flow).state = change.state;
    }
    changes_applied += changes.empty() ? 0 : 1;
    return {};
}

void FakeFlows::destroy(FlowId flow) {
    std::ignore = flows.at(flow);  // It must exist
    flows.erase(flow);
}

FlowEndpoints FakeFlows::endpoints(FlowId flow) const {
    if (!flows.contains(flow)) {
        throw std::logic_error("a flow was used after its end");
    }
    const std::uint32_t uplink = 16384 + flow.value % 8192 * 4;
    return {{IpAddress::parse("198.51.100.1").value(), uplink},
            {IpAddress::parse("198.51.100.2").value(), uplink + 2}};
}

}  // namespace hnbgw::rig
