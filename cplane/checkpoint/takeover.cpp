#include "cplane/checkpoint/takeover.hpp"

#include <algorithm>

namespace hnbgw {

/// From the bottom up, so that no procedure uses a flow or a connection that is gone.
void Takeover::reconcile(bool rnc_has_changed) {
    std::vector<ConnectionId> gone;
    const auto check = [&](const Connection& connection) {
        const bool exists = sccp.claim(connection.reference);
        if (!exists) {
            gone.push_back(connection.id);
        }
        if (!std::ranges::all_of(connection.bearers,
                                 [this](const Bearer& bearer) { return flows.exists(bearer.flow); })) {
            drop_lost_bearers(connections[connection.id], exists);
        }
    };
    // In the order in which they were restored, which is that of their memory.
    pools.for_each([&](const CoreNode& node) {
        for (const ConnectionId id : connections.members(node.connections)) {
            check(std::as_const(connections)[id]);
        }
    });
    for (const ConnectionId id : gone) {
        iu.end(connections[id], ConnectionEvent::core_released);
        releases.follow_ended_connections();
    }

    close_unknown(iurh, iurh_links);
    for (const auto id : iurh_links.ids()) {
        if (const sctp::AssociationId association = iurh_links[id].association;
            !transport.exists(association)) {
            iurh.on_down(association, {});
        }
    }
    close_unknown(iuh, cells);
    for (const CellId id : cells.ids()) {
        if (Cell& cell = cells[id]; !transport.exists(cell.association)) {
            iuh.on_down(cell.association, "its association did not outlive the restart");
        } else if (rnc_has_changed) {
            registration.deregister(cell, hnbap::Cause::o_and_m_intervention);
        }
    }
    if (rnc_has_changed) {
        pools.for_each([this](CoreNode& node) { nodes.give_up(node); });
    }
    registration.review_cells();
}

void Takeover::drop_lost_bearers(Connection& connection, bool tell_core) {
    std::vector<ranap::RabCause> lost;
    ranap::RabAssignmentResponse answer;
    std::erase_if(connection.bearers, [&](const Bearer& bearer) {
        if (flows.exists(bearer.flow)) {
            return false;
        }
        connections.by_flow.erase(bearer.flow);
        const ranap::RabCause rab{bearer.id, ranap::Cause::om_intervention};
        if (bearer.awaits_setup()) {
            answer.failed.push_back(rab);
        }
        if (bearer.state != BearerState::establishing && bearer.state != BearerState::releasing) {
            lost.push_back(rab);
        }
        return true;
    });
    // A hand-in fails its RABs when the cell answers, and a release needs none.
    if (!tell_core || connection.state != ConnectionState::open) {
        return;
    }
    if (!answer.failed.empty()) {
        send.to_core(connection, answer);
        bearers.withdraw_from_cell(connection, answer.failed);
    }
    if (!lost.empty()) {
        send.to_core(connection, ranap::RabReleaseRequest{std::move(lost)});
    }
}

void Takeover::close_unknown(const sctp::Handler& handler, const auto& table) {
    for (const sctp::Restored& restored : transport.restored(handler)) {
        if (!table.contains(restored.association)) {
            transport.close(restored.association);
        }
    }
}

}  // namespace hnbgw
