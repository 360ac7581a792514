#pragma once

#include <vector>

#include "cplane/state/state.hpp"

/// The life of a bearer and its flow. The connection must have a UE.
namespace hnbgw {

/// Reserves a flow for a new RAB, and puts the gateway's endpoint into `rab` in place of the core's.
[[nodiscard]] Result<Bearer*, ranap::Cause> open_bearer(State& state, Connection& connection,
                                                        ranap::RabSetup& rab);
/// The same for a RAB that exists. The change holds at once, as a cell initialises Iu-UP before it answers.
[[nodiscard]] Result<Bearer*, ranap::Cause> modify_bearer(State& state, Connection& connection,
                                                          Bearer& bearer, ranap::RabSetup& rab);
/// Takes the cell's endpoint of each accepted RAB, and puts the gateway's in its place. A RAB that cannot be
/// anchored moves to `failed`, and the cell is told to release it.
void anchor_accepted(State& state, Connection& connection, std::vector<ranap::RabAccepted>& accepted,
                     std::vector<ranap::RabCause>& failed);
/// Undoes a set-up or a modification, which may free the bearer. Does nothing in any other state.
void fail_request(State& state, Connection& connection, Bearer& bearer);
void free_bearer(State& state, Connection& connection, Bearer& bearer);
/// Frees it, and asks the core to release the RAB.
void give_up_bearer(State& state, Connection& connection, Bearer& bearer, ranap::Cause cause);
void free_bearers(State& state, Connection& connection);

/// Makes `leg` the one that serves. Uplink from the one before is still taken, until `start_linger` runs out.
void replace_serving_leg(FlowState& flow, const CellLeg& leg);
void start_linger(State& state, Bearer& bearer);
/// Ends the time in which a modification lets the cell initialise Iu-UP from a new endpoint.
void keep_in_place(State& state, const Bearer& bearer);
[[nodiscard]] Result<> change_flow(State& state, const Bearer& bearer, const FlowState& flow);

/// What the bearer has carried since `settle_traffic`.
[[nodiscard]] TrafficCounters unsettled_traffic(const State& state, const Bearer& bearer);
void settle_traffic(State& state, Cell& cell, Bearer& bearer);

/// Releases RABs at the cell without the core's knowledge.
void withdraw_from_cell(State& state, Connection& connection, std::vector<ranap::RabCause> rabs);

}  // namespace hnbgw
