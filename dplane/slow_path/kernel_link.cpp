#include "dplane/slow_path/kernel_link.hpp"

#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <linux/if_tun.h>

#include <algorithm>
#include <cstring>

#include "dplane/ports/socket/sockets.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

constexpr const char* tun_device = "/dev/net/tun";
// IPV4_DEVCONF_* of linux/ip.h, which cannot be included beside the C library's headers.
constexpr std::uint16_t arp_ignore = 19;
constexpr std::uint16_t arp_notify = 22;
/// Above those that DHCP clients and routing daemons give, so that the host's own default route stays.
constexpr std::uint32_t twin_route_metric = 65536;

/// RFC 4291 appendix A. Added by hand, it spares the second of duplicate address detection during which the
/// kernel could solicit no neighbour.
IpPrefix link_local_address(const MacAddress& mac) {
    const auto& m = mac.octets;
    const std::array<std::uint8_t, 16> octets{
        0xfe, 0x80, 0,    0,    0,    0,    0,   0, static_cast<std::uint8_t>(m[0] ^ 2U),
        m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]};
    return {IpAddress::from_octets(octets).value_or(IpAddress()), 64};
}

bool includes(const std::vector<IpAddress>& addresses, const IpPrefix& wanted) {
    return std::find(addresses.begin(), addresses.end(), wanted.address) != addresses.end();
}

}  // namespace

MacAddress twin_mac_beside(MacAddress interface) {
    interface.octets[0] = (interface.octets[0] | 0x02U) ^ 0x04U;  // Locally administered, and not the same
    return interface;
}

Result<std::unique_ptr<KernelLink>> KernelLink::open(const PortSettings& settings, const PortTraits& traits) {
    std::unique_ptr<KernelLink> link(new KernelLink);
    return link->set_up(settings, traits).map([&] { return std::move(link); });
}

KernelLink::~KernelLink() {
    if (!underlying_) {
        return;
    }
    for (const IpPrefix& prefix : added_addresses_) {
        underlying_->remove_address(prefix);
    }
    if (silenced_arp_) {
        std::ignore = underlying_->set_ipv4_option(arp_ignore, 0);
    }
}

Result<> KernelLink::set_up(const PortSettings& settings, const PortTraits& traits) {
    mac_ = settings.mac.value_or(traits.mac);
    if (settings.driver == PortDriver::socket) {
        return {};
    }
    std::vector<IpAddress> present;
    if (traits.interface != 0) {
        auto found = KernelInterface::find(traits.interface);
        if (!found) {
            return failure_of(found);
        }
        underlying_.emplace(std::move(*found));
        present = underlying_->addresses();
    }
    const bool may_share = underlying_ && !settings.vlan;
    const bool kernel_gets_copies = may_share && traits.tap == InterfaceTap::copies;
    if (!settings.neighbours.empty()) {
        const auto is_present = [&](const IpPrefix& own) { return includes(present, own); };
        if (kernel_gets_copies &&
            std::all_of(settings.addresses.begin(), settings.addresses.end(), is_present)) {
            path_ = HostPath::shared_interface;
        }
        return {};
    }
    // A twin with the interface's own MAC address would give the kernel every frame twice.
    const bool twin_impossible =
        kernel_gets_copies && (settings.mac == traits.mac || access(tun_device, R_OK | W_OK) != 0);
    if (may_share && (!present.empty() || twin_impossible)) {
        return share_interface(settings, traits);
    }
    if (kernel_gets_copies) {
        mac_ = settings.mac.value_or(twin_mac_beside(traits.mac));
        // Otherwise the interface would answer ARP for the twin's addresses with its own MAC address.
        silenced_arp_ =
            underlying_->ipv4_option(arp_ignore) == 0 && underlying_->set_ipv4_option(arp_ignore, 1);
    }
    return make_twin(settings, traits);
}

