#pragma once

#include <memory>
#include <vector>

#include "dplane/ports/port.hpp"
#include "dplane/runtime/buffers.hpp"
#include "shared/device_name.hpp"

namespace hnbgw::dplane {

/// What a driver starts from. All of it outlives the port.
struct PortContext {
    const UserPlaneSettings& userplane;
    const PortSettings& settings;
    Buffers& buffers;
    /// Ports of few queues use it to settle on different workers.
    unsigned position = 0;
    /// Where sockets are kept for a successor, and a predecessor's are found. May be null.
    checkpoint::Store* checkpoint = nullptr;

    [[nodiscard]] unsigned workers() const { return worker_count_of(userplane); }
};

[[nodiscard]] Result<std::unique_ptr<Port>> open_socket_port(const PortContext& context);
[[nodiscard]] Result<std::unique_ptr<Port>> open_packet_port(const PortContext& context,
                                                             const DeviceName& device);
[[nodiscard]] Result<std::unique_ptr<Port>> open_xdp_port(const PortContext& context,
                                                          const DeviceName& device);
[[nodiscard]] Result<std::unique_ptr<Port>> open_memif_server_port(const PortContext& context,
                                                                   const DeviceName& device);
[[nodiscard]] Result<std::unique_ptr<Port>> open_ethdev_port(const PortContext& context,
                                                             const DeviceName& device);

/// One for each port of the settings. Those that name the same device share it, each with its own VLAN.
[[nodiscard]] Result<std::vector<std::unique_ptr<Port>>> open_ports(const UserPlaneSettings& settings,
                                                                    Buffers& buffers,
                                                                    checkpoint::Store* checkpoint);

}  // namespace hnbgw::dplane
