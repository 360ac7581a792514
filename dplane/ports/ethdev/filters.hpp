#pragma once

#include <span>
#include <vector>

#include "dplane/ports/port.hpp"

/// A started device's filters for MAC addresses, VLANs and multicast groups.
namespace hnbgw::dplane {

/// Those that the ports' addresses need come first, since a virtual function has room for few. Then come the
/// groups that the kernel has joined on their TAP interfaces, for VRRP or OSPF.
[[nodiscard]] std::vector<MacAddress> multicast_groups_of(std::span<const ReceiveFilter> ports, bool is_bond);

void admit_address(std::uint16_t device, const MacAddress& mac);
[[nodiscard]] Result<> admit_vlan(std::uint16_t device, std::uint16_t vlan);
void admit_groups(std::uint16_t device, std::span<const MacAddress> groups);

}  // namespace hnbgw::dplane
