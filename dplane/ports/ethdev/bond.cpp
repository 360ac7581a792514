#include "dplane/ports/ethdev/bond.hpp"

#include <rte_eth_bond.h>
#include <rte_eth_bond_8023ad.h>
#include <rte_version.h>

#include <algorithm>

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane::bond {
namespace {

#if RTE_VERSION >= RTE_VERSION_NUM(23, 11, 0, 0)
constexpr std::string_view member_argument = "member";
constexpr auto get_members = rte_eth_bond_members_get;
constexpr auto add_to_bond = rte_eth_bond_member_add;
constexpr auto remove_from_bond = rte_eth_bond_member_remove;
constexpr auto get_lacp_state = rte_eth_bond_8023ad_member_info;
using LacpState = struct rte_eth_bond_8023ad_member_info;
#else
constexpr std::string_view member_argument = "slave";
constexpr auto get_members = rte_eth_bond_slaves_get;
constexpr auto add_to_bond = rte_eth_bond_slave_add;
constexpr auto remove_from_bond = rte_eth_bond_slave_remove;
constexpr auto get_lacp_state = rte_eth_bond_8023ad_slave_info;
using LacpState = struct rte_eth_bond_8023ad_slave_info;
#endif

}  // namespace

DeviceName in_dpdk_terms(DeviceName device) {
    if (device.kind != DeviceKind::bond) {
        return device;
    }
    for (std::string& pair : device.arguments) {
        if (pair.starts_with("member=") || pair.starts_with("slave=")) {
            pair.replace(0, pair.find('='), member_argument);
        } else if (pair == "mode=lacp") {
            pair = fmt::format("mode={}", BONDING_MODE_8023AD);
        } else if (pair == "mode=active-backup") {
            pair = fmt::format("mode={}", BONDING_MODE_ACTIVE_BACKUP);
        }
    }
    // By MAC addresses, which is DPDK's default, all that goes to one router would take one member.
    if (device.argument("mode") == std::to_string(BONDING_MODE_8023AD) && !device.argument("xmit_policy")) {
        device.arguments.emplace_back("xmit_policy=l34");
    }
    return device;
}

Result<std::vector<std::uint16_t>> gather_members(const Ethdev& bond) {
    // The driver reads its arguments when it is first configured, and only then knows what its members can
    // do.
    rte_eth_conf anything{};
    if (auto configured =
            bond.checked(rte_eth_dev_configure(bond.id(), 1, 1, &anything), "find the members of");
        !configured) {
        return failure_of(configured);
    }
    std::vector<std::uint16_t> members(RTE_MAX_ETHPORTS);
    members.resize(std::max(0, get_members(bond.id(), members.data(), members.size())));
    if (members.size() != bond.name().members().size()) {
        return failure_of(bond.checked(-ENODEV, "add every member to"));
    }
    return members;
}

bool speaks_lacp(std::uint16_t bond) {
    return rte_eth_bond_mode_get(bond) == BONDING_MODE_8023AD;
}

std::optional<std::uint16_t> sole_carrier(std::uint16_t bond) {
    const int primary =
        rte_eth_bond_mode_get(bond) == BONDING_MODE_ACTIVE_BACKUP ? rte_eth_bond_primary_get(bond) : -1;
    return primary >= 0 ? std::optional<std::uint16_t>(primary) : std::nullopt;
}

std::string_view state_of(std::uint16_t bond, std::uint16_t member) {
    if (!has_link(member)) {
        return "down";
    }
    if (LacpState lacp{}; speaks_lacp(bond)) {
        const bool distributes =
            get_lacp_state(bond, member, &lacp) == 0 && (lacp.actor_state & STATE_DISTRIBUTING) != 0;
        return distributes ? "active" : "negotiating";
    }
    return sole_carrier(bond).value_or(member) == member ? "active" : "backup";
}

Result<> add_member(std::uint16_t bond, std::uint16_t member) {
    return add_to_bond(bond, member) == 0 ? Result<>()
                                          : fail("the bond does not take it back{}", dpdk_log_suffix());
}

void remove_member(std::uint16_t bond, std::uint16_t member) {
    remove_from_bond(bond, member);
}

}  // namespace hnbgw::dplane::bond
