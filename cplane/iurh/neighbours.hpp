#pragma once

#include "cplane/mobility/targets.hpp"
#include "cplane/state/s_rnti_pool.hpp"

namespace hnbgw {

/// Two closed cells of different CSGs can hand nothing over in either direction.
[[nodiscard]] bool may_be_neighbours(const Cell& one, const Cell& other);
/// Where the cell reaches the gateway's Iurh relay, if there is one and the cell speaks Iurh.
[[nodiscard]] std::optional<IpAddress> iurh_relay_address(const Settings& settings, const Cell& cell);

/// What a cell may learn of others: HNB Configuration Transfer and U-RNTI Query, TS 25.469 8.10 and 8.12.
struct Neighbours : Procedure {
    const CellTable& cells;
    const SRntiPool& s_rntis;
    const Targets& targets;

    void on_config_transfer(const Cell& cell, const hnbap::ConfigTransferRequest& request);
    void on_u_rnti_query(const Cell& cell, const hnbap::URntiQueryRequest& request);
};

}  // namespace hnbgw
