#include "cplane/connections/ue_contexts.hpp"

namespace hnbgw {
namespace {

/// Longer than any network lets a phone go without a periodic update.
constexpr Duration last_cell_memory = 26h;

/// Emergency calls may pass a limit by a sixteenth.
bool is_below_limit(std::size_t count, std::size_t limit, bool emergency) {
    return count < (emergency ? limit + limit / 16 + 1 : limit);
}

}  // namespace

void UeContexts::end(Ue& ue, std::optional<hnbap::Cause> cause) {
    log::debug(about(ue), "the context has ended");
    for (Connection& connection : connections.of(ue)) {
        iu.end(connection, cause ? ConnectionEvent::ue_deregistered : ConnectionEvent::ue_gone);
    }
    if (cause && !ue.unregistered) {
        send.to_cell(cells[ue.cell], hnbap::UeDeRegister{ue.context, *cause});
    }
    if (settings.paging.last_cell_first && ue.imsi && ue.state == UeState::registered) {
        remember(last_cells, *ue.imsi, last_cell_memory) = cells[ue.cell].full_id();
    }
    if (ue.departure) {
        cells.give_back_place(ue.departure->place_holder);
    }
    transit(ue.state, UeEvent::released, ue);
    deadlines.stop(ue);
    ues.remove(ue);
}

bool UeContexts::has_room_at(const Cell& cell, bool emergency, std::size_t kept_free) const {
    return is_below_limit(cell.ues.size + cell.awaited_ue_count + kept_free, settings.iuh.max_ues_per_cell,
                          emergency);
}

bool UeContexts::make_room_at(Cell& cell, bool emergency, std::size_t kept_free) {
    // Cells need not de-register their UEs (TS 25.467 5.5.2), and some never do.
    return has_room_at(cell, emergency, kept_free) || displace(ues.longest_idle(cell));
}

bool UeContexts::make_room(Cell& cell, bool emergency) {
    if (!has_room_at(cell, emergency)) {
        return make_room_at(cell, emergency);
    }
    // Only a cell that has more gives way, so none can push the others out.
    return (is_below_limit(ues.size(), settings.iuh.max_ues, emergency) && ues.size() < UeTable::capacity) ||
           displace(ues.idle_at_crowded_cell(emergency ? 0 : cell.ues.size + 1)) ||
           displace(ues.longest_idle(cell));
}

bool UeContexts::displace(Ue* idle) {
    if (idle != nullptr) {
        counters.add(Count::ues_displaced);
        log::debug(about(*idle), "de-registered to make room");
        end(*idle, hnbap::Cause::unspecified);
    }
    return idle != nullptr;
}

UeAdmission UeContexts::admission_of(const Ue& ue) const {
    return ue.emergency ? UeAdmission{} : access.admit_ue(cells[ue.cell], ue.capabilities, ue.imsi);
}

void UeContexts::review_membership(Ue& ue) {
    const UeAdmission admission = admission_of(ue);
    if (admission.membership && admission.membership != ue.membership) {
        ue.membership = admission.membership;
        if (!ue.unregistered) {
            send.to_cell(cells[ue.cell], hnbap::CsgMembershipUpdate{ue.context, *ue.membership});
        }
    }
}

}  // namespace hnbgw
