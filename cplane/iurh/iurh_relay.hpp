#pragma once

#include "asn1/rna.hpp"
#include "cplane/iurh/links.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/procedure/room.hpp"

namespace hnbgw {

struct IurhRelayNeeds : Procedure {
    CellTable& cells;
    UeTable& ues;
    RelocationTable& relocations;
    IurhLinks& links;
    sctp::Transport& transport;
    const AccessPolicy& access;
    const Targets& targets;
    Room& room;
};

/// Iurh through the gateway, TS 25.467 7.3.2: each cell has one association for all its neighbours, and RNA
/// messages pass between them unchanged, by the receiver that they name.
class IurhRelay final : public sctp::Handler, IurhRelayNeeds {
public:
    explicit IurhRelay(const IurhRelayNeeds& needs) : IurhRelayNeeds(needs) {}

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView pdu) override;
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override;
    /// The relay keeps nothing of a cell's Iurh connections, and the same cell is behind the link.
    void on_restart(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) override {}
    void on_down(sctp::AssociationId association, std::string_view reason) override;
    /// Closes the link unless it is a registered cell's.
    void on_deadline(IurhLink& link);
    void close(IurhLink& link);

private:
    [[nodiscard]] bool may_come_from(const Cell& cell, const IpAddress& address) const;
    [[nodiscard]] Cell* owner_of(const IurhLink& link) const;
    /// The registered cell behind a link, which the message may be the first to name.
    Cell* identify(IurhLink& link, const rna::Message& message);
    /// A cell that has not spoken since it registered is found by its address, if only one unnamed link
    /// comes from there, or else by the link that it had before.
    [[nodiscard]] IurhLink* link_of(const Cell& cell);
    [[nodiscard]] Result<void, rna::Cause> forward(IurhLink& link, const rna::Message& message, ByteView pdu);
    void answer_undeliverable(const IurhLink& link, const rna::Message& message, rna::Cause cause);
};

}  // namespace hnbgw
