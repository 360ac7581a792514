#pragma once

#include <unordered_map>

#include "bench/peers/core_node.hpp"
#include "bench/sim/nodes/inbox.hpp"
#include "bench/sim/run/world.hpp"

namespace hnbgw::sim {

class IuConnection;

/// A core node that hands each message to the connection that it came on.
class CoreNode final : public peers::CoreNode {
public:
    /// Wakes `script` when a Reset has been acknowledged, by either side.
    CoreNode(World& world, peers::Stp& stp, Domain domain, Waiter& script)
        : peers::CoreNode(world, stp, domain), world_(world), script_(script) {}

    void restart() override;

private:
    friend class IuConnection;

    void on_ranap(ss7::ConnectionRef connection, peers::Message message) override;
    void on_ended(ss7::ConnectionRef connection, ss7::EndReason reason) override;
    void on_reset(Domain domain, bool by_gateway) override;
    [[nodiscard]] bool has_calls() const override;

    World& world_;
    Waiter& script_;
    std::unordered_map<ss7::ConnectionRef, IuConnection*> connections_;
    std::map<Bytes, IuConnection*> awaited_;  ///< By the NAS message that will open them
};

/// One phone's signalling connection at a core node. Destroying it releases the connection.
class IuConnection : public Inbox {
public:
    /// Counts each message that arrives in `received`.
    IuConnection(CoreNode& node, Waiter& script, std::uint64_t& received)
        : Inbox(script, node.name()), node_(node), script_(script), received_(received) {}
    IuConnection(const IuConnection&) = delete;
    ~IuConnection();

    /// Becomes the connection that the gateway opens with this NAS message.
    void await(const Bytes& nas) { node_.awaited_[awaited_nas_ = nas] = this; }
    /// Opens the connection towards the gateway.
    void open(const ranap::Message& message);
    void send(const ranap::Message& message);

    /// From now on it is no fault if the gateway ends or resets it.
    void allow_end() { may_end_ = true; }
    [[nodiscard]] bool is_open() const { return reference_.has_value(); }

private:
    friend class CoreNode;

    CoreNode& node_;
    Waiter& script_;
    std::uint64_t& received_;
    bool may_end_ = false;
    Bytes awaited_nas_;
    std::optional<ss7::ConnectionRef> reference_;
};

}  // namespace hnbgw::sim
