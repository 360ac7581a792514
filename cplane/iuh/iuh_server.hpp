#pragma once

#include <functional>
#include <map>

#include "cplane/registration/hnb_registration.hpp"

namespace hnbgw {

/// A protocol on Iuh. The cell outlives each call.
struct IuhProtocol {
    std::function<void(Cell&, ByteView)> on_message;
    Bytes answer_to_oversized;
};

[[nodiscard]] inline asn1::Strictness strictness_of(const Settings& settings) {
    return settings.iuh.lenient ? asn1::Strictness::lenient : asn1::Strictness::strict;
}

struct IuhServerNeeds : Procedure {
    CellTable& cells;
    sctp::Transport& transport;
    RelocationLog& relocation_log;
    const AccessPolicy& access;
    Room& room;
    HnbRegistration& registration;
    std::function<void()> run_follow_ups;
};

/// Hands what happens on the cells' associations to the procedures, and each message to the protocol of its
/// PPID.
class IuhServer final : public sctp::Handler, IuhServerNeeds {
public:
    explicit IuhServer(IuhServerNeeds needs) : IuhServerNeeds(std::move(needs)) {}

    void add_protocol(std::uint32_t ppid, IuhProtocol protocol) { protocols_[ppid] = std::move(protocol); }

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_addresses(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override;
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override;
    void on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_down(sctp::AssociationId association, std::string_view reason) override;

private:
    /// Counts a message. Null if the association is no longer a cell's.
    Cell* sender(sctp::AssociationId association, std::size_t bytes);

    void on_lost(Cell& cell, std::string_view reason);

    std::map<std::uint32_t, IuhProtocol> protocols_;
};

}  // namespace hnbgw
