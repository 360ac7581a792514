#pragma once

#include "cplane/bearers/addresses.hpp"
#include "cplane/procedure/room.hpp"

namespace hnbgw {

/// Makes `leg` the one that serves. Uplink from the one before is still taken, until `start_linger` runs out.
void replace_serving_leg(FlowState& flow, const CellLeg& leg);

/// The life of a bearer and its flow. The connection must have a UE.
struct Bearers : Procedure {
    CellTable& cells;
    const UeTable& ues;
    ConnectionTable& connections;
    FlowProgrammer& flows;
    BearerAddresses& addresses;
    Room& room;

    /// Reserves a flow for a new RAB, and puts the gateway's endpoint into `rab` in place of the core's.
    [[nodiscard]] Result<Bearer*, ranap::Cause> open(Connection& connection, ranap::RabSetup& rab);
    /// The same for a RAB that exists. The change holds at once, as a cell initialises Iu-UP before it
    /// answers.
    [[nodiscard]] Result<Bearer*, ranap::Cause> modify(Connection& connection, Bearer& bearer,
                                                       ranap::RabSetup& rab);
    /// Takes the cell's endpoint of each accepted RAB, and puts the gateway's in its place. A RAB that cannot
    /// be anchored moves to `failed`, and the cell is told to release it.
    void anchor(Connection& connection, std::vector<ranap::RabAccepted>& accepted,
                std::vector<ranap::RabCause>& failed);
    /// Undoes a set-up or a modification, which may free the bearer. Does nothing in any other state.
    void fail_request(Connection& connection, Bearer& bearer);
    void free(Connection& connection, Bearer& bearer);
    void free_all(Connection& connection);
    /// Frees it, and asks the core to release the RAB.
    void give_up(Connection& connection, Bearer& bearer, ranap::Cause cause);
    /// Releases RABs at the cell without the core's knowledge.
    void withdraw_from_cell(Connection& connection, std::vector<ranap::RabCause> rabs);

    /// Enters the next state, which waits for an answer until `deadline`.
    void enter(const Connection& connection, Bearer& bearer, BearerEvent event, TimePoint deadline = never);
    void start_linger(Bearer& bearer) const { bearer.linger_until = now() + settings.timers.uplink_linger; }
    /// Ends the time in which a modification lets the cell initialise Iu-UP from a new endpoint.
    void keep_in_place(const Bearer& bearer);
    [[nodiscard]] Result<> change_flow(const Bearer& bearer, const FlowState& flow);
    /// What the bearer has carried since `settle_traffic`.
    [[nodiscard]] TrafficCounters unsettled_traffic(const Bearer& bearer) const;
    void settle_traffic(Cell& cell, Bearer& bearer) const;

private:
    Cell& cell_of(const Connection& connection) { return cells[ues[connection.ue].cell]; }
    tl::unexpected<ranap::Cause> refuse_rab(const Connection& connection, RabId id, ranap::Cause cause,
                                            std::string_view reason);
    void put_gateway_in_uplink(Domain domain, Bearer& bearer, asn1::TransportInfo& transport) const;
    Result<> anchor(Connection& connection, ranap::RabAccepted& rab);
};

}  // namespace hnbgw
