#include "dplane/ports/checksums.hpp"

#include <netinet/in.h>
#include <rte_hash_crc.h>

namespace hnbgw::dplane {
namespace {

/// What the checksums of a frame that the gateway built are made from.
struct OwnUdpFrame {
    explicit OwnUdpFrame(Octets frame)
        : is_v4(frame[ethernet::header_size] >> 4U == 4),
          header(frame.subspan(ethernet::header_size, is_v4 ? ipv4::header_size : ipv6::header_size)),
          datagram(frame.subspan(ethernet::header_size + header.size())) {}

    bool is_v4;
    Octets header;
    Octets datagram;
};

/// An unfinished field holds the sum of the pseudo header. A finished one that happens to is not changed.
void finish_ones_sum(const IpPacket& packet, std::size_t field_at) {
    const auto unfinished =
        static_cast<std::uint16_t>(~pseudo_header_sum(packet, protocol_of(packet)).checksum());
    if (packet.payload.size() >= field_at + 2 &&
        load<std::uint16_t>(&packet.payload[field_at]) == unfinished) {
        store(&packet.payload[field_at], OnesSum().add_octets(packet.payload).udp_checksum());
    }
}

void finish_sctp_checksum(Octets packet) {
    constexpr std::size_t field_at = 8;  // RFC 9260 3.1
    if (packet.size() >= field_at + 4 && load<std::uint32_t>(&packet[field_at]) == 0) {
        std::uint32_t crc = ~0U;
        for (const std::uint8_t octet : packet) {
            crc = rte_hash_crc_1byte(octet, crc);
        }
        store(&packet[field_at], rte_cpu_to_le_32(~crc));
    }
}

}  // namespace

OnesSum pseudo_header_sum(const IpPacket& packet, std::uint8_t protocol) {
    OnesSum sum;
    sum.add_octets(packet.source.octets()).add_octets(packet.destination.octets());
    return sum.add(swap16(protocol)).add(swap16(packet.payload.size()));
}

void fill_ipv4_checksum(Octets header) {
    write16(&header[ipv4::checksum_at], 0);
    store(&header[ipv4::checksum_at], OnesSum().add_octets(header).checksum());
}

void fill_checksums(Octets frame) {
    const OwnUdpFrame own(frame);
    if (own.is_v4) {
        fill_ipv4_checksum(own.header);
    }
    write16(&own.datagram[udp::checksum_at], 0);
    OnesSum sum;
    sum.add_octets(own.header.subspan(own.is_v4 ? ipv4::source_at : ipv6::source_at));
    sum.add(swap16(udp::protocol)).add(swap16(own.datagram.size()));
    store(&own.datagram[udp::checksum_at], sum.add_octets(own.datagram).udp_checksum());
}

void finish_checksum(Octets frame) {
    constexpr std::size_t tcp_checksum_at = 16;  // RFC 9293 3.1
    if (!carries_ip(frame)) {
        return;
    }
    const auto packet = parse_ip(frame);
    if (!packet || packet->is_fragment) {
        return;
    }
    if (protocol_of(*packet) == IPPROTO_UDP) {
        finish_ones_sum(*packet, udp::checksum_at);
    } else if (protocol_of(*packet) == IPPROTO_TCP) {
        finish_ones_sum(*packet, tcp_checksum_at);
    } else if (protocol_of(*packet) == IPPROTO_SCTP) {
        finish_sctp_checksum(packet->payload);
    }
}

}  // namespace hnbgw::dplane
