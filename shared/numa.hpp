#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

/// NUMA nodes and their huge pages. `root` holds /sys.
namespace hnbgw::numa {

[[nodiscard]] std::optional<int> node_of(unsigned core, const std::filesystem::path& root = "/");

/// In octets, in pages of all sizes.
struct HugePages {
    bool are_known = false;
    std::uint64_t free = 0;
    std::uint64_t reserved = 0;
};
/// Of one node, or of the whole host.
[[nodiscard]] HugePages huge_pages(const std::filesystem::path& root, std::optional<int> node = {});

}  // namespace hnbgw::numa
