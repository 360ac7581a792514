#pragma once

#include <filesystem>

#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

/// Looks under `root` (/sys and /dev) for the usual reasons why DPDK would not start, as its own messages
/// do not say what to do: no huge pages, or a PCI device that is absent, not bound or not accessible.
[[nodiscard]] Result<> check_host(const UserPlaneSettings& settings, const std::filesystem::path& root);

/// Puts the port's name in front of an error.
[[nodiscard]] Error about_port(const UserPlaneSettings& settings, std::size_t port, const Error& error);

}  // namespace hnbgw::dplane
