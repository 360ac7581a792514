#pragma once

#include <unordered_map>

#include "asn1/hnbap.hpp"
#include "asn1/ranap.hpp"
#include "asn1/rna.hpp"
#include "asn1/rua.hpp"
#include "bench/sim/nodes/association.hpp"
#include "bench/sim/nodes/inbox.hpp"

namespace hnbgw::sim {

class UeContext;

/// A simulated HNB with an IP address of its own. It hands each message to the context that it is about.
class Cell {
public:
    Cell(World& world, std::uint32_t index);

    [[nodiscard]] std::uint32_t index() const { return index_; }
    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] MediaHost& media() { return media_; }
    [[nodiscard]] asn1::GlobalCellId id() const { return {world_.options.plmn, CellIdentity(index_ + 1)}; }
    [[nodiscard]] asn1::Lai lai() const { return {world_.options.plmn, Lac(1)}; }
    [[nodiscard]] Sac sac() const { return Sac(index_ + 1); }
    /// Known once the cell is registered.
    [[nodiscard]] asn1::GlobalRncId rnc() const { return {world_.options.plmn, rnc_id_}; }
    static constexpr Rac rac{1};

    /// Connects and registers, and opens the Iurh association if the run needs it.
    Task<> join();
    /// Aborts its associations and forgets what it was doing.
    void power_off();
    /// Has the next `join` come from other ports, so that the gateway sees no SCTP restart.
    void change_ports();
    Task<> set_up_iurh(const Cell& neighbour);
    /// Sends undecodable octets in each protocol, and expects Error Indication for them.
    Task<> send_garbage();
    void leave();

    void send(const hnbap::Message& message) { iuh_.send(sctp::ppid::hnbap, hnbap::encode(message)); }
    void send(const rua::Message& message) { iuh_.send(sctp::ppid::rua, rua::encode(message)); }
    void send(const rna::Message& message) { iurh_.send(sctp::ppid::rna, rna::encode(message)); }

private:
    friend class UeContext;

    /// 0 for Iuh, 1 for Iurh.
    [[nodiscard]] SocketAddress local_end(unsigned association) const;
    void decline(ContextId context) { send(hnbap::UeDeRegister{context, hnbap::Cause::unspecified}); }

    void on_message(std::uint32_t ppid, ByteView pdu);
    template <typename Decoded>
    void on_decoded(Decoded decoded);
    /// Each returns false for a message that nobody here can have expected.
    bool route(const hnbap::Message& message);
    bool route(const rua::Message& message);
    bool route(const rna::Message& message);
    [[nodiscard]] UeContext* find(std::optional<ContextId> context) const;
    [[nodiscard]] UeContext* find_newcomer(std::optional<Imsi> imsi) const;

    World& world_;
    std::uint32_t index_;
    std::string name_;
    RncId rnc_id_;
    Waiter script_;
    MediaHost media_;
    Association iuh_;
    Association iurh_;
    Inbox<hnbap::Message> hnbap_;
    Inbox<rua::Message> rua_;
    Inbox<rna::Message> rna_;
    unsigned port_changes_ = 0;
    bool expects_errors_ = false;
    std::unordered_map<ContextId, UeContext*> contexts_;
    std::unordered_map<Imsi, UeContext*> newcomers_;  ///< Those still without a Context-ID
};

/// One phone as one cell knows it.
class UeContext {
public:
    /// Takes its Context-ID from UE Register Accept or from a Relocation Request for `imsi`, or from `bind`.
    UeContext(Cell& home, Imsi imsi, Waiter& script);
    UeContext(const UeContext&) = delete;
    ~UeContext();

    void bind(ContextId context);
    [[nodiscard]] ContextId id() const { return id_.value_or(ContextId()); }

    /// Tells the gateway, if that has named the context.
    void deregister(hnbap::Cause cause);

    void connect(Domain domain, const ranap::Message& message);
    void transfer(Domain domain, const ranap::Message& message);
    void disconnect(Domain domain, const ranap::Message& message);

    /// Expects the RANAP message `Expected` in RUA Direct Transfer.
    template <typename Expected>
    Task<Expected> expect_ranap(Domain domain, std::string_view name) {
        const auto carrier = co_await rua[domain].template expect<rua::DirectTransfer>(name);
        ranap::Message message = value_or_fault(ranap::decode(carrier.ranap));
        if (!std::holds_alternative<Expected>(message)) {
            throw Fault("{} expected {}, but got {}", cell.name(), name, summary_of(message));
        }
        co_return std::get<Expected>(std::move(message));
    }

    void expect_no_more() const;
    /// Of the RUA messages that were read last in these domains, when the earlier one had come.
    [[nodiscard]] TimePoint earlier_arrival(std::span<const Domain> domains) const;

    Cell& cell;
    Inbox<hnbap::Message> hnbap;
    PerDomain<Inbox<rua::Message>> rua;
    Inbox<rna::Message> rna;

private:
    Imsi imsi_;
    std::optional<ContextId> id_;
};

}  // namespace hnbgw::sim
