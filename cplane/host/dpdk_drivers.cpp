#include "cplane/host/dpdk_drivers.hpp"

#include <fmt/format.h>
#include <glob.h>

#include <fstream>
#include <vector>

namespace hnbgw::host {
namespace {

std::vector<std::string> files_like(const std::filesystem::path& pattern) {
    glob_t found{};
    std::vector<std::string> files;
    if (glob(pattern.c_str(), 0, nullptr, &found) == 0) {
        files.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    }
    globfree(&found);
    return files;
}

}  // namespace

std::optional<std::string> find_dpdk_driver(const std::filesystem::path& root, PciId id) {
    const std::filesystem::path folders = root / "usr/lib/*/dpdk/pmds-*";
    if (files_like(folders).empty()) {
        return std::nullopt;
    }
    // Each driver describes itself in a string of JSON, for dpdk-pmdinfo.py.
    constexpr std::string_view start = R"(PMD_INFO_STRING= {"name": ")";
    const std::string wanted = fmt::format("[{}, {}, ", id.vendor, id.device);
    for (const std::string& library : files_like(folders / "librte_net_*.so.*.*")) {
        std::ifstream file(library, std::ios::binary);
        for (std::string text; std::getline(file, text, '\0');) {
            if (const std::size_t at = text.find(start);
                at != std::string::npos && text.find(wanted, at) != std::string::npos) {
                const std::size_t name = at + start.size();
                return text.substr(name, text.find('"', name) - name);
            }
        }
    }
    return "";
}

std::string_view packages_for(PciId id) {
    switch (id.vendor) {
        case 0x8086:
            return "librte-net-e1000*, -ixgbe*, -i40e*, -iavf* or -ice*";
        case 0x15b3:
            return "librte-net-mlx5-*";
        case 0x14e4:
            return "librte-net-bnxt*";
        case 0x1af4:
            return "librte-net-virtio*";
        case 0x15ad:
            return "librte-net-vmxnet3-*";
        case 0x1d0f:
            return "librte-net-ena*";
        default:
            return "librte-net-*";
    }
}

}  // namespace hnbgw::host
