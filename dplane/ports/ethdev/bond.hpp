#pragma once

#include <vector>

#include "dplane/ports/ethdev/ethdev.hpp"

/// DPDK's bonding driver, whose names differ between releases.
namespace hnbgw::dplane::bond {

/// The device as this DPDK takes it, with modes by number. Any other than a bond stays as it is.
[[nodiscard]] DeviceName in_dpdk_terms(DeviceName device);
/// Has an opened bond take up the members that its arguments name, and returns them.
[[nodiscard]] Result<std::vector<std::uint16_t>> gather_members(const Ethdev& bond);

[[nodiscard]] bool speaks_lacp(std::uint16_t bond);
/// The member that carries the traffic, if only one does.
[[nodiscard]] std::optional<std::uint16_t> sole_carrier(std::uint16_t bond);
/// As BondMemberReport names it.
[[nodiscard]] std::string_view state_of(std::uint16_t bond, std::uint16_t member);

/// The bond configures and starts it.
[[nodiscard]] Result<> add_member(std::uint16_t bond, std::uint16_t member);
void remove_member(std::uint16_t bond, std::uint16_t member);

}  // namespace hnbgw::dplane::bond
