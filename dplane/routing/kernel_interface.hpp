#pragma once

#include <string>
#include <vector>

#include "dplane/routing/netlink.hpp"

namespace hnbgw::dplane {

struct InterfaceState {
    MacAddress mac{};
    unsigned mtu = 0;
    bool ethernet = false;
    bool enabled = false;
    bool running = false;
};

/// One of the kernel's network interfaces: what `ip link`, `ip address` and `tc` would do to it.
class KernelInterface {
public:
    // IPV4_DEVCONF_* of linux/ip.h, which cannot be included beside the C library's headers.
    static constexpr std::uint16_t arp_ignore = 19;
    static constexpr std::uint16_t arp_notify = 22;

    [[nodiscard]] static Result<KernelInterface> find(const std::string& name);
    [[nodiscard]] static Result<KernelInterface> find(unsigned index);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] unsigned index() const { return index_; }
    /// All false and zero once the interface is gone.
    [[nodiscard]] InterfaceState state() const;
    /// Leaves out link-local ones, which nobody configured.
    [[nodiscard]] std::vector<IpAddress> addresses() const;

    [[nodiscard]] Result<> set_link(const MacAddress& mac, unsigned mtu);
    [[nodiscard]] Result<> enable();
    /// `option` is one of IPV4_DEVCONF_*.
    [[nodiscard]] Result<> set_ipv4_option(std::uint16_t option, std::uint32_t value);
    [[nodiscard]] std::uint32_t ipv4_option(std::uint16_t option) const;
    /// Usable at once, without duplicate address detection.
    [[nodiscard]] Result<> add_address(const IpPrefix& prefix);
    void remove_address(const IpPrefix& prefix);
    [[nodiscard]] Result<> add_default_route(const IpAddress& gateway, std::uint32_t metric);
    void remove_default_route(const IpAddress& gateway, std::uint32_t metric);
    /// Makes whatever arrives here arrive on `target` instead.
    [[nodiscard]] Result<> redirect_input(unsigned target);

private:
    KernelInterface(std::string name, unsigned index, Netlink netlink)
        : name_(std::move(name)), index_(index), netlink_(std::move(netlink)) {}

    [[nodiscard]] NetlinkRequest link_request(std::uint16_t type, unsigned flags_to_set = 0) const;
    [[nodiscard]] NetlinkRequest address_request(std::uint16_t type, std::uint16_t flags,
                                                 const IpPrefix& prefix) const;
    [[nodiscard]] NetlinkRequest default_route_request(std::uint16_t type, std::uint16_t flags,
                                                       const IpAddress& gateway, std::uint32_t metric) const;
    [[nodiscard]] Result<> change(NetlinkRequest& request, std::string_view what);

    std::string name_;
    unsigned index_;
    mutable Netlink netlink_;
};

}  // namespace hnbgw::dplane
