#include "dplane/ports/ethdev/device_plan.hpp"

#include <rte_ethdev.h>

#include <algorithm>
#include <bit>

namespace hnbgw::dplane {
namespace {

constexpr std::uint64_t receive_checksums = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM;

std::uint16_t fit_descriptors(unsigned wanted, const rte_eth_desc_lim& limits) {
    // Drivers' limits do not say so, but many refuse a ring, or slow down, unless its size is a power of two.
    wanted = std::bit_ceil(wanted);
    const unsigned step = std::max<unsigned>(limits.nb_align, 1);
    const unsigned most = std::bit_floor<unsigned>(limits.nb_max == 0 ? UINT16_MAX : limits.nb_max);
    return std::min(std::max<unsigned>((wanted + step - 1) / step * step, limits.nb_min), most);
}

std::uint64_t choose_rss_fields(std::uint64_t offered) {
    // Addresses alone keep a bearer's fragments with its other packets. But a device that cannot hash plain
    // IP (i40e) sorts packets by type first, and would not spread UDP at all unless asked for that type.
    const bool hashes_plain_ip = (offered & RTE_ETH_RSS_IPV4) != 0;
    return offered & (RTE_ETH_RSS_IP | (hashes_plain_ip ? 0 : RTE_ETH_RSS_UDP));
}

/// Asked to check checksums, these drivers also pass on ones that are unfinished or unchecked, marked
/// RTE_MBUF_F_RX_L4_CKSUM_NONE. Neither the fast path's incremental update nor the kernel can use those.
bool passes_unfinished_checksums(std::string_view driver) {
    return driver.starts_with("net_virtio") || driver == "net_vhost" || driver == "net_hinic";
}

unsigned largest_mtu(const rte_eth_dev_info& capabilities) {
    // A driver that leaves max_mtu alone has it at 65535, and tells only its longest frame.
    return capabilities.max_mtu != UINT16_MAX
               ? capabilities.max_mtu
               : std::min<unsigned>(capabilities.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN,
                                    UINT16_MAX);
}

void choose_queues(const rte_eth_dev_info& capabilities, std::string_view driver, const DeviceNeeds& needs,
                   DevicePlan& plan) {
    const unsigned wanted = std::min(needs.queues.value_or(UINT16_MAX), needs.assignment.workers);
    plan.receive_queues = std::min<unsigned>(wanted, capabilities.max_rx_queues);
    plan.transmit_queues = std::min<unsigned>(wanted, capabilities.max_tx_queues);
    const bool has_rss = capabilities.flow_type_rss_offloads != 0;
    if (driver == "net_vmxnet3" || driver == "net_ixgbe_vf") {
        // Both take only a power of two, but for vmxnet3 from version 6, which does not tell its version.
        plan.receive_queues = plan.transmit_queues =
            std::bit_floor(std::min(plan.receive_queues, plan.transmit_queues));
    } else if (!has_rss && driver.starts_with("net_virtio") && !needs.queues) {
        // Its host would send a flow to whichever queue has last answered it, and so reorder it.
        plan.receive_queues = plan.transmit_queues = 1;
    } else if (driver == "net_e1000_em") {
        plan.receive_queues = plan.transmit_queues = 1;  // It offers two also on models that have one
    } else if (driver == "net_e1000_igb_vf") {
        plan.receive_queues = 1;  // It offers a second, which gets nothing
    }
    plan.rss_fields = plan.receive_queues > 1 ? choose_rss_fields(capabilities.flow_type_rss_offloads) : 0;
}

/// Those that rest on a key and table of our own.
std::vector<Steering> hardware_steerings(const rte_eth_dev_info& capabilities, std::string_view driver,
                                         const DeviceNeeds& needs) {
    constexpr std::uint64_t udp = RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV6_UDP;
    // Broadcom's Thor tells the size of its table only once it is configured.
    const unsigned table_size =
        capabilities.reta_size == 0 && driver == "net_bnxt" ? 64 : capabilities.reta_size;
    const RssShape shape{capabilities.hash_key_size, table_size, needs.assignment.workers};
    if ((capabilities.flow_type_rss_offloads & udp) != udp || !shape.can_be_planned()) {
        return {};
    }
    std::vector<Steering> found;
    const auto add = [&](SteeringMethod tunnels, const RssPlan& rss) {
        found.push_back({tunnels, SteeringMethod::rss, needs.assignment, rss});
    };
    // Rules are chosen by the driver's name, since some accept a rule and then ignore its mask. An E810 that
    // takes this one looks inside GTP-U, and might otherwise hash what it finds there.
    if (driver == "net_ice" || driver == "net_iavf") {
        if (const RssPlan by_teid = RssPlan::by_teid(shape, needs.addresses); by_teid.is_even()) {
            add(SteeringMethod::teid_hash, by_teid);
        }
    }
    // Addresses come before a match on the TEID, because they keep a bearer's fragments with its other
    // packets.
    const RssPlan by_address = RssPlan::by_address(shape, needs.addresses);
    if (by_address.spreads_addresses()) {
        add(SteeringMethod::rss, by_address);
        return found;
    }
    if (driver.starts_with("mlx5")) {
        add(SteeringMethod::teid_match, by_address);
    }
    add(SteeringMethod::software, by_address);
    return found;
}

}  // namespace

Result<std::vector<DevicePlan>> plan_device(const rte_eth_dev_info& capabilities, const DeviceNeeds& needs) {
    if (capabilities.max_rx_queues == 0 || capabilities.max_tx_queues == 0) {
        return fail("the device cannot both receive and transmit. Check its arguments");
    }
    if (needs.mtu < capabilities.min_mtu || needs.mtu > largest_mtu(capabilities)) {
        return fail("the device cannot have an MTU of {}. Set 'mtu' between {} and {}", needs.mtu,
                    capabilities.min_mtu, largest_mtu(capabilities));
    }
    const std::string_view driver = capabilities.driver_name != nullptr ? capabilities.driver_name : "";
    const std::uint64_t offloads = (passes_unfinished_checksums(driver) ? 0 : receive_checksums) |
                                   (needs.has_vlans ? RTE_ETH_RX_OFFLOAD_VLAN_FILTER : 0);
    const unsigned workers = needs.assignment.workers;
    DevicePlan plain{.mtu = needs.mtu,
                     .receive_descriptors = fit_descriptors(needs.descriptors, capabilities.rx_desc_lim),
                     .transmit_descriptors = fit_descriptors(needs.descriptors, capabilities.tx_desc_lim),
                     .receive_offloads = capabilities.rx_offload_capa & offloads,
                     .steering = Steering::after_device(needs.steering, workers)};
    choose_queues(capabilities, driver, needs, plain);

    std::vector<DevicePlan> plans;
    if (workers > 1 && plain.receive_queues == workers && needs.steering == SteeringChoice::automatic) {
        for (Steering& steering : hardware_steerings(capabilities, driver, needs)) {
            DevicePlan& plan = plans.emplace_back(plain);
            plan.rss_fields = capabilities.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
            plan.steering = std::move(steering);
        }
    }
    plans.push_back(plain);
    return plans;
}

std::vector<std::string_view> DevicePlan::offload_names() const {
    const std::array<std::pair<bool, std::string_view>, 5> all{{
        {(receive_offloads & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM) != 0, "rx_ipv4_checksum"},
        {(receive_offloads & RTE_ETH_RX_OFFLOAD_UDP_CKSUM) != 0, "rx_udp_checksum"},
        {(receive_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0, "vlan_filter"},
        {rss_fields != 0, "rss"},
        {steering.tunnels == SteeringMethod::teid_hash, "rss_teid"},
    }};
    std::vector<std::string_view> names;
    for (const auto& [in_use, name] : all) {
        if (in_use) {
            names.push_back(name);
        }
    }
    return names;
}

}  // namespace hnbgw::dplane
