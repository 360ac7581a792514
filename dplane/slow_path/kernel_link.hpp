#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "dplane/slow_path/link_record.hpp"

namespace hnbgw::dplane {

/// Who deals with what arrives on a port and is not for the user plane.
enum class HostPath : std::uint8_t {
    responder,         ///< The worker answers ARP, neighbour solicitations and ping
    tap,               ///< The kernel, through a TAP interface
    shared_interface,  ///< The kernel, which has received its own copy
};

/// The kernel's side of one port: its TAP interface, or the interface that port and kernel share.
/// What it changes on that interface is undone at the end, and does no harm if a crash leaves it.
class KernelLink {
public:
    /// Goes on with what `kept` holds from a predecessor, as far as that suits the settings.
    [[nodiscard]] static Result<std::unique_ptr<KernelLink>> open(const PortSettings& settings,
                                                                  const PortTraits& traits, KeptLink kept);
    ~KernelLink();

    [[nodiscard]] HostPath path() const { return path_; }
    /// The source of the port's frames.
    [[nodiscard]] const MacAddress& mac() const { return mac_; }
    /// Negative without a TAP interface.
    [[nodiscard]] int tap_descriptor() const { return kept_.tap.get(); }
    /// The interface whose routes and neighbours the port follows, or zero.
    [[nodiscard]] unsigned routed_interface() const { return routed_interface_; }
    /// `configured`, or less if the kernel's interfaces now have less.
    [[nodiscard]] unsigned usable_mtu(unsigned configured) const;
    void show_carrier(bool present);
    /// Undoes a change of the TAP interface's MAC address, which would cut the kernel off. udev makes one if
    /// it looks at the new interface before we have set the address, and Linux cannot create a TAP with one.
    void keep_mac();

    /// A kernel that sees user-plane packets answers with Port Unreachable unless somebody has the port.
    [[nodiscard]] Result<> claim(const SocketAddress& local);
    void unclaim(const SocketAddress& local);

private:
    explicit KernelLink(KeptLink kept) : kept_(std::move(kept)) {}

    [[nodiscard]] Result<> set_up(const PortSettings& settings, const PortTraits& traits);
    /// Those of the port's interface that the gateway has not added.
    [[nodiscard]] std::vector<IpAddress> foreign_addresses() const;
    [[nodiscard]] bool take_over_tap(const LinkRecord::Tap& wanted);
    [[nodiscard]] Result<> create_tap(const std::string& name, unsigned mtu);
    [[nodiscard]] Result<> open_tap(LinkRecord::Tap wanted);
    [[nodiscard]] Result<> use_tap(const PortSettings& settings, const PortTraits& traits);
    [[nodiscard]] Result<> share_interface(const PortSettings& settings, const PortTraits& traits);

    KeptLink kept_;
    HostPath path_ = HostPath::responder;
    MacAddress mac_{};
    unsigned routed_interface_ = 0;
    std::optional<KernelInterface> tap_;
    std::optional<KernelInterface> underlying_;
    /// With af_xdp the kernel sees the port's packets only between one process and the next.
    bool claims_for_restart_ = false;
    std::map<std::pair<IpAddress, std::uint16_t>, checkpoint::KeptDescriptor> claims_;
};

/// The address that an af_packet port's TAP interface takes. It is the same at every start.
[[nodiscard]] MacAddress tap_mac_beside(MacAddress interface);

}  // namespace hnbgw::dplane
