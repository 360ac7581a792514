#pragma once

#include "cplane/ss7/sccp_connections.hpp"
#include "cplane/ss7/sccp_management.hpp"
#include "cplane/ss7/sccp_unitdata.hpp"

namespace hnbgw::ss7 {

/// The SCCP of the gateway. Whoever owns the MTP hands it what arrives for its point codes.
class Sccp final : public SccpService, public MtpUser {
public:
    /// The links of `settings` play no part here.
    Sccp(Timers& timers, Mtp& mtp, const Settings& settings, const SccpLimits& limits = {},
         Recorder* recorder = nullptr)
        : node_{timers, mtp, settings, recorder}, connections_(node_, limits) {}
    Sccp(const Sccp&) = delete;
    Sccp& operator=(const Sccp&) = delete;

    void set_user(SccpUser* user) override { node_.user = user; }
    void set_peers(const std::vector<Peer>& peers) override;
    [[nodiscard]] bool connected() const override { return node_.mtp.connected(); }
    [[nodiscard]] bool reachable(PointCode destination) const override;
    [[nodiscard]] Route route(PointCode destination) const override;
    void send_unitdata(PointCode to, ByteView data) override { unitdata_.send(to, data); }
    [[nodiscard]] Result<ConnectionRef> connect(PointCode to, ByteView data) override;
    void accept(ConnectionRef connection) override { connections_.accept(connection); }
    void send(ConnectionRef connection, ByteView data) override { connections_.send(connection, data); }
    void release(ConnectionRef connection) override { connections_.release(connection); }
    void probe(ConnectionRef connection, Duration delay) override { connections_.probe(connection, delay); }
    [[nodiscard]] bool exists(ConnectionRef connection) const override {
        return connections_.exists(connection);
    }
    [[nodiscard]] bool claim(ConnectionRef connection) override { return connections_.claim(connection); }

    void on_transfer(const Transfer& transfer) override;
    void on_routes_changed() override;
    void on_congestion(PointCode destination) override { management_.on_congestion(destination); }
    void on_sccp_unavailable(PointCode destination) override {
        management_.prohibit(destination, sccp::subsystem::management);
    }

    void on_new_link();
    /// Asks for an answer over each link that may lead there.
    void probe_routes(Destination destination) { management_.probe(destination); }

    /// These two need a recorder.
    void save();
    [[nodiscard]] Result<> restore();

    /// With those that are still being released.
    [[nodiscard]] std::size_t connection_count() const { return connections_.size(); }
    [[nodiscard]] const SccpCounters& counters() const { return node_.counters; }

private:
    void on_request(const Arrival& arrival, const sccp::Message& request);
    void on_unitdata(const Arrival& arrival, const sccp::Message& message);

    SccpNode node_;
    SccpConnections connections_;
    SccpUnitdata unitdata_{node_};
    SccpManagement management_{node_};
};

}  // namespace hnbgw::ss7
