#include "cplane/bearers/bearers.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

constexpr ranap::Cause transport_failed = ranap::Cause::iu_transport_connection_failed_to_establish;

FlowKind kind_of(Domain domain, std::optional<ranap::UserPlaneMode> mode) {
    if (domain == Domain::ps) {
        return FlowKind::gtpu;
    }
    return mode == ranap::UserPlaneMode::transparent ? FlowKind::rtp_transparent : FlowKind::rtp_support;
}

}  // namespace

void replace_serving_leg(FlowState& flow, const CellLeg& leg) {
    if (flow.serving.signalled && flow.serving.endpoint != leg.endpoint) {
        flow.former = flow.serving;
        flow.former->may_move = false;
    }
    if (flow.former && flow.former->endpoint == leg.endpoint) {
        flow.former.reset();
    }
    flow.serving = leg;
}

Result<Bearer*, ranap::Cause> Bearers::open(Connection& connection, ranap::RabSetup& rab) {
    const auto core = rab.transport ? usable_endpoint(*rab.transport, connection.domain) : std::nullopt;
    if (!core) {
        return refuse_rab(connection, rab.id, transport_failed, "the core gave no usable endpoint");
    }
    if (!room.has_memory_in(connections.by_flow,
                            ues[connection.ue].emergency || connection.core_relocation)) {
        return refuse_rab(connection, rab.id, ranap::Cause::no_resource_available, "memory is short");
    }
    const auto summary = rab.parameters.summary();
    const FlowKind kind = kind_of(connection.domain, summary.mode);
    const auto flow = flows.create(kind, {.core = *core,
                                          .serving = addresses.expected_leg(cell_of(connection)),
                                          .qos = summary.qos.value_or(FlowQos{})});
    if (!flow) {
        return refuse_rab(connection, rab.id,
                          flow.error().unreachable ? transport_failed : ranap::Cause::no_resource_available,
                          flow.error().message);
    }
    connections.by_flow.add(*flow) = connection.id;
    Bearer& bearer = connection.bearers.emplace_back(Bearer{.flow = *flow, .id = rab.id, .kind = kind});
    bearer.priority = summary.priority.value_or(ranap::no_priority);
    if (settings.relocation.end_ranap_locally) {
        bearer.parameters = std::make_unique<ranap::RabParameters>(rab.parameters);
    }
    put_gateway_in_uplink(connection.domain, bearer, *rab.transport);
    return &bearer;
}

Result<Bearer*, ranap::Cause> Bearers::modify(Connection& connection, Bearer& bearer, ranap::RabSetup& rab) {
    const auto summary = rab.parameters.summary();
    if (summary.mode && kind_of(connection.domain, summary.mode) != bearer.kind) {
        return refuse_rab(connection, rab.id, ranap::Cause::invalid_rab_parameters_value,
                          "its user plane mode cannot change");
    }
    const FlowState before = flows.state(bearer.flow);
    FlowState flow = before;
    flow.qos = summary.qos.value_or(flow.qos);
    if (rab.transport) {
        const auto core = usable_endpoint(*rab.transport, connection.domain);
        if (!core) {
            return refuse_rab(connection, rab.id, transport_failed, "the core's endpoint is unusable");
        }
        flow.core = *core;
    }
    // With either, the cell may take a new port and initialise Iu-UP before it answers: TS 25.413 8.2.2.
    if (bearer.kind != FlowKind::gtpu && (rab.transport || summary.qos)) {
        flow.serving.may_move = true;
    }
    if (const auto changed = flow != before ? change_flow(bearer, flow) : Result<>(); !changed) {
        return refuse_rab(connection, rab.id, transport_failed, changed.error().message);
    }
    (bearer.awaits_setup() ? bearer.overtaken : bearer.rollback) = std::make_unique<BearerRollback>(
        BearerRollback{bearer.state == BearerState::stranded, before.core, before.qos,
                       bearer.kept_parameters(), bearer.priority});
    enter(connection, bearer, BearerEvent::modify);
    bearer.priority = summary.priority.value_or(bearer.priority);
    if (settings.relocation.end_ranap_locally) {
        bearer.parameters = std::make_unique<ranap::RabParameters>(bearer.kept_parameters());
        bearer.parameters->merge(rab.parameters);
    }
    if (rab.transport) {
        put_gateway_in_uplink(connection.domain, bearer, *rab.transport);
    }
    return &bearer;
}

tl::unexpected<ranap::Cause> Bearers::refuse_rab(const Connection& connection, RabId id, ranap::Cause cause,
                                                 std::string_view reason) {
    counters.add(Count::bearers_failed);
    log::warning(about(connection), "{} RAB {} failed: {}", connection.domain, id, reason);
    return tl::unexpected(cause);
}

void Bearers::put_gateway_in_uplink(Domain domain, Bearer& bearer, asn1::TransportInfo& transport) const {
    bearer.core_form = transport.address.form;
    transport = addresses.uplink_transport(bearer, domain, bearer.core_form);
}

void Bearers::anchor(Connection& connection, std::vector<ranap::RabAccepted>& accepted,
                     std::vector<ranap::RabCause>& failed) {
    std::vector<ranap::RabCause> refused;
    for (ranap::RabAccepted& rab : std::exchange(accepted, {})) {
        const auto outcome = anchor(connection, rab);
        if (outcome) {
            accepted.push_back(std::move(rab));
            continue;
        }
        refused.push_back(
            {rab.id, refuse_rab(connection, rab.id, transport_failed, outcome.error().message).value()});
        if (Bearer* bearer = connection.find_bearer(rab.id)) {
            free(connection, *bearer);
        }
    }
    failed.insert(failed.end(), refused.begin(), refused.end());
    failed.resize(std::min(failed.size(), max_rabs));
    withdraw_from_cell(connection, std::move(refused));
}

