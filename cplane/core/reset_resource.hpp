#pragma once

#include "cplane/registration/ue_release.hpp"

namespace hnbgw {

/// Resets that end some of a node's connections: TS 25.413 8.29, and 8.26 as one cell means it.
struct ResetResource : Procedure {
    const UeTable& ues;
    ConnectionTable& connections;
    const CorePools& pools;
    IuConnections& iu;
    UeRelease& releases;
    /// Named in a Reset Resource that may be repeated or still under way, so not given again yet.
    RecentMap<IuSigConId, bool> resting_ids{100'000};

    void on_from_core(const CoreNode& node, const ranap::ResetResource& reset);
    /// The cell is answered here, and the core hears only of that cell's connections.
    void on_from_cell(const Cell& cell, const ranap::ResetResource& reset);
    void on_reset_from_cell(const Cell& cell, const ranap::Reset& reset);
    /// For a connection that a cell opens: `wanted` without its top bit if that is free at the node, else
    /// another.
    [[nodiscard]] IuSigConId free_signalling_id(const CoreNode& node, IuSigConId wanted) const;

private:
    [[nodiscard]] std::vector<ConnectionId> connections_of(const Cell& cell, Domain domain) const;
    void report_to_nodes(const ranap::ResetResource& reset, const std::vector<ConnectionId>& lost);
    void end_all(const std::vector<ConnectionId>& lost, ConnectionEvent reason, bool rest_ids);
};

}  // namespace hnbgw
