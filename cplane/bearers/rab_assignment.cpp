#include "cplane/bearers/rab_assignment.hpp"

#include <algorithm>

#include "cplane/bearers/bearers.hpp"
#include "cplane/bearers/supervision.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

Result<Bearer*, ranap::Cause> set_up_or_modify(State& state, Connection& connection, ranap::RabSetup& rab) {
    Bearer* bearer = connection.find_bearer(rab.id);
    if (bearer != nullptr && bearer->state == BearerState::releasing) {
        free_bearer(state, connection, *bearer);
        bearer = nullptr;
    }
    return bearer != nullptr ? modify_bearer(state, connection, *bearer, rab)
                             : open_bearer(state, connection, rab);
}

void finish_release(State& state, Connection& connection, RabId id, bool gone) {
    Bearer* bearer = connection.find_bearer(id);
    if (bearer == nullptr) {
        return;
    }
    const bool releasing = bearer->state == BearerState::releasing;
    // Without the cell's endpoint there is no bearer to go back to.
    if (gone ? !bearer->awaits_setup() : releasing && !state.flows.state(bearer->flow).serving.signalled) {
        free_bearer(state, connection, *bearer);
    } else if (releasing) {
        bearer->enter(BearerState::established);
    }
}

void take_failure(State& state, Connection& connection, const ranap::RabCause& rab) {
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
    fail_request(state, connection, *bearer);
}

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

void on_rab_assignment_request(State& state, Connection& connection, ranap::RabAssignmentRequest request) {
    const TimePoint deadline = state.now() + state.settings.timers.rab_assignment;
    for (const ranap::RabCause& rab : request.release) {
        std::erase(connection.withdrawn, rab.id);
        if (Bearer* bearer = connection.find_bearer(rab.id)) {
            bearer->enter(BearerState::releasing, deadline);
            bearer->rollback.reset();
            bearer->overtaken.reset();
            keep_in_place(state, *bearer);
        }
    }

    ranap::RabAssignmentResponse refusal;
    for (ranap::RabSetup& rab : std::exchange(request.setup, {})) {
        if (const auto bearer = set_up_or_modify(state, connection, rab)) {
            (*bearer)->enter((*bearer)->state, deadline);
            request.setup.push_back(std::move(rab));
        } else {
            refusal.failed.push_back({rab.id, bearer.error()});
        }
    }

    // One request may have several responses, so the cell answers for its part and we for ours.
    if (refusal.failed.empty() || !request.setup.empty() || !request.release.empty()) {
        send_to_ue(state, *connection.ue, connection.domain, ranap::encode(std::move(request)));
    }
    answer_rab_assignment(state, connection, std::move(refusal));
    supervise_bearers(state, connection);
}

void on_rab_assignment_response(State& state, Connection& connection, ranap::RabAssignmentResponse response) {
    hide_withdrawn(connection, response);
    for (const ranap::RabItem& rab : response.released) {
        finish_release(state, connection, rab.id, true);
    }
    for (const ranap::RabCause& rab : response.release_failed) {
        finish_release(state, connection, rab.id, rab.cause == ranap::Cause::invalid_rab_id);
    }
    for (const ranap::RabCause& rab : response.failed) {
        take_failure(state, connection, rab);
    }
    for (const ranap::RabItem& rab : response.queued) {
        Bearer* bearer = connection.find_bearer(rab.id);
        if (bearer != nullptr && bearer->awaits_setup() && !std::exchange(bearer->queued, true)) {
            bearer->deadline = state.now() + state.settings.timers.rab_queuing;
        }
    }
    std::vector<ranap::RabCause> lost = working_among(connection, response.accepted);
    anchor_accepted(state, connection, response.accepted, response.failed);
    std::erase_if(lost,
                  [&](const ranap::RabCause& rab) { return connection.find_bearer(rab.id) != nullptr; });

    answer_rab_assignment(state, connection, std::move(response));
    // To the core a failed modification leaves the RAB as it was, so it must be told that this one is gone.
    if (!lost.empty()) {
        send_to_core(state, connection, ranap::RabReleaseRequest{std::move(lost)});
    }
    supervise_bearers(state, connection);
}

void answer_rab_assignment(State& state, const Connection& connection,
                           ranap::RabAssignmentResponse response) {
    if (response != ranap::RabAssignmentResponse{}) {
        send_to_core(state, connection, std::move(response));
    }
}

}  // namespace hnbgw
