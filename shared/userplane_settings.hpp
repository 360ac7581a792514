#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "shared/address.hpp"
#include "shared/time.hpp"

namespace hnbgw {

inline constexpr unsigned max_workers = 128;
inline constexpr unsigned max_ports = 16;
inline constexpr unsigned max_addresses = 256;  ///< Of all ports together

enum class PortDriver : std::uint8_t { socket, dpdk };
enum class PortRole : std::uint8_t { both, cells, core };
enum class SteeringChoice : std::uint8_t { automatic, software, none };

/// One [[userplane.port]].
struct PortSettings {
    PortDriver driver = PortDriver::socket;
    std::string device;  ///< A PCI address, or a virtual device with its arguments
    PortRole faces = PortRole::both;
    std::vector<IpPrefix> addresses;
    std::vector<IpAddress> advertise;  ///< What NAT makes of each of `addresses`, or empty
    PortRole advertise_to = PortRole::both;
    std::optional<MacAddress> mac;
    std::optional<std::uint16_t> vlan;
    std::uint16_t mtu = 1500;
    /// With these, the port asks the kernel nothing and has no TAP twin.
    std::map<IpAddress, MacAddress> neighbours;
    std::vector<IpAddress> gateways;  ///< The default next hop of each family
    std::string twin;                 ///< The TAP twin's name, if not hnbgw0, hnbgw1, ...
    std::uint16_t descriptors = 1024;
    std::optional<std::uint16_t> queues;  ///< The most each way, if not one for each worker
    SteeringChoice steering = SteeringChoice::automatic;

    friend bool operator==(const PortSettings&, const PortSettings&) = default;
};

enum class IdleMode : std::uint8_t { sleep, poll };
enum class DscpMode : std::uint8_t { keep, by_class };

/// [userplane]
struct UserPlaneSettings {
    std::vector<unsigned> cores;  ///< One worker on each. Empty: one worker, not pinned
    bool hugepages = false;
    IdleMode idle = IdleMode::sleep;
    std::uint32_t max_bearers = 65536;
    std::vector<std::string> eal_arguments;  ///< Passed to DPDK after ours

    std::uint16_t rtp_port_min = 16384;
    std::uint16_t rtp_port_max = 32767;
    std::optional<std::uint16_t> mux_port;

    bool check_source = true;
    bool police = false;
    bool end_marker = false;
    DscpMode dscp = DscpMode::keep;
    std::array<std::uint8_t, 4> dscp_by_class{46, 34, 18, 0};  ///< Indexed by TrafficClass

    Duration echo_interval = 60s;  ///< Zero sends no Echo Request
    Duration echo_timeout = 3s;
    unsigned echo_attempts = 3;
    unsigned error_indications_per_second = 1000;
    unsigned reassembly_datagrams = 1024;  ///< Under reassembly at once, for each worker

    std::vector<PortSettings> ports;

    friend bool operator==(const UserPlaneSettings&, const UserPlaneSettings&) = default;
};

[[nodiscard]] inline unsigned worker_count_of(const UserPlaneSettings& settings) {
    return settings.cores.empty() ? 1 : static_cast<unsigned>(settings.cores.size());
}

/// Puts a port's name in front of a message.
[[nodiscard]] inline std::string about_port(const UserPlaneSettings& settings, std::size_t port,
                                            std::string_view message) {
    const PortSettings& named = settings.ports[port];
    return fmt::format("user-plane port {} ({}): {}", port + 1,
                       named.driver == PortDriver::socket ? "socket" : named.device, message);
}

}  // namespace hnbgw
