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
/// Above those that DHCP clients and routing daemons give, so that the host's own default route stays.
constexpr std::uint32_t tap_route_metric = 65536;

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

MacAddress tap_mac_beside(MacAddress interface) {
    interface.octets[0] = (interface.octets[0] | 0x02U) ^ 0x04U;  // Locally administered, and not the same
    return interface;
}

Result<std::unique_ptr<KernelLink>> KernelLink::open(const PortSettings& settings, const PortTraits& traits,
                                                     KeptLink kept) {
    std::unique_ptr<KernelLink> link(new KernelLink(std::move(kept)));
    return link->set_up(settings, traits).map([&] {
        if (link->path_ != HostPath::tap) {
            link->kept_.tap.close_now();
            link->kept_.record.tap.reset();
        }
        link->kept_.save();
        return std::move(link);
    });
}

KernelLink::~KernelLink() {
    if (underlying_) {
        kept_.record.undo(*underlying_);
    }
}

std::vector<IpAddress> KernelLink::foreign_addresses() const {
    std::vector<IpAddress> found = underlying_ ? underlying_->addresses() : std::vector<IpAddress>();
    for (const IpPrefix& added : kept_.record.added_addresses) {
        std::erase(found, added.address);
    }
    return found;
}

Result<> KernelLink::set_up(const PortSettings& settings, const PortTraits& traits) {
    LinkRecord& record = kept_.record;
    const bool has_device_mac = !settings.mac && traits.interface == 0;
    record.device_mac = has_device_mac ? std::optional(record.device_mac.value_or(traits.mac)) : std::nullopt;
    mac_ = settings.mac.value_or(record.device_mac.value_or(traits.mac));
    if (settings.driver == PortDriver::socket) {
        return {};
    }
    if (traits.interface != 0) {
        auto found = KernelInterface::find(traits.interface);
        if (!found) {
            return failure_of(found);
        }
        underlying_.emplace(std::move(*found));
    }
    const std::vector<IpAddress> present = foreign_addresses();
    const bool may_share = underlying_ && !settings.vlan;
    const bool kernel_gets_copies = may_share && traits.tap == InterfaceTap::copies;
    // A TAP interface with the real one's MAC address would give the kernel every frame twice.
    const bool is_tap_impossible =
        kernel_gets_copies && (settings.mac == traits.mac || access(tun_device, R_OK | W_OK) != 0);
    const bool shares = settings.neighbours.empty() && may_share && (!present.empty() || is_tap_impossible);
    if (underlying_) {
        record.remove_addresses(*underlying_, shares ? settings.addresses : std::span<const IpPrefix>());
    }
    if (!settings.neighbours.empty()) {
        const auto is_present = [&](const IpPrefix& own) { return includes(present, own); };
        if (kernel_gets_copies && std::ranges::all_of(settings.addresses, is_present)) {
            path_ = HostPath::shared_interface;
        }
        return {};
    }
    claims_for_restart_ = kept_.store != nullptr && may_share && traits.tap == InterfaceTap::takes;
    if (shares) {
        return share_interface(settings, traits);
    }
    if (kernel_gets_copies) {
        mac_ = settings.mac.value_or(tap_mac_beside(traits.mac));
        // Otherwise the interface would answer ARP for the port's addresses with its own MAC address.
        record.has_set_arp_ignore |= underlying_->ipv4_option(KernelInterface::arp_ignore) == 0 &&
                                     underlying_->set_ipv4_option(KernelInterface::arp_ignore, 1);
    }
    return use_tap(settings, traits);
}

/// Changes only what differs: the kernel forgets its neighbours when a MAC address is set, even the same.
bool KernelLink::take_over_tap(const LinkRecord::Tap& wanted) {
    const std::optional<LinkRecord::Tap>& old = kept_.record.tap;
    ifreq request{};
    if (!old || old->redirects != wanted.redirects || ioctl(kept_.tap.get(), TUNGETIFF, &request) != 0) {
        return false;
    }
    auto found = KernelInterface::find(request.ifr_name);
    if (!found ||
        ((found->state().mac != mac_ || old->mtu != wanted.mtu) && !found->set_link(mac_, wanted.mtu))) {
        return false;
    }
    for (const IpAddress& gateway : old->gateways) {
        if (std::ranges::count(wanted.gateways, gateway) == 0) {
            found->remove_default_route(gateway, tap_route_metric + found->index());
        }
    }
    for (const IpPrefix& prefix : old->addresses) {
        if (std::ranges::count(wanted.addresses, prefix) == 0) {
            found->remove_address(prefix);
        }
    }
    tap_.emplace(std::move(*found));
    show_carrier(true);
    return true;
}

