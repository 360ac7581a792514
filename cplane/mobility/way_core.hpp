#pragma once

#include "cplane/bearers/rab_assignment.hpp"
#include "cplane/connections/ue_contexts.hpp"
#include "cplane/mobility/orders.hpp"
#include "cplane/mobility/targets.hpp"

namespace hnbgw {

/// The first registers the UE at the cell by RUA Connect. The other domain's follows in Direct Transfer,
/// TS 25.468 8.3.2.
[[nodiscard]] rua::Message relocation_request_for(const Ue& arriving, ranap::RelocationRequest request,
                                                  bool is_second);

/// Relocation through the core, from the macro network or another gateway. There is no downlink to switch.
struct CoreInboundWay : Procedure {
    UeTable& ues;
    RelocationLog& relocation_log;
    const AccessPolicy& access;
    const Targets& targets;
    Room& room;
    Bearers& bearers;
    RabAssignment& rabs;
    IuConnections& iu;
    UeContexts& contexts;
    StandingOrders& orders;

    /// On an offered connection: finds the cell, registers the UE there and anchors its bearers.
    void on_request(Connection& connection, ranap::RelocationRequest request);
    void on_acknowledge(Connection& connection, ranap::RelocationRequestAcknowledge acknowledge);
    void on_failure(Connection& connection, ByteView pdu);
    void on_deadline(Connection& connection);
    /// Returns false if the core is relocating no UE to this connection.
    [[nodiscard]] bool on_complete(Connection& connection);

private:
    using Refused = std::pair<ranap::Cause, std::string_view>;

    Result<Ue*, Refused> admit(Domain domain, NamedCell named, const ranap::RelocationRequest& request);
    Ue* arriving_context(const Cell& cell, const ranap::RelocationRequest& request);
    void fail(Connection& connection, ranap::Cause cause, RelocationOutcome outcome);
};

/// The other direction, which the gateway only watches.
struct CoreOutboundWay : Procedure {
    IuConnections& iu;

    void on_required(Connection& connection, ByteView pdu);
    /// For each message that the core sends the source.
    void on_core_message(Connection& connection, const ranap::Header& header, ByteView pdu);
};

}  // namespace hnbgw
