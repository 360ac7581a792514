#pragma once

#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_udp.h>

#include <array>
#include <cstring>

#include "shared/address.hpp"

namespace hnbgw::load {

inline constexpr rte_ether_addr gateway_mac{{2, 0, 0, 0, 0, 1}};
inline constexpr rte_ether_addr own_mac{{2, 0, 0, 0, 0, 2}};

struct UdpPorts {
    std::uint16_t source;
    std::uint16_t destination;
};

/// The Ethernet, IP and UDP headers between two hosts. They share no code with the gateway.
class Headers {
public:
    Headers(const IpAddress& source, const IpAddress& destination, bool udp_checksums);

    [[nodiscard]] unsigned size() const { return udp_at_ + sizeof(rte_udp_hdr); }

    /// May write beyond `size`, so the payload comes after this, and then `seal`.
    void begin(std::uint8_t* frame) const { std::memcpy(frame, model_.data(), model_.size()); }

    void seal(std::uint8_t* frame, unsigned frame_size, UdpPorts ports) const {
        auto* const udp = reinterpret_cast<rte_udp_hdr*>(frame + udp_at_);
        *udp = {rte_cpu_to_be_16(ports.source), rte_cpu_to_be_16(ports.destination),
                rte_cpu_to_be_16(frame_size - udp_at_), 0};
        if (is_v4_) {
            auto* const ip = reinterpret_cast<rte_ipv4_hdr*>(frame + ip_at);
            const rte_be16_t length = rte_cpu_to_be_16(frame_size - ip_at);
            ip->total_length = length;
            ip->hdr_checksum = ~__rte_raw_cksum_reduce(model_sum_ + length);
            udp->dgram_cksum = udp_checksums_ ? udp_checksum(frame, frame_size) : 0;
        } else {
            auto* const ip = reinterpret_cast<rte_ipv6_hdr*>(frame + ip_at);
            ip->payload_len = udp->dgram_len;
            udp->dgram_cksum = udp_checksum(frame, frame_size);
        }
    }

    /// Whether a received frame, of at least `size` octets, has these headers and right checksums.
    [[nodiscard]] bool holds(const std::uint8_t* frame, unsigned frame_size, UdpPorts ports) const {
        const auto* const ethernet = reinterpret_cast<const rte_ether_hdr*>(frame);
        const auto* const udp = reinterpret_cast<const rte_udp_hdr*>(frame + udp_at_);
        return rte_is_same_ether_addr(&ethernet->dst_addr, &own_mac) != 0 &&
               ethernet->ether_type == rte_cpu_to_be_16(is_v4_ ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6) &&
               udp->src_port == rte_cpu_to_be_16(ports.source) &&
               udp->dst_port == rte_cpu_to_be_16(ports.destination) &&
               udp->dgram_len == rte_cpu_to_be_16(frame_size - udp_at_) &&
               (is_v4_ ? holds_v4(frame, frame_size, udp) : holds_v6(frame, frame_size, udp));
    }

private:
    static constexpr unsigned ip_at = sizeof(rte_ether_hdr);

    /// With the pseudo-header, RFC 768, for a frame that has these headers' addresses.
    [[nodiscard]] std::uint16_t udp_sum(const std::uint8_t* frame, unsigned frame_size) const {
        std::uint64_t sum = pseudo_header_sum_ + rte_cpu_to_be_16(frame_size - udp_at_);
        unsigned at = udp_at_;
        for (std::uint64_t words = 0; at + sizeof words <= frame_size; at += sizeof words) {
            std::memcpy(&words, frame + at, sizeof words);
            sum += (words & UINT32_MAX) + (words >> 32U);
        }
        return __rte_raw_cksum_reduce(
            __rte_raw_cksum(frame + at, frame_size - at, (sum & 0xffffU) + (sum >> 16U)));
    }

    [[nodiscard]] std::uint16_t udp_checksum(const std::uint8_t* frame, unsigned frame_size) const {
        const std::uint16_t sum = udp_sum(frame, frame_size);
        return sum == 0xffff ? sum : ~sum;
    }

    template <typename Header>
    [[nodiscard]] bool has_addresses(const std::uint8_t* frame) const {
        constexpr unsigned at = ip_at + offsetof(Header, src_addr);
        return std::memcmp(frame + at, &model_[at], 2 * sizeof(Header::src_addr)) == 0;
    }

    [[nodiscard]] bool holds_v4(const std::uint8_t* frame, unsigned frame_size,
                                const rte_udp_hdr* udp) const {
        const auto* const ip = reinterpret_cast<const rte_ipv4_hdr*>(frame + ip_at);
        return ip->version_ihl == RTE_IPV4_VHL_DEF && ip->next_proto_id == IPPROTO_UDP &&
               ip->total_length == rte_cpu_to_be_16(frame_size - ip_at) &&
               has_addresses<rte_ipv4_hdr>(frame) && rte_raw_cksum(ip, sizeof *ip) == 0xffff &&
               (udp->dgram_cksum == 0 ? !udp_checksums_ : udp_sum(frame, frame_size) == 0xffff);
    }

    [[nodiscard]] bool holds_v6(const std::uint8_t* frame, unsigned frame_size,
                                const rte_udp_hdr* udp) const {
        const auto* const ip = reinterpret_cast<const rte_ipv6_hdr*>(frame + ip_at);
        return frame[ip_at] >> 4U == 6 && ip->proto == IPPROTO_UDP && ip->payload_len == udp->dgram_len &&
               has_addresses<rte_ipv6_hdr>(frame) && udp_sum(frame, frame_size) == 0xffff;
    }

    std::array<std::uint8_t, 64> model_{};
    std::uint32_t model_sum_ = 0;          ///< Of its IPv4 header, which has no length yet
    std::uint32_t pseudo_header_sum_ = 0;  ///< Likewise
    unsigned udp_at_;
    bool is_v4_;
    bool udp_checksums_;
};

}  // namespace hnbgw::load
