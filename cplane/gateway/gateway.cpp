#include "cplane/gateway/gateway.hpp"

#include "cplane/checkpoint/signalling_copy.hpp"
#include "cplane/gateway/procedures.hpp"

namespace hnbgw {

Gateway::Gateway(Services services, Settings settings)
    : state_{services,
             std::move(settings),
             {services.timers, [this](TimerId timer) { procedures_->on_deadline(timer); }},
             {services.flows, [this](const Wait& wait) { procedures_->on_wait_over(wait); }}},
      procedures_(std::make_unique<Procedures>(state_)) {
    procedures_->hnbap.serve(procedures_->iuh);
    procedures_->rua.serve(procedures_->iuh);
    state_.sccp.set_user(procedures_.get());
    procedures_->nodes.configure();
}

Gateway::~Gateway() {
    state_.sccp.set_user(nullptr);
}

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

Result<> Gateway::start() {
    const IuhSettings& iuh = state_.settings.iuh;
    const sctp::Limits limits{iuh.max_message_bytes, iuh.send_queue_bytes, iuh.max_unregistered};
    if (const auto listening = state_.transport.listen(iuh.listen, limits, procedures_->iuh); !listening) {
        return fail("iuh.listen: {}", listening.error().message);
    }
    if (const auto& iurh = state_.settings.iurh.listen) {
        if (const auto listening = state_.transport.listen(*iurh, limits, procedures_->iurh); !listening) {
            return fail("iurh.listen: {}", listening.error().message);
        }
    }
    if (copy_) {
        procedures_->takeover.reconcile(copy_->rnc_has_changed());
    }
    procedures_->on_reachability_changed();
    return {};
}

void Gateway::shut_down() {
    state_.shutting_down = true;
    state_.pools.for_each([this](CoreNode& node) { procedures_->nodes.reset_before_leaving(node); });
    for (const auto link : state_.iurh_links.ids()) {
        procedures_->iurh.close(state_.iurh_links[link]);
    }
    for (const CellId cell : state_.cells.ids()) {
        procedures_->cell_registration.deregister(state_.cells[cell], hnbap::Cause::o_and_m_intervention);
    }
    state_.pools.for_each([this](CoreNode& node) { procedures_->nodes.end_connections_of(node); });
    procedures_->run_follow_ups();
}

void Gateway::reconfigure(Settings settings) {
    // The policy and the cells point into the rules in force, and a swap leaves those where they are.
    std::swap(state_.settings, settings);
    std::swap(state_.settings.access, settings.access);
    procedures_->nodes.configure();
    procedures_->nodes.follow_reachability();
    if (state_.settings.access != settings.access) {
        std::swap(state_.settings.access, settings.access);
        state_.access = AccessPolicy(state_.settings.access);
        procedures_->cell_registration.review_cells();
    }
    procedures_->run_follow_ups();
}

Result<> Gateway::deregister_cell(std::string_view identity) {
    Cell* cell = state_.cells.find(identity);
    if (cell == nullptr) {
        return fail("no cell '{}' is registered", printable(identity));
    }
    procedures_->cell_registration.deregister(*cell, hnbap::Cause::o_and_m_intervention);
    procedures_->run_follow_ups();
    return {};
}

Result<> Gateway::deregister_ue(ContextId context) {
    Ue* ue = state_.ues.find(context);
    if (ue == nullptr) {
        return fail("no UE has the context {:06x}", context.value);
    }
    log::info(procedures_->send.about(*ue), "de-registered by the operator");
    procedures_->releases.release(*ue, hnbap::Cause::o_and_m_intervention);
    procedures_->run_follow_ups();
    return {};
}

Result<> Gateway::drain_core_node(std::string_view node, bool drained) {
    const auto point_code = PointCode::parse_as(state_.settings.ss7.variant, node);
    for (const Domain domain : all_domains) {
        for (CoreNode& candidate : state_.pools[domain].nodes) {
            if (!candidate.retired && (candidate.settings.name == node ||
                                       (point_code && candidate.settings.point_code == *point_code))) {
                candidate.settings.allow_attach = !drained;
                log::info("{} {} new UEs", candidate.settings.name, drained ? "gets no more" : "again gets");
                return {};
            }
        }
    }
    return fail("no core node has the name or point code '{}'", printable(node));
}

TrafficCounters Gateway::traffic(const Cell& cell) const {
    TrafficCounters total = cell.settled_traffic;
    for (const UeId ue : state_.ues.members(cell.ues)) {
        state_.connections.for_each_bearer(state_.ues[ue],
                                           [&](const Connection& /*connection*/, const Bearer& bearer) {
                                               total += procedures_->bearers.unsettled_traffic(bearer);
                                           });
    }
    return total;
}

void Gateway::on_tunnel_lost(FlowId flow, Side side) {
    procedures_->rabs.on_tunnel_lost(flow, side);
    procedures_->run_follow_ups();
}

}  // namespace hnbgw
