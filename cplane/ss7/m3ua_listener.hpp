#pragma once

#include "cplane/ss7/m3ua_link.hpp"

namespace hnbgw::ss7 {

/// Waits on one local end, and hands each association to the link that expects its peer.
class M3uaListener final : private sctp::Handler {
public:
    /// It listens when made, and tries again while that fails. The transport must not call it once it is
    /// gone.
    M3uaListener(Timers& timers, sctp::Transport& transport, Duration retry, std::vector<M3uaLink*> links);
    M3uaListener(const M3uaListener&) = delete;
    M3uaListener& operator=(const M3uaListener&) = delete;

    /// Refuses everybody from now on.
    void stop();
    /// Closes the restored associations that no link has taken over.
    void close_unheld();
    [[nodiscard]] std::uint64_t strangers() const { return strangers_; }

private:
    void listen();
    [[nodiscard]] M3uaLink* link_for(const sctp::Endpoint& peer) const;
    [[nodiscard]] M3uaLink* holder_of(sctp::AssociationId association) const;

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override;
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override;
    void on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_down(sctp::AssociationId association, std::string_view reason) override;

    Timers& timers_;
    sctp::Transport& transport_;
    Duration retry_;
    std::vector<M3uaLink*> links_;
    std::uint64_t strangers_ = 0;
    Timer timer_;
};

}  // namespace hnbgw::ss7
