#include "cplane/core/paging.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

/// A closed cell outside the UE's CSGs would turn it away.
bool may_camp_on(const Cell& cell, const ranap::Paging& paging) {
    return paging.csg_ids.empty() || !cell.is_closed() || !cell.csg() ||
           std::find(paging.csg_ids.begin(), paging.csg_ids.end(), cell.csg()) != paging.csg_ids.end();
}

}  // namespace

void Paging::on_paging(const CoreNode& node, const ranap::Paging& paging, ByteView pdu) {
    counters.add(Count::pagings_received);
    log::debug({.imsi = paging.imsi}, "paged by {}", node.settings.name);
    PagingMemory& memory = pagings[paging.domain];
    const Pager pager{node_awaiting_response(node, paging), paging.imsi};
    const Duration lifetime = settings.timers.pager_memory;
    if (paging.imsi) {
        remember(memory.by_imsi, *paging.imsi, lifetime) = pager;
        page_where_connected(paging, pdu);
    }
    if (paging.temporary_id) {
        remember(memory.by_tmsi, paging.temporary_id->value, lifetime) = pager;
    }
    if (!settings.paging.last_cell_first || !paging.imsi || !page_last_cell_first(paging, pdu)) {
        page_cells(cells.in_area(paging.area), paging, pdu);
    }
}

void Paging::page_cells(const std::vector<Cell*>& paged, const ranap::Paging& paging, ByteView pdu) {
    for (const Cell* cell : paged) {
        prefetch(&cell->paging_load);
        prefetch(&cell->association);
    }
    const Bytes transfer = rua::encode(rua::ConnectionlessTransfer{to_bytes(pdu)});
    for (Cell* cell : paged) {
        if (may_camp_on(*cell, paging) && cell->paging_load.admit(now(), settings.timers.overload_step)) {
            counters.add(Count::pagings_sent);
            send.to_cell(*cell, sctp::ppid::rua, transfer);
        }
    }
}

/// The area and the CSGs are for finding an idle UE (TS 25.413 8.15.2). One that is connected may have been
/// handed over beyond them, which the core does not see.
void Paging::page_where_connected(const ranap::Paging& paging, ByteView pdu) {
    for (const UeId id : ues.find(*paging.imsi)) {
        const Cell& cell = cells[ues[id].cell];
        if (ues[id].state == UeState::registered && !ues[id].idle() &&
            !(CellTable::lies_in(cell, paging.area) && may_camp_on(cell, paging))) {
            counters.add(Count::pagings_sent);
            send.to_cell(cell, rua::ConnectionlessTransfer{to_bytes(pdu)});
            return;
        }
    }
}

/// An SGSN may page on behalf of an MSC, and then names it by its Global CN-ID.
std::optional<std::uint32_t> Paging::node_awaiting_response(const CoreNode& sender,
                                                            const ranap::Paging& paging) {
    for (CoreNode& node : pools[paging.domain].nodes) {
        if (paging.cn && !node.retired && node.settings.cn_id == paging.cn->id &&
            node.settings.plmn.value_or(settings.gateway.plmn) == paging.cn->plmn) {
            return node.id;
        }
    }
    if (sender.domain == paging.domain) {
        return sender.id;
    }
    if (paging.cn && settings.pools[paging.domain].nodes.size() > 1) {
        log::warning("{} pages for CN-ID {} of {}, which is no node's cn_id, so any may get the response",
                     sender.settings.name, paging.cn->id, paging.cn->plmn);
    }
    return std::nullopt;
}

Cell* Paging::last_cell_of(Imsi imsi) {
    for (const UeId id : ues.find(imsi)) {
        if (ues[id].state == UeState::registered) {
            return cells.find(cells[ues[id].cell].full_id());
        }
    }
    const FullCellId* last = last_cells.find(imsi, now());
    return last != nullptr ? cells.find(*last) : nullptr;
}

/// Returns false if the whole area must be paged now.
bool Paging::page_last_cell_first(const ranap::Paging& paging, ByteView pdu) {
    auto& held = pagings[paging.domain].held;
    const Imsi imsi = *paging.imsi;
    // A repeated paging means that the last cell has had its chance.
    if (drop_held(paging.domain, imsi)) {
        return false;
    }
    Cell* last = last_cell_of(imsi);
    if (last == nullptr || !CellTable::lies_in(*last, paging.area) || !may_camp_on(*last, paging)) {
        return false;
    }
    if (held.size() >= PagingMemory::capacity || pdu.size() > PagingMemory::longest_held) {
        counters.add(Count::messages_not_held);
        return false;
    }
    page_cells({last}, paging, pdu);
    HeldPaging& waiting = held[imsi];
    waiting.paging = paging;
    waiting.pdu = to_bytes(pdu);
    deadlines.start(waiting, settings.timers.last_cell_paging);
    return true;
}

void Paging::on_deadline(const HeldPaging& held) {
    page_cells(cells.in_area(held.paging.area), held.paging, held.pdu);
    drop_held(held.paging.domain, *held.paging.imsi);
}

bool Paging::drop_held(Domain domain, Imsi imsi) {
    HeldPaging* held = pagings[domain].held.find(imsi);
    if (held != nullptr) {
        deadlines.stop(*held);
        pagings[domain].held.erase(imsi);
    }
    return held != nullptr;
}

CoreNode* Paging::take_pager(Domain domain, const Ue& ue, const NasRouting& routing) {
    PagingMemory& memory = pagings[domain];
    const Pager* pager = routing.tmsi ? memory.by_tmsi.find(*routing.tmsi, now()) : nullptr;
    if (const auto imsi = routing.imsi ? routing.imsi : ue.imsi; pager == nullptr && imsi) {
        pager = memory.by_imsi.find(*imsi, now());
    }
    if (pager == nullptr) {
        return nullptr;
    }
    if (pager->imsi) {
        drop_held(domain, *pager->imsi);
    }
    return pager->node ? &pools[domain].nodes[*pager->node] : nullptr;
}

}  // namespace hnbgw
