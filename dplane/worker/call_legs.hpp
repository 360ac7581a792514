#pragma once

#include "dplane/worker/context.hpp"

namespace hnbgw::dplane {

enum class Channel : std::uint8_t { rtp, rtcp };

/// Who is who on the cell side of a call, and how each is reached. Made for each packet by the call's owner.
class CallLegs {
public:
    CallLegs(const FlowTable& table, const FlowRecord& record)
        : table_(table), record_(record), call_(table.call(record)) {}

    /// The leg that is known to send from there.
    [[nodiscard]] const Leg* find(const UdpHeaders& headers, Channel channel) const;
    /// A leg behind NAT that this may be the first packet from, or the first from a new port.
    [[nodiscard]] const Leg* find_behind_nat(const UdpHeaders& headers, Channel channel,
                                             bool same_stream) const;
    /// A leg that awaits its endpoint, by preference one of the cell at that address.
    [[nodiscard]] const Leg* find_awaited(const WireAddress& address) const;
    /// A leg whose cell sends from another of its addresses, or from the other port of its pair.
    [[nodiscard]] const Leg* find_nearby(const UdpHeaders& headers) const;
    [[nodiscard]] bool has_address(const Leg& leg, const WireAddress& address) const {
        return table_.is_cell_at(record_, leg, address);
    }

    /// Notes where a good packet of the leg came from. Returns whether that is new.
    [[nodiscard]] bool learn(const Leg& leg, const UdpHeaders& headers, Channel channel) const;
    void learn_early_peer(const Leg& leg, const Datagram& initialisation) const;
    [[nodiscard]] const EarlyPeer* early_peer(const Leg& leg) const {
        const EarlyPeer& early = call_.early;
        return early.leg == leg.serial && (early.is_move ? may_move(leg) : !leg.signalled) ? &early : nullptr;
    }
    /// Once a modification is over, the endpoint that it has brought takes over from the early peer.
    /// Returns whether this was the moment.
    [[nodiscard]] bool finish_move() const;

    /// For a signalled leg.
    [[nodiscard]] std::uint16_t port_of(const Leg& leg, Channel channel) const;
    [[nodiscard]] LegState& leg_state(const Leg& leg) const;

private:
    [[nodiscard]] bool may_move(const Leg& leg) const {
        return record_.serving_may_move && &leg == &record_.serving;
    }
    [[nodiscard]] bool sends_from(const Leg& leg, const UdpHeaders& headers, Channel channel) const;
    [[nodiscard]] std::uint16_t& learnt_port(const Leg& leg, Channel channel) const;

    const FlowTable& table_;
    const FlowRecord& record_;
    Call& call_;
};

[[nodiscard]] inline std::uint16_t port_for(Channel channel, std::uint32_t rtp_port) {
    return rtp_port + static_cast<unsigned>(channel);
}

/// Like osmo-mgw, the gateway takes RTP and RTCP from either port of a peer's pair.
[[nodiscard]] inline bool is_in_pair(std::uint16_t port, std::uint32_t rtp_port) {
    return port == port_for(Channel::rtp, rtp_port) || port == port_for(Channel::rtcp, rtp_port);
}

}  // namespace hnbgw::dplane
