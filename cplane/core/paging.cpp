#include "cplane/core/paging.hpp"

#include <algorithm>

#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// A closed cell outside the UE's CSGs would turn it away.
bool may_camp_on(const Cell& cell, const ranap::Paging& paging) {
    return paging.csg_ids.empty() || !cell.is_closed() || !cell.csg() ||
           std::find(paging.csg_ids.begin(), paging.csg_ids.end(), cell.csg()) != paging.csg_ids.end();
}

void page_cells(State& state, const std::vector<Cell*>& cells, const ranap::Paging& paging, ByteView pdu) {
    for (const Cell* cell : cells) {
        prefetch(&cell->paging_load);
        prefetch(&cell->association);
    }
    const Bytes transfer = rua::encode(rua::ConnectionlessTransfer{to_bytes(pdu)});
    for (Cell* cell : cells) {
        if (may_camp_on(*cell, paging) &&
            cell->paging_load.admit(state.now(), state.settings.timers.overload_step)) {
            state.counters.add(Count::pagings_sent);
            send_to_cell(state, *cell, sctp::ppid::rua, transfer);
        }
    }
}

/// The area and the CSGs are for finding an idle UE (TS 25.413 8.15.2). One that is connected may have been
/// handed over beyond them, which the core does not see.
void page_where_connected(State& state, const ranap::Paging& paging, ByteView pdu) {
    for (const Ue* ue : state.ues.find(*paging.imsi)) {
        const Cell& cell = *ue->cell;
        if (ue->state == UeState::registered && !ue->idle() &&
            !(CellTable::lies_in(cell, paging.area) && may_camp_on(cell, paging))) {
            state.counters.add(Count::pagings_sent);
            send_to_cell(state, cell, rua::ConnectionlessTransfer{to_bytes(pdu)});
            return;
        }
    }
}

/// An SGSN may page on behalf of an MSC, and then names it by its Global CN-ID.
CoreNode* node_awaiting_response(State& state, CoreNode& sender, const ranap::Paging& paging) {
    for (CoreNode& node : state.pools[paging.domain].nodes) {
        if (paging.cn && !node.retired && node.settings.cn_id == paging.cn->id &&
            node.settings.plmn.value_or(state.settings.gateway.plmn) == paging.cn->plmn) {
            return &node;
        }
    }
    if (sender.domain == paging.domain) {
        return &sender;
    }
    if (paging.cn && state.settings.pools[paging.domain].nodes.size() > 1) {
        log::warning("{} pages for CN-ID {} of {}, which is no node's cn_id, so any may get the response",
                     sender.settings.name, paging.cn->id, paging.cn->plmn);
    }
    return nullptr;
}

Cell* last_cell_of(State& state, Imsi imsi) {
    for (const Ue* ue : state.ues.find(imsi)) {
        if (ue->state == UeState::registered) {
            return ue->cell;
        }
    }
    const FullCellId* last = state.last_cells.find(imsi, state.now());
    return last != nullptr ? state.cells.find(*last) : nullptr;
}

/// Returns false if the whole area must be paged now.
bool page_last_cell_first(State& state, const ranap::Paging& paging, ByteView pdu) {
    auto& held = state.pagings[paging.domain].held;
    const Imsi imsi = *paging.imsi;
    // A repeated paging means that the last cell has had its chance.
    if (held.contains(imsi)) {
        held.erase(imsi);
        return false;
    }
    Cell* last = last_cell_of(state, imsi);
    if (last == nullptr || !CellTable::lies_in(*last, paging.area) || !may_camp_on(*last, paging)) {
        return false;
    }
    if (held.size() >= PagingMemory::capacity || pdu.size() > PagingMemory::longest_held) {
        state.counters.add(Count::messages_not_held);
        return false;
    }
    page_cells(state, {last}, paging, pdu);
    HeldPaging& waiting = held[imsi];
    waiting.paging = paging;
    waiting.pdu = to_bytes(pdu);
    state.timers.start(waiting.timer, state.settings.timers.last_cell_paging, [&state, &held, imsi] {
        const HeldPaging& due = *held.find(imsi);
        page_cells(state, state.cells.in_area(due.paging.area), due.paging, due.pdu);
        held.erase(imsi);
    });
    return true;
}

}  // namespace

void on_paging(State& state, CoreNode& node, const ranap::Paging& paging, ByteView pdu) {
    state.counters.add(Count::pagings_received);
    log::debug({.imsi = paging.imsi}, "paged by {}", node.settings.name);
    PagingMemory& memory = state.pagings[paging.domain];
    const Pager pager{node_awaiting_response(state, node, paging), paging.imsi};
    const Duration lifetime = state.settings.timers.pager_memory;
    if (paging.imsi) {
        remember(state, memory.by_imsi, *paging.imsi, lifetime) = pager;
        page_where_connected(state, paging, pdu);
    }
    if (paging.temporary_id) {
        remember(state, memory.by_tmsi, paging.temporary_id->value, lifetime) = pager;
    }
    if (!state.settings.paging.last_cell_first || !paging.imsi || !page_last_cell_first(state, paging, pdu)) {
        page_cells(state, state.cells.in_area(paging.area), paging, pdu);
    }
}

CoreNode* take_pager(State& state, Domain domain, const Ue& ue, const NasRouting& routing) {
    PagingMemory& memory = state.pagings[domain];
    const Pager* pager = routing.tmsi ? memory.by_tmsi.find(*routing.tmsi, state.now()) : nullptr;
    if (const auto imsi = routing.imsi ? routing.imsi : ue.imsi; pager == nullptr && imsi) {
        pager = memory.by_imsi.find(*imsi, state.now());
    }
    if (pager == nullptr) {
        return nullptr;
    }
    if (pager->imsi) {
        memory.held.erase(*pager->imsi);
    }
    return pager->node;
}

}  // namespace hnbgw
