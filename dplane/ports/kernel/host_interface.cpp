#include "dplane/ports/kernel/host_interface.hpp"

#include <net/if.h>
#include <sys/ioctl.h>

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>

#include <algorithm>
#include <cstring>

#include "dplane/ports/socket/sockets.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {

Result<FileDescriptor> open_packet_socket() {
    FileDescriptor made(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!made) {
        return fail(
            "cannot open a packet socket: {}. Run as root or with CAP_NET_RAW and CAP_NET_ADMIN, or use "
            "driver = \"socket\", which needs no permission",
            std::strerror(errno));
    }
    return made;
}

Result<HostInterface> HostInterface::open(const DeviceName& device, const PortSettings& settings) {
    auto interface = KernelInterface::find(device.argument("iface").value_or(""));
    if (!interface) {
        return failure_of(interface);
    }
    auto socket = open_packet_socket();
    if (!socket) {
        return failure_of(socket);
    }
    const InterfaceState state = interface->state();
    if (!state.ethernet) {
        return fail("{} is not an Ethernet interface. Use driver = \"socket\" for it", interface->name());
    }
    if (const auto enabled = state.enabled ? Result<>() : interface->enable(); !enabled) {
        return failure_of(enabled);
    }
    if (state.mtu < settings.mtu) {
        log::info("{} has an MTU of {}, so its port uses that and not {}", interface->name(), state.mtu,
                  settings.mtu);
    }
    const PortTraits traits{
        .mac = state.mac,
        .mtu = std::min<unsigned>(settings.mtu, state.mtu),
        .interface = interface->index(),
        .tap = device.kind == DeviceKind::af_xdp ? InterfaceTap::takes : InterfaceTap::copies};
    return HostInterface(std::move(*interface), std::move(*socket), traits);
}

void HostInterface::admit(const ReceiveFilter& filter, int socket) const {
    const MacAddress& mac = filter.mac;
    // A NIC filters out the VLANs that the kernel has no interface for, unless it is promiscuous.
    const unsigned short wanted = filter.vlan ? PACKET_MR_PROMISC : PACKET_MR_ALLMULTI;
    packet_mreq membership{.mr_ifindex = static_cast<int>(traits_.interface), .mr_type = wanted};
    set_option(socket, SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership);
    if (mac != traits_.mac) {
        membership.mr_type = PACKET_MR_UNICAST;
        membership.mr_alen = mac.octets.size();
        std::copy(mac.octets.begin(), mac.octets.end(), membership.mr_address);
        set_option(socket, SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership);
    }
}

unsigned HostInterface::receive_queues() const {
    ethtool_channels channels{.cmd = ETHTOOL_GCHANNELS};
    ifreq request{};
    interface_.name().copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&channels);
    ioctl(socket_.get(), SIOCETHTOOL, &request);
    return std::max(1U, channels.rx_count + channels.combined_count);
}

}  // namespace hnbgw::dplane
