#include "bench/sim/nodes/core_node.hpp"

#include <algorithm>

namespace hnbgw::sim {

void CoreNode::restart() {
    for (const auto& [reference, connection] : std::exchange(connections_, {})) {
        connection->reference_.reset();
        connection->script_.wake();
    }
    awaited_.clear();
    peers::CoreNode::restart();
}

bool CoreNode::has_calls() const {
    return std::ranges::any_of(connections_, [](const auto& entry) { return !entry.second->may_end_; });
}

void CoreNode::on_ranap(ss7::ConnectionRef connection, peers::Message message) {
    if (const auto* initial = peers::as<ranap::InitialUeMessage>(message)) {
        if (const auto awaited = awaited_.extract(initial->nas)) {
            awaited.mapped()->reference_ = connection;
            connections_[connection] = awaited.mapped();
        }
    }
    if (const auto found = connections_.find(connection); found != connections_.end()) {
        ++found->second->received_;
        found->second->deliver(std::move(message));
    } else {
        world_.note_unclaimed(name(), message);
        sccp().release(connection);
    }
}

void CoreNode::on_ended(ss7::ConnectionRef connection, ss7::EndReason reason) {
    if (const auto ended = connections_.extract(connection)) {
        ended.mapped()->reference_.reset();
        ended.mapped()->script_.wake();
        if (!ended.mapped()->may_end_) {
            peers::CoreNode::on_ended(connection, reason);
        }
    }
}

void CoreNode::on_reset(Domain domain, bool by_gateway) {
    world_.results.resets[domain] += by_gateway ? 1 : 0;
    script_.wake();
}

IuConnection::~IuConnection() {
    node_.awaited_.erase(awaited_nas_);
    if (reference_) {
        node_.connections_.erase(*reference_);
        node_.sccp().release(*reference_);
    }
}

void IuConnection::open(const ranap::Message& message) {
    reference_ =
        value_or_fault(node_.sccp().connect(node_.gateway().value_or(PointCode{}), ranap::encode(message)));
    node_.connections_[*reference_] = this;
}

void IuConnection::send(const ranap::Message& message) {
    if (reference_) {
        node_.sccp().send(*reference_, ranap::encode(message));
    }
}

}  // namespace hnbgw::sim
