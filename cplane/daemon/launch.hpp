#pragma once

#include <cstdint>
#include <string>

#include "cplane/daemon/daemon.hpp"

/// What `main` can be asked to do. Each returns the exit status.
namespace hnbgw {

inline constexpr int cannot_start = 1;
inline constexpr int bad_input = 2;

/// Runs the gateway, under a supervisor if it is to keep calls. `arguments` are those of `main`.
[[nodiscard]] int launch(const std::string& config_path, char** arguments, StartUserPlane start_userplane);

/// For the gateway that is running, whose checkpoint has that format.
[[nodiscard]] int check_restart(const std::string& config_path, std::uint32_t format);

}  // namespace hnbgw