Result<> Bearers::anchor(Connection& connection, ranap::RabAccepted& rab) {
    Bearer* bearer = connection.find_bearer(rab.id);
    if (bearer == nullptr) {
        return fail("the cell set up a RAB that has no bearer");
    }
    rab.second_transport.reset();
    if (FlowState flow = flows.state(bearer->flow); rab.transport) {
        const auto leg = addresses.cell_leg(cell_of(connection), connection.domain, *rab.transport);
        if (!leg) {
            return fail("{}", leg.error().reason);
        }
        replace_serving_leg(flow, *leg);
        flow.serving.may_move = bearer->overtaken && bearer->kind != FlowKind::gtpu;
        if (flow.former) {
            start_linger(*bearer);
        }
        if (auto changed = change_flow(*bearer, flow); !changed) {
            return changed;
        }
        rab.transport = addresses.downlink_transport(*bearer, connection.domain, rab.transport->address.form);
    } else if (!flow.serving.signalled) {
        return fail("the cell gave no endpoint");
    } else if (!bearer->overtaken) {
        keep_in_place(*bearer);
    }
    if (bearer->state == BearerState::establishing) {
        counters.add(Count::bearers_established);
        log::debug(about(connection), "{} RAB {} is established", connection.domain, rab.id);
    }
    if (bearer->parameters && !rab.assigned.empty()) {
        bearer->parameters->take_assigned(rab.assigned);
    }
    if (bearer->state != BearerState::releasing) {
        enter(connection, *bearer, BearerEvent::accepted);
        // If this answers the earlier of two requests, the later one may yet fail.
        bearer->rollback = std::move(bearer->overtaken);
        std::erase(connection.withdrawn, rab.id);
    }
    return {};
}

void Bearers::fail_request(Connection& connection, Bearer& bearer) {
    bearer.overtaken.reset();
    if (bearer.state == BearerState::establishing) {
        counters.add(Count::bearers_failed);
        free(connection, bearer);
    } else if (bearer.carries_traffic() && bearer.rollback) {
        counters.add(Count::bearers_failed);
        const std::unique_ptr<BearerRollback> before = std::move(bearer.rollback);
        FlowState flow = flows.state(bearer.flow);
        flow.core = before->core;
        flow.qos = before->qos;
        flow.serving.may_move = false;
        if (const auto restored = change_flow(bearer, flow); !restored) {
            log::error(about(connection), "RAB {} cannot be restored: {}", bearer.id,
                       restored.error().message);
            return give_up(connection, bearer, ranap::Cause::no_resource_available);
        }
        if (bearer.parameters) {
            *bearer.parameters = std::move(before->parameters);
        }
        bearer.priority = before->priority;
        enter(connection, bearer, BearerEvent::not_modified);
        if (before->stranded) {
            enter(connection, bearer, BearerEvent::not_taken, now());
        }
    }
}

void Bearers::free(Connection& connection, Bearer& bearer) {
    enter(connection, bearer, BearerEvent::freed);
    settle_traffic(cell_of(connection), bearer);
    connections.by_flow.erase(bearer.flow);
    flows.destroy(bearer.flow);
    connection.bearers.erase(connection.bearers.begin() + (&bearer - connection.bearers.data()));
}

void Bearers::free_all(Connection& connection) {
    while (!connection.bearers.empty()) {
        free(connection, connection.bearers.back());
    }
}

void Bearers::give_up(Connection& connection, Bearer& bearer, ranap::Cause cause) {
    const ranap::RabCause rab{bearer.id, cause};
    free(connection, bearer);
    send.to_core(connection, ranap::RabReleaseRequest{{rab}});
}

void Bearers::withdraw_from_cell(Connection& connection, std::vector<ranap::RabCause> rabs) {
    if (rabs.empty()) {
        return;
    }
    for (const ranap::RabCause& rab : rabs) {
        std::erase(connection.withdrawn, rab.id);
        connection.withdrawn.push_front(rab.id);
    }
    send.to_ue(connection, ranap::encode(ranap::RabAssignmentRequest{.release = std::move(rabs)}));
}

void Bearers::enter(const Connection& connection, Bearer& bearer, BearerEvent event, TimePoint deadline) {
    transit(bearer.state, event, connection);
    bearer.deadline = deadline;
    bearer.queued = false;
}

void Bearers::keep_in_place(const Bearer& bearer) {
    if (FlowState flow = flows.state(bearer.flow); std::exchange(flow.serving.may_move, false)) {
        std::ignore = change_flow(bearer, flow);  // The call works either way.
    }
}

Result<> Bearers::change_flow(const Bearer& bearer, const FlowState& flow) {
    const FlowChange change{bearer.flow, flow};
    return flows.change({&change, 1});
}

TrafficCounters Bearers::unsettled_traffic(const Bearer& bearer) const {
    TrafficCounters traffic = flows.traffic(bearer.flow);
    return traffic -= bearer.settled;
}

void Bearers::settle_traffic(Cell& cell, Bearer& bearer) const {
    const TrafficCounters traffic = unsettled_traffic(bearer);
    cell.settled_traffic += traffic;
    bearer.settled += traffic;
}

}  // namespace hnbgw
