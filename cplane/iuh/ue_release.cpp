#include "cplane/iuh/ue_release.hpp"

#include "cplane/core/connections.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// Longer than any network lets a phone go without a periodic update.
constexpr Duration last_cell_memory = 26h;

}  // namespace

void release_ue(State& state, Ue& ue, std::optional<hnbap::Cause> cause) {
    log::debug(about(ue), "the context has ended");
    if (ue.relocation) {
        abort_relocation(
            state, *ue.relocation,
            ue.state == UeState::arriving ? RelocationOutcome::failed : RelocationOutcome::released);
    }
    ue.for_each_connection([&](Connection& connection) {
        drop_connection(state, connection,
                        cause ? DisconnectCause(rua::Cause::network_release) : std::nullopt);
    });
    if (cause && !ue.unregistered) {
        send_to_cell(state, *ue.cell, hnbap::UeDeRegister{ue.context, *cause});
    }
    if (state.settings.paging.last_cell_first && ue.imsi && ue.state == UeState::registered) {
        remember(state, state.last_cells, *ue.imsi, last_cell_memory) = ue.cell->full_id();
    }
    state.ues.remove(ue);
}

void lose_ue(State& state, Ue& ue) {
    const Cell* cell = ue.cell;
    on_source_lost(state, ue);
    if (ue.cell == cell) {
        release_ue(state, ue, std::nullopt);
    }
}

void on_ue_deregister(State& state, Cell& cell, const hnbap::UeDeRegister& message) {
    Ue* ue = state.ues.find_named_by(cell, message.context);
    if (ue != nullptr && ue->cell == &cell) {
        // A source may let go before the target's Relocation Complete has come in.
        if (message.cause == hnbap::Cause::ue_relocated ||
            message.cause == hnbap::Cause::ue_registered_in_another_hnb) {
            lose_ue(state, *ue);
        } else {
            release_ue(state, *ue, std::nullopt);
        }
    } else if (Relocation* relocation = relocation_towards(ue, cell)) {
        abort_relocation(state, *relocation, RelocationOutcome::failed, {.target_knows = true});
    } else {
        state.counters.add(Count::iuh_messages_unexpected);
    }
}

void after_connection_ended(State& state, Ue& ue, Domain domain) {
    UeTable::touch(ue);
    if (ue.relocation) {
        on_relocating_connection_ended(state, *ue.relocation, domain);
    }
    if (ue.idle() && ue.emergency && !ue.registered_for_emergency && !ue.unregistered) {
        ue.emergency = false;
        review_ue(state, ue);
    } else if (ue.idle() && ue.barred) {
        release_ue(state, ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
    } else if (ue.idle() && ue.unregistered && ue.state == UeState::registered) {
        release_ue(state, ue, std::nullopt);
    } else if (ue.idle() && ue.state == UeState::arriving) {
        release_ue(state, ue, hnbap::Cause::unspecified);
    }
}

}  // namespace hnbgw
