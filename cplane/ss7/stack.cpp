#include "cplane/ss7/stack.hpp"

#include <algorithm>
#include <random>

namespace hnbgw::ss7 {
namespace {

/// By then an STP has answered the audit, and a node the first Reset, so most links need no trying.
constexpr Duration new_link_delay = 500ms;
constexpr Duration probe_interval = 5s;

/// So that the core's messages for connections from before a restart are unlikely to meet new ones.
ConnectionRef random_reference() {
    return ConnectionRef(1 + std::random_device()() % SccpLimits().last_reference.value);
}

}  // namespace

Stack::Stack(Timers& timers, sctp::Transport& transport, Settings settings, checkpoint::Store* store)
    : timers_(timers),
      transport_(transport),
      settings_(std::move(settings)),
      recorder_(store != nullptr ? std::make_unique<Recorder>(Recorder{*store}) : nullptr),
      sccp_(timers, *this, settings_, {.first_reference = random_reference()}, recorder_.get()) {
    M3uaLink::Owner& owner = *this;
    for (const LinkSettings& link : settings_.links) {
        links_.emplace_back(timers, transport, settings_, link, owner);
    }
    if (store == nullptr) {
        std::for_each(links_.begin(), links_.end(), std::mem_fn(&M3uaLink::start));
        listen();
    }
}

void Stack::listen() {
    std::vector<M3uaLink*> waiting;
    for (M3uaLink& link : links_) {
        if (link.settings().accept) {
            waiting.push_back(&link);
        }
    }
    while (!waiting.empty()) {
        const sctp::Endpoint& local = waiting.front()->settings().local;
        const auto others = std::stable_partition(waiting.begin(), waiting.end(), [&](const M3uaLink* link) {
            return link->settings().local == local;
        });
        listeners_.emplace_back(timers_, transport_, settings_.reconnect_min,
                                std::vector(waiting.begin(), others));
        waiting.erase(waiting.begin(), others);
    }
}

void Stack::stop() {
    router_.flush();
    new_link_timer_.cancel();
    lost_route_timer_.cancel();
    routes_record_.changed = true;
    for (M3uaListener& listener : listeners_) {
        listener.stop();
    }
    for (M3uaLink& link : links_) {
        link.stop();
    }
}

std::vector<LinkStatus> Stack::links() const {
    std::vector<LinkStatus> all;
    std::transform(links_.begin(), links_.end(), std::back_inserter(all), std::mem_fn(&M3uaLink::status));
    return all;
}

std::vector<NamedCount> Stack::counters() const {
    std::vector<NamedCount> all = named(sccp_.counters());
    std::uint64_t strangers = 0;
    for (const M3uaListener& listener : listeners_) {
        strangers += listener.strangers();
    }
    all.push_back({"strangers", strangers});
    all.push_back({"unroutable", router_.unroutable()});
    return all;
}

bool Stack::connected() const {
    return std::any_of(links_.begin(), links_.end(), std::mem_fn(&M3uaLink::active));
}

bool Stack::reachable(PointCode destination) const {
    return std::max(route({destination, Domain::cs}), route({destination, Domain::ps})) >= Route::unconfirmed;
}

Route Stack::route(Destination destination) const {
    const RouteRank rank = router_.best_rank(destination, true);
    if (rank == RouteRank::confirmed) {
        return Route::confirmed;
    }
    if (rank < RouteRank::denied) {
        const auto history = histories_.find(destination);
        if (history == histories_.end() || !has_spare_stp(destination)) {
            return Route::unconfirmed;
        }
        const bool trusted = rank == RouteRank::untried && timers_.now() < history->second.trusted_until;
        return trusted ? Route::confirmed : Route::presumed;
    }
    // One STP's denial says nothing of a node that is behind another, which is away.
    const bool is_cut_off = router_.best_rank(destination, false) == RouteRank::confirmed;
    return rank == RouteRank::denied && !is_cut_off ? Route::prohibited : Route::none;
}

/// Many an STP answers no audit, and many a node no status test. So a link is taken for a direct one only if
/// one other node is all that was heard there, and the link that was lost was no STP's either.
bool Stack::has_spare_stp(Destination destination) const {
    const bool lost_an_stp = std::any_of(links_.begin(), links_.end(), [&](const M3uaLink& link) {
        return link.rank(destination) == RouteRank::confirmed && link.relays();
    });
    return std::any_of(links_.begin(), links_.end(), [&](const M3uaLink& link) {
        const RouteRank rank = link.active() ? link.rank(destination) : RouteRank::none;
        return rank == RouteRank::untried || (rank == RouteRank::doubtful && (lost_an_stp || link.relays()));
    });
}

void Stack::confirm(PointCode destination) {
    if (arrival_ == nullptr) {
        return;
    }
    const bool was_sought =
        router_.on_heard({destination, Domain::cs}) || router_.on_heard({destination, Domain::ps});
    if (was_sought) {
        for (M3uaLink& link : links_) {
            link.unconfirm(destination);
        }
    }
    if (arrival_->hear(destination) || was_sought) {
        review_routes();
    }
}

void Stack::on_link_transfer(M3uaLink& link, const Transfer& transfer) {
    arrival_ = &link;
    sccp_.on_transfer(transfer);
    arrival_ = nullptr;
}

void Stack::on_link_congestion(const M3uaLink& link, Destination destination) {
    if (router_.uses(link, destination)) {
        sccp_.on_congestion(destination.point_code);
    }
}

void Stack::on_link_changed(const M3uaLink& changed) {
    if (changed.state() == LinkState::down || changed.state() == LinkState::listening) {
        return on_link_lost();
    }
    recall_peers();
    review_routes();
}

void Stack::on_link_lost() {
    for (M3uaLink& link : links_) {
        link.leave_standby();
    }
    recall_peers();
    review_routes();
}

void Stack::recall_peers() {
    for (M3uaLink& link : links_) {
        const auto serves_for_it = [&](const M3uaLink& other) {
            return other.active() && other.settings().routes == link.settings().routes;
        };
        if (std::none_of(links_.begin(), links_.end(), serves_for_it)) {
            link.recall_peer();
        }
    }
}

void Stack::on_link_opened(const M3uaLink& opened, bool again) {
    const bool is_first = std::count_if(links_.begin(), links_.end(), std::mem_fn(&M3uaLink::active)) == 1;
    if (again || !is_first) {
        timers_.start(new_link_timer_, new_link_delay, [this] { try_new_links(); });
    }
    for (M3uaLink& link : links_) {
        link.yield_to(opened);
    }
    seek_lost_routes();
}

void Stack::review_routes() {
    routes_record_.changed = true;
    router_.on_routes_changed();
    bool lost = false;
    for (const Destination destination : destinations()) {
        const auto history = histories_.find(destination);
        if (router_.best_rank(destination, true) == RouteRank::confirmed) {
            histories_[destination] = {};
        } else if (history != histories_.end() && history->second.confirmed) {
            history->second = {false, timers_.now() + probe_interval};
            lost = true;
        }
    }
    if (lost) {
        seek_lost_routes();
    }
    sccp_.on_routes_changed();
}

/// A Reset would show a route too, but it would end the node's calls.
void Stack::seek_lost_routes() {
    routes_record_.changed = true;
    for (const Destination destination : destinations()) {
        const RouteRank rank = router_.best_rank(destination, true);
        if (histories_.contains(destination) && rank > RouteRank::confirmed && rank < RouteRank::denied) {
            sccp_.probe_routes(destination);
            timers_.start(lost_route_timer_, probe_interval, [this] { on_lost_route_timer(); });
        }
    }
}

void Stack::on_lost_route_timer() {
    seek_lost_routes();
    sccp_.on_routes_changed();
}

/// A link takes its share of a destination's load only once it is known to lead there.
void Stack::try_new_links() {
    routes_record_.changed = true;
    for (const Destination destination : destinations()) {
        const auto could_share = [&](const M3uaLink& link) {
            const RouteRank rank = link.rank(destination);
            return link.active() && link.shares_load() &&
                   (rank == RouteRank::untried || rank == RouteRank::doubtful);
        };
        if (router_.best_rank(destination, true) == RouteRank::confirmed &&
            std::any_of(links_.begin(), links_.end(), could_share)) {
            sccp_.probe_routes(destination);
        }
    }
    sccp_.on_new_link();
}

}  // namespace hnbgw::ss7
