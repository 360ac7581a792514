#include "dplane/ports/ethdev/filters.hpp"

#include <rte_errno.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "dplane/ports/ethdev/ethdev.hpp"
#include "dplane/runtime/eal.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

constexpr MacAddress all_ipv6_nodes{{0x33, 0x33, 0, 0, 0, 1}};     // RFC 2464 7
constexpr MacAddress slow_protocols{{0x01, 0x80, 0xc2, 0, 0, 2}};  // IEEE 802.3 annex 57A

/// RFC 4291 2.7.1
MacAddress solicited_node_group(const IpAddress& address) {
    const ByteView last = address.octets().last(3);
    return {{0x33, 0x33, 0xff, last[0], last[1], last[2]}};
}

std::vector<MacAddress> groups_joined_on(unsigned interface) {
    std::vector<MacAddress> groups;
    std::ifstream table("/proc/thread-self/net/dev_mcast");
    for (std::string line; std::getline(table, line);) {
        unsigned index = 0;
        std::string skipped;
        std::uint64_t number = 0;
        if (std::istringstream(line) >> index >> skipped >> skipped >> skipped >> std::hex >> number &&
            index == interface) {
            MacAddress& group = groups.emplace_back();
            std::generate(group.octets.rbegin(), group.octets.rend(),
                          [&] { return std::exchange(number, number >> 8U); });
        }
    }
    return groups;
}

}  // namespace

std::vector<MacAddress> multicast_groups_of(std::span<const ReceiveFilter> ports, bool is_bond) {
    std::vector<MacAddress> groups;
    const auto add = [&](const MacAddress& group) {
        if (std::find(groups.begin(), groups.end(), group) == groups.end()) {
            groups.push_back(group);
        }
    };
    if (is_bond) {
        add(slow_protocols);
    }
    for (const ReceiveFilter& port : ports) {
        for (const IpPrefix& prefix : port.addresses) {
            if (!prefix.address.is_v4()) {
                add(all_ipv6_nodes);
                add(solicited_node_group(prefix.address));
            }
        }
    }
    for (const ReceiveFilter& port : ports) {
        if (port.tap_interface != 0) {
            std::ranges::for_each(groups_joined_on(port.tap_interface), add);
        }
    }
    return groups;
}

void admit_address(std::uint16_t device, const MacAddress& mac) {
    rte_ether_addr present{};
    rte_eth_macaddr_get(device, &present);
    if (std::bit_cast<MacAddress>(present) == mac) {
        return;
    }
    auto address = std::bit_cast<rte_ether_addr>(mac);
    if (rte_eth_dev_default_mac_addr_set(device, &address) != 0) {
        rte_eth_promiscuous_enable(device);
    }
    // Their drivers report success whatever the host answers.
    if (driver_of(device).ends_with("vf")) {
        log::warning(
            "{} is a virtual function, and receives for {} only if its host allows that: ip link set PF vf N "
            "mac {}",
            name_of_device(device), mac, mac);
    }
}

Result<> admit_vlan(std::uint16_t device, std::uint16_t vlan) {
    // mlx5 passes every VLAN while none is registered, and no untagged frame once one is.
    const int status = driver_of(device).starts_with("mlx5") ? 0 : rte_eth_dev_vlan_filter(device, vlan, 1);
    // A device without a filter passes all. iavf says EIO if it has added the VLAN but its host strips the
    // tags.
    if (status == 0 || status == -ENOTSUP || status == -ENOSYS || status == -EEXIST ||
        (status == -EIO && driver_of(device) == "net_iavf")) {
        return {};
    }
    return fail("{} refuses VLAN {}: {}. If its host gives a virtual function a VLAN, leave 'vlan' out{}",
                name_of_device(device), vlan, rte_strerror(-status), dpdk_log_suffix());
}

void admit_groups(std::uint16_t device, std::span<const MacAddress> groups) {
    constexpr std::size_t most = 30;  // On ixgbe's and igb's virtual functions
    const std::string_view driver = driver_of(device);
    // An untrusted virtual function ignores allmulticast and reports success, so it gets the list too. The
    // host of igb's uses only one of the two, and the list is the one that all its models have.
    if (driver != "net_e1000_igb_vf" || groups.size() > most) {
        rte_eth_allmulticast_enable(device);
    }
    if (driver == "net_bnxt") {
        return;  // A list would turn allmulticast off
    }
    std::vector<rte_ether_addr> list;
    for (const MacAddress& group : groups.first(std::min(groups.size(), most))) {
        list.push_back(std::bit_cast<rte_ether_addr>(group));
    }
    if (const int status = rte_eth_dev_set_mc_addr_list(device, list.data(), list.size());
        status != 0 && status != -ENOTSUP) {
        log::warning(
            "{} refuses {} multicast groups: {}. IPv6 and VRRP may need 'ip link set PF vf N trust on'",
            name_of_device(device), list.size(), rte_strerror(-status));
    }
}

}  // namespace hnbgw::dplane
