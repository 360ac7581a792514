#include "dplane/slow_path/host_frame.hpp"

#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netinet/ip_icmp.h>

#include "dplane/ports/checksums.hpp"

namespace hnbgw::dplane {
namespace {

bool is_signalling(const IpPacket& packet) {
    constexpr std::uint8_t ospf = 89;
    constexpr std::uint8_t vrrp = 112;
    constexpr std::uint16_t bgp_port = 179;
    constexpr std::uint16_t bfd_port = 3784;
    constexpr std::uint16_t sctp_tunnel_port = 9899;  // RFC 6951
    const auto uses_port = [&](std::uint16_t port) {
        return !packet.is_fragment && packet.payload.size() >= 4 &&
               (read16(packet.payload.data()) == port || read16(&packet.payload[2]) == port);
    };
    const std::uint8_t protocol = protocol_of(packet);
    return protocol == IPPROTO_SCTP || protocol == ospf || protocol == vrrp ||
           (protocol == IPPROTO_TCP && uses_port(bgp_port)) ||
           (protocol == IPPROTO_UDP && (uses_port(sctp_tunnel_port) || uses_port(bfd_port)));
}

HostFrame::Kind kind_of(const IpPacket& packet) {
    const bool is_v4 = packet.source.is_v4();
    if (protocol_of(packet) != (is_v4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6}) || packet.payload.empty()) {
        return is_signalling(packet) ? HostFrame::Kind::signalling : HostFrame::Kind::other;
    }
    const std::uint8_t type = packet.payload[0];
    if (!is_v4 && type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT) {
        return HostFrame::Kind::neighbours;
    }
    const bool is_ping = !packet.is_fragment && type == (is_v4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
    return is_ping ? HostFrame::Kind::ping : HostFrame::Kind::other;
}

}  // namespace

HostFrame HostFrame::of(Octets frame) {
    if (carries_ip(frame)) {
        const auto packet = parse_ip(frame);
        return packet ? HostFrame{kind_of(*packet), packet->source} : HostFrame{};
    }
    if (frame.size() < ethernet::header_size + sizeof(ether_arp) ||
        read16(&frame[ethernet::type_at]) != ETHERTYPE_ARP) {
        return {};
    }
    const auto sender = load<std::uint32_t>(&frame[ethernet::header_size + offsetof(ether_arp, arp_spa)]);
    return {Kind::neighbours, WireAddress::v4(sender)};
}

}  // namespace hnbgw::dplane
