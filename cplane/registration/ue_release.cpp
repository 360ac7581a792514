#include "cplane/registration/ue_release.hpp"

namespace hnbgw {

void UeRelease::release(Ue& ue, std::optional<hnbap::Cause> cause) {
    if (ue.relocation) {
        control.abort(relocations[ue.relocation], ue.state == UeState::arriving
                                                      ? RelocationOutcome::failed
                                                      : RelocationOutcome::released);
    }
    contexts.end(ue, cause);
}

void UeRelease::lose(Ue& ue) {
    const CellId cell = ue.cell;
    control.on_source_lost(ue);
    if (ue.cell == cell) {
        release(ue, std::nullopt);
    }
}

void UeRelease::on_ue_deregister(const Cell& cell, const hnbap::UeDeRegister& message) {
    Ue* ue = ues.find_named_by(cell, message.context);
    if (ue != nullptr && ue->cell == cell.id) {
        // A source may let go before the target's Relocation Complete has come in.
        if (message.cause == hnbap::Cause::ue_relocated ||
            message.cause == hnbap::Cause::ue_registered_in_another_hnb) {
            lose(*ue);
        } else {
            release(*ue, std::nullopt);
        }
    } else if (Relocation* relocation = relocations.towards(ue, cell)) {
        control.abort(*relocation, RelocationOutcome::failed, {.target_knows = true});
    } else {
        counters.add(Count::iuh_messages_unexpected);
    }
}

void UeRelease::review(Ue& ue) {
    contexts.review_membership(ue);
    const bool was_barred = std::exchange(ue.barred, !contexts.admission_of(ue).allowed);
    cells[ue.cell].has_barred |= ue.barred;
    if (ue.barred && ue.idle()) {
        release(ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
    } else if (ue.barred && !was_barred && settings.timers.membership_expiry && ue.deadline == never) {
        deadlines.start(ue, *settings.timers.membership_expiry);  // TS 25.467 5.10a
    }
}

bool UeRelease::needs_review(const Ue& ue) const {
    const UeAdmission admission = contexts.admission_of(ue);
    return ue.barred || !admission.allowed || (admission.membership && admission.membership != ue.membership);
}

void UeRelease::on_membership_expiry(Ue& ue) {
    if (ue.barred && !targets.has_emergency_rab(ue)) {
        log::info(about(ue), "de-registered, as its IMSI is no longer listed for this cell");
        release(ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
    }
}

void UeRelease::follow_ended_connections() {
    while (!follow_ups.ended.empty()) {
        const auto [key, domain] = follow_ups.ended.front();
        follow_ups.ended.pop_front();
        Ue* ue = ues.find(key);
        if (ue == nullptr) {
            continue;
        }
        ues.touch(*ue);
        if (ue->relocation) {
            control.on_connection_ended(relocations[ue->relocation], domain);
        }
        if (!ue->idle()) {
            continue;
        }
        if (ue->emergency && !ue->registered_for_emergency && !ue->unregistered &&
            ue->state == UeState::registered) {
            ue->emergency = false;
            review(*ue);
        } else if (ue->barred) {
            release(*ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
        } else if (ue->unregistered && ue->state == UeState::registered) {
            release(*ue, std::nullopt);
        } else if (ue->state == UeState::arriving) {
            release(*ue, hnbap::Cause::unspecified);
        }
    }
}

}  // namespace hnbgw
