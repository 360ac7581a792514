#include "cplane/bearers/rab_assignment.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

/// The core has had its answer for a withdrawn RAB, and knows nothing of the release.
void hide_withdrawn(Connection& connection, ranap::RabAssignmentResponse& response) {
    std::forward_list<RabId>& withdrawn = connection.withdrawn;
    const auto is_late = [&](const auto& rab) {
        return std::find(withdrawn.begin(), withdrawn.end(), rab.id) != withdrawn.end() &&
               connection.find_bearer(rab.id) == nullptr;
    };
    std::erase_if(response.accepted, is_late);
    std::erase_if(response.queued, is_late);
    std::erase_if(response.failed, is_late);
    const auto ends_withdrawal = [&](const auto& rab) { return std::erase(withdrawn, rab.id) != 0; };
    std::erase_if(response.released, ends_withdrawal);
    std::erase_if(response.release_failed, ends_withdrawal);
}

std::vector<ranap::RabCause> working_among(Connection& connection,
                                           const std::vector<ranap::RabAccepted>& rabs) {
    std::vector<ranap::RabCause> working;
    for (const ranap::RabAccepted& rab : rabs) {
        if (const Bearer* bearer = connection.find_bearer(rab.id);
            bearer != nullptr && bearer->carries_traffic()) {
            working.push_back({rab.id, ranap::Cause::iu_transport_connection_failed_to_establish});
        }
    }
    return working;
}

}  // namespace

void RabAssignment::on_request(Connection& connection, ranap::RabAssignmentRequest request) {
    const TimePoint deadline = now() + settings.timers.rab_assignment;
    for (const ranap::RabCause& rab : request.release) {
        std::erase(connection.withdrawn, rab.id);
        if (Bearer* bearer = connection.find_bearer(rab.id)) {
            bearers.enter(connection, *bearer, BearerEvent::release, deadline);
            bearer->rollback.reset();
            bearer->overtaken.reset();
            bearers.keep_in_place(*bearer);
        }
    }
    ranap::RabAssignmentResponse refusal;
    for (ranap::RabSetup& rab : std::exchange(request.setup, {})) {
        Bearer* known = connection.find_bearer(rab.id);
        if (known != nullptr && known->state == BearerState::releasing) {
            bearers.free(connection, *std::exchange(known, nullptr));
        }
        if (const auto bearer =
                known != nullptr ? bearers.modify(connection, *known, rab) : bearers.open(connection, rab)) {
            (*bearer)->deadline = deadline;
            request.setup.push_back(std::move(rab));
        } else {
            refusal.failed.push_back({rab.id, bearer.error()});
        }
    }
    // One request may have several responses, so the cell answers for its part and we for ours.
    if (refusal.failed.empty() || !request.setup.empty() || !request.release.empty()) {
        send.to_ue(connection, ranap::encode(std::move(request)));
    }
    answer(connection, std::move(refusal));
    supervise(connection);
}

void RabAssignment::on_response(Connection& connection, ranap::RabAssignmentResponse response) {
    hide_withdrawn(connection, response);
    for (const ranap::RabItem& rab : response.released) {
        finish_release(connection, rab.id, true);
    }
    for (const ranap::RabCause& rab : response.release_failed) {
        finish_release(connection, rab.id, rab.cause == ranap::Cause::invalid_rab_id);
    }
    for (const ranap::RabCause& rab : response.failed) {
        take_failure(connection, rab);
    }
    for (const ranap::RabItem& rab : response.queued) {
        Bearer* bearer = connection.find_bearer(rab.id);
        if (bearer != nullptr && bearer->awaits_setup() && !std::exchange(bearer->queued, true)) {
            bearer->deadline = now() + settings.timers.rab_queuing;
        }
    }
    std::vector<ranap::RabCause> lost = working_among(connection, response.accepted);
    bearers.anchor(connection, response.accepted, response.failed);
    std::erase_if(lost,
                  [&](const ranap::RabCause& rab) { return connection.find_bearer(rab.id) != nullptr; });
    answer(connection, std::move(response));
    // To the core a failed modification leaves the RAB as it was, so it must be told that this one is gone.
    if (!lost.empty()) {
        send.to_core(connection, ranap::RabReleaseRequest{std::move(lost)});
    }
    supervise(connection);
}

void RabAssignment::finish_release(Connection& connection, RabId id, bool gone) {
    Bearer* bearer = connection.find_bearer(id);
    if (bearer == nullptr) {
        return;
    }
    const bool releasing = bearer->state == BearerState::releasing;
    // Without the cell's endpoint there is no bearer to go back to.
    if (gone ? !bearer->awaits_setup() : releasing && !flows.state(bearer->flow).serving.signalled) {
        bearers.free(connection, *bearer);
    } else if (releasing) {
        bearers.enter(connection, *bearer, BearerEvent::not_released);
    }
}