Result<> KernelLink::open_tap(const std::string& name, unsigned mtu) {
    ifreq request{};
    (name.empty() ? "hnbgw%d" : name).copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    tap_ = FileDescriptor(::open(tun_device, O_RDWR | O_NONBLOCK | O_CLOEXEC));
    if (!tap_ || ioctl(tap_.get(), TUNSETIFF, &request) != 0) {
        if (errno == EBUSY || errno == EINVAL) {
            return fail("the name '{}' is taken or not allowed. Choose another 'twin'", name);
        }
        return fail(
            "cannot create the TAP twin through {}: {}. Run as root or with CAP_NET_ADMIN and that device, "
            "or "
            "give the port static 'neighbours'",
            tun_device, std::strerror(errno));
    }
    auto found = KernelInterface::find(request.ifr_name);
    if (!found) {
        return failure_of(found);
    }
    path_ = HostPath::tap;
    return twin_.emplace(std::move(*found)).set_link(mac_, mtu);
}

Result<> KernelLink::make_twin(const PortSettings& settings, const PortTraits& traits) {
    Result<> result = open_tap(settings.twin, traits.mtu);
    if (!result || !twin_) {
        return result;
    }
    KernelInterface& twin = *twin_;
    routed_interface_ = twin.index();
    result = twin.set_ipv4_option(arp_notify, 1);
    for (const IpPrefix& prefix : settings.addresses) {
        result = result.and_then([&] { return twin.add_address(prefix); });
        if (!prefix.address.is_v4()) {
            result = result.and_then([&] { return twin.add_address(link_local_address(mac_)); });
        }
    }
    result = result.and_then([&] { return twin.enable(); });
    for (const IpAddress& gateway : settings.gateways) {
        result = result.and_then(
            [&] { return twin.add_default_route(gateway, twin_route_metric + twin.index()); });
    }
    return result.map(
        [&] { log::info("{} has the twin {}, with MAC {}", settings.device, twin.name(), mac_); });
}

Result<> KernelLink::share_interface(const PortSettings& settings, const PortTraits& traits) {
    if (mac_ != traits.mac) {
        log::warning("{} shares its interface with the kernel, so it keeps the MAC address {}",
                     settings.device, traits.mac);
    }
    mac_ = traits.mac;
    path_ = HostPath::shared_interface;
    routed_interface_ = traits.interface;
    const std::vector<IpAddress> present = underlying_->addresses();
    for (const IpPrefix& prefix : settings.addresses) {
        if (includes(present, prefix)) {
            continue;
        }
        if (auto added = underlying_->add_address(prefix); !added) {
            return added;
        }
        added_addresses_.push_back(prefix);
    }
    if (traits.tap == InterfaceTap::copies) {
        return {};
    }
    // The kernel sends by itself, but hears only what comes back to it through a TAP interface.
    return open_tap(settings.twin, traits.mtu)
        .and_then([&] { return twin_->redirect_input(traits.interface); })
        .and_then([&] { return twin_->enable(); });
}

unsigned KernelLink::usable_mtu(unsigned configured) const {
    constexpr unsigned least = 576;
    for (const auto* interface : {&twin_, &underlying_}) {
        if (const unsigned mtu = *interface ? (*interface)->state().mtu : 0; mtu != 0) {
            configured = std::min(configured, std::max(mtu, least));
        }
    }
    return configured;
}

void KernelLink::show_carrier(bool present) {
    const int carrier = present ? 1 : 0;
    if (tap_) {
        ioctl(tap_.get(), TUNSETCARRIER, &carrier);
    }
}

void KernelLink::keep_mac() {
    const InterfaceState state = twin_ ? twin_->state() : InterfaceState{};
    if (twin_ && state.ethernet && state.mac != mac_ && twin_->set_link(mac_, state.mtu)) {
        log::warning("another program gave {} the MAC address {}. It has the port's again, {}", twin_->name(),
                     state.mac, mac_);
    }
}

Result<> KernelLink::claim(const SocketAddress& local) {
    if (path_ != HostPath::shared_interface) {
        return {};
    }
    return open_udp_socket(local, UdpUse::discard).map([&](FileDescriptor socket) {
        claims_[{local.address, local.port}] = std::move(socket);
    });
}

void KernelLink::unclaim(const SocketAddress& local) {
    claims_.erase({local.address, local.port});
}

}  // namespace hnbgw::dplane
