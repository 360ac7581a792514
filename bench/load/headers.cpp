#include "bench/load/headers.hpp"

namespace hnbgw::load {

Headers::Headers(const IpAddress& source, const IpAddress& destination, bool udp_checksums)
    : udp_at_(ip_at + (source.is_v4() ? sizeof(rte_ipv4_hdr) : sizeof(rte_ipv6_hdr))),
      is_v4_(source.is_v4()),
      udp_checksums_(udp_checksums) {
    constexpr std::uint8_t hop_limit = 64;
    const rte_ether_hdr ethernet{gateway_mac, own_mac,
                                 rte_cpu_to_be_16(is_v4_ ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6)};
    std::memcpy(model_.data(), &ethernet, sizeof ethernet);
    const auto address_and_place = [&](auto& ip) {
        std::memcpy(&ip.src_addr, source.octets().data(), sizeof ip.src_addr);
        std::memcpy(&ip.dst_addr, destination.octets().data(), sizeof ip.dst_addr);
        std::memcpy(&model_[ip_at], &ip, sizeof ip);
        pseudo_header_sum_ = rte_raw_cksum(&ip.src_addr, sizeof ip.src_addr) +
                             rte_raw_cksum(&ip.dst_addr, sizeof ip.dst_addr) + rte_cpu_to_be_16(IPPROTO_UDP);
    };
    if (is_v4_) {
        rte_ipv4_hdr ip{
            .version_ihl = RTE_IPV4_VHL_DEF, .time_to_live = hop_limit, .next_proto_id = IPPROTO_UDP};
        address_and_place(ip);
        model_sum_ = rte_raw_cksum(&ip, sizeof ip);
    } else {
        rte_ipv6_hdr ip{
            .vtc_flow = rte_cpu_to_be_32(6U << 28U), .proto = IPPROTO_UDP, .hop_limits = hop_limit};
        address_and_place(ip);
    }
}

}  // namespace hnbgw::load
