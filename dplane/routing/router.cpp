#include "dplane/routing/router.hpp"

#include <net/ethernet.h>

#include <algorithm>

namespace hnbgw::dplane {
namespace {

/// These bound the time that one call takes from the control thread.
constexpr unsigned kernel_requests_at_once = 128;
constexpr unsigned hops_scanned_at_once = 4096;
constexpr std::size_t most_changed_prefixes = 32;
constexpr Duration neighbour_retry = 1s;

unsigned least_mtu(const IpAddress& peer) {
    return peer.is_v4() ? 576 : 1280;
}

}  // namespace

Router::Router(std::span<const RoutedPort> ports, KernelTables& kernel, NextHopTable& table,
               KnownPeers& known_peers, std::uint32_t capacity)
    : ports_(ports),
      kernel_(kernel),
      table_(table),
      known_peers_(known_peers),
      capacity_(capacity),
      ids_(ports.size()) {
    for (const RoutedPort& port : ports) {
        for (const auto& neighbour : port.settings.neighbours) {
            known_peers_.add(neighbour.first);
        }
    }
}

/// Peers whose way can never differ share a next hop, which keeps the workers' table in cache.
IpAddress Router::representative(PortIndex from, const IpAddress& peer) const {
    const RoutedPort& port = ports_[from];
    if (port.interface != 0 || port.settings.neighbours.contains(peer)) {
        return peer;
    }
    return port.gateway(peer.family()).value_or(port.first_address(peer.family()).value_or(peer));
}

Result<NextHopId> Router::acquire(PortIndex from, const IpAddress& peer) {
    const IpAddress key = representative(from, peer);
    if (const auto known = ids_[from].find(key); known != ids_[from].end()) {
        ++hops_[known->second].users;
        return NextHopId(known->second);
    }
    if (free_ids_.empty()) {
        if (hops_.size() > capacity_) {
            return fail("the user plane has {} peers already, which is all it can have", capacity_);
        }
        free_ids_.push_back(static_cast<std::uint32_t>(hops_.size()));
        hops_.emplace_back();
    }
    const std::uint32_t id = free_ids_.back();
    free_ids_.pop_back();
    hops_[id] = {.peer = key, .from = from, .exists = true, .users = 1};
    ids_[from].emplace(key, id);
    resolve(id);
    return NextHopId(id);
}

void Router::release(NextHopId id) {
    Hop& hop = hops_[id.value];
    hop.last_released = now_;
    if (--hop.users == 0 && !std::exchange(hop.lingering, true)) {
        lingering_.emplace_back(now_ + linger, id.value);
    }
}

std::optional<PortIndex> Router::port_of(unsigned interface) const {
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        if (interface != 0 && ports_[port].interface == interface) {
            return static_cast<PortIndex>(port);
        }
    }
    return std::nullopt;
}

std::optional<KernelRoute> Router::find_route(const Hop& hop) {
    const RoutedPort& port = ports_[hop.from];
    const auto best = kernel_.route({.peer = hop.peer, .source = port.first_address(hop.peer.family())});
    if (best && port_of(best->interface)) {
        return best;
    }
    if (best && best->interface == 0) {
        return std::nullopt;
    }
    // The best route may be of no use to workers, as a default route by the management interface is.
    const auto own = kernel_.route({.peer = hop.peer, .interface = port.interface});
    if (own && own->interface == port.interface) {
        return own;
    }
    if (const auto gateway = port.gateway(hop.peer.family())) {
        return KernelRoute{.interface = port.interface, .via = *gateway};
    }
    return std::nullopt;
}

void Router::resolve(std::uint32_t id) {
    Hop& hop = hops_[id];
    const RoutedPort& port = ports_[hop.from];
    hop.leaves_by = hop.from;
    hop.mtu = port.mtu;
    if (port.is_socket()) {
        publish(id, MacAddress{});
    } else if (const auto fixed = port.settings.neighbours.find(hop.peer);
               fixed != port.settings.neighbours.end()) {
        publish(id, fixed->second);
    } else if (const auto route = port.interface != 0 ? find_route(hop) : std::nullopt) {
        hop.leaves_by = port_of(route->interface).value_or(hop.from);
        hop.mtu = ports_[hop.leaves_by].mtu;
        for (const unsigned limit : {route->mtu, hop.path_mtu}) {
            if (limit != 0) {
                hop.mtu = std::min(hop.mtu, std::max(limit, least_mtu(hop.peer)));
            }
        }
        attach(id, {route->interface, route->via});
    } else {
        detach(id);
        table_.set_no_route(NextHopId(id));
        changes_for_workers_ = true;
    }
}

void Router::attach(std::uint32_t id, const NeighbourKey& key) {
    Hop& hop = hops_[id];
    if (hop.neighbour == nullptr || hop.neighbour->first != key) {
        detach(id);
        const auto [entry, is_new] = neighbours_.try_emplace(key);
        hop.neighbour = &*entry;
        if (is_new) {
            known_peers_.add(key.address);
            const NeighbourState state = kernel_.neighbour(key);
            update(*entry, state);
            if (state.lapsed && !state.mac) {
                kernel_.solicit(key);
            }
        }
        entry->second.hops.insert(id);
    }
    publish(id, hop.neighbour->second.state.mac);
}

void Router::detach(std::uint32_t id) {
    if (auto* neighbour = std::exchange(hops_[id].neighbour, nullptr)) {
        neighbour->second.hops.erase(id);
        if (neighbour->second.hops.empty()) {
            known_peers_.remove(neighbour->first.address);
            neighbours_.erase(NeighbourKey(neighbour->first));
        }
    }
}

