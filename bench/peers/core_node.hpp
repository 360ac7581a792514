#pragma once

#include "bench/peers/cell.hpp"
#include "bench/peers/stp.hpp"

/// A simulated MSC or SGSN: what it says, and how it answers.
namespace hnbgw::peers {

/// AMR or packet data.
[[nodiscard]] ranap::RabSetup rab_setup(Domain domain, RabId id, const asn1::TransportInfo& uplink);
[[nodiscard]] ranap::RelocationRequest relocation_request(Imsi ue, IuSigConId connection, Domain domain,
                                                          const ranap::RabSetup& rab,
                                                          asn1::SecretBytes container);
/// For data, in the routing area of `cell`.
[[nodiscard]] ranap::Paging paging(Imsi ue, const CellConfig& cell);

/// A node behind the STP. It answers Reset, accepts every connection, and keeps nothing for a UE.
class CoreNode : private ss7::SccpUser {
public:
    CoreNode(const Environment& environment, Stp& stp, Domain domain);
    CoreNode(const CoreNode&) = delete;
    ~CoreNode() override { sccp().set_user(nullptr); }

    [[nodiscard]] std::string name() const { return domain_ == Domain::cs ? "the MSC" : "the SGSN"; }
    [[nodiscard]] ss7::SccpService& sccp() const { return stp_.sccp(domain_); }
    /// Known once a Reset has been acknowledged, by either side.
    [[nodiscard]] std::optional<PointCode> gateway() const { return gateway_; }
    void reset(PointCode gateway) const {
        sccp().send_unitdata(gateway, ranap::encode(ranap::Reset{ranap::Cause::om_intervention, domain_}));
    }
    /// From now on, `gateway` waits for another Reset.
    void await_reset() { gateway_.reset(); }
    /// Forgets every connection without a word.
    virtual void restart() {
        await_reset();
        stp_.restart_sccp(domain_);
        sccp().set_user(this);
    }

protected:
    virtual void on_ranap(ss7::ConnectionRef connection, Message message) = 0;
    void on_ended(ss7::ConnectionRef connection, ss7::EndReason reason) override;
    virtual void on_reset(Domain /*domain*/, bool /*by_gateway*/) {}
    /// A Reset is a fault then.
    [[nodiscard]] virtual bool has_calls() const { return false; }

private:
    void on_connect_request(ss7::ConnectionRef connection, PointCode from, ByteView data) override;
    void on_data(ss7::ConnectionRef connection, ByteView data) override;
    void on_unitdata(PointCode from, ByteView data) override;
    void on_returned(PointCode to, ByteView data) override;
    void on_reachability_changed() override {}
    [[nodiscard]] std::optional<Message> read(ByteView data) const;

    const Environment& environment_;
    Stp& stp_;
    Domain domain_;
    std::optional<PointCode> gateway_;
};

}  // namespace hnbgw::peers
