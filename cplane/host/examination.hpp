#pragma once

#include <set>

#include "cplane/host/checks.hpp"

namespace hnbgw::host {

/// What the checks have in common.
struct Examination {
    const Settings& settings;
    const Circumstances& host;
    std::vector<Finding> findings{};

    bool expect(bool holds, Finding finding) {
        finding.holds = holds;
        findings.push_back(std::move(finding));
        return holds;
    }

    // Paths are below the root. What is absent reads as empty.
    [[nodiscard]] std::string read(const std::filesystem::path& file) const;
    [[nodiscard]] std::string link_name(const std::filesystem::path& link) const;
    [[nodiscard]] bool has(const std::filesystem::path& file) const;
    [[nodiscard]] bool may_use(const std::filesystem::path& file) const {
        return host.account.may_use(host.root / file);
    }
    /// Of a device's folder in /sys. None without NUMA.
    [[nodiscard]] std::optional<int> numa_node_of(const std::filesystem::path& device) const;
};

[[nodiscard]] inline std::filesystem::path pci_folder(const std::string& address) {
    return std::filesystem::path("sys/bus/pci/devices") / address;
}
/// "0-3,8"
[[nodiscard]] std::set<unsigned> parse_cpu_list(std::string_view list);

void check_devices(Examination& examination);
void check_cores(Examination& examination);
void check_huge_pages(Examination& examination);

}  // namespace hnbgw::host
