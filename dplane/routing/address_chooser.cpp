#include "dplane/routing/address_chooser.hpp"

#include <utility>

namespace hnbgw::dplane {
namespace {

/// An address without a subnet is one that routers bring here, from whichever direction.
bool suits(const IpPrefix& prefix, const IpAddress& near) {
    const bool without_subnet = prefix.length == 8 * prefix.address.octets().size();
    return prefix.contains(near) || (without_subnet && prefix.address.is_loopback() == near.is_loopback());
}

bool faces(const RoutedPort& port, Side side) {
    return port.settings.faces != (side == Side::cell ? PortRole::core : PortRole::cells);
}

}  // namespace

AddressChooser::AddressChooser(std::span<const RoutedPort> ports, KernelTables& kernel)
    : ports_(ports), kernel_(kernel) {
    for (std::size_t port = 0; port < ports.size(); ++port) {
        const PortSettings& settings = ports[port].settings;
        for (std::size_t at = 0; at < settings.addresses.size(); ++at) {
            addresses_.push_back(
                {settings.addresses[at].address, static_cast<PortIndex>(port),
                 settings.advertise.empty() ? std::nullopt : std::optional(settings.advertise[at])});
            prefixes_.push_back(settings.addresses[at]);
        }
    }
    for (const Side side : {Side::cell, Side::core}) {
        candidates_[static_cast<unsigned>(side)] = {find_candidates(side, IpFamily::v4),
                                                    find_candidates(side, IpFamily::v6)};
    }
}

AddressChooser::Candidates AddressChooser::find_candidates(Side side, IpFamily family) const {
    Candidates found;
    for (std::size_t index = 0; index < addresses_.size(); ++index) {
        const LocalAddress& local = addresses_[index];
        if (local.address.family() != family || !faces(ports_[local.port], side)) {
            continue;
        }
        if (found.ports.empty() || found.ports.back() != local.port) {
            found.ports.push_back(local.port);
        }
        found.addresses.push_back(static_cast<AddressIndex>(index));
        const IpPrefix& first = prefixes_[found.addresses.front()];
        found.all_alike = found.all_alike && found.ports.size() == 1 && suits(first, local.address) &&
                          prefixes_[index].length == first.length;
    }
    return found;
}

Result<AddressIndex> AddressChooser::choose(Side side, const IpAddress& peer,
                                            const AddressFilter& preferred) {
    const Candidates& candidates = candidates_[static_cast<unsigned>(side)][peer.is_v4() ? 0 : 1];
    if (candidates.addresses.empty()) {
        return fail_to_reach("no user-plane port that faces the {} has an {} address, which {} needs",
                             side == Side::cell ? "cells" : "core", peer.is_v4() ? "IPv4" : "IPv6", peer);
    }
    return candidates.all_alike ? take_turn(side, candidates.addresses, preferred)
                                : take_turn(side, narrow(candidates, peer), preferred);
}

Result<> AddressChooser::check_reach(AddressIndex from, const IpAddress& peer) {
    const LocalAddress& local = addresses_[from];
    if (local.address.family() != peer.family()) {
        return fail_to_reach("{} cannot be reached from the bearer's address {}", peer, local.address);
    }
    if (peer.is_loopback() && !local.address.is_loopback() && !ports_[local.port].is_socket()) {
        return fail_to_reach(
            "{} is on this host, which a DPDK port cannot reach. Add a port with driver = \"socket\"", peer);
    }
    if (local.address.is_loopback() && !peer.is_loopback() && ports_[local.port].is_socket()) {
        if (const auto route = kernel_.route({.peer = peer}); !route || !route->is_local) {
            return fail_to_reach(
                "{} is another host, and cannot reach the loopback address {}. Give a "
                "[[userplane.port]] an address that it can reach",
                peer, local.address);
        }
    }
    return {};
}

AddressChooser::Way AddressChooser::way_from(PortIndex index, const IpAddress& peer) {
    const RoutedPort& port = ports_[index];
    if (port.on_link(peer) || port.settings.neighbours.contains(peer)) {
        return {index, Reach::on_link, peer};
    }
    if (port.is_socket()) {
        const auto route = kernel_.route({.peer = peer});
        if (route && route->source && port.on_link(*route->source)) {
            return {index, Reach::by_route, *route->source};
        }
    } else if (port.interface != 0) {
        if (const auto route = kernel_.route({.peer = peer}); route && route->interface == port.interface) {
            return {index, Reach::by_route, route->via};
        }
        if (const auto route = kernel_.route({.peer = peer, .interface = port.interface})) {
            return {index, Reach::by_gateway, route->via};
        }
    }
    if (const auto gateway = port.gateway(peer.family())) {
        return {index, Reach::by_gateway, *gateway};
    }
    return {index, Reach::unknown, peer};
}

std::vector<AddressIndex> AddressChooser::narrow(const Candidates& candidates, const IpAddress& peer) {
    // Of ports that reach the peer equally well, one dedicated to its side wins; the rest share the load.
    const auto rank = [&](const Way& way) {
        return std::pair(way.reach, ports_[way.port].settings.faces != PortRole::both);
    };
    std::vector<Way> best;
    for (const PortIndex port : candidates.ports) {
        const Way way = way_from(port, peer);
        if (!best.empty() && rank(way) > rank(best.front())) {
            best.clear();
        }
        if (best.empty() || (rank(way) == rank(best.front()) && way.reach != Reach::unknown)) {
            best.push_back(way);
        }
    }
    std::vector<AddressIndex> suitable;
    std::vector<AddressIndex> possible;
    for (const Way& way : best) {
        for (const AddressIndex index : candidates.addresses) {
            if (addresses_[index].port == way.port && suits(prefixes_[index], way.near)) {
                suitable.push_back(index);
            } else if (addresses_[index].port == way.port && !addresses_[index].address.is_loopback()) {
                possible.push_back(index);
            }
        }
    }
    if (!suitable.empty()) {
        return suitable;
    }
    return possible.empty() ? candidates.addresses : possible;
}

AddressIndex AddressChooser::take_turn(Side side, std::span<const AddressIndex> equals,
                                       const AddressFilter& preferred) {
    unsigned& turn = turns_[static_cast<unsigned>(side)][equals.front()];
    for (std::size_t left = equals.size(); preferred && left > 0 && !preferred(equals[turn % equals.size()]);
         --left) {
        ++turn;
    }
    return equals[turn++ % equals.size()];
}

}  // namespace hnbgw::dplane
