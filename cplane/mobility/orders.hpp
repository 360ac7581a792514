#pragma once

#include "cplane/mobility/relocation.hpp"
#include "cplane/procedure/room.hpp"

namespace hnbgw {

/// The core's orders outlive a RANAP relocation that ends in the gateway: keys, trace (TS 25.467 A.8),
/// location reporting (A.9), and what a core repeats in each Relocation Request.
struct StandingOrders : Procedure {
    const CellTable& cells;
    const UeTable& ues;
    ConnectionTable& connections;
    const RelocationTable& relocations;
    Room& room;

    /// For any message that the serving cell is sent. A target that has had the earlier orders gets this one
    /// too.
    void keep(Connection& connection, ranap::Procedure procedure, ByteView pdu);
    void keep(Connection& connection, const ranap::RabAssignmentRequest& request);
    /// For the keys and orders that come with a UE from elsewhere.
    void keep(Connection& connection, const ranap::RelocationRequest& request);
    void on_security_mode_command(Connection& connection, ByteView pdu) const;
    static void on_security_mode_outcome(Connection& connection, bool accepted);
    /// A report may fulfil an order.
    static void on_location_report(Connection& connection, ByteView pdu);

    static void add_to(ranap::RelocationRequest& request, const Connection& connection);
    /// To a target that has acknowledged.
    void repeat(const Connection& connection, const Ue& arriving);
    /// The connection has moved. Reports a change of service area, and asks anew what `source` left
    /// unanswered.
    void resume_location_reporting(const Connection& connection, const Cell& source);

private:
    /// Null if nothing is to be kept.
    CoreOrders* room_for_order(Connection& connection, std::size_t octets);
    void keep_ie(Connection& connection, Bytes CoreOrders::*member, const Bytes& ie);
    void keep_subscriber_ies(Connection& connection, const auto& message);
    void keep_trace(Connection& connection, ranap::InvokeTrace trace);
    void keep_location_order(Connection& connection, ranap::LocationReportingControl order);
    /// Returns whether the order is one that a target is given ahead of the UE.
    bool take_order(Connection& connection, ranap::Message message);
};

}  // namespace hnbgw
