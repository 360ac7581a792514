#include "cplane/bearers/addresses.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

asn1::AddressForm chosen_form(AddressForm setting, asn1::AddressForm received) {
    if (setting == AddressForm::keep) {
        return received;
    }
    return setting == AddressForm::raw ? asn1::AddressForm::raw : asn1::AddressForm::nsap;
}

/// A listed prefix may hold other cells, so it counts only if it is one address in the cell's own entry.
std::vector<IpAddress> aliases_of(const Cell& cell, const IpAddress& signalled) {
    constexpr std::size_t most_aliases = 16;
    std::vector<IpAddress> aliases;
    const auto add = [&](const IpAddress& address) {
        if (address != signalled && aliases.size() < most_aliases) {
            aliases.push_back(address);
        }
    };
    std::for_each(cell.peer.addresses.begin(), cell.peer.addresses.end(), add);
    if (cell.rule != nullptr) {
        for (const IpPrefix& prefix : cell.rule->bearer_prefixes) {
            if (prefix.length == 8 * prefix.address.octets().size() && !cell.has_address(prefix.address)) {
                add(prefix.address);
            }
        }
    }
    return aliases;
}

CellLeg leg_at(const Cell& cell, const BearerEndpoint& endpoint, bool behind_nat) {
    return {.endpoint = endpoint, .behind_nat = behind_nat, .aliases = aliases_of(cell, endpoint.address)};
}

/// Osmocom reads a port from either form of the association, so peers that choose the wrong one work there.
asn1::TransportInfo with_binding_id(asn1::TransportInfo info) {
    constexpr unsigned port_bits = 16;
    if (info.kind == asn1::AssociationKind::teid && info.association % (1U << port_bits) == 0) {
        info.kind = asn1::AssociationKind::udp_port;
        info.association >>= port_bits;
    }
    return info;
}

}  // namespace

std::optional<BearerEndpoint> usable_endpoint(const asn1::TransportInfo& signalled, Domain domain) {
    const auto endpoint = (domain == Domain::cs ? with_binding_id(signalled) : signalled).endpoint(domain);
    // TEID 0 is usable if a peer signals it, but port 0 is not.
    if (!endpoint || !endpoint->address.is_unicast() ||
        (domain == Domain::cs && endpoint->association == 0)) {
        return std::nullopt;
    }
    return endpoint;
}

Verdict<CellLeg> BearerAddresses::cell_leg(const Cell& cell, Domain domain,
                                           const asn1::TransportInfo& signalled) {
    const auto endpoint = usable_endpoint(signalled, domain);
    if (!endpoint) {
        return refuse(hnbap::Cause::semantic_error, "an endpoint is unusable, or not of its domain's kind");
    }
    for (const IpAddress& address : {endpoint->address, signalled.address.ipv6.value_or(endpoint->address)}) {
        if (cell.has_address(address) || access.lists_bearer_address(cell, address)) {
            return leg_at(cell, {address, endpoint->association}, false);
        }
    }
    if (settings.bearers.nat) {
        return leg_at(cell, {cell.peer.addresses.front(), endpoint->association}, true);
    }
    counters.add(Count::bearer_addresses_refused);
    log::warning(about(cell),
                 "bearer address {} is none of the cell's SCTP addresses: see access.bearer_prefixes and "
                 "bearers.nat",
                 signalled.address);
    return refuse(hnbap::Cause::transport_resource_unavailable, "an address is not the cell's own");
}

CellLeg BearerAddresses::expected_leg(const Cell& cell) const {
    CellLeg leg = leg_at(cell, {cell.peer.addresses.front()}, settings.bearers.nat);
    leg.signalled = false;
    return leg;
}

asn1::TransportInfo BearerAddresses::uplink_transport(const Bearer& bearer, Domain domain,
                                                      asn1::AddressForm received) const {
    // The short NSAP crashes the ip.access nano3G.
    const auto safe = received == asn1::AddressForm::short_nsap ? asn1::AddressForm::nsap : received;
    return asn1::TransportInfo::of(flows.endpoints(bearer.flow).uplink, domain,
                                   chosen_form(settings.bearers.cell_address_form, safe));
}

asn1::TransportInfo BearerAddresses::downlink_transport(const Bearer& bearer, Domain domain,
                                                        asn1::AddressForm received) const {
    return asn1::TransportInfo::of(flows.endpoints(bearer.flow).downlink, domain,
                                   chosen_form(settings.bearers.core_address_form, received));
}

}  // namespace hnbgw
