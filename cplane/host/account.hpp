#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "shared/result.hpp"

namespace hnbgw::host {

/// Whom the gateway runs as.
struct Account {
    enum class Kind : std::uint8_t { this_process, other_user, service };

    static constexpr const char* service_user = "hnbgw";
    static constexpr const char* service_folder = "/run/hnbgw";

    [[nodiscard]] static Account of_this_process();
    [[nodiscard]] static Result<Account> of_user(const std::string& name);
    /// The systemd unit's, with what its drop-ins under `root` change.
    [[nodiscard]] static Result<Account> of_service(const std::filesystem::path& root);

    /// To read and write a file, or to make files in a folder.
    [[nodiscard]] bool may_use(const std::filesystem::path& file) const;

    Kind kind = Kind::this_process;
    std::string name = "this user";
    uid_t user = 0;
    std::vector<gid_t> groups{};
    /// DPDK needs them without an IOMMU. They take CAP_SYS_ADMIN.
    bool sees_physical_addresses = false;
};

}  // namespace hnbgw::host
