#include "dplane/ports/drivers.hpp"

#include <algorithm>

#include "dplane/ports/vlan.hpp"

namespace hnbgw::dplane {
namespace {

Result<std::unique_ptr<Port>> open_device(const PortContext& context) {
    if (context.settings.driver == PortDriver::socket) {
        return open_socket_port(context);
    }
    return DeviceName::parse(context.settings.device).and_then([&](const DeviceName& device) {
        switch (device.kind) {
            case DeviceKind::af_packet:
                return open_packet_port(context, device);
            case DeviceKind::af_xdp:
                return open_xdp_port(context, device);
            case DeviceKind::memif_server:
                return open_memif_server_port(context, device);
            default:
                return open_ethdev_port(context, device);
        }
    });
}

/// The ports from `first` on that use its device.
Result<std::vector<std::size_t>> users_of_device(const std::vector<PortSettings>& ports, std::size_t first) {
    std::vector<std::size_t> users{first};
    for (std::size_t other = first + 1; other < ports.size(); ++other) {
        if (ports[first].driver != PortDriver::dpdk || ports[other].device != ports[first].device) {
            continue;
        }
        const auto same_vlan = [&](std::size_t user) { return ports[user].vlan == ports[other].vlan; };
        if (std::any_of(users.begin(), users.end(), same_vlan)) {
            return fail("port {} has the same device and VLAN. Give each its own 'vlan', or join the two",
                        other + 1);
        }
        if (ports[other].mac != ports[first].mac || ports[other].mtu > ports[first].mtu) {
            return fail("port {} shares the device, so it needs the same 'mac' and no larger 'mtu'",
                        other + 1);
        }
        users.push_back(other);
    }
    return users;
}

Result<> open_with_its_vlans(const PortContext& context, std::vector<std::unique_ptr<Port>>& ports) {
    const auto users = users_of_device(context.userplane.ports, context.position);
    if (!users) {
        return failure_of(users);
    }
    auto device = open_device(context);
    if (!device) {
        return failure_of(device);
    }
    if (users->size() == 1 && !context.settings.vlan) {
        ports[context.position] = std::move(*device);
        return {};
    }
    std::vector<std::uint16_t> vlans;
    for (const std::size_t user : *users) {
        vlans.push_back(context.userplane.ports[user].vlan.value_or(0));
    }
    auto parts = split_into_vlans(std::move(*device), vlans, context.workers());
    for (std::size_t i = 0; i < parts.size(); ++i) {
        ports[(*users)[i]] = std::move(parts[i]);
    }
    return {};
}

}  // namespace

Result<std::vector<std::unique_ptr<Port>>> open_ports(const UserPlaneSettings& settings, Buffers& buffers,
                                                      checkpoint::Store* checkpoint) {
    std::vector<std::unique_ptr<Port>> ports(settings.ports.size());
    for (unsigned index = 0; index < ports.size(); ++index) {
        if (ports[index]) {
            continue;
        }
        if (auto opened =
                open_with_its_vlans({settings, settings.ports[index], buffers, index, checkpoint}, ports);
            !opened) {
            return tl::unexpected(Error{about_port(settings, index, opened.error().message)});
        }
    }
    return ports;
}

}  // namespace hnbgw::dplane
