#include "dplane/ports/ethdev/device_plan.hpp"

#include <rte_ethdev.h>

#include <algorithm>
#include <bit>

namespace hnbgw::dplane {
namespace {

constexpr std::uint64_t receive_checksums = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM;
constexpr std::uint64_t transmit_checksums = RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM;

std::uint16_t fit_descriptors(unsigned wanted, const rte_eth_desc_lim& limits) {
    // Drivers' limits do not say so, but many refuse a ring, or slow down, unless its size is a power of two.
    wanted = std::bit_ceil(wanted);
    const unsigned step = std::max<unsigned>(limits.nb_align, 1);
    const unsigned most = limits.nb_max == 0 ? UINT16_MAX : limits.nb_max;
    return std::min(std::max<unsigned>((wanted + step - 1) / step * step, limits.nb_min), most);
}

std::uint64_t choose_rss_fields(std::uint64_t offered) {
    // Addresses alone keep a bearer's fragments with its other packets. But a device that cannot hash plain
    // IP (i40e) sorts packets by type first, and would not spread UDP at all unless asked for that type.
    const bool hashes_plain_ip = (offered & RTE_ETH_RSS_IPV4) != 0;
    return offered & (RTE_ETH_RSS_IP | RTE_ETH_RSS_GTPU | (hashes_plain_ip ? 0 : RTE_ETH_RSS_UDP));
}

/// Asked to check checksums, these drivers also pass on ones that are unfinished or unchecked, marked
/// RTE_MBUF_F_RX_L4_CKSUM_NONE. Neither a shortcut's incremental update nor the kernel can use those.
bool passes_unfinished_checksums(const char* driver) {
    const std::string_view name = driver != nullptr ? driver : "";
    return name.starts_with("net_virtio") || name == "net_vhost" || name == "net_hinic";
}

unsigned largest_mtu(const rte_eth_dev_info& capabilities) {
    // A driver that leaves max_mtu alone has it at 65535, and tells only its longest frame.
    return capabilities.max_mtu != UINT16_MAX
               ? capabilities.max_mtu
               : std::min<unsigned>(capabilities.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN,
                                    UINT16_MAX);
}

}  // namespace

Result<DevicePlan> plan_device(const rte_eth_dev_info& capabilities, const PortSettings& settings,
                               unsigned queues) {
    if (capabilities.max_rx_queues == 0 || capabilities.max_tx_queues == 0) {
        return fail("the device cannot both receive and transmit. Check its arguments");
    }
    if (settings.mtu < capabilities.min_mtu || settings.mtu > largest_mtu(capabilities)) {
        return fail("the device cannot have an MTU of {}. Set 'mtu' between {} and {}", settings.mtu,
                    capabilities.min_mtu, largest_mtu(capabilities));
    }
    DevicePlan plan{
        .receive_queues = static_cast<std::uint16_t>(std::min<unsigned>(queues, capabilities.max_rx_queues)),
        .transmit_queues = static_cast<std::uint16_t>(std::min<unsigned>(queues, capabilities.max_tx_queues)),
        .receive_descriptors = fit_descriptors(settings.descriptors, capabilities.rx_desc_lim),
        .transmit_descriptors = fit_descriptors(settings.descriptors, capabilities.tx_desc_lim),
        // Some drivers (e1000) scatter jumbo frames unasked, however large the mbufs are.
        .may_chain = settings.mtu > RTE_ETHER_MTU};
    if (!passes_unfinished_checksums(capabilities.driver_name)) {
        plan.receive_offloads = capabilities.rx_offload_capa & receive_checksums;
    }
    if ((capabilities.tx_offload_capa & transmit_checksums) == transmit_checksums) {
        plan.transmit_offloads = transmit_checksums;
        plan.checksums = ChecksumMode::device;
    }
    if (plan.receive_queues > 1) {
        plan.rss_fields = choose_rss_fields(capabilities.flow_type_rss_offloads);
    }
    return plan;
}

std::vector<std::string_view> DevicePlan::offload_names() const {
    const std::array<std::pair<std::uint64_t, std::string_view>, 5> all{{
        {receive_offloads & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM, "rx_ipv4_checksum"},
        {receive_offloads & RTE_ETH_RX_OFFLOAD_UDP_CKSUM, "rx_udp_checksum"},
        {transmit_offloads, "tx_checksums"},
        {rss_fields, "rss"},
        {rss_fields & RTE_ETH_RSS_GTPU, "rss_teid"},
    }};
    std::vector<std::string_view> names;
    for (const auto& [in_use, name] : all) {
        if (in_use != 0) {
            names.push_back(name);
        }
    }
    return names;
}

}  // namespace hnbgw::dplane
