#pragma once

#include "cplane/config/settings.hpp"
#include "cplane/state/connection.hpp"

/// Keeps a connection's keys, and only where the gateway may have to give them to a relocation's target.
namespace hnbgw {

void on_security_mode_command(const Settings& settings, Connection& connection, ByteView pdu);
void on_security_mode_outcome(Connection& connection, bool accepted);
/// For keys that come with a UE from elsewhere.
void keep_security(const Settings& settings, Connection& connection, const ranap::RelocationRequest& request);

}  // namespace hnbgw
