#include "cplane/ss7/router.hpp"

#include <algorithm>
#include <tuple>

namespace hnbgw::ss7 {
namespace {

/// What a message is given to arrive before its successors take another link: Q.704 6.4, and its T3.
constexpr Duration diversion_time = 500ms;
constexpr std::size_t max_held_bytes = 8 << 20;
constexpr Duration answer_time = 2s;

bool may_lead(const M3uaLink& link, Destination destination) {
    return link.active() && link.rank(destination) < RouteRank::denied;
}

}  // namespace

void Router::set_destinations(const std::set<Destination>& destinations) {
    destinations_ = destinations;
    for (const Destination destination : destinations) {
        selections_.try_emplace(destination);
    }
}

RouteRank Router::best_rank(Destination destination, bool active) const {
    RouteRank best = RouteRank::none;
    for (const M3uaLink& link : links_) {
        if (link.active() || !active) {
            best = std::min(best, link.rank(destination));
        }
    }
    return best;
}

const std::vector<M3uaLink*>& Router::choices_for(Destination destination) {
    choices_.clear();
    std::tuple<RouteRank, TimePoint, bool> least;
    for (M3uaLink& link : links_) {
        const RouteRank rank = link.active() ? link.rank(destination) : RouteRank::none;
        if (rank >= RouteRank::denied) {
            continue;
        }
        const std::tuple cost(rank, std::max(link.settles(destination.point_code), timers_.now()),
                              link.restricts(destination.point_code));
        if (choices_.empty() || cost < least) {
            least = cost;
            choices_.assign(1, &link);
        } else if (cost == least && choices_.front()->shares_load() && link.shares_load()) {
            choices_.push_back(&link);
        }
    }
    return choices_;
}

bool Router::uses(const M3uaLink& link, Destination destination) {
    const std::vector<M3uaLink*>& choices = choices_for(destination);
    return std::find(choices.begin(), choices.end(), &link) != choices.end();
}

M3uaLink* Router::link_for(const Transfer& transfer) {
    const std::vector<M3uaLink*>& choices = choices_for({transfer.destination, transfer.domain});
    return choices.empty() ? nullptr : choices[transfer.link_selection % choices.size()];
}

void Router::send(const Transfer& transfer, M3uaLink* arrival) {
    const Destination destination{transfer.destination, transfer.domain};
    const auto selections = selections_.find(destination);
    if (selections == selections_.end()) {
        // Nothing is known of a point that is not configured, except where its message has come from.
        return send_on(arrival != nullptr && arrival->active() ? arrival : link_for(transfer), transfer);
    }
    if (transfer.fanout == Fanout::one_link || !fan_out(transfer)) {
        send_in_order(selections->second.at(transfer.link_selection % link_selections), transfer);
    }
}

/// Whether it has been sought for a while, and heard on no active link.
bool Router::stays_silent(Destination destination) {
    const auto has_heard = [&](const M3uaLink& link) {
        return may_lead(link, destination) && link.has_heard(destination.point_code);
    };
    if (std::any_of(links_.begin(), links_.end(), has_heard)) {
        return false;
    }
    Search& search = searches_.try_emplace(destination, Search{timers_.now()}).first->second;
    searches_changed_ = true;
    search.too_long = timers_.now() >= search.since + answer_time;
    return search.too_long;
}

bool Router::on_heard(Destination destination) {
    const auto search = searches_.extract(destination);
    searches_changed_ |= !search.empty();
    return search && search.mapped().too_long;
}

/// False if the message is to take the usual route after all.
bool Router::fan_out(const Transfer& transfer) {
    const Destination destination{transfer.destination, transfer.domain};
    // What a peer announces, or the settings state, may be wrong.
    const bool doubts_all = transfer.fanout == Fanout::seeking && stays_silent(destination);
    const auto is_sure = [&](const M3uaLink& link) {
        return !doubts_all && link.active() && link.is_sure_of(destination);
    };
    if (transfer.fanout == Fanout::seeking && (std::any_of(links_.begin(), links_.end(), is_sure) ||
                                               best_rank(destination, true) >= RouteRank::denied)) {
        return false;
    }
    for (M3uaLink& link : links_) {
        if (may_lead(link, destination) && !is_sure(link)) {
            link.transfer(transfer);
        }
    }
    return true;
}

/// M3UA has no changeback. So a selection leaves a working link only after a pause, which it makes if need
/// be.
void Router::send_in_order(Selection& selection, const Transfer& transfer) {
    M3uaLink* link = link_for(transfer);
    const TimePoint free_to_move = selection.last_sent + diversion_time;
    const bool too_soon = link != selection.link && selection.link != nullptr &&
                          timers_.now() < free_to_move &&
                          may_lead(*selection.link, {transfer.destination, transfer.domain});
    if (selection.held.empty() && !too_soon) {
        return use(selection, link, transfer);
    }
    hold(selection, transfer, to_bytes(transfer.data));
    if (held_bytes_ > max_held_bytes) {
        release(selection);
    }
}

void Router::use(Selection& selection, M3uaLink* link, const Transfer& transfer) {
    if (selection.link != link || selection.last_sent != timers_.now()) {
        selection.link = link;
        selection.last_sent = timers_.now();
        record(selection, transfer);
    }
    send_on(link, transfer);
}

void Router::hold(Selection& selection, Transfer transfer, Bytes data) {
    if (selection.held.empty()) {
        timers_.start(selection.timer, selection.last_sent + diversion_time - timers_.now(),
                      [this, &selection] { release(selection); });
    }
    held_bytes_ += data.size();
    selection.held.push_back({transfer, std::move(data)});
    record(selection.held.back(), selection.held.size());
}

void Router::release(Selection& selection) {
    selection.timer.cancel();
    for (auto& [transfer, data, slot] : std::exchange(selection.held, {})) {
        held_bytes_ -= data.size();
        transfer.data = data;
        use(selection, link_for(transfer), transfer);
        if (recorder_ != nullptr) {
            recorder_->store.erase(slot);
        }
    }
}

void Router::flush() {
    for (auto& [destination, selections] : selections_) {
        for (Selection& selection : selections) {
            release(selection);
        }
    }
}

void Router::send_on(M3uaLink* link, const Transfer& transfer) {
    if (link != nullptr) {
        link->transfer(transfer);
    } else {
        ++unroutable_;
    }
}

}  // namespace hnbgw::ss7
