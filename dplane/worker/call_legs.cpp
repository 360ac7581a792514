#include "dplane/worker/call_legs.hpp"

namespace hnbgw::dplane {

const Leg* CallLegs::find(const UdpHeaders& headers, Channel channel) const {
    for (const Leg* leg : record_.cell_legs()) {
        const EarlyPeer* const early = leg->present ? early_peer(*leg) : nullptr;
        if (early != nullptr && early->address == headers.source &&
            port_for(channel, early->port) == headers.source_port) {
            return leg;
        }
        if (sends_from(*leg, headers, channel)) {
            return leg;
        }
    }
    return nullptr;
}

/// The multiplex names the signalled port, also from behind NAT.
bool CallLegs::sends_from(const Leg& leg, const UdpHeaders& headers, Channel channel) const {
    return leg.signalled && leg.address == headers.source &&
           (port_for(channel, leg.association) == headers.source_port ||
            port_of(leg, channel) == headers.source_port);
}

const Leg* CallLegs::find_behind_nat(const UdpHeaders& headers, Channel channel, bool same_stream) const {
    const Leg* unheard = nullptr;
    for (const Leg* leg : {&record_.target, &record_.serving}) {
        if (!leg->signalled || !leg->behind_nat || leg->address != headers.source) {
            continue;
        }
        if (same_stream && call_.splicer.is_sender(*leg)) {
            return leg;
        }
        // Of two cells behind one router, a new port is the target's once the serving cell is known.
        if (learnt_port(*leg, channel) == 0) {
            unheard = leg;
        }
    }
    return unheard;
}

const Leg* CallLegs::find_awaited(const WireAddress& address) const {
    const Leg* found = nullptr;
    // A cell that only may move comes after those that have no endpoint at all.
    for (const Leg* leg : record_.serving.signalled ? std::array{&record_.target, &record_.serving}
                                                    : std::array{&record_.serving, &record_.target}) {
        if (!leg->present || (leg->signalled && !may_move(*leg))) {
            continue;
        }
        if (has_address(*leg, address)) {
            return leg;
        }
        // A stranger displaces neither a running call nor a cell that has spoken from where it was expected.
        if (const EarlyPeer* const early = early_peer(*leg);
            !leg->signalled && (early == nullptr || !has_address(*leg, early->address))) {
            found = leg;
        }
    }
    return found;
}

const Leg* CallLegs::find_nearby(const UdpHeaders& headers) const {
    for (const Leg* leg : record_.cell_legs()) {
        // Behind NAT the other port may be another cell's.
        if (leg->signalled && !(leg->behind_nat && leg->address == headers.source) &&
            is_in_pair(headers.source_port, leg->association) && has_address(*leg, headers.source)) {
            return leg;
        }
    }
    return nullptr;
}

bool CallLegs::learn(const Leg& leg, const UdpHeaders& headers, Channel channel) const {
    // The old port must still be known if the modification fails.
    if (!leg.behind_nat || leg.address != headers.source ||
        (may_move(leg) && learnt_port(leg, channel) != 0)) {
        return false;
    }
    std::uint16_t& port = learnt_port(leg, channel);
    return (port == 0 || headers.source_port != port_for(channel, leg.association)) &&
           std::exchange(port, headers.source_port) != headers.source_port;
}

void CallLegs::learn_early_peer(const Leg& leg, const Datagram& initialisation) const {
    const UdpHeaders& headers = initialisation.headers;
    if (!leg.signalled ||
        (may_move(leg) && has_address(leg, headers.source) && !sends_from(leg, headers, Channel::rtp))) {
        call_.early = {headers.source, headers.source_port, leg.serial, initialisation.path,
                       leg.signalled != 0};
    } else if (early_peer(leg) != nullptr) {
        call_.early = {};
    }
}

bool CallLegs::finish_move() const {
    if (!call_.early.is_move || record_.serving_may_move) {
        return false;
    }
    const EarlyPeer early = std::exchange(call_.early, {});
    const Leg& successor = record_.serving;
    if (!record_.former.present || record_.former.serial != early.leg ||
        !has_address(successor, early.address) ||
        (successor.association != early.port && !successor.behind_nat)) {
        return true;
    }
    LegState& inherited = leg_state(successor);
    inherited.downlink_shift = leg_state(record_.former).downlink_shift;
    inherited.rtp_port = inherited.rtp_port != 0 ? inherited.rtp_port : early.port;
    // The core's acknowledgement may be yet to come.
    for (CoreProtocol::Requester& requester : call_.protocol.requesters) {
        requester.leg = requester.leg == early.leg ? successor.serial : requester.leg;
    }
    return true;
}

std::uint16_t CallLegs::port_of(const Leg& leg, Channel channel) const {
    const std::uint16_t learnt = leg.behind_nat ? learnt_port(leg, channel) : 0;
    return learnt != 0 ? learnt : port_for(channel, leg.association);
}

std::uint16_t& CallLegs::learnt_port(const Leg& leg, Channel channel) const {
    return channel == Channel::rtp ? leg_state(leg).rtp_port : leg_state(leg).rtcp_port;
}

LegState& CallLegs::leg_state(const Leg& leg) const {
    for (LegState& known : call_.legs) {
        if (known.serial == leg.serial) {
            return known;
        }
    }
    // One of the three legs has no memory yet, so one of three memories has no leg.
    const auto is_unused = [&](const LegState& candidate) {
        const auto legs = record_.cell_legs();
        return std::none_of(legs.begin(), legs.end(), [&](const Leg* user) {
            return user->present && user->serial == candidate.serial;
        });
    };
    return *std::find_if(call_.legs.begin(), call_.legs.end(), is_unused) = {.serial = leg.serial};
}

}  // namespace hnbgw::dplane
