#include "dplane/worker/voice_relay.hpp"

namespace hnbgw::dplane {

VoiceRelay::VoiceRelay(Context& context, const FlowRecord& record, const Datagram& datagram)
    : context_(context),
      record_(record),
      datagram_(datagram),
      call_(context.table.call(record)),
      uplink_(context.table.voice_entry(call_.ports.cell)),
      downlink_(context.table.voice_entry(call_.ports.core)),
      legs_(context.table, record),
      interworking_(context.table, record) {}

void VoiceRelay::receive(Context& context, const Datagram& datagram) {
    const FlowTable& table = context.table;
    rte_mbuf* const frame = datagram.payload.frame;
    const std::uint16_t port = datagram.headers.destination_port;
    const VoiceEntry& entry = table.voice_entry({datagram.local, port});
    const FlowRecord* record = table.record(entry.ref.read());
    if (record == nullptr) {
        table.note_stray(RtpPort{datagram.local, port});
        return context.drop(frame, Drop::unknown_port);
    }
    Call& call = table.call(*record);
    const VoiceEntry& uplink = table.voice_entry(call.ports.cell);
    const Side from = &entry == &uplink ? Side::cell : Side::core;
    if (!context.endpoints.faces(datagram.path.port, from)) {
        return context.drop(frame, Drop::wrong_side);
    }
    if (const WorkerId owner = call.ownership.claim(context.worker_id); owner != context.worker_id) {
        return context.pass_to(owner, datagram.path.port, frame);
    }
    // Both directions share the call's state, so they must not disagree about the record.
    record = table.record(uplink.ref.read());
    if (record == nullptr) {
        return context.drop(frame, Drop::unknown_port);
    }

    const Context::Capture capture(context, *record, frame);
    VoiceRelay relay(context, *record, datagram);
    relay.take(from);
    relay.save_changes();
}

void VoiceRelay::take(Side from) {
    has_changed_ = legs_.finish_move();
    send_due_requests();
    if (rtp::is_keepalive(datagram_.payload.octets)) {
        return context_.consume(datagram_.payload.frame, Consumed::keepalive);
    }
    if (datagram_.headers.destination_port % 2 != 0) {
        return from == Side::cell ? take_uplink_rtcp() : take_downlink_rtcp();
    }
    from == Side::cell ? take_uplink() : take_downlink();
    update_fast_path(Side::cell);
    update_fast_path(Side::core);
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
    save_changes();
    const Leg& core = record_.core;
    context_.send(payload, headers_to(Side::core, core.address, port_for(channel, core.association), channel),
                  core.next_hop());
}

/// The leg is signalled, or has an early peer.
void VoiceRelay::send_to_cell(const Leg& leg, const Payload& payload, Channel channel) {
    save_changes();
    if (const EarlyPeer* const early = legs_.early_peer(leg)) {
        context_.send_back(payload,
                           headers_to(Side::cell, early->address, port_for(channel, early->port), channel),
                           early->path);
    } else {
        context_.send(payload, headers_to(Side::cell, leg.address, legs_.port_of(leg, channel), channel),
                      leg.next_hop());
    }
}

/// The one cell whose ordinary packets in that direction need no more than the fast path does, if any.
const Leg* VoiceRelay::fast_path_leg(Side from) const {
    const Leg* leg = &record_.serving;
    if (from == Side::cell) {
        leg = record_.target.present && call_.splicer.is_sender(record_.target) ? &record_.target : leg;
        if (!call_.splicer.is_sender(*leg) || (has_iuup() && !call_.splicer.keeps_frame_numbers(*leg))) {
            return nullptr;
        }
    } else if (record_.target.present || !downlink_.stream.started) {
        return nullptr;
    }
    const bool is_plain = FastPathRoute::suits(*leg, record_.core) && legs_.early_peer(*leg) == nullptr &&
                          context_.table.policy().allows_fast_path(record_, from) &&
                          (!has_iuup() || interworking_.has_core_formats(*leg)) &&
                          !interworking_.owes_initialisation() && !interworking_.owes_rate_check();
    return is_plain ? leg : nullptr;
}

void VoiceRelay::update_fast_path(Side from) {
    VoiceEntry& entry = from == Side::cell ? uplink_ : downlink_;
    const RecordRef::Value ref = entry.ref.read();
    entry.payload = VoiceEntry::Payload::no_fast_path;
    if (context_.table.record(ref) != &record_) {
        return;
    }
    // Even without a route, this tells other workers whose call it is.
    entry.ref.enable_fast_path(ref, context_.worker_id);
    const Leg* const cell = fast_path_leg(from);
    if (cell == nullptr) {
        return;
    }
    const Side to = from == Side::cell ? Side::core : Side::cell;
    const PerSide<const Leg*> peers{cell, &record_.core};
    const PerSide<std::uint16_t> ports{legs_.port_of(*cell, Channel::rtp),
                                       port_for(Channel::rtp, record_.core.association)};
    entry.route = FastPathRoute::between(*peers[from], *peers[to]);
    entry.from_port = swap16(ports[from]);
    entry.to_port = swap16(ports[to]);
    entry.local_port = swap16(call_.ports[to].number);
    entry.local = call_.ports[to].address;
    entry.dscp = context_.table.policy().dscp(record_);
    entry.payload = has_iuup() ? VoiceEntry::Payload::iuup : VoiceEntry::Payload::opaque;
    if (from == Side::core) {
        entry.stream.sequence_shift = legs_.leg_state(*cell).downlink_shift;
    } else if (cell == nearby_sender_ && datagram_.headers.source.is_v4()) {
        entry.route.from = datagram_.headers.source.v4_field();
        entry.from_port = swap16(datagram_.headers.source_port);
    }
}

}  // namespace hnbgw::dplane
