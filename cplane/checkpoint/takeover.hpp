#pragma once

#include "cplane/core/core_nodes.hpp"
#include "cplane/iuh/iuh_server.hpp"
#include "cplane/iurh/iurh_relay.hpp"

namespace hnbgw {

/// Ends what was restored and no longer exists in the layers below, or no longer fits the settings.
struct Takeover : Procedure {
    CellTable& cells;
    ConnectionTable& connections;
    CorePools& pools;
    IurhLinks& iurh_links;
    sctp::Transport& transport;
    ss7::SccpService& sccp;
    const FlowProgrammer& flows;
    Bearers& bearers;
    IuConnections& iu;
    IurhRelay& iurh;
    UeRelease& releases;
    HnbRegistration& registration;
    CoreNodes& nodes;
    IuhServer& iuh;

    /// The servers must be listening.
    void reconcile(bool rnc_has_changed);

private:
    void drop_lost_bearers(Connection& connection, bool tell_core);
    void close_unknown(const sctp::Handler& handler, const auto& table);
};

}  // namespace hnbgw
