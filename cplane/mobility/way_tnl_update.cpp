#include "cplane/mobility/way_tnl_update.hpp"

namespace hnbgw {

/// The UE that a cell names. One that has guessed too often is told that every other cell's is unknown.
Verdict<Ue*> TnlUpdateWay::claimed_ue(const Cell& cell, ContextId context) {
    Ue* ue = ues.find_named_by(cell, context);
    if (ue != nullptr && (ue->cell == cell.id || relocations.towards(ue, cell) != nullptr)) {
        return ue;
    }
    if (ue != nullptr) {
        prefetch(about(*ue).cell.data());
        for (const Connection& connection : connections.of(*ue)) {
            prefetch(connection.bearers.data());
        }
    }
    if (guesses.blocks(cell, now())) {
        counters.add(Count::context_guesses);
        return refuse(hnbap::Cause::semantic_error, "the cell has named too many wrong Context-IDs");
    }
    if (ue == nullptr || !targets.may_move_to(cell, *ue)) {
        counters.add(Count::context_guesses);
        if (!guesses.count_miss(cell, now())) {
            counters.add(Count::records_displaced);
        }
    }
    return ue != nullptr ? Verdict<Ue*>(ue)
                         : refuse(hnbap::Cause::semantic_error, "there is no such context");
}

/// Runs `procedure` on the UE that the cell names, and reports a refusal.
Verdict<> TnlUpdateWay::with_claimed_ue(const Cell& cell, ContextId context, auto procedure) {
    const auto ue = claimed_ue(cell, context);
    const bool would_begin = !ue || ((*ue)->cell != cell.id && relocations.towards(*ue, cell) == nullptr);
    auto done = ue.and_then([&](Ue* claimed) { return procedure(*claimed); });
    if (!done && would_begin) {
        control.report_refusal(RelocationWay::tnl_update, ue.value_or(nullptr), cell.registration->identity,
                               done.error().reason);
    } else if (!done) {
        log::info({.cell = about(cell).cell, .context = context}, "transport unchanged: {}",
                  done.error().reason);
    }
    return done;
}

Verdict<> TnlUpdateWay::on_tnl_update(Cell& cell, const hnbap::TnlUpdateRequest& request) {
    const auto update = [&](Ue& ue) { return update_transport(cell, ue, request); };
    return with_claimed_ue(cell, request.context, update).map([&] {
        waits.add(cell, Wait::AnswerTnlUpdate{request.context});
    });
}

Verdict<> TnlUpdateWay::update_transport(Cell& cell, Ue& ue, const hnbap::TnlUpdateRequest& request) {
    // An arrival ends its relocation, and so cannot be repeated to pile answers up.
    const bool arrives = request.rabs.empty() && relocations.towards(&ue, cell) != nullptr;
    if (auto running = arrives ? Verdict<>() : control.check_workers(); !running) {
        return running;
    }
    if (request.rabs.empty()) {
        return report_arrival(cell, ue);
    }
    std::vector<OfferedRab> offered;
    offered.reserve(request.rabs.size());
    for (const hnbap::RabUpdate& rab : request.rabs) {
        offered.push_back({rab.domain, rab.id, rab.new_transport});
    }
    if (ue.cell != cell.id) {
        return prepare_target(cell, ue, offered);
    }
    return downlink.readdress(ue, offered).map([&] {
        for (Connection& connection : connections.of(ue)) {
            rabs.supervise(connection);
        }
    });
}

Verdict<> TnlUpdateWay::prepare_target(Cell& cell, Ue& ue, const std::vector<OfferedRab>& offered) {
    Relocation* relocation = relocations.towards(&ue, cell);
    if (relocation == nullptr || relocation->kind() == RelocationWay::ranap) {
        if (auto allowed = control.check(ue, cell, RelocationWay::tnl_update); !allowed) {
            return allowed;
        }
    }
    // Only a request that is sound may displace an earlier one.
    const auto offer = ue.relocation ? downlink.check_offer(ue, cell, offered) : Offer::fresh;
    if (!offer) {
        return failure_of(offer);
    }
    if (relocation == nullptr) {
        control.end_abandoned(ue);
    }
    const OnTnlUpdate mode = (cell.rule != nullptr ? cell.rule->on_tnl_update : std::nullopt)
                                 .value_or(settings.relocation.on_tnl_update);
    if (auto prepared = downlink.prepare(ue, cell, offered,
                                         mode == OnTnlUpdate::bicast ? Downlink::both : Downlink::target);
        !prepared) {
        return prepared;
    }
    if (relocation == nullptr) {
        relocation = &begin_prepared(cell, ue);
    } else if (relocation->abandoned() || *offer == Offer::fresh) {
        // The gateway does not see a first attempt cancelled over a direct Iurh.
        deadlines.start(*relocation, settings.timers.relocation_guard);
    }
    relocation->set_abandoned(false);
    for (const OfferedRab& rab : offered) {
        relocation->take(rab.domain, rab.id);
    }
    const bool completes = mode == OnTnlUpdate::complete && relocation->kind() == RelocationWay::tnl_update;
    return completes ? control.complete(*relocation) : Verdict<>{};
}

/// The gateway hears of it only when the target is ready.
Relocation& TnlUpdateWay::begin_prepared(Cell& cell, Ue& ue) {
    Relocation& relocation = control.begin(ue, cell, ByTnlUpdate{});
    transit(relocation.phase, RelocationEvent::target_ready, ue);
    return relocation;
}

Verdict<> TnlUpdateWay::on_relocation_complete(Cell& cell, const hnbap::RelocationComplete& message) {
    return with_claimed_ue(cell, message.context, [&](Ue& ue) { return report_arrival(cell, ue); });
}

Verdict<> TnlUpdateWay::report_arrival(Cell& cell, Ue& ue) {
    constexpr auto wrong_state = hnbap::Cause::message_not_compatible_with_receiver_state;
    if (Relocation* relocation = relocations.towards(&ue, cell)) {
        if (relocation->phase == RelocationPhase::requested || relocation->kind() == RelocationWay::ranap) {
            return refuse(wrong_state, "the relocation is not one that this message completes");
        }
        return control.complete(*relocation);
    }
    if (ue.cell == cell.id) {
        return {};  // Repeated, or already implied by the TNL Update.
    }
    if (connections.any_bearer(ue, &Bearer::carries_traffic) && targets.may_move_to(cell, ue)) {
        return refuse(wrong_state, "no TNL Update has prepared the cell, or it has expired");
    }
    return control.check(ue, cell, RelocationWay::tnl_update).and_then([&] {
        return control.complete(begin_prepared(cell, ue));
    });
}

}  // namespace hnbgw
