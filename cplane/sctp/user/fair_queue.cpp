#include "cplane/sctp/user/fair_queue.hpp"

#include "cplane/runtime/origin.hpp"

namespace hnbgw::sctp {
namespace {

/// About what the containers take for a packet that has a queue to itself.
constexpr std::size_t cost_of_holding = 400;

}  // namespace

void FairQueue::add(const Hop& hop, const Packet& packet, TimePoint now, bool renew) {
    // An INIT has the tag 0, so a peer's new attempt also replaces the one that it has given up.
    const auto [indexed, added] = index_.try_emplace(
        {hop.remote, packet.source_port(), packet.destination_port(), packet.first_chunk(), packet.tag()});
    const auto [found, first] = queues_.try_emplace(origin_of(hop.remote));
    Queue& queue = found->second;
    if (first) {
        queue.in_round_robin = round_robin_.insert(round_robin_.end(), found->first);
    }
    Place& place = indexed->second;
    if (added) {
        place = by_age_.insert(by_age_.end(), Entry{{hop, {}, now}, indexed});
        place->in_queue = queue.places.insert(queue.places.end(), place);
        cost_ += cost_of_holding;
    } else if (renew) {
        by_age_.splice(by_age_.end(), by_age_, place);
        queue.places.splice(queue.places.end(), queue.places, place->in_queue);
        place->held.since = now;
    }
    cost_ = cost_ - place->held.octets.size() + packet.octets().size();
    place->held.hop = hop;
    place->held.octets = to_bytes(packet.octets());
}

FairQueue::Held FairQueue::take_in_turn(End end) {
    const Queue& queue = queues_.at(round_robin_.front());
    round_robin_.splice(round_robin_.end(), round_robin_, queue.in_round_robin);
    return remove(end == End::oldest ? queue.places.front() : queue.places.back());
}

FairQueue::Held FairQueue::take(End end) {
    return remove(end == End::oldest ? by_age_.begin() : std::prev(by_age_.end()));
}

FairQueue::Held FairQueue::remove(Place place) {
    const auto found = queues_.find(origin_of(place->held.hop.remote));
    found->second.places.erase(place->in_queue);
    if (found->second.places.empty()) {
        round_robin_.erase(found->second.in_round_robin);
        queues_.erase(found);
    }
    index_.erase(place->in_index);
    Held held = std::move(place->held);
    by_age_.erase(place);
    cost_ -= cost_of_holding + held.octets.size();
    return held;
}

}  // namespace hnbgw::sctp
