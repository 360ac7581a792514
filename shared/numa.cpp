#include "shared/numa.hpp"

#include <fmt/format.h>

#include <fstream>

#include "shared/text.hpp"

namespace hnbgw::numa {

namespace fs = std::filesystem;

std::optional<int> node_of(unsigned core, const fs::path& root) {
    std::error_code absent;
    for (const auto& entry :
         fs::directory_iterator(root / fmt::format("sys/devices/system/cpu/cpu{}", core), absent)) {
        if (const std::string name = entry.path().filename(); name.starts_with("node")) {
            return parse_number(name.substr(4), UINT16_MAX);
        }
    }
    return std::nullopt;
}

HugePages huge_pages(const fs::path& root, std::optional<int> node) {
    const fs::path folder =
        node ? fmt::format("sys/devices/system/node/node{}/hugepages", *node) : "sys/kernel/mm/hugepages";
    HugePages pages;
    std::error_code absent;
    for (const auto& size : fs::directory_iterator(root / folder, absent)) {
        const std::string name = size.path().filename();  // hugepages-2048kB
        const std::uint64_t kibibytes = std::strtoul(name.substr(name.find('-') + 1).c_str(), nullptr, 10);
        const auto octets_in = [&](const char* file) {
            std::uint64_t count = 0;
            std::ifstream(size.path() / file) >> count;
            return count * kibibytes * 1024;
        };
        pages = {true, pages.free + octets_in("free_hugepages"), pages.reserved + octets_in("nr_hugepages")};
    }
    return pages;
}

}  // namespace hnbgw::numa
