#include "dplane/worker/tunnel_relay.hpp"

namespace hnbgw::dplane {
namespace {

bool has_peer_at(const FlowTable& table, const FlowRecord& record, Side side, const WireAddress& address) {
    if (side == Side::core) {
        return record.core.address == address;
    }
    const auto legs = record.cell_legs();
    return std::any_of(legs.begin(), legs.end(), [&](const Leg* leg) {
        return leg->present && table.is_cell_at(record, *leg, address);
    });
}

}  // namespace

void TunnelRelay::receive(const Datagram& datagram) {
    rte_mbuf* const frame = datagram.payload.frame;
    const std::optional<gtpu::Message> message = gtpu::parse(datagram.payload.octets);
    if (!message) {
        return context_.drop(frame, Drop::bad_gtpu_header);
    }
    if (message->incomprehensible) {
        // An error is never answered with another.
        if (message->type == gtpu::Type::g_pdu || message->type == gtpu::Type::echo_request) {
            reply_with_error(datagram, gtpu::supported_extensions_notification());
        }
        return context_.drop(frame, Drop::unsupported_gtpu_extension);
    }
    switch (message->type) {
        case gtpu::Type::g_pdu:
            return relay(datagram, *message);
        case gtpu::Type::echo_request:
            return answer_echo(datagram, *message);
        case gtpu::Type::echo_response:
            return report(datagram, {Event::Kind::echo_response, datagram.headers.source, message->sequence},
                          Consumed::echo_response);
        case gtpu::Type::error_indication:
            return take_error_indication(datagram, *message);
        case gtpu::Type::supported_extensions:
            return context_.consume(frame, Consumed::extension_notification);
        case gtpu::Type::end_marker:
            // It ends one path to the gateway; the path beyond goes on.
            return context_.consume(frame, Consumed::end_marker);
    }
    context_.drop(frame, Drop::unsupported_gtpu_type);
}

void TunnelRelay::relay(const Datagram& datagram, const gtpu::Message& message) {
    const FlowTable& table = context_.table;
    Payload payload = datagram.payload;
    const auto [found, ref] = table.find_tunnel(message.teid);
    if (found == nullptr) {
        if (message.teid != 0) {
            table.note_stray(message.teid);
            const WireAddress& known_as =
                context_.endpoints.advertised(datagram.local, TunnelEntry::sender_of(message.teid));
            reply_with_error(datagram, gtpu::error_indication({known_as, message.teid}));
        }
        return context_.drop(payload.frame, Drop::unknown_teid);
    }

    TunnelEntry& entry = *found;
    const FlowRecord* const record = table.record(ref);
    const Context::Capture capture(context_, *record, payload.frame);
    const Side from = TunnelEntry::sender_of(message.teid);
    if (const std::optional<Drop> reason = drop_reason(datagram, *record, from)) {
        return context_.drop(payload.frame, *reason);
    }
    const DownlinkLegs receivers =
        from == Side::cell ? DownlinkLegs{&record->core} : record->signalled_downlink_legs();
    if (receivers.empty()) {
        return context_.drop(payload.frame, Drop::cell_not_ready);
    }
    if (!table.admits(*record, from, message.body.size(), context_.now)) {
        return context_.drop(payload.frame, Drop::policed);
    }
    entry.account(ref, *record, message.body.size(), context_.worker_id, table.policy());
    // All uplink goes the same way, so the fast path can serve whichever permitted sender is speaking.
    if (const WireAddress& sender = datagram.headers.source;
        from == Side::cell && sender.is_v4() && entry.ownership.owner() == context_.worker_id) {
        entry.route.from = sender.v4_field();
    }

    if (message.has_hop_extension) {
        payload.octets = gtpu::remove_hop_extensions(payload.octets);
    }
    const std::uint8_t tos = table.policy().tos(datagram.headers.tos, table.policy().dscp(*record));
    const std::optional<Payload> copy =
        receivers.size() > 1 ? context_.generate(payload.octets) : std::nullopt;
    forward(payload, *receivers.front(), tos);
    if (copy) {
        forward(*copy, *receivers.back(), tos);
    }
}

std::optional<Drop> TunnelRelay::drop_reason(const Datagram& datagram, const FlowRecord& record,
                                             Side from) const {
    if (!context_.endpoints.faces(datagram.path.port, from)) {
        return Drop::wrong_side;
    }
    if (context_.table.policy().check_source &&
        !has_peer_at(context_.table, record, from, datagram.headers.source)) {
        return Drop::wrong_peer;
    }
    return std::nullopt;
}

void TunnelRelay::forward(const Payload& payload, const Leg& to, std::uint8_t tos) {
    payload.octets[0] &= ~gtpu::spare_flag;
    write32(&payload.octets[gtpu::teid_at], to.association);
    context_.send(payload, {context_.endpoints.address(to.local), to.address, gtpu::port, gtpu::port, tos},
                  to.next_hop());
}

void TunnelRelay::take_error_indication(const Datagram& datagram, const gtpu::Message& message) {
    const std::optional<gtpu::Tunnel> tunnel = gtpu::parse_error_indication(message.body);
    if (!tunnel) {
        return context_.drop(datagram.payload.frame, Drop::bad_error_indication);
    }
    const WireAddress& sender = datagram.headers.source;
    report(datagram,
           {Event::Kind::error_indication, sender, tunnel->teid, tunnel->address == sender,
            context_.endpoints.sides_of(datagram.path.port)},
           Consumed::error_indication);
}

/// Only what comes from a peer is worth the control thread's time.
void TunnelRelay::report(const Datagram& datagram, const Event& event, Consumed kind) {
    const Sender sender = context_.io.identify(event.sender.octets());
    if (!sender.known) {
        context_.counters.count(Notice::stray_error_indication, kind == Consumed::error_indication ? 1 : 0);
    } else if (reports_.admits(sender, context_.now)) {
        context_.report(event);
    } else {
        return context_.drop(datagram.payload.frame, Drop::rate_limited);
    }
    context_.consume(datagram.payload.frame, kind);
}

void TunnelRelay::answer_echo(const Datagram& datagram, const gtpu::Message& message) {
    if (!echo_replies_.admits(context_.io.identify(datagram.headers.source.octets()), context_.now)) {
        return context_.drop(datagram.payload.frame, Drop::rate_limited);
    }
    reply(datagram, datagram.headers.source_port, gtpu::echo_response(message.sequence));
    context_.consume(datagram.payload.frame, Consumed::echo_request);
}

void TunnelRelay::reply(const Datagram& question, std::uint16_t port, const gtpu::Signal& answer) {
    if (const std::optional<Payload> payload = context_.generate({answer.data(), answer.size()})) {
        context_.send_back(*payload,
                           {question.headers.destination, question.headers.source, gtpu::port, port},
                           question.path);
    }
}

/// These go to the GTP-U port, whatever port the offender came from, TS 29.281 4.4.2.
void TunnelRelay::reply_with_error(const Datagram& offender, const gtpu::Signal& error) {
    if (error_replies_.admits(context_.io.identify(offender.headers.source.octets()), context_.now)) {
        reply(offender, gtpu::port, error);
    } else {
        context_.counters.count(Notice::error_reply_suppressed);
    }
}

void TunnelRelay::execute(const Command& command) {
    const gtpu::Signal message = command.kind == Command::Kind::echo_request
                                     ? gtpu::echo_request(command.number)
                                     : gtpu::end_marker(command.number);
    if (const std::optional<Payload> payload = context_.generate({message.data(), message.size()})) {
        context_.send(*payload,
                      {context_.endpoints.address(command.local), command.peer, gtpu::port, gtpu::port},
                      command.hop);
    }
}

}  // namespace hnbgw::dplane
