#pragma once

#include "dplane/worker/call_legs.hpp"
#include "dplane/worker/interworking.hpp"

namespace hnbgw::dplane {

/// RTP, RTCP and Iu-UP, for the packets that the fast path has left. One is made for each such packet.
class VoiceRelay {
public:
    /// For a datagram to a port of the RTP range.
    static void receive(Context& context, const Datagram& datagram);
    /// For a datagram to the multiplex port.
    static void demultiplex(Context& context, const Datagram& datagram);

private:
    VoiceRelay(Context& context, const FlowRecord& record, const Datagram& datagram);

    // voice_uplink.cpp
    void take_uplink();
    [[nodiscard]] const Leg* identify_sender(const rtp::Packet& packet, bool is_initialisation);
    void take_uplink_frame(const Leg& leg, rtp::Packet packet);
    void take_initialisation(const Leg& leg, rtp::Packet packet);
    void send_due_requests();
    [[nodiscard]] std::optional<Payload> generate_rtp(const rtp::Header& header, ByteView frame);
    void answer_cell(const Leg& leg, const rtp::Header& request, const iuup::Answer& answer);
    void forward_uplink(const Leg& leg, rtp::Packet packet);
    void drop_uplink(const Leg& leg, const rtp::Header& header, Drop reason);
    void consume_uplink(const Leg& leg, const rtp::Header& header, Consumed kind);
    void follow_uplink(const rtp::Header& header);
    [[nodiscard]] bool is_in_stream(const Leg& leg, const rtp::Header& header) const;
    void take_uplink_rtcp();

    // voice_downlink.cpp
    void take_downlink();
    [[nodiscard]] std::optional<Drop> inspect_downlink(const rtp::Packet& packet);
    [[nodiscard]] Result<DownlinkLegs, Drop> choose_receivers(const rtp::Packet& packet);
    [[nodiscard]] std::optional<Drop> check_downlink(const Leg& leg, const rtp::Packet& packet) const;
    void forward_downlink(const Leg& leg, const Payload& payload);
    void take_downlink_rtcp();
    [[nodiscard]] bool is_from_core() const;

    // voice_relay.cpp
    void take(Side from);
    /// Before each packet is sent, so that no peer sees the effect of what a successor would not know.
    void save_changes() {
        if (has_changed_) [[unlikely]] {
            context_.save_call(record_);
        }
    }
    [[nodiscard]] bool is_data(const rtp::Packet& packet) const {
        return !has_iuup() || !iuup::Frame(packet.payload).is_control();
    }
    [[nodiscard]] bool has_iuup() const { return record_.kind == FlowKind::rtp_support; }
    [[nodiscard]] bool admits(Side from, const rtp::Packet& packet) const;
    void send_to_core(const Payload& payload, Channel channel);
    void send_to_cell(const Leg& leg, const Payload& payload, Channel channel);
    [[nodiscard]] UdpHeaders headers_to(Side side, const WireAddress& address, std::uint16_t port,
                                        Channel channel) const;
    void drop(Drop reason) { context_.drop(datagram_.payload.frame, reason); }
    void update_fast_path(Side from);
    [[nodiscard]] const Leg* fast_path_leg(Side from) const;

    /// Calls `send` with the packet for the first leg and with a copy for any second.
    template <typename Send>
    void for_each_receiver(const DownlinkLegs& receivers, const Payload& payload, Send send) {
        const std::optional<Payload> copy =
            receivers.size() > 1 ? context_.generate(payload.octets) : std::nullopt;
        send(*receivers.front(), payload);
        if (copy) {
            send(*receivers.back(), *copy);
        }
    }

    Context& context_;
    const FlowRecord& record_;
    const Datagram& datagram_;
    Call& call_;
    VoiceEntry& uplink_;
    VoiceEntry& downlink_;
    CallLegs legs_;
    Interworking interworking_;
    const Leg* nearby_sender_ = nullptr;  ///< If the packet is uplink from beside that leg's endpoint
    /// This packet has changed more of the call than where its streams have got to.
    bool has_changed_ = false;
};

}  // namespace hnbgw::dplane
