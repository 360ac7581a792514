#pragma once

#include "cplane/mobility/held_messages.hpp"
#include "cplane/mobility/way_core.hpp"
#include "cplane/registration/ue_registration.hpp"

namespace hnbgw {

/// Connection-oriented RANAP from the core, on its way to the cell.
struct FromCore : Procedure {
    UeTable& ues;
    ConnectionTable& connections;
    CorePools& pools;
    ss7::SccpService& sccp;
    const bool& shutting_down;
    Room& room;
    RabAssignment& rabs;
    IuConnections& iu;
    StandingOrders& orders;
    HeldMessages& held;
    CoreInboundWay& inbound;
    CoreOutboundWay& outbound;
    UeRegistration& registration;

    void on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data);
    void on_data(ss7::ConnectionRef reference, ByteView pdu);
    void on_ended(ss7::ConnectionRef reference, ss7::EndReason reason);

private:
    void dispatch(Connection& connection, ByteView pdu);
    void relay_downlink(Connection& connection, const ranap::Header& header, ByteView pdu);
    void on_rab_assignment(Connection& connection, ByteView pdu);
    void refuse_from_core(const Connection& connection, ByteView pdu, ranap::Cause cause);
};

}  // namespace hnbgw
