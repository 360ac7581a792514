#pragma once

#include <memory>
#include <string>

#include "cplane/config/settings.hpp"
#include "cplane/supervisor/successor.hpp"
#include "shared/userplane.hpp"

namespace hnbgw {

using StartUserPlane = Result<std::unique_ptr<UserPlane>> (*)(const UserPlaneSettings&, checkpoint::Store*);

/// Runs the gateway until SIGINT or SIGTERM. Call it before any thread is made, so that all inherit its
/// signal mask. Fails only if the gateway cannot start. `successor` is null unless calls are kept.
[[nodiscard]] Result<> run_daemon(const std::string& config_path, Settings settings,
                                  StartUserPlane start_userplane, supervisor::Successor* successor);

}  // namespace hnbgw
