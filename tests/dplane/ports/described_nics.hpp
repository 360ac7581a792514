#pragma once

#include <rte_ethdev.h>

#include <vector>

#include "shared/bytes.hpp"

namespace hnbgw::dplane::test {

/// What a driver says of its device, as its source has it.
inline rte_eth_dev_info described_nic(const char* driver, std::uint8_t key_size, std::uint16_t table_size) {
    rte_eth_dev_info nic{};
    nic.driver_name = driver;
    nic.min_mtu = 68;
    nic.max_mtu = 9702;
    nic.max_rx_queues = nic.max_tx_queues = 64;
    nic.rx_desc_lim = nic.tx_desc_lim = {.nb_max = 4096, .nb_min = 128, .nb_align = 32};
    nic.rx_offload_capa = nic.tx_offload_capa = ~std::uint64_t{0};
    nic.hash_key_size = key_size;
    nic.reta_size = table_size;
    nic.flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP;
    if (std::string_view(driver) == "net_i40e") {
        nic.flow_type_rss_offloads &= ~(RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6);
    }
    return nic;
}

/// Bit by bit, as Microsoft's specification of RSS has it.
inline std::uint32_t toeplitz(ByteView key, ByteView input) {
    const auto bit = [](ByteView octets, std::size_t at) { return octets[at / 8] >> (7 - at % 8) & 1U; };
    std::uint32_t window = 0;
    std::uint32_t hash = 0;
    for (std::size_t at = 0; at < 8 * input.size() + 31; ++at) {
        window = window << 1U | bit(key, at);
        hash ^= at >= 31 && bit(input, at - 31) != 0 ? window : 0;
    }
    return hash;
}

}  // namespace hnbgw::dplane::test
