#include "dplane/slow_path/responder.hpp"

#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netinet/ip_icmp.h>

#include <algorithm>

#include "dplane/ports/checksums.hpp"

namespace hnbgw::dplane {
namespace {

constexpr std::size_t icmp_header_size = 8;
constexpr std::size_t icmp_checksum_at = 2;
constexpr std::uint8_t unrouted_hop_limit = 255;  // RFC 4861 7.1.1

bool is_one_of(ByteView octets, std::span<const IpPrefix> addresses) {
    return std::any_of(addresses.begin(), addresses.end(), [&](const IpPrefix& own) {
        const ByteView wanted = own.address.octets();
        return std::equal(octets.begin(), octets.end(), wanted.begin(), wanted.end());
    });
}

/// RFC 826
std::size_t answer_arp(Octets frame, const MacAddress& mac, std::span<const IpPrefix> addresses) {
    constexpr std::size_t size = ethernet::header_size + sizeof(ether_arp);
    if (frame.size() < size) {
        return 0;
    }
    const auto request = load<ether_arp>(&frame[ethernet::header_size]);
    if (request.arp_op != swap16(ARPOP_REQUEST) || request.arp_hrd != swap16(ARPHRD_ETHER) ||
        request.arp_pro != swap16(ethernet::type_ipv4) || !is_one_of(request.arp_tpa, addresses)) {
        return 0;
    }
    ether_arp reply = request;
    reply.arp_op = swap16(ARPOP_REPLY);
    store(reply.arp_tha, request.arp_sha);
    store(reply.arp_tpa, request.arp_spa);
    store(reply.arp_sha, mac.octets);
    store(reply.arp_spa, request.arp_tpa);
    store(&frame[ethernet::header_size], reply);
    return size;
}

OnesSum icmp_sum(const IpPacket& packet) {
    return (packet.source.is_v4() ? OnesSum() : pseudo_header_sum(packet, IPPROTO_ICMPV6))
        .add_octets(packet.payload);
}

/// Writes the IP header and the checksum of an answer whose addresses and payload are set.
std::size_t seal_icmp(const IpPacket& answer) {
    const bool is_v4 = answer.source.is_v4();
    const auto put = [&](const WireAddress& address, std::size_t at) {
        std::memcpy(&answer.header[at], address.octets().data(), address.octets().size());
    };
    put(answer.source, is_v4 ? ipv4::source_at : ipv6::source_at);
    put(answer.destination, is_v4 ? ipv4::destination_at : ipv6::destination_at);
    answer.header[is_v4 ? ipv4::hop_limit_at : ipv6::hop_limit_at] = unrouted_hop_limit;
    if (is_v4) {
        fill_ipv4_checksum(answer.header);
    } else {
        write16(&answer.header[ipv6::length_at], answer.payload.size());
    }
    write16(&answer.payload[icmp_checksum_at], 0);
    store(&answer.payload[icmp_checksum_at], icmp_sum(answer).checksum());
    return ethernet::header_size + answer.header.size() + answer.payload.size();
}

/// RFC 4861 7.2.4
std::size_t answer_solicitation(IpPacket packet, const MacAddress& mac, std::span<const IpPrefix> addresses) {
    constexpr std::size_t target_at = offsetof(nd_neighbor_solicit, nd_ns_target);
    if (packet.payload.size() < sizeof(nd_neighbor_solicit) ||
        packet.header[ipv6::hop_limit_at] != unrouted_hop_limit ||
        !is_one_of(packet.payload.subspan(target_at, sizeof(in6_addr)), addresses)) {
        return 0;
    }
    // Duplicate address detection asks from no address, and is answered to all nodes.
    constexpr std::array<std::uint8_t, 16> all_nodes{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
    const bool solicited = packet.source.is_unicast();
    packet.destination = solicited ? packet.source : WireAddress::v6(all_nodes.data());
    packet.source = WireAddress::v6(&packet.payload[target_at]);

    packet.payload = {packet.payload.data(),
                      sizeof(nd_neighbor_advert) + sizeof(nd_opt_hdr) + mac.octets.size()};
    store(packet.payload.data(), icmp6_hdr{.icmp6_type = ND_NEIGHBOR_ADVERT});
    store<std::uint32_t>(&packet.payload[4], ND_NA_FLAG_OVERRIDE | (solicited ? ND_NA_FLAG_SOLICITED : 0));
    store(&packet.payload[sizeof(nd_neighbor_advert)], nd_opt_hdr{ND_OPT_TARGET_LINKADDR, 1});
    store(packet.payload.last(mac.octets.size()).data(), mac.octets);
    return seal_icmp(packet);
}

std::size_t answer_icmp(Octets frame, const MacAddress& mac, std::span<const IpPrefix> addresses) {
    auto packet = parse_ip(frame);
    if (!packet || packet->is_fragment || packet->payload.size() < icmp_header_size) {
        return 0;
    }
    const bool is_v4 = packet->source.is_v4();
    if (protocol_of(*packet) != (is_v4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6}) ||
        icmp_sum(*packet).checksum() != 0) {
        return 0;
    }
    std::uint8_t& type = packet->payload[0];
    if (!is_v4 && type == ND_NEIGHBOR_SOLICIT) {
        return answer_solicitation(*packet, mac, addresses);
    }
    if (type != (is_v4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST) || !packet->source.is_unicast() ||
        !is_one_of(packet->destination.octets(), addresses)) {
        return 0;
    }
    type = is_v4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
    std::swap(packet->source, packet->destination);
    return seal_icmp(*packet);
}

}  // namespace

std::size_t answer_in_place(Octets frame, const MacAddress& mac, std::span<const IpPrefix> addresses) {
    std::size_t length = 0;
    if (carries_ip(frame)) {
        length = answer_icmp(frame, mac, addresses);
    } else if (frame.size() >= ethernet::header_size && read16(&frame[ethernet::type_at]) == ETHERTYPE_ARP) {
        length = answer_arp(frame, mac, addresses);
    }
    if (length != 0) {
        std::memcpy(frame.data(), &frame[ethernet::source_at], mac.octets.size());
        store(&frame[ethernet::source_at], mac.octets);
    }
    return length;
}

}  // namespace hnbgw::dplane
