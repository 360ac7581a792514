#pragma once

#include <string_view>
#include <vector>

#include "dplane/ports/port.hpp"
#include "shared/userplane_settings.hpp"

struct rte_eth_dev_info;

namespace hnbgw::dplane {

/// What the ports that share a device want of it.
struct DeviceNeeds {
    unsigned mtu = 1500;
    unsigned descriptors = 1024;
    std::optional<unsigned> queues{};
    bool has_vlans = false;
    SteeringChoice steering = SteeringChoice::automatic;
    QueueAssignment assignment{};
    std::vector<RssPlan::Addresses> addresses{};  ///< Of each port
};

/// One way to configure a device. It has no transmit offload, since any would turn vector transmit off.
struct DevicePlan {
    unsigned mtu = 1500;
    std::uint16_t receive_queues = 1;
    std::uint16_t transmit_queues = 1;
    std::uint16_t receive_descriptors = 0;
    std::uint16_t transmit_descriptors = 0;
    std::uint64_t receive_offloads = 0;
    std::uint64_t rss_fields = 0;  ///< Zero for no RSS
    Steering steering{};

    [[nodiscard]] bool has_own_rss() const { return steering.calls == SteeringMethod::rss; }
    [[nodiscard]] std::vector<std::string_view> offload_names() const;
};

/// The best steering first. They differ in nothing else, and the last asks nothing that a device may refuse.
/// For a bond, the driver's name must be that of its members.
[[nodiscard]] Result<std::vector<DevicePlan>> plan_device(const rte_eth_dev_info& capabilities,
                                                          const DeviceNeeds& needs);

}  // namespace hnbgw::dplane
