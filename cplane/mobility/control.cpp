#include "cplane/mobility/control.hpp"

#include "cplane/mobility/way_private_messages.hpp"
#include "cplane/mobility/way_ranap.hpp"
#include "cplane/mobility/way_tnl_update.hpp"

namespace hnbgw {

auto RelocationControl::by_way(const Relocation& relocation, auto step) {
    switch (relocation.kind()) {
        case RelocationWay::tnl_update:
            return step(*by_tnl_update);
        case RelocationWay::private_messages:
            return step(*by_private_messages);
        default:
            return step(*by_ranap);
    }
}

Verdict<> RelocationControl::check(const Ue& ue, Cell& target, RelocationWay way) {
    using hnbap::Cause;
    if (!targets.may_move_to(target, ue)) {
        return refuse(Cause::ue_not_allowed_on_this_hnb, "the target may not serve this UE");
    }
    if (ue.state != UeState::registered || (ue.relocation && !relocations[ue.relocation].abandoned()) ||
        std::ranges::any_of(connections.of(ue),
                            [](const Connection& own) { return own.core_relocation != nullptr; })) {
        return refuse(Cause::message_not_compatible_with_receiver_state, "another relocation is under way");
    }
    if (auto running = check_workers(); !running) {
        return running;
    }
    if (!room.has_memory(true)) {
        return refuse(Cause::overload, "memory is short");
    }
    constexpr std::size_t queue_octets_per_place = 128;  // Twice a Cancel and a UE De-Register, and more
    constexpr std::string_view too_many = "the source has too many relocations under way";
    const bool source_asks = way != RelocationWay::tnl_update;
    const std::size_t places = source_asks ? cells[ue.cell].places_elsewhere : 0;
    if (source_asks && places >= settings.iuh.send_queue_bytes / queue_octets_per_place) {
        return refuse(Cause::overload, too_many);
    }
    // A source that holds many places may not push the target's own UEs out for more.
    const bool emergency = ue.emergency || targets.has_emergency_rab(ue);
    if (places <= settings.iuh.max_ues_per_cell / 16 ? contexts.make_room_at(target, emergency, places)
                                                     : contexts.has_room_at(target, emergency, places)) {
        return {};
    }
    return refuse(Cause::overload, contexts.has_room_at(target, emergency)
                                       ? too_many
                                       : "the target has reached iuh.max_ues_per_cell");
}

Verdict<> RelocationControl::check_workers() {
    return room.counted_unless(waits.all().size() < Waits::capacity, Count::switches_refused)
               ? Verdict<>()
               : refuse(hnbap::Cause::overload, "a worker has stalled");
}

void RelocationControl::report_refusal(RelocationWay way, const Ue* ue, std::string_view target,
                                       std::string_view reason) {
    RelocationReport report{way, RelocationOutcome::refused, "unknown", std::string(target)};
    if (ue != nullptr) {
        report.source = cells[ue->cell].registration->identity;
        report.context = ue->context;
        report.imsi = ue->imsi;
    }
    relocation_log.add(std::move(report), reason);
}

void RelocationControl::end_abandoned(const Ue& ue) {
    if (ue.relocation) {
        abort(relocations[ue.relocation], RelocationOutcome::cancelled);
    }
}

Relocation& RelocationControl::begin(Ue& ue, Cell& target, Relocation::Way way) {
    end_abandoned(ue);
    Cell& source = cells[ue.cell];
    Relocation& relocation = relocations.add(
        {.way = std::move(way), .source_identity = source.registration->identity, .started = now()}, ue,
        target);
    relocation.for_emergency = !targets.lists_admit(target, ue);
    if (relocation.kind() != RelocationWay::tnl_update) {
        relocation.place_holder = source.association;
        ++source.places_elsewhere;
    }
    if (relocation.kind() != RelocationWay::ranap) {
        relocation.was_open = {bool(ue.connections.cs), bool(ue.connections.ps)};
    }
    deadlines.start(relocation, settings.timers.relocation_guard);
    return relocation;
}

Verdict<> RelocationControl::complete(Relocation& relocation) {
    if (relocation.phase != RelocationPhase::unconfirmed) {
        if (const auto moved = move_to_target(relocation, true); !moved) {
            log::error(about(ues[relocation.ue]), "the user plane refused a switch: {}",
                       moved.error().message);
            abort(relocation, RelocationOutcome::failed);
            return refuse(hnbap::Cause::transport_resource_unavailable, "the flows could not be switched");
        }
    }
    held.replay_from_target(relocation);
    finish(relocation, RelocationOutcome::completed);
    return {};
}

Result<> RelocationControl::move_to_target(Relocation& relocation, bool tell_source) {
    if (auto moved = by_way(relocation, [&](auto& way) { return way.hand_over(relocation, tell_source); });
        !moved) {
        return moved;
    }
    Ue& ue = ues[relocation.ue];
    for (Connection& connection : connections.of(ue)) {
        connection.left_by_source = false;
    }
    held.deliver_from_core(relocation);
    for (const Domain domain : all_domains) {
        if (Connection* connection = connections.of(ue, domain)) {
            settle_open_requests(*connection, relocation.taken[domain]);
        } else if (relocation.was_open[domain]) {
            send.disconnect(cells[ue.cell], ue.context, domain, rua::Cause::network_release);
        }
    }
    contexts.review_membership(ue);
    return {};
}

/// The source will not answer what the core has asked of it, and the target never heard the question.
void RelocationControl::settle_open_requests(Connection& connection, const std::vector<RabId>& taken) {
    connection.withdrawn.clear();
    if (connection.state == ConnectionState::releasing) {
        return send.to_ue(connection, ranap::encode(ranap::IuReleaseCommand{ranap::Cause::normal_release}));
    }
    rabs.answer_all(connection, ranap::Cause::relocation_triggered);
    std::vector<ranap::RabCause> unwanted;
    for (const RabId id : taken) {
        if (connection.find_bearer(id) == nullptr) {
            unwanted.push_back({id, ranap::Cause::normal_release});
        }
    }
    bearers.withdraw_from_cell(connection, std::move(unwanted));
    rabs.supervise(connection);
}

void RelocationControl::abort(Relocation& relocation, RelocationOutcome outcome, AbortNotice notice) {
    if (relocation.phase != RelocationPhase::unconfirmed) {
        const Ue& ue = ues[relocation.ue];
        downlink.revert(ue, [](Domain /*any*/, RabId /*any*/) { return true; });
        by_way(relocation, [&](auto& way) { way.undo(relocation, outcome, notice); });
        held.deliver_from_core(relocation);
        // Not at once, as the caller may be about to give the UE another target.
        for (const Connection& connection : connections.of(ue)) {
            if (connection.left_by_source) {
                follow_ups.others.emplace_back(EndLeftConnection{connection.reference});
            }
        }
    }
    finish(relocation, outcome);
}

void RelocationControl::finish(Relocation& relocation, RelocationOutcome outcome) {
    Ue& ue = ues[relocation.ue];
    Cell& target = cells[relocation.target];
    transit(relocation.phase,
            outcome == RelocationOutcome::completed ? RelocationEvent::completed : RelocationEvent::aborted,
            ue);
    relocation_log.add({relocation.kind(), outcome, std::move(relocation.source_identity),
                        target.registration->identity, ue.context, ue.imsi, now() - relocation.started});
    cells.give_back_place(relocation.place_holder);
    deadlines.stop(relocation);
    relocations.remove(relocation, ue, target);
}

void RelocationControl::on_deadline(Relocation& relocation) {
    Ue& ue = ues[relocation.ue];
    const bool has_no_source = relocation.phase == RelocationPhase::unconfirmed;
    abort(relocation, RelocationOutcome::timed_out);
    if (has_no_source) {
        contexts.end(ue, hnbap::Cause::connection_with_ue_lost);
    }
}

void RelocationControl::on_source_lost(const Ue& ue) {
    Relocation* relocation = relocations.get(ue.relocation);
    if (relocation == nullptr || relocation->ue != ue.id ||
        relocation->phase == RelocationPhase::unconfirmed) {
        return;
    }
    if (relocation->phase == RelocationPhase::prepared && move_to_target(*relocation, false)) {
        transit(relocation->phase, RelocationEvent::source_lost, ue);
        relocation->set_abandoned(false);
        held.replay_from_target(*relocation);
    } else {
        abort(*relocation, RelocationOutcome::released, {.source_knows = true});
    }
}

bool RelocationControl::keep_for_target(Connection& connection) {
    const Relocation* relocation = relocations.get(ues[connection.ue].relocation);
    if (relocation == nullptr || relocation->phase != RelocationPhase::prepared ||
        connection.state != ConnectionState::open || !relocation->was_open[connection.domain]) {
        return false;
    }
    connection.left_by_source = true;
    return true;
}

void RelocationControl::on_connection_ended(Relocation& relocation, Domain domain) {
    auto* own = std::get_if<ByRanap>(&relocation.way);
    const bool was_requested = own != nullptr && std::exchange(own->legs[domain], {}).requested;
    relocation.taken[domain].clear();
    relocation.held_from_core[domain].clear();
    if ((was_requested && relocation.phase == RelocationPhase::requested) || ues[relocation.ue].idle()) {
        abort(relocation, RelocationOutcome::released);
    }
}

}  // namespace hnbgw
