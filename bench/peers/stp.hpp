#pragma once

#include "bench/peers/association.hpp"
#include "cplane/ss7/m3ua_codec.hpp"
#include "cplane/ss7/sccp.hpp"

namespace hnbgw::peers {

/// The signalling gateway side of M3UA (RFC 4666) for one gateway, with the SCCP of an MSC and of an SGSN
/// behind it.
class Stp : private SctpUser, private ss7::Mtp {
public:
    /// Faults if it cannot listen. Calls `on_active` when the link becomes active.
    Stp(
        const Environment& environment, const SocketAddress& local, PerDomain<PointCode> nodes,
        std::function<void()> on_active = [] {});
    Stp(const Stp&) = delete;
    ~Stp() override { close(); }

    [[nodiscard]] ss7::SccpService& sccp(Domain domain) { return *sccp_[domain]; }
    [[nodiscard]] bool is_active() const { return active_; }
    /// Known if the gateway has registered its routing key.
    [[nodiscard]] std::optional<PointCode> gateway() const { return gateway_; }
    void close();

    /// While it is off, it aborts every association. The core nodes keep their connections.
    void set_on(bool on);
    /// Tells the gateway whether a core node can be reached.
    void set_attached(Domain domain, bool attached);
    /// That node's SCCP starts afresh, with the same references as before and without a user.
    void restart_sccp(Domain domain);

private:
    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override;
    void on_down(sctp::AssociationId association, std::string_view reason) override;

    [[nodiscard]] bool connected() const override { return link_ && active_; }
    [[nodiscard]] bool reachable(PointCode /*destination*/) const override { return connected(); }
    void transfer(const ss7::Transfer& transfer) override;

    [[nodiscard]] Bytes answer(const ss7::m3ua::Message& request);
    void on_data(const ss7::m3ua::Parameters& parameters);
    /// Only of a node that is attached.
    [[nodiscard]] std::optional<Domain> domain_at(PointCode point_code) const;

    std::function<void()> on_active_;
    PerDomain<ss7::Settings> settings_;
    PerDomain<std::optional<ss7::Sccp>> sccp_;
    PerDomain<bool> attached_{true, true};
    std::optional<sctp::AssociationId> link_;
    std::optional<std::uint32_t> routing_context_;
    std::optional<PointCode> gateway_;
    bool active_ = false;
    bool closed_ = false;
    bool on_ = true;
};

}  // namespace hnbgw::peers
