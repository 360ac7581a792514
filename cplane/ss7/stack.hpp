#pragma once

#include <list>

#include "cplane/ss7/m3ua_listener.hpp"
#include "cplane/ss7/router.hpp"
#include "cplane/ss7/sccp.hpp"

namespace hnbgw::ss7 {

/// SCCP over M3UA links to any number of STPs and core nodes. It starts connecting and listening when made,
/// and keeps every link active.
class Stack final : private Mtp, private M3uaLink::Owner {
public:
    /// The timers, the transport and the store must outlive it. With a store it starts only in `restore`.
    Stack(Timers& timers, sctp::Transport& transport, Settings settings, checkpoint::Store* store = nullptr);

    /// Follows the transport's, also with an empty store. It does not call the user.
    [[nodiscard]] Result<> restore();
    /// Writes what has changed to the store.
    void save();

    [[nodiscard]] SccpService& sccp() { return sccp_; }
    /// Closes the links for good. The event loop has to run on for what was sent to go out.
    void stop();

    [[nodiscard]] std::vector<LinkStatus> links() const;
    [[nodiscard]] std::size_t connection_count() const { return sccp_.connection_count(); }
    /// Those of SCCP, `strangers` whose associations were refused, and `unroutable` messages.
    [[nodiscard]] std::vector<NamedCount> counters() const;

private:
    /// Of a destination whose route has been confirmed at some time.
    struct RouteHistory {
        bool confirmed = true;
        /// Until then, a link that has never been tried is trusted to stand in for the one that was lost.
        TimePoint trusted_until{};
    };

    void set_destinations(const std::set<Destination>& wanted) override { router_.set_destinations(wanted); }
    [[nodiscard]] bool connected() const override;
    [[nodiscard]] bool reachable(PointCode destination) const override;
    [[nodiscard]] Route route(Destination destination) const override;
    void confirm(PointCode destination) override;
    void transfer(const Transfer& transfer) override { router_.send(transfer, arrival_); }

    void on_link_transfer(M3uaLink& link, const Transfer& transfer) override;
    void on_link_changed(const M3uaLink& changed) override;
    void on_link_opened(const M3uaLink& opened, bool again) override;
    void on_link_congestion(const M3uaLink& link, Destination destination) override;
    void on_link_sccp_unavailable(PointCode destination) override { sccp_.on_sccp_unavailable(destination); }
    [[nodiscard]] const std::set<Destination>& destinations() const override {
        return router_.destinations();
    }

    [[nodiscard]] bool has_spare_stp(Destination destination) const;
    void listen();
    void on_link_lost();
    void recall_peers();
    void review_routes();
    void seek_lost_routes();
    void on_lost_route_timer();
    void try_new_links();

    // m3ua_checkpoint.cpp
    void route_fields(auto& archive);
    [[nodiscard]] Result<> restore_link(checkpoint::Slot slot, ByteView octets,
                                        std::map<std::uint32_t, M3uaLink*>& restored);

    Timers& timers_;
    sctp::Transport& transport_;
    Settings settings_;
    std::unique_ptr<Recorder> recorder_;
    std::list<M3uaLink> links_;
    std::list<M3uaListener> listeners_;
    Router router_{timers_, links_, recorder_.get()};
    Sccp sccp_;
    M3uaLink* arrival_ = nullptr;  ///< Of the message that SCCP is being handed
    std::map<Destination, RouteHistory> histories_;
    Timer new_link_timer_;
    Timer lost_route_timer_;
    Record routes_record_;
    Timer resume_timer_;
};

}  // namespace hnbgw::ss7
