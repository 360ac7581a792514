#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dplane/ports/port.hpp"
#include "dplane/routing/kernel_interface.hpp"
#include "shared/checkpoint/descriptors.hpp"

namespace hnbgw::dplane {

/// What has been set up in the kernel for one port, which a successor must know to go on with it or undo it.
struct LinkRecord {
    /// Tells a port from the others, whatever its position and its device's arguments are.
    struct Key {
        unsigned interface = 0;  ///< Under af_packet or af_xdp
        std::string device;      ///< Only if there is no such interface
        std::uint16_t vlan = 0;

        [[nodiscard]] static Key of(const PortSettings& settings, const PortTraits& traits);
        friend bool operator==(const Key&, const Key&) = default;
    };

    struct Tap {
        int descriptor = -1;
        std::string wanted_name;
        bool redirects = false;  ///< Its input goes to the port's interface, and it has no addresses
        unsigned mtu = 0;
        std::vector<IpPrefix> addresses;
        std::vector<IpAddress> gateways;
    };

    Key key;
    /// Unless it is configured. A virtual device draws another at each start, and peers remember this one.
    std::optional<MacAddress> device_mac;
    // Changes to the key's interface.
    std::vector<IpPrefix> added_addresses;
    bool has_set_arp_ignore = false;
    std::optional<Tap> tap;

    [[nodiscard]] Bytes write() const;
    /// Nothing if the record is damaged.
    [[nodiscard]] static std::optional<LinkRecord> read(ByteView octets);

    /// Removes those of the added addresses that are not `wanted`.
    void remove_addresses(KernelInterface& interface, std::span<const IpPrefix> wanted);
    /// Leaves the key's interface as it was found.
    void undo(KernelInterface& interface);
};

/// A LinkRecord with its place in the checkpoint, and its TAP interface.
struct KeptLink {
    checkpoint::Store* store = nullptr;
    checkpoint::Slot slot{};
    LinkRecord record{};
    checkpoint::KeptDescriptor tap{};

    /// Does nothing without a store.
    void save();
};

/// One for each port, with what a predecessor had set up for it. What it had for other ports is undone.
[[nodiscard]] Result<std::vector<KeptLink>> inherit_links(checkpoint::Store* store,
                                                          std::span<const PortSettings> settings,
                                                          std::span<const std::unique_ptr<Port>> ports);

}  // namespace hnbgw::dplane
