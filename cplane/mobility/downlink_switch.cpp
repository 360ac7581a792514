#include "cplane/mobility/downlink_switch.hpp"

#include <algorithm>

namespace hnbgw {

FlowState& DownlinkSwitch::edit_flow(std::vector<FlowChange>& changes, const Bearer& bearer) const {
    return changes.emplace_back(FlowChange{bearer.flow, flows.state(bearer.flow)}).state;
}

Verdict<std::vector<FlowChange>> DownlinkSwitch::plan(const Ue& ue, const Cell& cell,
                                                      const std::vector<OfferedRab>& rabs, auto edit) {
    std::vector<FlowChange> changes;
    changes.reserve(rabs.size());
    for (const OfferedRab& rab : rabs) {
        const Bearer* bearer = connections.find_bearer(ue, rab.domain, rab.id);
        if (bearer == nullptr) {
            return refuse(hnbap::Cause::semantic_error, "the UE has no such RAB");
        }
        if (bearer->state == BearerState::establishing) {
            return refuse(hnbap::Cause::message_not_compatible_with_receiver_state,
                          "a RAB is still being set up");
        }
        if (std::ranges::find(changes, bearer->flow, &FlowChange::flow) != changes.end()) {
            return refuse(hnbap::Cause::semantic_error, "a RAB is listed twice");
        }
        const auto leg = addresses.cell_leg(cell, rab.domain, rab.transport);
        if (!leg) {
            return failure_of(leg);
        }
        edit(edit_flow(changes, *bearer), *leg);
    }
    return changes;
}

Verdict<> DownlinkSwitch::apply(const Ue& ue, const Verdict<std::vector<FlowChange>>& changes) {
    if (!changes) {
        return failure_of(changes);
    }
    if (const auto changed = flows.change(*changes); !changed) {
        log::warning(about(ue), "the user plane refused a switch: {}", changed.error().message);
        return refuse(hnbap::Cause::transport_resource_unavailable,
                      "the user plane cannot reach an endpoint");
    }
    if (!changes->empty()) {
        relocation_log.time_switchover();
    }
    return {};
}

Result<> DownlinkSwitch::expect(const Connection& connection, const Cell& target) {
    std::vector<FlowChange> changes;
    for (const Bearer& bearer : connection.bearers) {
        if (bearer.carries_traffic()) {
            edit_flow(changes, bearer).target.emplace(addresses.expected_leg(target)).answer_initialisation =
                true;
        }
    }
    return flows.change(changes);
}

Verdict<Offer> DownlinkSwitch::check_offer(const Ue& ue, const Cell& target,
                                           const std::vector<OfferedRab>& rabs) {
    bool repeated = true;
    const auto compare = [&](const FlowState& flow, const CellLeg& leg) { repeated &= flow.target == leg; };
    return plan(ue, target, rabs, compare).map([&](const auto& /*unused*/) {
        return repeated ? Offer::repeated : Offer::fresh;
    });
}

Verdict<> DownlinkSwitch::prepare(const Ue& ue, const Cell& target, const std::vector<OfferedRab>& rabs,
                                  Downlink downlink, bool answer_initialisation) {
    const auto add_target = [&](FlowState& flow, const CellLeg& leg) {
        flow.target.emplace(leg).answer_initialisation = answer_initialisation;
        flow.downlink = downlink;
        if (flow.former && flow.former->endpoint == leg.endpoint) {
            flow.former.reset();
        }
    };
    return apply(ue, plan(ue, target, rabs, add_target));
}

Result<> DownlinkSwitch::switch_to(const Ue& ue, const Cell& target, Duration patience) {
    const CellLeg unsignalled = addresses.expected_leg(target);
    std::vector<FlowChange> changes;
    connections.for_each_bearer(ue, [&](const Connection& /*connection*/, const Bearer& bearer) {
        // A flow that the target did not take gets no downlink.
        FlowState& flow = edit_flow(changes, bearer);
        replace_serving_leg(flow, flow.target && flow.target->signalled ? *flow.target : unsignalled);
        flow.target.reset();
        flow.downlink = Downlink::serving;
    });
    if (auto changed = flows.change(changes); !changed || changes.empty()) {
        return changed;
    }
    relocation_log.time_switchover();
    auto change = changes.begin();
    connections.for_each_bearer(ue, [&](const Connection& connection, Bearer& bearer) {
        const bool taken = (change++)->state.serving.signalled;
        const TimePoint deadline = taken ? never : now() + patience;
        bearers.settle_traffic(cells[ue.cell], bearer);
        bearers.start_linger(bearer);
        if (bearer.state == BearerState::modifying) {
            bearer.rollback->stranded = !taken;
            bearer.deadline = deadline;
        } else if (bearer.state == BearerState::established || bearer.state == BearerState::stranded) {
            bearers.enter(connection, bearer, taken ? BearerEvent::taken : BearerEvent::not_taken, deadline);
        }
    });
    return {};
}

void DownlinkSwitch::revert(const Ue& ue, const std::function<bool(Domain, RabId)>& chosen) {
    std::vector<FlowChange> changes;
    connections.for_each_bearer(ue, [&](const Connection& connection, const Bearer& bearer) {
        if (flows.state(bearer.flow).target && chosen(connection.domain, bearer.id)) {
            FlowState& flow = edit_flow(changes, bearer);
            flow.target.reset();
            flow.downlink = Downlink::serving;
        }
    });
    if (const auto changed = flows.change(changes); !changed) {
        log::error(about(ue), "the user plane kept a relocation's target: {}", changed.error().message);
        // Or their downlink would go on to a cell that has no right to it.
        for (const FlowChange& change : changes) {
            Connection& connection = connections[*connections.by_flow.find(change.flow)];
            bearers.give_up(connection, connection.bearer_of(change.flow),
                            ranap::Cause::no_resource_available);
        }
    }
}

Verdict<> DownlinkSwitch::readdress(const Ue& ue, const std::vector<OfferedRab>& rabs) {
    const auto move = [](FlowState& flow, CellLeg leg) {
        leg.answer_initialisation = flow.serving.answer_initialisation;
        replace_serving_leg(flow, leg);
    };
    return apply(ue, plan(ue, cells[ue.cell], rabs, move)).map([&] {
        for (const OfferedRab& rab : rabs) {
            Bearer& bearer = *connections.find_bearer(ue, rab.domain, rab.id);
            bearers.start_linger(bearer);
            if (bearer.state == BearerState::stranded) {
                bearers.enter(*connections.of(ue, rab.domain), bearer, BearerEvent::taken);
            }
        }
    });
}

}  // namespace hnbgw
