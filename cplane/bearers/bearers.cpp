#include "cplane/bearers/bearers.hpp"

#include <algorithm>

#include "cplane/bearers/addresses.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

constexpr ranap::Cause transport_failed = ranap::Cause::iu_transport_connection_failed_to_establish;

FlowKind kind_of(Domain domain, std::optional<ranap::UserPlaneMode> mode) {
    if (domain == Domain::ps) {
        return FlowKind::gtpu;
    }
    return mode == ranap::UserPlaneMode::transparent ? FlowKind::rtp_transparent : FlowKind::rtp_support;
}

tl::unexpected<ranap::Cause> refuse_rab(State& state, const Connection& connection, RabId id,
                                        ranap::Cause cause, std::string_view reason) {
    state.counters.add(Count::bearers_failed);
    log::warning(about(connection), "{} RAB {} failed: {}", connection.domain, id, reason);
    return tl::unexpected(cause);
}

void put_gateway_in_uplink(const State& state, Domain domain, Bearer& bearer,
                           asn1::TransportInfo& transport) {
    bearer.core_form = transport.address.form;
    transport = uplink_transport(state, bearer, domain, bearer.core_form);
}

Result<> take_cell_endpoint(State& state, Connection& connection, Bearer& bearer,
                            const asn1::TransportInfo& signalled) {
    const auto leg = cell_leg(state, *connection.ue->cell, connection.domain, signalled);
    if (!leg) {
        return fail("{}", leg.error().reason);
    }
    FlowState flow = state.flows.state(bearer.flow);
    replace_serving_leg(flow, *leg);
    flow.serving.may_move = bearer.overtaken && bearer.kind != FlowKind::gtpu;
    if (flow.former) {
        start_linger(state, bearer);
    }
    return change_flow(state, bearer, flow);
}

Result<> anchor(State& state, Connection& connection, ranap::RabAccepted& rab) {
    Bearer* bearer = connection.find_bearer(rab.id);
    if (bearer == nullptr) {
        return fail("the cell set up a RAB that has no bearer");
    }
    rab.second_transport.reset();
    if (rab.transport) {
        if (auto taken = take_cell_endpoint(state, connection, *bearer, *rab.transport); !taken) {
            return taken;
        }
        rab.transport = downlink_transport(state, *bearer, connection.domain, rab.transport->address.form);
    } else if (!state.flows.state(bearer->flow).serving.signalled) {
        return fail("the cell gave no endpoint");
    } else if (!bearer->overtaken) {
        keep_in_place(state, *bearer);
    }
    if (bearer->state == BearerState::establishing) {
        state.counters.add(Count::bearers_established);
        log::debug(about(connection), "{} RAB {} is established", connection.domain, rab.id);
    }
    if (bearer->parameters && !rab.assigned.empty()) {
        bearer->parameters->take_assigned(rab.assigned);
    }
    if (bearer->state != BearerState::releasing) {
        bearer->enter(BearerState::established);
        // If this answers the earlier of two requests, the later one may yet fail.
        bearer->rollback = std::move(bearer->overtaken);
        std::erase(connection.withdrawn, rab.id);
    }
    return {};
}

}  // namespace

Result<Bearer*, ranap::Cause> open_bearer(State& state, Connection& connection, ranap::RabSetup& rab) {
    const auto core = rab.transport ? usable_endpoint(*rab.transport, connection.domain) : std::nullopt;
    if (!core) {
        return refuse_rab(state, connection, rab.id, transport_failed, "the core gave no usable endpoint");
    }
    if (!has_memory_for_entry(state, state.flow_owners,
                              connection.ue->emergency || connection.core_relocation)) {
        return refuse_rab(state, connection, rab.id, ranap::Cause::no_resource_available, "memory is short");
    }
    const auto summary = rab.parameters.summary();
    const FlowKind kind = kind_of(connection.domain, summary.mode);
    const auto flow = state.flows.create(kind, {.core = *core,
                                                .serving = expected_leg(state, *connection.ue->cell),
                                                .qos = summary.qos.value_or(FlowQos{})});
    if (!flow) {
        return refuse_rab(state, connection, rab.id,
                          flow.error().unreachable ? transport_failed : ranap::Cause::no_resource_available,
                          flow.error().message);
    }
    state.flow_owners.add(*flow) = &connection;
    Bearer& bearer = connection.bearers.emplace_back(Bearer{.flow = *flow, .id = rab.id, .kind = kind});
    bearer.priority = summary.priority.value_or(ranap::no_priority);
    if (state.settings.relocation.end_ranap_locally) {
        bearer.parameters = std::make_unique<ranap::RabParameters>(rab.parameters);
    }
    put_gateway_in_uplink(state, connection.domain, bearer, *rab.transport);
    return &bearer;
}

