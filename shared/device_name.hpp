#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "shared/format.hpp"
#include "shared/result.hpp"

namespace hnbgw {

enum class DeviceKind : std::uint8_t {
    pci,
    af_packet,
    af_xdp,
    memif_client,
    memif_server,
    null,
    bond,
    other
};

/// A port's `device`: "0000:3b:00.0" or "net_memif0,role=server".
struct DeviceName {
    DeviceKind kind = DeviceKind::other;
    std::string name;                    ///< A PCI address has its domain, and is in lower case
    std::vector<std::string> arguments;  ///< Each "key=value"

    [[nodiscard]] static Result<DeviceName> parse(std::string_view text);
    [[nodiscard]] std::optional<std::string> argument(std::string_view key) const;
    /// Of a bond, as written. DPDK 22.11 calls them slaves.
    [[nodiscard]] std::vector<std::string> members() const;
    /// The device itself or its members, whichever are on the PCI bus.
    [[nodiscard]] std::vector<DeviceName> pci_devices() const;
};
/// As DPDK takes it.
[[nodiscard]] std::string describe(const DeviceName& device);

}  // namespace hnbgw
