#include "dplane/worker/full_path.hpp"

#include "dplane/worker/voice_relay.hpp"

namespace hnbgw::dplane {

void FullPath::take(PortIndex port, rte_mbuf* frame) {
    const Octets octets(rte_pktmbuf_mtod(frame, std::uint8_t*), frame->data_len);
    if (octets.size() < ethernet::header_size) {
        return context_.drop(frame, Drop::truncated);
    }
    if (!carries_ip(octets)) {
        return context_.io.to_host(port, frame);
    }
    const Result<IpPacket, Drop> packet = parse_ip(octets);
    if (!packet) {
        return context_.drop(frame, packet.error());
    }
    const std::optional<AddressIndex> local = context_.endpoints.find(port, packet->destination);
    if (!local || !packet->is_udp) {
        return context_.io.to_host(port, frame);
    }
    if (!has_checked_ip(frame) && !has_right_ip_checksum(*packet)) {
        return context_.drop(frame, Drop::bad_ip_checksum);
    }
    if (!packet->is_fragment) {
        take_udp(port, frame, *packet, *local);
    } else if (rte_mbuf* const whole = context_.io.reassemble(frame)) {
        take(port, whole);
    }
}

void FullPath::take_udp(PortIndex port, rte_mbuf* frame, const IpPacket& packet, AddressIndex local) {
    const Result<Octets, Drop> octets = parse_udp(packet);
    if (!octets) {
        return context_.drop(frame, octets.error());
    }
    const LocalEndpoints& endpoints = context_.endpoints;
    const Datagram datagram{
        .payload = {frame, octets->subspan(udp::header_size)},
        .headers = {packet.source, packet.destination, read16(octets->data() + udp::source_at),
                    read16(octets->data() + udp::destination_at), packet.tos},
        .local = local,
        .path = {port, load<MacAddress>(rte_pktmbuf_mtod(frame, std::uint8_t*) + ethernet::source_at)}};
    const std::uint16_t udp_port = datagram.headers.destination_port;
    if (!endpoints.is_user_plane_port(udp_port)) {
        context_.io.to_host(port, frame);
    } else if (!has_checked_udp(frame) && !has_right_udp_checksum(packet, *octets)) {
        context_.drop(frame, Drop::bad_udp_checksum);
    } else if (!endpoints.can_be_peer(packet.source, datagram.headers.source_port)) {
        context_.drop(frame, Drop::bad_source);
    } else if (udp_port == gtpu::port) {
        if (const WorkerId owner = context_.steer(port, udp_port, datagram.payload.octets);
            owner != context_.worker_id) {
            return context_.pass_to(owner, port, frame);  // It came in fragments, or with IP options
        }
        tunnels_.receive(datagram);
    } else if (endpoints.is_multiplex_port(udp_port)) {
        VoiceRelay::demultiplex(context_, datagram);
    } else {
        VoiceRelay::receive(context_, datagram);
    }
}

}  // namespace hnbgw::dplane
