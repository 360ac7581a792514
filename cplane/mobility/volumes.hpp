#pragma once

#include "cplane/state/connection.hpp"

/// Adds up the undelivered downlink of all the cells that a RAB has been at, TS 25.467 A.7. The core hears of
/// each octet once.
namespace hnbgw {

/// For a connection that leaves its cell. Returns false if it has no RAB.
bool open_volume_account(Connection& connection);
/// From the Iu Release Complete of the cell that was left.
void collect_volumes(const Connection& connection, ByteView pdu);

/// A new RAB inherits nothing from an earlier one with its RAB ID.
void forget_volumes(Connection& connection, const ranap::RabAssignmentRequest& request);
void add_volumes(const Connection& connection, ranap::RabAssignmentResponse& response);
/// Iu Release Complete or Data Volume Report. Nothing if the PDU is to go to the core as it is.
[[nodiscard]] std::optional<ranap::Message> with_volumes(const Connection& connection, ByteView pdu);

}  // namespace hnbgw
