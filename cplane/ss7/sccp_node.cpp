#include "cplane/ss7/sccp_node.hpp"

#include <algorithm>

namespace hnbgw::ss7 {
namespace {

/// References go up in step with whatever pattern the traffic has, so they are scrambled to share the load.
std::uint8_t link_selection_for(std::uint32_t sequence) {
    constexpr std::uint32_t golden_ratio = 0x9e3779b1;
    return (sequence * golden_ratio >> 28U) % link_selections;
}

PointCode sender_of(const std::vector<Peer>& peers, const sccp::Address& calling, PointCode origin) {
    for (const Peer& peer : peers) {
        const std::optional<GlobalTitle>& title = peer.addressing.global_title;
        if (calling.title && title && sccp::has_digits_of(*calling.title, *title)) {
            return peer.point_code;
        }
    }
    return calling.point_code.value_or(origin);
}

}  // namespace

void SccpNode::send(Destination to, std::uint32_t sequence, const sccp::Message& message, Fanout fanout) {
    ++counters.sent;
    mtp.transfer({settings.point_code_in(to.domain), to.point_code, link_selection_for(sequence),
                  encode(message, settings.variant), to.domain, fanout});
}

const Peer* SccpNode::find_peer(PointCode node) const {
    const auto found =
        std::find_if(peers.begin(), peers.end(), [&](const Peer& peer) { return peer.point_code == node; });
    return found == peers.end() ? nullptr : &*found;
}

Destination SccpNode::destination_of(PointCode node) const {
    const Peer* peer = find_peer(node);
    return {node, peer != nullptr ? peer->domain : Domain::cs};
}

Destination SccpNode::first_hop_to(PointCode node) const {
    const Peer* peer = find_peer(node);
    return peer != nullptr ? Destination{peer->addressing.translator.value_or(node), peer->domain}
                           : Destination{node};
}

/// An address that is routed on its title has no point code, so that the translation decides.
void SccpNode::address(sccp::Message& message, PointCode node) const {
    const Peer stranger{node};
    const Peer* known = find_peer(node);
    const Peer& peer = known != nullptr ? *known : stranger;
    const auto address_of = [&](PointCode code, const std::optional<GlobalTitle>& title) {
        return title && peer.addressing.route_on == RouteOn::global_title
                   ? sccp::Address{{}, sccp::subsystem::ranap, title, RouteOn::global_title}
                   : sccp::Address{code, sccp::subsystem::ranap, title};
    };
    const std::optional<GlobalTitle>& own_title = settings.domains[peer.domain].global_title;
    message.called = address_of(node, peer.addressing.global_title);
    message.calling =
        address_of(settings.point_code_in(peer.domain), own_title ? own_title : settings.global_title);
}

/// An answer comes from the point code that was called.
Arrival SccpNode::arrival_of(const Transfer& transfer, const sccp::Message& message) const {
    const PointCode sender =
        message.calling ? sender_of(peers, *message.calling, transfer.origin) : transfer.origin;
    const Peer* peer = find_peer(sender);
    Domain domain = peer != nullptr ? peer->domain : transfer.domain;
    for (const Domain other : all_domains) {
        if (settings.point_code_in(domain) != transfer.destination &&
            settings.point_code_in(other) == transfer.destination) {
            domain = other;
        }
    }
    return {{transfer.origin, domain}, sender};
}

}  // namespace hnbgw::ss7
