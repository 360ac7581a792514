#include "cplane/mobility/tnl_update.hpp"

#include "cplane/bearers/supervision.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/report.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

constexpr RelocationWay by_tnl_update = RelocationWay::tnl_update;

/// The UE that a cell names. One that has guessed too often is told that every other cell's is unknown.
Verdict<Ue*> claimed_ue(State& state, const Cell& cell, ContextId context) {
    Ue* ue = state.ues.find_named_by(cell, context);
    if (ue != nullptr && (ue->cell == &cell || relocation_towards(ue, cell) != nullptr)) {
        return ue;
    }
    if (ue != nullptr) {
        prefetch(about(*ue).cell.data());
        ue->for_each_connection([](const Connection& connection) { prefetch(connection.bearers.data()); });
    }
    if (state.guesses.blocks(cell, state.now())) {
        state.counters.add(Count::context_guesses);
        return refuse(hnbap::Cause::semantic_error, "the cell has named too many wrong Context-IDs");
    }
    if (ue == nullptr || !may_move_to(state, cell, *ue)) {
        state.counters.add(Count::context_guesses);
        if (!state.guesses.count_miss(cell, state.now())) {
            state.counters.add(Count::records_displaced);
        }
    }
    if (ue == nullptr) {
        return refuse(hnbap::Cause::semantic_error, "there is no such context");
    }
    return ue;
}

bool needs_preparation(const Ue& ue) {
    bool carries_traffic = false;
    ue.for_each_connection([&](const Connection& connection) {
        for (const Bearer& bearer : connection.bearers) {
            carries_traffic |= bearer.carries_traffic();
        }
    });
    return carries_traffic;
}

Verdict<> report_arrival(State& state, Cell& cell, Ue& ue) {
    if (Relocation* relocation = relocation_towards(&ue, cell)) {
        if (relocation->phase == RelocationPhase::requested || relocation->way == RelocationWay::ranap) {
            return refuse(hnbap::Cause::message_not_compatible_with_receiver_state,
                          "the relocation is not one that this message completes");
        }
        return complete_relocation(state, *relocation);
    }
    if (ue.cell == &cell) {
        return {};  // Repeated, or already implied by the TNL Update.
    }
    if (needs_preparation(ue) && may_move_to(state, cell, ue)) {
        return refuse(hnbap::Cause::message_not_compatible_with_receiver_state,
                      "no TNL Update has prepared the cell, or it has expired");
    }
    return check_target(state, ue, cell).and_then([&] {
        return complete_relocation(
            state, begin_relocation(state, ue, cell, by_tnl_update, RelocationPhase::prepared));
    });
}

Verdict<> prepare_target(State& state, Cell& cell, Ue& ue, const std::vector<OfferedRab>& rabs) {
    Relocation* relocation = relocation_towards(&ue, cell);
    if (relocation == nullptr || relocation->way == RelocationWay::ranap) {
        if (auto allowed = check_target(state, ue, cell); !allowed) {
            return allowed;
        }
    }
    // Only a request that is sound may displace an earlier one.
    const auto offer = ue.relocation ? check_offer(state, ue, cell, rabs) : Offer::fresh;
    if (!offer) {
        return failure_of(offer);
    }
    if (relocation == nullptr) {
        end_abandoned_relocation(state, ue);
    }
    const OnTnlUpdate mode = state.tnl_update_mode(cell);
    const Downlink downlink = mode == OnTnlUpdate::bicast ? Downlink::both : Downlink::target;
    if (auto prepared = prepare_flows(state, ue, cell, rabs, downlink); !prepared) {
        return prepared;
    }
    if (relocation == nullptr) {
        relocation = &begin_relocation(state, ue, cell, by_tnl_update, RelocationPhase::prepared);
    } else if (relocation->abandoned || *offer == Offer::fresh) {
        // The gateway does not see a first attempt cancelled over a direct Iurh.
        start_guard(state, *relocation);
    }
    relocation->abandoned = false;
    for (const OfferedRab& rab : rabs) {
        relocation->taken[rab.domain].insert(rab.id);
    }
    const bool completes = mode == OnTnlUpdate::complete && relocation->way == by_tnl_update;
    return completes ? complete_relocation(state, *relocation) : Verdict<>{};
}

Verdict<> update_transport(State& state, Cell& cell, Ue& ue, const hnbap::TnlUpdateRequest& request) {
    // An arrival ends its relocation, and so cannot be repeated to pile answers up.
    const bool arrives = request.rabs.empty() && relocation_towards(&ue, cell) != nullptr;
    if (!arrives && !has_room_to_switch(state)) {
        return refuse(hnbap::Cause::overload, "a worker has stalled");
    }
    if (request.rabs.empty()) {
        return report_arrival(state, cell, ue);
    }
    std::vector<OfferedRab> rabs;
    rabs.reserve(request.rabs.size());
    for (const hnbap::RabUpdate& rab : request.rabs) {
        rabs.push_back({rab.domain, rab.id, rab.new_transport});
    }
    if (ue.cell != &cell) {
        return prepare_target(state, cell, ue, rabs);
    }
    return readdress_flows(state, ue, rabs).map([&] {
        ue.for_each_connection([&](Connection& connection) { supervise_bearers(state, connection); });
    });
}

/// Runs `procedure` on the UE that the cell names, and reports a refusal.
template <typename Procedure>
Verdict<> with_claimed_ue(State& state, const Cell& cell, ContextId context, Procedure procedure) {
    const auto ue = claimed_ue(state, cell, context);
    const bool would_begin = !ue || ((*ue)->cell != &cell && relocation_towards(*ue, cell) == nullptr);
    auto done = ue.and_then([&](Ue* claimed) { return procedure(*claimed); });
    if (!done && would_begin) {
        report_refusal(state, by_tnl_update, ue.value_or(nullptr), cell.registration->identity,
                       done.error().reason);
    } else if (!done) {
        log::info({.cell = about(cell).cell, .context = context}, "transport unchanged: {}",
                  done.error().reason);
    }
    return done;
}

}  // namespace

Verdict<> on_tnl_update(State& state, Cell& cell, const hnbap::TnlUpdateRequest& request) {
    const ContextId context = request.context;
    return with_claimed_ue(state, cell, context,
                           [&](Ue& ue) { return update_transport(state, cell, ue, request); })
        .map([&] {
            after_switch(state, cell, [&state, context](const Cell& asker) {
                send_to_cell(state, asker, hnbap::TnlUpdateResponse{context});
            });
        });
}

Verdict<> on_relocation_complete(State& state, Cell& cell, const hnbap::RelocationComplete& message) {
    return with_claimed_ue(state, cell, message.context,
                           [&](Ue& ue) { return report_arrival(state, cell, ue); });
}

}  // namespace hnbgw
