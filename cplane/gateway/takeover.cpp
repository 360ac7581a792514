#include "cplane/gateway/gateway.hpp"

#include "cplane/checkpoint/signalling_copy.hpp"
#include "cplane/gateway/procedures.hpp"

namespace hnbgw {

Result<> Gateway::restore(checkpoint::Store& store) {
    State& s = state_;
    copy_ = std::make_unique<SignallingCopy>(SignallingCopyNeeds{store, s.settings, s.access, s.deadlines,
                                                                 s.cells, s.ues, s.connections, s.relocations,
                                                                 s.pools, s.iurh_links, s.s_rntis, s.waits});
    return copy_->restore().map([this] { procedures_->nodes.announce(); });
}

void Gateway::save() {
    if (copy_) {
        copy_->save();
    }
}

/// From the bottom up, so that no procedure uses a flow or a connection that is gone.
void Gateway::reconcile() {
    std::vector<ConnectionId> gone;
    for (const auto& [reference, connection] : state_.connections.all()) {
        const bool exists = state_.sccp.claim(reference);
        if (!exists) {
            gone.push_back(connection.id);
        }
        if (!std::ranges::all_of(connection.bearers,
                                 [this](const Bearer& bearer) { return state_.flows.exists(bearer.flow); })) {
            drop_lost_bearers(state_.connections[connection.id], exists);
        }
    }
    for (const ConnectionId id : gone) {
        procedures_->iu.end(state_.connections[id], ConnectionEvent::core_released);
    }
    procedures_->run_follow_ups();

    close_unknown(procedures_->iurh, state_.iurh_links);
    for (const auto id : state_.iurh_links.ids()) {
        if (const sctp::AssociationId association = state_.iurh_links[id].association;
            !state_.transport.exists(association)) {
            procedures_->iurh.on_down(association, {});
        }
    }
    close_unknown(procedures_->iuh, state_.cells);
    for (const CellId id : state_.cells.ids()) {
        if (Cell& cell = state_.cells[id]; !state_.transport.exists(cell.association)) {
            procedures_->iuh.on_down(cell.association, "its association did not outlive the restart");
        } else if (copy_->rnc_has_changed()) {
            procedures_->cell_registration.deregister(cell, hnbap::Cause::o_and_m_intervention);
        }
    }
    if (copy_->rnc_has_changed()) {
        state_.pools.for_each([this](CoreNode& node) { procedures_->nodes.give_up(node); });
    }
    procedures_->cell_registration.review_cells();
}

void Gateway::drop_lost_bearers(Connection& connection, bool tell_core) {
    std::vector<ranap::RabCause> lost;
    ranap::RabAssignmentResponse answer;
    std::erase_if(connection.bearers, [&](const Bearer& bearer) {
        if (state_.flows.exists(bearer.flow)) {
            return false;
        }
        state_.connections.by_flow.erase(bearer.flow);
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
        procedures_->send.to_core(connection, answer);
        procedures_->bearers.withdraw_from_cell(connection, answer.failed);
    }
    if (!lost.empty()) {
        procedures_->send.to_core(connection, ranap::RabReleaseRequest{std::move(lost)});
    }
}

void Gateway::close_unknown(const sctp::Handler& handler, const auto& table) {
    for (const sctp::Restored& restored : state_.transport.restored(handler)) {
        if (!table.contains(restored.association)) {
            state_.transport.close(restored.association);
        }
    }
}

}  // namespace hnbgw
