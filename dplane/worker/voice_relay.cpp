#include "dplane/worker/voice_relay.hpp"

namespace hnbgw::dplane {

VoiceRelay::VoiceRelay(Context& context, const FlowRecord& record, const Datagram& datagram)
    : context_(context),
      record_(record),
      datagram_(datagram),
      call_(context.table.call(record)),
      uplink_(context.table.voice_line(call_.ports.cell)),
      downlink_(context.table.voice_line(call_.ports.core)),
      legs_(context.table, record),
      interworking_(context.table, record) {}

void VoiceRelay::receive(Context& context, const Datagram& datagram) {
    const FlowTable& table = context.table;
    rte_mbuf* const frame = datagram.payload.frame;
    const std::uint16_t port = datagram.headers.destination_port;
    const VoiceLine& line = table.voice_line({datagram.local, port});
    const FlowRecord* record = table.record(line.gate.read());
    if (record == nullptr) {
        table.note_stray(RtpPort{datagram.local, port});
        return context.drop(frame, Drop::unknown_port);
    }
    Call& call = table.call(*record);
    const VoiceLine& uplink = table.voice_line(call.ports.cell);
    const Side from = &line == &uplink ? Side::cell : Side::core;
    if (!context.endpoints.faces(datagram.path.port, from)) {
        return context.drop(frame, Drop::wrong_side);
    }
    if (const WorkerMark owner = call.ownership.claim(context.mark); owner != context.mark) {
        return context.pass_to(owner, datagram.path.port, frame);
    }
    // Both directions share the call's state, so they must not disagree about the record.
    record = table.record(uplink.gate.read());
    if (record == nullptr) {
        return context.drop(frame, Drop::unknown_port);
    }

    const Context::Capture capture(context, *record, frame);
    VoiceRelay relay(context, *record, datagram);
    relay.legs_.finish_move();
    relay.send_due_requests();
    if (rtp::is_keepalive(datagram.payload.octets)) {
        return context.consume(frame, Consumed::keepalive);
    }
    if (port % 2 != 0) {
        return from == Side::cell ? relay.take_uplink_rtcp() : relay.take_downlink_rtcp();
    }
    from == Side::cell ? relay.take_uplink() : relay.take_downlink();
    relay.renew_shortcut(Side::cell);
    relay.renew_shortcut(Side::core);
}

void VoiceRelay::demultiplex(Context& context, const Datagram& datagram) {
    if (!context.endpoints.faces(datagram.path.port, Side::cell)) {
        return context.drop(datagram.payload.frame, Drop::wrong_side);
    }
    ByteView rest = datagram.payload.octets;
    while (const std::optional<rtp::Multiplexed> part = rtp::take_multiplexed(rest)) {
        const std::optional<Payload> payload = context.generate(part->packet);
        if (!payload) {
            continue;
        }
        Datagram single = datagram;
        single.payload = *payload;
        single.headers.source_port = part->source_port;
        single.headers.destination_port = part->destination_port;
        context.frame_as_received(single);
        if (!context.table.rtp_ports().contains(part->destination_port)) {
            context.drop(payload->frame, Drop::unknown_port);
        } else if (context.endpoints.is_own(single.headers.source, part->source_port)) {
            context.drop(payload->frame, Drop::bad_source);
        } else {
            receive(context, single);
        }
    }
    if (rest.size() == datagram.payload.octets.size()) {
        return context.drop(datagram.payload.frame, Drop::bad_multiplex);
    }
    if (!rest.empty()) {
        context.counters.count(Notice::multiplex_cut_short);
    }
    context.consume(datagram.payload.frame, Consumed::demultiplexed);
}

/// A RAB's bit rate counts speech bits alone, so the last octet, which may be mostly padding, is free.
bool VoiceRelay::admits(Side from, const rtp::Packet& packet) const {
    const std::size_t size = (has_iuup() ? iuup::Frame(packet.payload).payload() : packet.payload).size();
    return !is_data(packet) || size == 0 || context_.table.admits(record_, from, size - 1, context_.now);
}

UdpHeaders VoiceRelay::headers_to(Side side, const WireAddress& address, std::uint16_t port,
                                  Channel channel) const {
    const RelayPolicy& policy = context_.table.policy();
    const RtpPort& local = call_.ports[side];
    return {context_.endpoints.address(local.address), address, port_for(channel, local.number), port,
            policy.tos(datagram_.headers.tos, policy.dscp(record_))};
}

void VoiceRelay::send_to_core(const Payload& payload, Channel channel) {
    const Leg& core = record_.core;
    context_.send(payload, headers_to(Side::core, core.address, port_for(channel, core.association), channel),
                  core.next_hop());
}

/// The leg is signalled, or has an early peer.
void VoiceRelay::send_to_cell(const Leg& leg, const Payload& payload, Channel channel) {
    if (const EarlyPeer* const early = legs_.early_peer(leg)) {
        context_.send_back(payload,
                           headers_to(Side::cell, early->address, port_for(channel, early->port), channel),
                           early->path);
    } else {
        context_.send(payload, headers_to(Side::cell, leg.address, legs_.port_of(leg, channel), channel),
                      leg.next_hop());
    }
}

/// The one cell whose ordinary packets in that direction need no more than a shortcut does, if any.
const Leg* VoiceRelay::shortcut_leg(Side from) const {
    const Leg* leg = &record_.serving;
    if (from == Side::cell) {
        leg = record_.target.present && call_.splicer.is_sender(record_.target) ? &record_.target : leg;
        if (!call_.splicer.is_sender(*leg) || (has_iuup() && !call_.splicer.keeps_frame_numbers(*leg))) {
            return nullptr;
        }
    } else if (record_.target.present || !downlink_.stream.started) {
        return nullptr;
    }
    const bool is_plain = Shortcut::suits(*leg, record_.core) && legs_.early_peer(*leg) == nullptr &&
                          context_.table.policy().allows_shortcut(record_, from) &&
                          (!has_iuup() || interworking_.speaks_like_core(*leg)) &&
                          !interworking_.owes_initialisation();
    return is_plain ? leg : nullptr;
}

void VoiceRelay::renew_shortcut(Side from) {
    VoiceLine& line = from == Side::cell ? uplink_ : downlink_;
    const Gate::Value gate = line.gate.read();
    line.payload = VoiceLine::Payload::no_shortcut;
    if (context_.table.record(gate) != &record_) {
        return;
    }
    // Even without a shortcut, this tells other workers whose call it is.
    line.gate.validate_shortcut(gate, context_.mark);
    const Leg* const cell = shortcut_leg(from);
    if (cell == nullptr) {
        return;
    }
    const Side to = from == Side::cell ? Side::core : Side::cell;
    const PerSide<const Leg*> peers{cell, &record_.core};
    const PerSide<std::uint16_t> ports{legs_.port_of(*cell, Channel::rtp),
                                       port_for(Channel::rtp, record_.core.association)};
    line.shortcut = Shortcut::between(*peers[from], *peers[to]);
    line.from_port = swap16(ports[from]);
    line.to_port = swap16(ports[to]);
    line.local_port = swap16(call_.ports[to].number);
    line.local = call_.ports[to].address;
    line.dscp = context_.table.policy().dscp(record_);
    line.payload = has_iuup() ? VoiceLine::Payload::iuup : VoiceLine::Payload::opaque;
    if (from == Side::core) {
        line.stream.sequence_shift = legs_.memory(*cell).downlink_shift;
    } else if (cell == nearby_sender_ && datagram_.headers.source.is_v4()) {
        line.shortcut.from = datagram_.headers.source.v4_field();
        line.from_port = swap16(datagram_.headers.source_port);
    }
}

}  // namespace hnbgw::dplane
