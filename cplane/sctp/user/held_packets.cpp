#include "cplane/sctp/user/held_packets.hpp"

#include "cplane/runtime/origin.hpp"

namespace hnbgw::sctp {
namespace {

/// About what the containers take for a packet that has a line to itself.
constexpr std::size_t cost_of_holding = 400;

}  // namespace

void HeldPackets::add(const Hop& hop, const Packet& packet, TimePoint now, bool renew) {
    // An INIT has the tag 0, so a peer's new attempt also replaces the one that it has given up.
    const auto [indexed, added] = index_.try_emplace(
        {hop.remote, packet.source_port(), packet.destination_port(), packet.first_chunk(), packet.tag()});
    const auto [found, first] = lines_.try_emplace(origin_of(hop.remote));
    Line& line = found->second;
    if (first) {
        line.in_rota = rota_.insert(rota_.end(), found->first);
    }
    Place& place = indexed->second;
    if (added) {
        place = by_age_.insert(by_age_.end(), Entry{{hop, {}, now}, indexed});
        place->in_line = line.places.insert(line.places.end(), place);
        cost_ += cost_of_holding;
    } else if (renew) {
        by_age_.splice(by_age_.end(), by_age_, place);
        line.places.splice(line.places.end(), line.places, place->in_line);
        place->held.since = now;
    }
    cost_ = cost_ - place->held.octets.size() + packet.octets().size();
    place->held.hop = hop;
    place->held.octets = to_bytes(packet.octets());
}

HeldPackets::Held HeldPackets::take_in_turn(End end) {
    const Line& line = lines_.at(rota_.front());
    rota_.splice(rota_.end(), rota_, line.in_rota);
    return remove(end == End::oldest ? line.places.front() : line.places.back());
}

HeldPackets::Held HeldPackets::take(End end) {
    return remove(end == End::oldest ? by_age_.begin() : std::prev(by_age_.end()));
}

HeldPackets::Held HeldPackets::remove(Place place) {
    const auto found = lines_.find(origin_of(place->held.hop.remote));
    found->second.places.erase(place->in_line);
    if (found->second.places.empty()) {
        rota_.erase(found->second.in_rota);
        lines_.erase(found);
    }
    index_.erase(place->in_index);
    Held held = std::move(place->held);
    by_age_.erase(place);
    cost_ -= cost_of_holding + held.octets.size();
    return held;
}

}  // namespace hnbgw::sctp
