#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dplane/counters.hpp"
#include "dplane/routing/next_hop_table.hpp"
#include "dplane/steering/steering.hpp"
#include "shared/checkpoint/descriptors.hpp"
#include "shared/userplane.hpp"

struct rte_mbuf;

namespace hnbgw::dplane {

using Frames = std::span<rte_mbuf*>;

/// The most frames that one call receives or transmits.
inline constexpr unsigned max_burst = 64;
/// The longest IP packet that is received whole or put together from fragments.
inline constexpr unsigned longest_datagram = 16000;

/// One worker's end of a port. Frames are Ethernet without a VLAN tag, each in a single mbuf.
class PortQueue {
public:
    virtual ~PortQueue() = default;

    /// Returns how many frames it wrote. Those it discards itself go into `counters`.
    virtual unsigned receive(Frames frames, Counters& counters) = 0;
    /// Takes every frame. Returns how many it sent; the others are freed.
    virtual unsigned transmit(Frames frames) = 0;
    /// Adds the descriptors that become readable when frames arrive. False if arrivals must be polled for.
    virtual bool add_wake_descriptors(std::vector<int>& /*descriptors*/) const { return false; }
};

/// Who fills in the checksums of outgoing packets. Never a device: that would cost it its vector transmit
/// path.
enum class ChecksumMode : std::uint8_t { software, kernel };

enum class InterfaceTap : std::uint8_t {
    none,
    copies,  ///< af_packet: the kernel receives every frame too
    takes,   ///< af_xdp: the kernel receives nothing
};

/// What is fixed once a port has started.
struct PortTraits {
    MacAddress mac{};
    unsigned mtu = 1500;
    ChecksumMode checksums = ChecksumMode::software;
    /// The kernel's interface under an af_packet or af_xdp device, or 0.
    unsigned interface = 0;
    InterfaceTap tap = InterfaceTap::none;
};

/// What a port's frames are addressed to, which the device's filters must let through.
struct ReceiveFilter {
    MacAddress mac{};  ///< It need not be the device's own
    std::optional<std::uint16_t> vlan{};
    std::vector<IpPrefix> addresses{};
    unsigned tap_interface = 0;  ///< The interface whose multicast groups count too, or zero
};

/// A started port, as the control thread sees it. Once the workers run, no method calls into a DPDK driver,
/// which could block.
class Port {
public:
    virtual ~Port() = default;

    [[nodiscard]] virtual PortTraits traits() const = 0;
    [[nodiscard]] virtual PortQueue& queue(unsigned worker) = 0;
    /// The worker that transmits for `worker`: another one if the device has too few queues.
    [[nodiscard]] virtual unsigned transmitter(unsigned worker) const { return worker; }
    [[nodiscard]] virtual Steering steering() const { return {}; }
    /// Called at start, once for each VLAN.
    [[nodiscard]] virtual Result<> receive_for(const ReceiveFilter& /*filter*/) { return {}; }
    /// All that the device knows: not the link, the steering, the addresses or what workers count.
    [[nodiscard]] virtual PortReport report() const = 0;
    [[nodiscard]] virtual bool link_up() const { return true; }
    /// How many of the workers' mbufs it keeps empty while it is idle.
    [[nodiscard]] virtual unsigned spare_buffers() const { return 0; }

    /// Only ports that are made of sockets need to be told which UDP ports are in use.
    [[nodiscard]] virtual Result<> listen(const SocketAddress& /*local*/, bool /*many_peers*/) { return {}; }
    /// Returns the socket, to be closed once no worker can be using it.
    virtual checkpoint::KeptDescriptor stop_listening(const SocketAddress& /*local*/) { return {}; }
};

}  // namespace hnbgw::dplane
