#pragma once

#include "cplane/state/state.hpp"

/// The core's orders outlive a RANAP relocation that ends in the gateway: trace (TS 25.467 A.8), location
/// reporting (A.9), and what a core repeats in each Relocation Request.
namespace hnbgw {

/// For any message that the serving cell is sent. A target that has had the earlier orders gets this one too.
void keep_order(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu);
void keep_orders(State& state, Connection& connection, const ranap::RabAssignmentRequest& request);
/// For those that come with a UE from elsewhere.
void keep_orders(State& state, Connection& connection, const ranap::RelocationRequest& request);
/// A report may fulfil an order.
void on_location_report(Connection& connection, ByteView pdu);

void add_orders(const Connection& connection, ranap::RelocationRequest& request);
/// To a target that has acknowledged.
void repeat_orders(State& state, const Connection& connection, const Ue& arriving);
/// The connection has moved. Reports a change of service area, and asks anew what `source` left unanswered.
void resume_location_reporting(State& state, const Connection& connection, const Cell& source);

}  // namespace hnbgw
