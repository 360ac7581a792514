#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cplane/config/settings.hpp"
#include "cplane/host/account.hpp"

/// Whether a host suits a configuration. The start and `hnbgw-ctl doctor` both ask here, so they agree.
namespace hnbgw::host {

/// A problem keeps the gateway from starting. A warning costs speed, capacity or some peers.
enum class Severity : std::uint8_t { warning, problem };

struct Finding {
    std::string_view topic;
    Severity severity = Severity::problem;
    std::string claim;  ///< What ought to hold
    std::string fault;  ///< What is the matter if it does not
    std::string remedy;
    bool holds = false;
};

struct Circumstances {
    std::filesystem::path root = "/";  ///< Holds /sys, /proc, /dev and the libraries
    Account account = Account::of_this_process();
    bool gateway_runs = false;  ///< Then it has its huge pages already
};

/// Changes nothing.
[[nodiscard]] std::vector<Finding> examine(const Settings& settings, const Circumstances& circumstances);
/// Logs the warnings, and fails with every problem.
[[nodiscard]] Result<> check_before_start(const Settings& settings, const Circumstances& circumstances = {});

}  // namespace hnbgw::host
