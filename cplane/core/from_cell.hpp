#pragma once

#include "cplane/core/first_message.hpp"
#include "cplane/mobility/way_ranap.hpp"

namespace hnbgw {

/// Connection-oriented RUA from a registered cell, on its way to the core.
struct FromCell : Procedure {
    const CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    Bearers& bearers;
    RabAssignment& rabs;
    IuConnections& iu;
    RelocationControl& control;
    Departures& departures;
    RanapWay& by_ranap;
    CoreInboundWay& inbound;
    CoreOutboundWay& outbound;
    UeRelease& releases;
    FirstMessage& first_message;

    void on_connect(Cell& cell, const rua::Connect& connect);
    void on_direct_transfer(const Cell& cell, const rua::DirectTransfer& transfer);
    void on_disconnect(const Cell& cell, const rua::Disconnect& disconnect);
    /// Null unless the cell owns the context and has that domain open.
    [[nodiscard]] Connection* find_connection(const Cell& cell, ContextId context, Domain domain);

private:
    void relay_uplink(Connection& connection, ByteView pdu);
    bool inspect_uplink(Connection& connection, const ranap::Header& header, ByteView pdu);
    void on_cell_endpoints(Connection& connection, ByteView pdu);
    void refuse_from_cell(const Connection& connection, ByteView pdu, ranap::Cause cause);
};

}  // namespace hnbgw
