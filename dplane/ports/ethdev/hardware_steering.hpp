#pragma once

#include <rte_flow.h>

#include <vector>

#include "dplane/ports/ethdev/device_plan.hpp"

namespace hnbgw::dplane {

/// An rte_flow rule on GTP-U.
struct TeidRule {
    std::vector<rte_flow_item_type> headers;  ///< From Ethernet on
    /// With a mask, TEIDs that match go to the queue. Without, the device hashes them.
    std::uint32_t mask = 0;
    std::uint32_t teid = 0;
    std::uint16_t queue = 0;
};
[[nodiscard]] std::vector<TeidRule> teid_rules_for(SteeringMethod method, unsigned queues);

/// Gives a started device the plan's table and rules. Fails if it does not take them as they are.
[[nodiscard]] Result<> program_steering(std::uint16_t device, const DevicePlan& plan);
/// Before the device stops. Some drivers would keep the rules and others not.
void remove_steering(std::uint16_t device, const DevicePlan& plan);

}  // namespace hnbgw::dplane
