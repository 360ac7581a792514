#include "cplane/ss7/m3ua_listener.hpp"

#include <algorithm>

#include "shared/log.hpp"

namespace hnbgw::ss7 {
namespace {

/// How closely a link names a peer: 0 if not at all.
int fit_of(const sctp::Endpoint& expected, const sctp::Endpoint& peer) {
    const std::vector<IpAddress>& named = expected.addresses;
    const bool by_address = std::find_first_of(named.begin(), named.end(), peer.addresses.begin(),
                                               peer.addresses.end()) != named.end();
    const bool any_host = std::any_of(named.begin(), named.end(), std::mem_fn(&IpAddress::is_unspecified));
    if ((!by_address && !any_host) || (expected.port != 0 && expected.port != peer.port)) {
        return 0;
    }
    return 1 + (by_address ? 2 : 0) + (expected.port != 0 ? 1 : 0);
}

}  // namespace

M3uaListener::M3uaListener(Timers& timers, sctp::Transport& transport, Duration retry,
                           std::vector<M3uaLink*> links)
    : timers_(timers), transport_(transport), retry_(retry), links_(std::move(links)) {
    listen();
}

void M3uaListener::stop() {
    timer_.cancel();
    links_.clear();
}

/// After a failover, the address may come a little later than the gateway.
void M3uaListener::listen() {
    const Result<> outcome = transport_.listen(links_.front()->settings().local, link_limits, *this);
    for (M3uaLink* link : links_) {
        link->on_listening(outcome);
    }
    if (!outcome) {
        timers_.start(timer_, retry_, [this] { listen(); });
    }
}

M3uaLink* M3uaListener::link_for(const sctp::Endpoint& peer) const {
    M3uaLink* chosen = nullptr;
    int best = 0;
    for (M3uaLink* link : links_) {
        if (const int fit = fit_of(link->settings().remote, peer); fit > best) {
            best = fit;
            chosen = link;
        }
    }
    return chosen;
}

M3uaLink* M3uaListener::holder_of(sctp::AssociationId association) const {
    const auto found = std::find_if(links_.begin(), links_.end(),
                                    [&](const M3uaLink* link) { return link->holds(association); });
    return found == links_.end() ? nullptr : *found;
}

void M3uaListener::on_up(sctp::AssociationId association, const sctp::Endpoint& peer) {
    M3uaLink* link = link_for(peer);
    if (link == nullptr) {
        ++strangers_;
        log::warning("refused M3UA from {}, which is the 'remote' of no link that accepts", peer);
        return transport_.abort(association);
    }
    transport_.keep(association, true);
    link->on_up(association, peer);
}

void M3uaListener::on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) {
    if (M3uaLink* link = holder_of(association)) {
        link->on_message(association, ppid, message);
    }
}

void M3uaListener::on_oversized(sctp::AssociationId association, std::uint32_t ppid) {
    if (M3uaLink* link = holder_of(association)) {
        link->on_oversized(association, ppid);
    }
}

void M3uaListener::on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) {
    if (M3uaLink* link = holder_of(association)) {
        link->on_restart(association, peer);
    }
}

void M3uaListener::on_down(sctp::AssociationId association, std::string_view reason) {
    if (M3uaLink* link = holder_of(association)) {
        link->on_down(association, reason);
    }
}

}  // namespace hnbgw::ss7
