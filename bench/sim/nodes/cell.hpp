#pragma once

#include <unordered_map>

#include "bench/peers/cell.hpp"
#include "bench/sim/nodes/inbox.hpp"
#include "bench/sim/run/world.hpp"

namespace hnbgw::sim {

class UeContext;

/// A cell with an IP address of its own. It hands each message to the context that it is about.
class Cell final : public peers::Cell {
public:
    Cell(World& world, std::uint32_t its_index);

    /// Connects and registers, and opens the Iurh association if the run needs it.
    Task<> join();
    /// Aborts its associations and forgets what it was doing.
    void power_off();
    /// Has the next `join` come from other ports, so that the gateway sees no SCTP restart.
    void change_ports() { ++port_changes_; }
    Task<> set_up_iurh(const Cell& neighbour);
    /// Sends undecodable octets in each protocol, and expects Error Indication for them.
    Task<> send_garbage();
    void leave();

    void send_pdu(std::uint32_t ppid, ByteView pdu) const override {
        (ppid == sctp::ppid::rna ? iurh_ : iuh_).send(ppid, pdu);
    }

    const std::uint32_t index;
    const std::string name = fmt::format("cell-{}", index + 1);
    MediaHost media;

private:
    friend class UeContext;

    [[nodiscard]] peers::Association new_association(std::string owner);
    Task<> connect(peers::Association& association, SocketAddress remote);
    template <typename Indication, typename Cause>
    Task<> provoke(std::uint32_t ppid);

    void on_message(std::uint32_t ppid, ByteView pdu);
    /// Returns false for a message that nobody here can have expected.
    bool route(const peers::Message& message);
    /// The context that waits for a Context-ID gets it. If there is none, the gateway is told so.
    UeContext* bind_newcomer(std::optional<Imsi> imsi, ContextId context);

    World& world_;
    Waiter script_ = world_.new_waiter();
    peers::Association iuh_ = new_association(name);
    peers::Association iurh_ = new_association(name + " (Iurh)");
    Inbox inbox_{script_, name};  ///< What is about no UE
    unsigned port_changes_ = 0;
    bool expects_errors_ = false;
    std::unordered_map<std::optional<ContextId>, UeContext*> contexts_;
    std::unordered_map<std::optional<Imsi>, UeContext*> newcomers_;  ///< Those still without a Context-ID
};

/// One phone as one cell knows it.
class UeContext {
public:
    /// Takes its Context-ID from UE Register Accept or from a Relocation Request for `imsi`, or from `bind`.
    UeContext(Cell& home, Imsi imsi, Waiter& script);
    UeContext(const UeContext&) = delete;
    ~UeContext() { id_ ? cell.contexts_.erase(id_) : cell.newcomers_.erase(imsi_); }

    void bind(ContextId context);
    [[nodiscard]] ContextId id() const { return id_.value_or(ContextId()); }
    void send(Domain domain, const ranap::Message& message) const { cell.send(id(), domain, message); }
    /// Tells the gateway, if that has named the context.
    void deregister(hnbap::Cause cause) const {
        if (id_) {
            cell.send(hnbap::UeDeRegister{*id_, cause});
        }
    }

    void expect_no_more() const {
        for (const Inbox* inbox : {&hnbap, &rua.cs, &rua.ps, &rna}) {
            inbox->expect_no_more();
        }
    }
    /// Of the RUA messages that were read last in these domains, when the earlier one had come.
    [[nodiscard]] TimePoint earlier_arrival(std::span<const Domain> domains) const {
        return std::min(rua[domains.front()].last_arrival(), rua[domains.back()].last_arrival());
    }
    [[nodiscard]] TimePoint later_arrival() const {
        return std::max(rua.cs.last_arrival(), rua.ps.last_arrival());
    }

    Cell& cell;
    Inbox hnbap;
    PerDomain<Inbox> rua;
    Inbox rna;

private:
    Imsi imsi_;
    std::optional<ContextId> id_;
};

}  // namespace hnbgw::sim
