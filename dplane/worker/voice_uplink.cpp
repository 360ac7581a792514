// VoiceRelay's handling of what cells send.

#include "dplane/worker/voice_relay.hpp"

namespace hnbgw::dplane {

void VoiceRelay::take_uplink() {
    const std::optional<rtp::Packet> packet = rtp::Packet::parse(datagram_.payload.octets);
    if (!packet) {
        return drop(Drop::bad_rtp_header);
    }
    const iuup::Frame frame(packet->payload);
    const std::optional<Drop> fault = has_iuup() ? frame.verify() : std::nullopt;
    const bool is_initialisation = has_iuup() && !fault && frame.is_request(iuup::Procedure::initialisation);
    const Leg* const leg = identify_sender(*packet, is_initialisation);
    if (leg == nullptr) {
        return drop(Drop::wrong_peer);
    }
    if (fault) {
        context_.table.faults(uplink_).bad.add();
        return drop_uplink(*leg, packet->header(), *fault);
    }
    has_changed_ |= !is_data(*packet);
    // Speech before any Initialisation is some older call's, such as one from before a restart.
    if (!has_iuup() || frame.is_control() || call_.protocol.initialised) {
        has_changed_ |= legs_.learn(*leg, datagram_.headers, Channel::rtp);
    }
    if (is_initialisation) {
        take_initialisation(*leg, *packet);
    } else if (has_iuup()) {
        take_uplink_frame(*leg, *packet);
    } else {
        forward_uplink(*leg, *packet);
    }
}

const Leg* VoiceRelay::identify_sender(const rtp::Packet& packet, bool is_initialisation) {
    const UdpHeaders& headers = datagram_.headers;
    if (const Leg* const known = legs_.find(headers, Channel::rtp)) {
        return known;
    }
    const bool same_stream = packet.header().ssrc == uplink_.stream.ssrc_in;
    if (const Leg* const translated = legs_.find_behind_nat(headers, Channel::rtp, same_stream)) {
        return translated;
    }
    const Leg* const awaited = legs_.find_awaited(headers.source);
    if (awaited != nullptr &&
        (has_iuup() ? is_initialisation : legs_.has_address(*awaited, headers.source))) {
        return awaited;
    }
    nearby_sender_ = legs_.find_nearby(headers);
    return nearby_sender_ != nullptr || context_.table.policy().check_source ? nearby_sender_
                                                                             : &record_.serving;
}

void VoiceRelay::take_uplink_frame(const Leg& leg, rtp::Packet packet) {
    const iuup::Frame frame(packet.payload);
    if (!frame.is_control()) {
        const std::optional<Drop> reason = interworking_.check_data(leg, Side::cell, frame);
        return reason ? drop_uplink(leg, packet.header(), *reason) : forward_uplink(leg, packet);
    }
    // Before the call is initialised, errors and answers still pass end to end.
    if (call_.protocol.initialised && !interworking_.is_initialised(leg)) {
        return drop_uplink(leg, packet.header(), Drop::not_initialised);
    }
    if (!interworking_.translate_uplink_control(leg, packet)) {
        return consume_uplink(leg, packet.header(), Consumed::duplicate_answer);
    }
    forward_uplink(leg, packet);
}

void VoiceRelay::take_initialisation(const Leg& leg, rtp::Packet packet) {
    const iuup::Frame frame(packet.payload);
    const std::optional<iuup::Initialisation> content = iuup::Initialisation::parse(frame.payload());
    if (!content) {
        return drop_uplink(leg, packet.header(), Drop::bad_iuup_frame);
    }
    if (&leg == &record_.former) {
        return drop_uplink(leg, packet.header(), Drop::unexpected_iuup_control);
    }
    legs_.learn_early_peer(leg, datagram_);
    if (const std::optional<iuup::Answer> answer = interworking_.take_initialisation(leg, frame, *content)) {
        answer_cell(leg, packet.header(), *answer);
        return consume_uplink(leg, packet.header(), Consumed::initialisation_answered);
    }
    if (const std::optional<iuup::Answer> answer =
            interworking_.answer_for_silent_core(leg, frame, *content)) {
        answer_cell(leg, packet.header(), *answer);
    }
    take_uplink_frame(leg, packet);
}

/// Workers have no timers, so this is done when a packet of the call comes by.
void VoiceRelay::send_due_requests() {
    if (!has_iuup() || !uplink_.stream.started) {
        return;
    }
    const auto send = [&](const std::optional<iuup::Request>& frame) {
        has_changed_ |= frame.has_value();
        if (const std::optional<Payload> payload =
                frame ? generate_rtp(uplink_.stream.interject(), {frame->data(), frame->size()})
                      : std::nullopt) {
            send_to_core(*payload, Channel::rtp);
        }
    };
    send(interworking_.initialisation_due(context_.arrival));
    has_changed_ |= interworking_.owes_rate_check();
    send(interworking_.rate_control_due());
}

std::optional<Payload> VoiceRelay::generate_rtp(const rtp::Header& header, ByteView frame) {
    std::array<std::uint8_t, rtp::header_size + iuup::Request::static_capacity> octets{rtp::plain_version_2};
    header.write(octets.data());
    std::copy(frame.begin(), frame.end(), &octets[rtp::header_size]);
    return context_.generate({octets.data(), rtp::header_size + frame.size()});
}

/// The answer takes its place in the core's stream, so that the cell sees one stream.
void VoiceRelay::answer_cell(const Leg& leg, const rtp::Header& request, const iuup::Answer& answer) {
    const RtpStream& stream = downlink_.stream;
    LegState& learnt = legs_.leg_state(leg);
    // A cell that has had no downlink yet can be given the number of a packet that it never saw.
    if (std::exchange(learnt.answered_by_gateway, true) || !leg.answer_initialisation) {
        ++learnt.downlink_shift;
    }
    const rtp::Header header{static_cast<std::uint8_t>(request.marker_and_type & ~rtp::marker),
                             static_cast<std::uint16_t>(stream.last_sequence + learnt.downlink_shift),
                             stream.last_timestamp, stream.ssrc_in};
    if (const std::optional<Payload> payload = generate_rtp(header, {answer.data(), answer.size()})) {
        send_to_cell(leg, *payload, Channel::rtp);
    }
}

void VoiceRelay::forward_uplink(const Leg& leg, rtp::Packet packet) {
    const rtp::Header header = packet.header();
    if (!admits(Side::cell, packet)) {
        return drop_uplink(leg, header, Drop::policed);
    }
    RtpStream& stream = uplink_.stream;
    uplink_.volume.add(packet.payload.size());
    // During bicast the cell that does not speak may answer too. That is no reason to splice.
    if (!is_data(packet) && stream.started && !call_.splicer.is_sender(leg)) {
        stream.interject().write(packet.whole.data());
        return send_to_core({datagram_.payload.frame, packet.whole}, Channel::rtp);
    }
    has_changed_ |= !is_in_stream(leg, header);
    call_.splicer.join(stream, leg, header, context_.arrival);
    if (has_iuup() && is_data(packet)) {
        const iuup::Frame frame(packet.payload);
        if (frame.quality() != 0) {
            context_.table.faults(uplink_).bad.add();
            context_.counters.count(Notice::bad_frame_quality);
        }
        has_changed_ |= !call_.splicer.has_numbered(leg);
        const std::uint8_t number = call_.splicer.number_frame(stream, leg, header, frame.data_number());
        interworking_.translate_data(leg, Side::cell, packet, number);
    }
    follow_uplink(header);
    if (stream.rewritten) {
        stream.rewrite(header).write(packet.whole.data());
    }
    send_to_core({datagram_.payload.frame, packet.whole}, Channel::rtp);
}

bool VoiceRelay::is_in_stream(const Leg& leg, const rtp::Header& header) const {
    return call_.splicer.is_sender(leg) && header.ssrc == uplink_.stream.ssrc_in;
}

void VoiceRelay::follow_uplink(const rtp::Header& header) {
    if (const unsigned missing = uplink_.stream.follow(header, context_.arrival); missing != 0) {
        context_.table.faults(uplink_).lost.add(missing);
    }
}

/// The core sees a gap, but the packet did arrive, so it does not count as lost.
void VoiceRelay::drop_uplink(const Leg& leg, const rtp::Header& header, Drop reason) {
    if (is_in_stream(leg, header)) {
        follow_uplink(header);
    }
    drop(reason);
}

void VoiceRelay::consume_uplink(const Leg& leg, const rtp::Header& header, Consumed kind) {
    if (is_in_stream(leg, header)) {
        uplink_.stream.hide(header);
        follow_uplink(header);
    }
    context_.consume(datagram_.payload.frame, kind);
}

void VoiceRelay::take_uplink_rtcp() {
    const Octets compound = datagram_.payload.octets;
    if (!rtp::is_rtcp(compound)) {
        return drop(Drop::bad_rtcp_header);
    }
    const RtpStream& stream = uplink_.stream;
    const bool same_stream = stream.started && compound.size() >= 8 && read32(&compound[4]) == stream.ssrc_in;
    const Leg* leg = legs_.find(datagram_.headers, Channel::rtcp);
    leg = leg != nullptr ? leg : legs_.find_behind_nat(datagram_.headers, Channel::rtcp, same_stream);
    leg = leg != nullptr ? leg : legs_.find_nearby(datagram_.headers);
    if (leg == nullptr && context_.table.policy().check_source) {
        return drop(Drop::wrong_peer);
    }
    leg = leg != nullptr ? leg : &record_.serving;
    has_changed_ |= legs_.learn(*leg, datagram_.headers, Channel::rtcp);
    // The core must hear neither of a second source nor the BYE of the cell that was left.
    if (leg == &record_.former ||
        !(stream.started ? call_.splicer.is_sender(*leg) : leg == &record_.serving)) {
        return drop(Drop::stale_rtcp);
    }
    if (stream.rewritten) {
        rtp::translate_rtcp_sender(compound, stream.ssrc_in, stream.ssrc_out, stream.timestamp_shift);
    }
    const std::uint32_t heard = downlink_.stream.ssrc_in;
    rtp::translate_rtcp_reports(compound, heard, heard, -legs_.leg_state(*leg).downlink_shift);
    send_to_core(datagram_.payload, Channel::rtcp);
}

}  // namespace hnbgw::dplane
