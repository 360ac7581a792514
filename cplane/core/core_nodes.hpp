#pragma once

#include "cplane/registration/ue_release.hpp"

namespace hnbgw {

/// One line for the log and the health check.
[[nodiscard]] std::string describe_missing_route(const CoreNode& node, ss7::Route route);

/// Which core nodes there are and whether each can be used, with the Reset procedure (TS 25.413 8.26).
struct CoreNodes : Procedure {
    ConnectionTable& connections;
    CorePools& pools;
    ss7::SccpService& sccp;
    IuConnections& iu;
    UeRelease& releases;

    /// Brings the pools in line with the settings.
    void configure();
    /// Tells SCCP which nodes there are.
    void announce();
    void follow_reachability();
    /// The last Reset may have gone only where the node is not.
    void reset_over_new_link();
    /// The node is down until a Reset succeeds.
    void on_undeliverable(CoreNode& node);
    /// The node gets no new connections for a while, and loses none.
    void on_refused_on_the_way(CoreNode& node);
    void on_deadline(CoreNode& node);

    void on_reset(CoreNode& node);
    void on_reset_acknowledge(CoreNode& node);
    /// On stopping: a node with many connections is told in one message that they have all ended.
    void reset_before_leaving(CoreNode& node);
    /// It is unreachable, and loses its connections, until it has been reset.
    void give_up(CoreNode& node);
    void end_connections_of(CoreNode& node);

private:
    void enter(CoreNode& node, CoreNodeEvent event, TimePoint deadline = never);
    void reset(CoreNode& node);
    void follow_route(CoreNode& node);
    void on_reachable(CoreNode& node);
    void on_unreachable(CoreNode& node, ss7::Route route);
};

}  // namespace hnbgw