Result<Bearer*, ranap::Cause> modify_bearer(State& state, Connection& connection, Bearer& bearer,
                                            ranap::RabSetup& rab) {
    const auto summary = rab.parameters.summary();
    if (summary.mode && kind_of(connection.domain, summary.mode) != bearer.kind) {
        return refuse_rab(state, connection, rab.id, ranap::Cause::invalid_rab_parameters_value,
                          "its user plane mode cannot change");
    }
    const FlowState before = state.flows.state(bearer.flow);
    FlowState flow = before;
    flow.qos = summary.qos.value_or(flow.qos);
    if (rab.transport) {
        const auto core = usable_endpoint(*rab.transport, connection.domain);
        if (!core) {
            return refuse_rab(state, connection, rab.id, transport_failed, "the core's endpoint is unusable");
        }
        flow.core = *core;
    }
    // With either, the cell may take a new port and initialise Iu-UP before it answers: TS 25.413 8.2.2.
    if (bearer.kind != FlowKind::gtpu && (rab.transport || summary.qos)) {
        flow.serving.may_move = true;
    }
    if (flow != before) {
        if (const auto changed = change_flow(state, bearer, flow); !changed) {
            return refuse_rab(state, connection, rab.id, transport_failed, changed.error().message);
        }
    }
    auto replaced = std::make_unique<BearerRollback>(BearerRollback{
        BearerState::established, before.core, before.qos, bearer.kept_parameters(), bearer.priority});
    bearer.priority = summary.priority.value_or(bearer.priority);
    if (bearer.awaits_setup()) {
        bearer.overtaken = std::move(replaced);
    } else {
        replaced->state = std::exchange(bearer.state, BearerState::modifying);
        bearer.rollback = std::move(replaced);
    }
    if (state.settings.relocation.end_ranap_locally) {
        bearer.parameters = std::make_unique<ranap::RabParameters>(bearer.kept_parameters());
        bearer.parameters->merge(rab.parameters);
    }
    if (rab.transport) {
        put_gateway_in_uplink(state, connection.domain, bearer, *rab.transport);
    }
    return &bearer;
}

void anchor_accepted(State& state, Connection& connection, std::vector<ranap::RabAccepted>& accepted,
                     std::vector<ranap::RabCause>& failed) {
    std::vector<ranap::RabAccepted> anchored;
    std::vector<ranap::RabCause> refused;
    for (ranap::RabAccepted& rab : accepted) {
        const auto outcome = anchor(state, connection, rab);
        if (outcome) {
            anchored.push_back(std::move(rab));
            continue;
        }
        refused.push_back(
            {rab.id,
             refuse_rab(state, connection, rab.id, transport_failed, outcome.error().message).value()});
        if (Bearer* bearer = connection.find_bearer(rab.id)) {
            free_bearer(state, connection, *bearer);
        }
    }
    accepted = std::move(anchored);
    failed.insert(failed.end(), refused.begin(), refused.end());
    failed.resize(std::min(failed.size(), max_rabs));
    withdraw_from_cell(state, connection, std::move(refused));
}

void fail_request(State& state, Connection& connection, Bearer& bearer) {
    bearer.overtaken.reset();
    if (bearer.state == BearerState::establishing) {
        state.counters.add(Count::bearers_failed);
        free_bearer(state, connection, bearer);
    } else if (bearer.carries_traffic() && bearer.rollback) {
        state.counters.add(Count::bearers_failed);
        const std::unique_ptr<BearerRollback> before = std::move(bearer.rollback);
        FlowState flow = state.flows.state(bearer.flow);
        flow.core = before->core;
        flow.qos = before->qos;
        flow.serving.may_move = false;
        if (const auto restored = change_flow(state, bearer, flow); !restored) {
            log::error(about(connection), "RAB {} cannot be restored: {}", bearer.id,
                       restored.error().message);
            give_up_bearer(state, connection, bearer, ranap::Cause::no_resource_available);
            return;
        }
        if (bearer.parameters) {
            *bearer.parameters = std::move(before->parameters);
        }
        bearer.priority = before->priority;
        bearer.enter(before->state, before->state == BearerState::stranded ? state.now() : never);
    }
}

void free_bearer(State& state, Connection& connection, Bearer& bearer) {
    settle_traffic(state, *connection.ue->cell, bearer);
    state.flow_owners.erase(bearer.flow);
    state.flows.destroy(bearer.flow);
    connection.bearers.erase(connection.bearers.begin() + (&bearer - connection.bearers.data()));
}

void give_up_bearer(State& state, Connection& connection, Bearer& bearer, ranap::Cause cause) {
    const ranap::RabCause rab{bearer.id, cause};
    free_bearer(state, connection, bearer);
    send_to_core(state, connection, ranap::RabReleaseRequest{{rab}});
}

void free_bearers(State& state, Connection& connection) {
    while (!connection.bearers.empty()) {
        free_bearer(state, connection, connection.bearers.back());
    }
}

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

void keep_in_place(State& state, const Bearer& bearer) {
    if (FlowState flow = state.flows.state(bearer.flow); std::exchange(flow.serving.may_move, false)) {
        std::ignore = change_flow(state, bearer, flow);  // The call works either way.
    }
}

void start_linger(State& state, Bearer& bearer) {
    bearer.linger_until = state.now() + state.settings.timers.uplink_linger;
}

Result<> change_flow(State& state, const Bearer& bearer, const FlowState& flow) {
    const FlowChange change{bearer.flow, flow};
    return state.flows.change({&change, 1});
}

TrafficCounters unsettled_traffic(const State& state, const Bearer& bearer) {
    TrafficCounters traffic = state.flows.traffic(bearer.flow);
    return traffic -= bearer.settled;
}

void settle_traffic(State& state, Cell& cell, Bearer& bearer) {
    const TrafficCounters traffic = unsettled_traffic(state, bearer);
    cell.settled_traffic += traffic;
    bearer.settled += traffic;
}

void withdraw_from_cell(State& state, Connection& connection, std::vector<ranap::RabCause> rabs) {
    if (rabs.empty()) {
        return;
    }
    for (const ranap::RabCause& rab : rabs) {
        std::erase(connection.withdrawn, rab.id);
        connection.withdrawn.push_front(rab.id);
    }
    send_to_ue(state, *connection.ue, connection.domain,
               ranap::encode(ranap::RabAssignmentRequest{.release = std::move(rabs)}));
}

}  // namespace hnbgw
