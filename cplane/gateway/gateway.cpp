#include "cplane/gateway/gateway.hpp"

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/supervision.hpp"
#include "cplane/core/core_client.hpp"
#include "cplane/core/core_nodes.hpp"
#include "cplane/iuh/hnb_registration.hpp"
#include "cplane/iuh/iuh_server.hpp"
#include "cplane/iuh/throttle.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/iurh_relay.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {

Gateway::Gateway(Services services, Settings settings)
    : state_(services, std::move(settings)),
      iuh_(std::make_unique<IuhServer>(state_)),
      iurh_(std::make_unique<IurhRelay>(state_)),
      core_(std::make_unique<CoreClient>(state_)) {
    configure_core_nodes(state_);
}

Gateway::~Gateway() = default;

Result<> Gateway::start() {
    const sctp::Limits limits = cell_limits(state_.settings.iuh);
    if (const auto listening = state_.transport.listen(state_.settings.iuh.listen, limits, *iuh_);
        !listening) {
        return fail("iuh.listen: {}", listening.error().message);
    }
    if (const auto& iurh = state_.settings.iurh.listen) {
        if (const auto listening = state_.transport.listen(*iurh, limits, *iurh_); !listening) {
            return fail("iurh.listen: {}", listening.error().message);
        }
    }
    follow_reachability(state_);
    return {};
}

void Gateway::shut_down() {
    state_.shutting_down = true;
    for (const Domain domain : all_domains) {
        for (CoreNode& node : state_.pools[domain].nodes) {
            reset_before_leaving(state_, node);
        }
    }
    iurh_->close_all();
    std::vector<sctp::AssociationId> associations;
    for (const auto& entry : state_.cells.all()) {
        associations.push_back(entry.first);
    }
    for (const sctp::AssociationId association : associations) {
        hnbgw::deregister_cell(state_, *state_.cells.find(association), hnbap::Cause::o_and_m_intervention);
    }
    for (const Domain domain : all_domains) {
        for (CoreNode& node : state_.pools[domain].nodes) {
            end_connections_of(state_, node);
        }
    }
}

void Gateway::reconfigure(Settings settings) {
    // The policy and the cells point into the rules in force, and a swap leaves those where they are.
    std::swap(state_.settings, settings);
    std::swap(state_.settings.access, settings.access);
    configure_core_nodes(state_);
    follow_reachability(state_);
    if (state_.settings.access != settings.access) {
        std::swap(state_.settings.access, settings.access);
        state_.access = AccessPolicy(state_.settings.access);
        review_cells(state_);
    }
}

Result<> Gateway::deregister_cell(std::string_view identity) {
    Cell* cell = state_.cells.find(identity);
    if (cell == nullptr) {
        return fail("no cell '{}' is registered", printable(identity));
    }
    hnbgw::deregister_cell(state_, *cell, hnbap::Cause::o_and_m_intervention);
    return {};
}

Result<> Gateway::deregister_ue(ContextId context) {
    Ue* ue = state_.ues.find(context);
    if (ue == nullptr) {
        return fail("no UE has the context {:06x}", context.value);
    }
    log::info(about(*ue), "de-registered by the operator");
    release_ue(state_, *ue, hnbap::Cause::o_and_m_intervention);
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
    for (const Ue& ue : cell.ues) {
        ue.for_each_bearer([&](const Connection& /*connection*/, const Bearer& bearer) {
            total += unsettled_traffic(state_, bearer);
        });
    }
    return total;
}

void Gateway::on_tunnel_lost(FlowId flow, Side side) {
    release_lost_tunnel(state_, flow, side);
}

}  // namespace hnbgw