void RabAssignment::take_failure(Connection& connection, const ranap::RabCause& rab) {
    Bearer* bearer = connection.find_bearer(rab.id);
    if (bearer == nullptr) {
        return;
    }
    // The answer to an earlier request is followed by that to the one that took its place.
    if (bearer->overtaken || rab.cause == ranap::Cause::request_superseded) {
        bearer->overtaken.reset();
        return;
    }
    log::info(about(connection), "the cell failed {} RAB {}: {}", connection.domain, rab.id, rab.cause);
    bearers.fail_request(connection, *bearer);
}

void RabAssignment::supervise(Connection& connection) {
    if (connection.state != ConnectionState::open) {
        return;
    }
    TimePoint next = never;
    for (const Bearer& bearer : connection.bearers) {
        next = std::min({next, bearer.deadline, bearer.linger_until});
    }
    deadlines.set(connection, next);
}

void RabAssignment::on_deadline(Connection& connection) {
    ranap::RabAssignmentResponse response;
    std::vector<ranap::RabCause> unanswered;
    std::vector<ranap::RabCause> stranded;
    // Backwards, as a bearer may be freed.
    for (std::size_t at = connection.bearers.size(); at-- > 0;) {
        Bearer& bearer = connection.bearers[at];
        if (bearer.linger_until <= now()) {
            FlowState flow = flows.state(bearer.flow);
            flow.former.reset();
            // A retry is not by timers.uplink_linger, which may be zero and would then spin the loop.
            bearer.linger_until = bearers.change_flow(bearer, flow) ? never : now() + 1s;
        }
        if (bearer.deadline > now()) {
            continue;
        }
        if (bearer.state == BearerState::stranded) {
            bearer.deadline = never;
            stranded.push_back({bearer.id, ranap::Cause::unable_to_establish_during_relocation});
            continue;
        }
        counters.add(Count::bearers_timed_out);
        log::warning(about(connection), "the cell did not answer for {} RAB {}, which was {}",
                     connection.domain, bearer.id, bearer.state);
        const auto cause = bearer.queued ? ranap::Cause::tqueuing_expiry : ranap::Cause::unspecified;
        if (bearer.state != BearerState::modifying) {
            unanswered.push_back({bearer.id, cause});
        }
        answer_for_cell(connection, bearer, cause, response);
    }
    answer(connection, std::move(response));
    bearers.withdraw_from_cell(connection, std::move(unanswered));
    if (!stranded.empty()) {
        send.to_core(connection, ranap::RabReleaseRequest{std::move(stranded)});
    }
    supervise(connection);
}

void RabAssignment::answer_all(Connection& connection, ranap::Cause cause) {
    ranap::RabAssignmentResponse response;
    for (std::size_t at = connection.bearers.size(); at-- > 0;) {
        answer_for_cell(connection, connection.bearers[at], cause, response);
    }
    answer(connection, std::move(response));
}

void RabAssignment::answer_for_cell(Connection& connection, Bearer& bearer, ranap::Cause cause,
                                    ranap::RabAssignmentResponse& response) {
    if (bearer.awaits_setup()) {
        response.failed.push_back({bearer.id, cause});
        bearers.fail_request(connection, bearer);
    } else if (bearer.state == BearerState::releasing) {
        response.released.push_back({bearer.id});
        bearers.free(connection, bearer);
    }
}

void RabAssignment::answer(const Connection& connection, ranap::RabAssignmentResponse response) {
    if (response != ranap::RabAssignmentResponse{}) {
        send.to_core(connection, std::move(response));
    }
}

void RabAssignment::on_tunnel_lost(FlowId flow, Side side) {
    Connection* connection = connections.get(connections.by_flow.value_or_empty(flow));
    if (connection == nullptr || connection->state != ConnectionState::open) {
        return;
    }
    Bearer& bearer = connection->bearer_of(flow);
    // In any other state, and at the source of a relocation, a peer may well be without the tunnel.
    if (bearer.state != BearerState::established || (side == Side::cell && ues[connection->ue].relocation)) {
        return;
    }
    counters.add(Count::tunnels_lost);
    log::warning(about(*connection), "the {} has lost the tunnel of RAB {}",
                 side == Side::cell ? "cell" : "core", bearer.id);
    bearers.give_up(*connection, bearer, ranap::Cause::gtp_resources_unavailable);
}

}  // namespace hnbgw