Result<> KernelLink::create_tap(const std::string& name, unsigned mtu) {
    kept_.tap.close_now();
    ifreq request{};
    (name.empty() ? "hnbgw%d" : name).copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    FileDescriptor made(::open(tun_device, O_RDWR | O_NONBLOCK | O_CLOEXEC));
    if (!made || ioctl(made.get(), TUNSETIFF, &request) != 0) {
        if (errno == EBUSY || errno == EINVAL) {
            return fail("the name '{}' is taken or not allowed. Choose another 'twin'", name);
        }
        return fail(
            "cannot create the TAP twin through {}: {}. Run as root or with CAP_NET_ADMIN and that device, "
            "or give the port static 'neighbours'",
            tun_device, std::strerror(errno));
    }
    kept_.tap = {kept_.store, std::move(made)};
    return KernelInterface::find(request.ifr_name).and_then([&](KernelInterface found) {
        return tap_.emplace(std::move(found)).set_link(mac_, mtu);
    });
}

Result<> KernelLink::open_tap(LinkRecord::Tap wanted) {
    Result<> result;
    if (!take_over_tap(wanted)) {
        result = create_tap(wanted.wanted_name, wanted.mtu).and_then([&] {
            return wanted.redirects && tap_ ? tap_->redirect_input(kept_.record.key.interface) : Result<>();
        });
    }
    path_ = HostPath::tap;
    wanted.descriptor = kept_.tap.get();
    kept_.record.tap = std::move(wanted);
    return result;
}

Result<> KernelLink::use_tap(const PortSettings& settings, const PortTraits& traits) {
    Result<> result = open_tap({.wanted_name = settings.twin,
                                .mtu = traits.mtu,
                                .addresses = settings.addresses,
                                .gateways = settings.gateways});
    if (!result || !tap_) {
        return result;
    }
    KernelInterface& tap = *tap_;
    routed_interface_ = tap.index();
    result = tap.set_ipv4_option(KernelInterface::arp_notify, 1);
    for (const IpPrefix& prefix : settings.addresses) {
        result = result.and_then([&] { return tap.add_address(prefix); });
        if (!prefix.address.is_v4()) {
            result = result.and_then([&] { return tap.add_address(link_local_address(mac_)); });
        }
    }
    result = result.and_then([&] { return tap.enable(); });
    for (const IpAddress& gateway : settings.gateways) {
        result =
            result.and_then([&] { return tap.add_default_route(gateway, tap_route_metric + tap.index()); });
    }
    return result.map(
        [&] { log::info("{} has the TAP interface {}, with MAC {}", settings.device, tap.name(), mac_); });
}

Result<> KernelLink::share_interface(const PortSettings& settings, const PortTraits& traits) {
    if (mac_ != traits.mac) {
        log::warning("{} shares its interface with the kernel, so it keeps the MAC address {}",
                     settings.device, traits.mac);
    }
    mac_ = traits.mac;
    path_ = HostPath::shared_interface;
    routed_interface_ = traits.interface;
    // A predecessor's TAP interface may have the addresses.
    if (kept_.record.tap && !kept_.record.tap->redirects) {
        kept_.tap.close_now();
    }
    std::vector<IpPrefix>& ours = kept_.record.added_addresses;
    const std::vector<IpAddress> present = underlying_->addresses();
    for (const IpPrefix& prefix : settings.addresses) {
        if (includes(present, prefix)) {
            continue;
        }
        if (auto added = underlying_->add_address(prefix); !added) {
            return added;
        }
        std::erase(ours, prefix);
        ours.push_back(prefix);
    }
    if (traits.tap == InterfaceTap::copies) {
        return {};
    }
    // The kernel sends by itself, but hears only what comes back to it through a TAP interface.
    return open_tap({.wanted_name = settings.twin, .redirects = true, .mtu = traits.mtu}).and_then([&] {
        return tap_->enable();
    });
}

unsigned KernelLink::usable_mtu(unsigned configured) const {
    constexpr unsigned least = 576;
    for (const auto* interface : {&tap_, &underlying_}) {
        if (const unsigned mtu = *interface ? (*interface)->state().mtu : 0; mtu != 0) {
            configured = std::min(configured, std::max(mtu, least));
        }
    }
    return configured;
}

void KernelLink::show_carrier(bool present) {
    const int carrier = present ? 1 : 0;
    if (kept_.tap) {
        ioctl(kept_.tap.get(), TUNSETCARRIER, &carrier);
    }
}

void KernelLink::keep_mac() {
    const InterfaceState state = tap_ ? tap_->state() : InterfaceState{};
    if (tap_ && state.ethernet && state.mac != mac_ && tap_->set_link(mac_, state.mtu)) {
        log::warning("another program gave {} the MAC address {}. It has the port's again, {}", tap_->name(),
                     state.mac, mac_);
    }
}

Result<> KernelLink::claim(const SocketAddress& local) {
    if (path_ != HostPath::shared_interface && !claims_for_restart_) {
        return {};
    }
    const Result<> claimed =
        keep_udp_socket(kept_.store, local, UdpUse::discard).map([&](checkpoint::KeptDescriptor socket) {
            claims_[{local.address, local.port}] = std::move(socket);
        });
    // A few ICMP errors during a restart are no reason to refuse a call.
    return claims_for_restart_ ? Result<>() : claimed;
}

void KernelLink::unclaim(const SocketAddress& local) {
    claims_.erase({local.address, local.port});
}

}  // namespace hnbgw::dplane
