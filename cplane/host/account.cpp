#include "cplane/host/account.hpp"

#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <set>

#include "cplane/config/text_file.hpp"
#include "shared/text.hpp"

namespace hnbgw::host {
namespace {

bool has_capability(unsigned capability) {
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
    return syscall(SYS_capget, &header, sets.data()) == 0 &&
           (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability)) != 0;
}

/// In the order in which systemd applies them.
std::vector<std::string> drop_in_lines(const std::filesystem::path& root) {
    std::error_code absent;
    const std::filesystem::directory_iterator folder(root / "etc/systemd/system/hnbgw.service.d", absent);
    std::vector<std::string> lines;
    for (const std::filesystem::path& file : std::set<std::filesystem::path>(begin(folder), end(folder))) {
        const std::string text = file.extension() == ".conf" ? config::read_text_file(file).value_or("") : "";
        for (const std::string_view line : split(text, "\n")) {
            lines.emplace_back(config::trimmed(line));
        }
    }
    return lines;
}

}  // namespace

Account Account::of_this_process() {
    return {.user = geteuid(), .sees_physical_addresses = has_capability(CAP_SYS_ADMIN)};
}

Result<Account> Account::of_user(const std::string& name) {
    const passwd* const entry = getpwnam(name.c_str());
    if (entry == nullptr) {
        return fail("there is no user '{}'", name);
    }
    int count = 256;
    Account account{Kind::other_user, "the user " + name, entry->pw_uid, std::vector<gid_t>(count),
                    entry->pw_uid == 0};
    getgrouplist(name.c_str(), entry->pw_gid, account.groups.data(), &count);
    account.groups.resize(std::min<std::size_t>(count, account.groups.size()));
    return account;
}

Result<Account> Account::of_service(const std::filesystem::path& root) {
    std::string user = service_user;
    bool is_admin = false;
    for (const std::string& line : drop_in_lines(root)) {
        if (line.starts_with("User=")) {
            user = line == "User=" ? "root" : line.substr(line.find('=') + 1);
        }
        is_admin |=
            line.starts_with("CapabilityBoundingSet=") && line.find("CAP_SYS_ADMIN") != std::string::npos;
    }
    return of_user(user).map([&](Account account) {
        account.kind = Kind::service;
        account.sees_physical_addresses = is_admin;
        return account;
    });
}

bool Account::may_use(const std::filesystem::path& file) const {
    struct stat status {};
    if (::stat(file.c_str(), &status) != 0) {
        return false;
    }
    const unsigned wanted = S_ISDIR(status.st_mode) ? W_OK | X_OK : R_OK | W_OK;
    if (kind == Kind::this_process) {
        return ::eaccess(file.c_str(), static_cast<int>(wanted)) == 0;
    }
    const bool is_in_group = std::ranges::find(groups, status.st_gid) != groups.end();
    const unsigned granted = status.st_mode >> (status.st_uid == user ? 6U : is_in_group ? 3U : 0U);
    return user == 0 || (granted & wanted) == wanted;
}

}  // namespace hnbgw::host
