#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace hnbgw::host {

struct PciId {
    unsigned vendor = 0;
    unsigned device = 0;
};

/// The name of the installed DPDK driver that takes the device, or "" if none does. Nothing if there is no
/// folder of drivers under `root`, as with a DPDK that is not Debian's.
[[nodiscard]] std::optional<std::string> find_dpdk_driver(const std::filesystem::path& root, PciId id);
/// The Debian packages among which its driver is.
[[nodiscard]] std::string_view packages_for(PciId id);

}  // namespace hnbgw::host