void Router::publish(std::uint32_t id, const std::optional<MacAddress>& destination) {
    const NextHopId hop_id(id);
    if (!destination) {
        table_.set_unresolved(hop_id);
        return;
    }
    const Hop& hop = hops_[id];
    const MacAddress& source = ports_[hop.leaves_by].mac;
    const std::uint16_t type = hop.peer.is_v4() ? ETHERTYPE_IP : ETHERTYPE_IPV6;
    Egress egress{.longest_frame = hop.mtu + ETHER_HDR_LEN, .port = hop.leaves_by};
    std::copy(source.octets.begin(), source.octets.end(), egress.header_tail.begin());
    egress.header_tail[6] = static_cast<std::uint8_t>(type >> 8U);
    egress.header_tail[7] = static_cast<std::uint8_t>(type);

    changes_for_workers_ = changes_for_workers_ || table_.get(hop_id).egress == NextHop::unresolved;
    table_.set(hop_id, *destination, egress);
}

void Router::on_neighbour(const NeighbourKey& key, const NeighbourState& state) {
    const auto entry = neighbours_.find(key);
    if (entry == neighbours_.end()) {
        return;
    }
    const bool just_lost = entry->second.state.mac && !state.mac;
    update(*entry, state);
    if (just_lost) {
        kernel_.solicit(key);
    }
}

void Router::update(Neighbours::value_type& entry, const NeighbourState& state) {
    Neighbour& neighbour = entry.second;
    const bool changed = neighbour.state.mac != state.mac;
    neighbour.state = state;
    if (changed) {
        for (const std::uint32_t id : neighbour.hops) {
            publish(id, state.mac);
        }
    }
    // The kernel sees none of the workers' traffic, so it would let a busy neighbour expire.
    if ((state.lapsed || !state.mac) && !std::exchange(neighbour.retry_queued, true)) {
        retries_.emplace_back(now_ + neighbour_retry, entry.first);
    }
}

void Router::tick(TimePoint now) {
    now_ = now;
    retry_neighbours();
    forget_path_mtus();
    if (now >= reuse_from_) {
        free_unused();
    }
}

void Router::on_packet_too_big(const IpAddress& source, const IpAddress& peer, unsigned mtu) {
    // Fragments are cut at multiples of eight anyway. Rounding bounds what forged messages can add to the
    // table.
    constexpr unsigned precision = 8;
    const unsigned believed = std::max(mtu / precision * precision, least_mtu(peer));
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        const auto known = ids_[port].find(peer);
        if (known == ids_[port].end() || !ports_[port].on_link(source) ||
            believed >= hops_[known->second].mtu) {
            continue;
        }
        if (std::exchange(hops_[known->second].path_mtu, believed) == 0) {
            narrow_paths_.emplace_back(now_ + path_mtu_lifetime, known->second);
        }
        resolve(known->second);
    }
}

void Router::forget_path_mtus() {
    for (unsigned i = 0;
         i < kernel_requests_at_once && !narrow_paths_.empty() && narrow_paths_.front().first <= now_; ++i) {
        const std::uint32_t id = narrow_paths_.front().second;
        narrow_paths_.pop_front();
        if (std::exchange(hops_[id].path_mtu, 0) != 0) {
            resolve(id);
        }
    }
}

void Router::retry_neighbours() {
    for (unsigned i = 0; i < kernel_requests_at_once && !retries_.empty() && retries_.front().first <= now_;
         ++i) {
        const auto entry = neighbours_.find(retries_.front().second);
        retries_.pop_front();
        if (entry != neighbours_.end() && std::exchange(entry->second.retry_queued, false)) {
            update(*entry, kernel_.neighbour(entry->first));
            if (entry->second.state.lapsed) {
                kernel_.solicit(entry->first);
            }
        }
    }
}

void Router::free_unused() {
    for (unsigned i = 0; i < hops_scanned_at_once && !lingering_.empty() && lingering_.front().first <= now_;
         ++i) {
        const std::uint32_t id = lingering_.front().second;
        lingering_.pop_front();
        Hop& hop = hops_[id];
        if (hop.users > 0) {
            hop.lingering = false;
        } else if (hop.last_released + linger > now_) {
            lingering_.emplace_back(now_ + linger, id);
        } else {
            detach(id);
            table_.set_no_route(NextHopId(id));
            ids_[hop.from].erase(hop.peer);
            hop = {};
            free_ids_.push_back(id);
        }
    }
}

bool Router::Changes::cover(const IpAddress& peer) const {
    return everywhere || std::any_of(within.begin(), within.end(),
                                     [&](const IpPrefix& prefix) { return prefix.contains(peer); });
}

void Router::on_routes_changed(const std::optional<IpPrefix>& within) {
    if (within && after_sweep_.within.size() < most_changed_prefixes) {
        after_sweep_.within.push_back(*within);
    } else {
        after_sweep_.everywhere = true;
    }
}

void Router::on_notifications_lost() {
    after_sweep_.everywhere = true;
    after_sweep_.neighbours_too = true;
}

bool Router::follow_routes() {
    if (!sweeping_.any()) {
        sweeping_ = std::exchange(after_sweep_, {});
        sweep_position_ = 0;
    }
    unsigned requests = 0;
    for (unsigned i = 0; sweeping_.any() && i < hops_scanned_at_once && requests < kernel_requests_at_once;
         ++i) {
        if (++sweep_position_ == hops_.size()) {
            sweeping_ = {};
            break;
        }
        const Hop& hop = hops_[sweep_position_];
        if (hop.exists && sweeping_.cover(hop.peer)) {
            ++requests;
            resolve(sweep_position_);
            if (sweeping_.neighbours_too && hop.neighbour != nullptr) {
                update(*hop.neighbour, kernel_.neighbour(hop.neighbour->first));
            }
        }
    }
    return sweeping_.any() || after_sweep_.any();
}

}  // namespace hnbgw::dplane
