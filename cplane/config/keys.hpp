#pragma once

#include "cplane/config/schema.hpp"
#include "cplane/config/settings.hpp"

/// Every key of the configuration file, with its meaning and the checks that span several.
namespace hnbgw::config {

[[nodiscard]] Table bind_settings(Settings& settings);

[[nodiscard]] Table bind_access(AccessSettings& access);
[[nodiscard]] Table bind_sctp(sctp::Settings& sctp);
[[nodiscard]] Table bind_userplane(UserPlaneSettings& userplane);
/// Adds [ss7], [[msc]], [[sgsn]] and [pool].
void add_core_sections(Table& file, Settings& settings);
/// Names the nodes that have no name, and checks them against each other.
void finish_core(const Value& file, Settings& settings);

}  // namespace hnbgw::config
