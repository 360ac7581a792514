// VoiceRelay's handling of what the core sends.

#include "dplane/worker/voice_relay.hpp"

namespace hnbgw::dplane {

bool VoiceRelay::is_from_core() const {
    return !context_.table.policy().check_source ||
           (datagram_.headers.source == record_.core.address &&
            is_in_pair(datagram_.headers.source_port, record_.core.association));
}

void VoiceRelay::take_downlink() {
    if (!is_from_core()) {
        return drop(Drop::wrong_peer);
    }
    std::optional<rtp::Packet> packet = rtp::Packet::parse(datagram_.payload.octets);
    if (!packet) {
        return drop(Drop::bad_rtp_header);
    }
    if (has_iuup()) {
        interworking_.repair_echoed_initialisation(*packet);
    }
    if (const std::optional<Drop> reason = inspect_downlink(*packet)) {
        return drop(*reason);
    }
    has_changed_ |= !is_data(*packet);
    if (const iuup::Frame frame(packet->payload); !is_data(*packet) && interworking_.is_for_gateway(frame)) {
        interworking_.note_downlink_control(frame, false);
        --legs_.leg_state(record_.serving).downlink_shift;
        return context_.consume(datagram_.payload.frame, Consumed::duplicate_answer);
    }
    const Result<DownlinkLegs, Drop> receivers = choose_receivers(*packet);
    if (!is_data(*packet)) {
        interworking_.note_downlink_control(iuup::Frame(packet->payload), receivers && receivers->size() > 1);
    }
    if (!receivers) {
        return drop(receivers.error());
    }
    downlink_.volume.add(packet->payload.size());
    for_each_receiver(*receivers, {datagram_.payload.frame, packet->whole},
                      [&](const Leg& leg, const Payload& payload) { forward_downlink(leg, payload); });
}

std::optional<Drop> VoiceRelay::inspect_downlink(const rtp::Packet& packet) {
    RtpStream& stream = downlink_.stream;
    const rtp::Header header = packet.header();
    if (!stream.started || header.ssrc != stream.ssrc_in) {
        stream.adopt(header);
        has_changed_ = true;
    }
    stream.follow(header, context_.arrival);

    if (has_iuup()) {
        const iuup::Frame frame(packet.payload);
        if (const std::optional<Drop> fault = frame.verify()) {
            return fault;
        }
        if (frame.is_request(iuup::Procedure::initialisation)) {
            const std::optional<iuup::Initialisation> content = iuup::Initialisation::parse(frame.payload());
            if (!content) {
                return Drop::bad_iuup_frame;
            }
            interworking_.take_initialisation_from_core(frame, *content);
        }
    }
    return admits(Side::core, packet) ? std::nullopt : std::optional(Drop::policed);
}

Result<DownlinkLegs, Drop> VoiceRelay::choose_receivers(const rtp::Packet& packet) {
    const DownlinkLegs listeners = record_.downlink_legs();
    const LegSerial requester = is_data(packet) ? 0 : interworking_.requester(iuup::Frame(packet.payload));
    DownlinkLegs receivers;
    Drop reason = Drop::unexpected_iuup_control;
    for (const Leg* leg : {&record_.serving, &record_.target}) {
        if (!leg->present) {
            continue;
        }
        const bool listens = leg == listeners.front() || leg == listeners.back();
        const bool is_addressed = requester != 0 ? leg->serial == requester : listens;
        const std::optional<Drop> drop_reason = check_downlink(*leg, packet);
        if (is_addressed && !drop_reason) {
            receivers.push_back(leg);
            continue;
        }
        reason = is_addressed ? *drop_reason : reason;
        // What was never meant for a cell that already follows the stream must not look to it like loss.
        LegState& learnt = legs_.leg_state(*leg);
        const bool is_unmeant =
            !is_addressed || drop_reason == Drop::not_initialised || drop_reason == Drop::cell_not_ready;
        const bool follows =
            (leg == &record_.target && learnt.answered_by_gateway) || (listens && !drop_reason);
        if (is_unmeant && follows) {
            --learnt.downlink_shift;
            has_changed_ = true;
        }
    }
    return receivers.empty() ? Result<DownlinkLegs, Drop>(tl::unexpect, reason) : receivers;
}

std::optional<Drop> VoiceRelay::check_downlink(const Leg& leg, const rtp::Packet& packet) const {
    // Anyone may have Initialisation answered, but speech goes only where signalling expects the cell.
    const EarlyPeer* const early = legs_.early_peer(leg);
    const bool is_reachable =
        leg.signalled || (early != nullptr && (legs_.has_address(leg, early->address) || !is_data(packet)));
    if (has_iuup() && is_data(packet)) {
        if (const auto reason = interworking_.check_data(leg, Side::core, iuup::Frame(packet.payload))) {
            return reason;
        }
    } else if (call_.protocol.initialised && !interworking_.is_initialised(leg)) {
        return Drop::not_initialised;
    }
    return is_reachable ? std::nullopt : std::optional(Drop::cell_not_ready);
}

void VoiceRelay::forward_downlink(const Leg& leg, const Payload& payload) {
    rtp::Packet packet = *rtp::Packet::parse(payload.octets);
    if (!is_data(packet)) {
        interworking_.translate_downlink_control(leg, packet);
    } else if (has_iuup()) {
        interworking_.translate_data(leg, Side::core, packet, iuup::Frame(packet.payload).data_number());
    }
    write16(&packet.whole[rtp::sequence_at], packet.header().sequence + legs_.leg_state(leg).downlink_shift);
    send_to_cell(leg, {payload.frame, packet.whole}, Channel::rtp);
}

void VoiceRelay::take_downlink_rtcp() {
    if (!is_from_core()) {
        return drop(Drop::wrong_peer);
    }
    if (!rtp::is_rtcp(datagram_.payload.octets)) {
        return drop(Drop::bad_rtcp_header);
    }
    const DownlinkLegs receivers = record_.signalled_downlink_legs();
    if (receivers.empty()) {
        return drop(Drop::cell_not_ready);
    }
    for_each_receiver(receivers, datagram_.payload, [&](const Leg& leg, const Payload& payload) {
        const RtpStream& stream = uplink_.stream;
        if (stream.rewritten && call_.splicer.is_sender(leg)) {
            rtp::translate_rtcp_reports(payload.octets, stream.ssrc_out, stream.ssrc_in,
                                        -stream.sequence_shift);
        }
        send_to_cell(leg, payload, Channel::rtcp);
    });
}

}  // namespace hnbgw::dplane
