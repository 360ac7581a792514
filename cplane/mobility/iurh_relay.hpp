#pragma once

#include "asn1/rna.hpp"
#include "cplane/state/state.hpp"

namespace hnbgw {

/// Iurh through the gateway, TS 25.467 7.3.2: each cell has one association for all its neighbours, and RNA
/// messages pass between them unchanged, by the receiver that they name.
class IurhRelay final : public sctp::Handler {
public:
    explicit IurhRelay(State& state) : state_(state) {}

    void close_all();

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView pdu) override;
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override;
    void on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_down(sctp::AssociationId association, std::string_view reason) override;

private:
    struct Link : ListHook<IurhRelay> {
        sctp::AssociationId association;
        IpAddress address;
        std::optional<asn1::GlobalCellId> cell;  ///< Known from the first message that names its sender
        std::string owner;  ///< That cell's HNB Identity, as others may have the same cell identity
        Throttle throttle;
        Timer idle;
    };
    /// The links from one address that have not named their cell.
    struct Unnamed {
        List<Link, IurhRelay> links;
        std::size_t count = 0;
    };

    [[nodiscard]] bool may_come_from(const Cell& cell, const IpAddress& address) const;
    [[nodiscard]] Cell* owner_of(const Link& link) const;
    /// The registered cell behind a link, which the message may be the first to name.
    Cell* identify(Link& link, const rna::Message& message);
    /// A cell that has not spoken since it registered is found by its address, if only one unnamed link
    /// comes from there, or else by the link that it had before.
    [[nodiscard]] Link* link_of(const Cell& cell);
    [[nodiscard]] Result<void, rna::Cause> forward(Link& link, const rna::Message& message, ByteView pdu);
    void answer_undeliverable(const Link& link, const rna::Message& message, rna::Cause cause);
    void close_if_no_cells(Link& link);
    void leave_unnamed(Link& link);
    void forget(Link& link);

    State& state_;
    SteadyMap<sctp::AssociationId, Link> links_;
    SteadyMap<IpAddress, Unnamed> unnamed_;
    SteadyMap<std::string_view, Link*> named_;  ///< By owner
};

}  // namespace hnbgw
