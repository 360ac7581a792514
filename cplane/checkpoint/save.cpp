#include "cplane/checkpoint/signalling_copy.hpp"

#include <algorithm>
#include <cstring>

namespace hnbgw {

void SignallingCopy::put(Slot& slot, checkpoint::Kind kind, const auto&... values) {
    const ByteView record = writer_.clear()(values...).record();
    // Most records that a procedure asks for, it only reads.
    if (!std::ranges::equal(record, store.read(slot))) {
        store.put(slot, kind, record);
    }
    explicit_bzero(const_cast<std::uint8_t*>(record.data()), record.size());  // It may hold keys
}

void SignallingCopy::save() {
    const auto key_of = [this](UeId ue) { return ue ? std::as_const(ues)[ue].key : ContextId(); };
    if (!std::exchange(rnc_is_saved_, true)) {
        put(rnc_slot_, checkpoint::Kind::rnc, settings.gateway.plmn, settings.gateway.rnc_id);
    }
    save_nodes();
    cell_copy_.save(store, [&](std::uint32_t number, Slot& slot) {
        const Cell& cell = cells[{number}];
        put(slot, checkpoint::Kind::cell, cell.association, cell.registration, cell);
    });
    link_copy_.save(store, [&](std::uint32_t number, Slot& slot) {
        const IurhLink& link = iurh_links[{number}];
        put(slot, checkpoint::Kind::iurh_link, link.association, link.address, link.cell, link.owner);
    });
    ue_copy_.save(store, [&](std::uint32_t number, Slot& slot) {
        const Ue& ue = std::as_const(ues)[{number}];
        put(slot, checkpoint::Kind::ue, ue.key, ue.context, cells[ue.cell].association, ue.identity, ue.imsi,
            ue);
    });
    connection_copy_.save(store, [&](std::uint32_t number, Slot& slot) {
        const Connection& connection = std::as_const(connections)[{number}];
        put(slot, checkpoint::Kind::connection, connection.reference, connection.domain,
            pools.of(connection).settings.point_code, key_of(connection.ue), connection);
    });
    relocation_copy_.save(store, [&](std::uint32_t number, Slot& slot) {
        const Relocation& relocation = std::as_const(relocations)[{number}];
        put(slot, checkpoint::Kind::relocation, key_of(relocation.ue), key_of(relocation.arriving()),
            cells[relocation.target].association, relocation);
    });
    save_waits();
}

void SignallingCopy::save_nodes() {
    for (const Domain domain : all_domains) {
        saved_nodes_[domain].resize(pools[domain].nodes.size());
        for (const CoreNode& node : pools[domain].nodes) {
            const checkpoint::NodeStanding standing{node.state,
                                                    node.refused,
                                                    node.deadline,
                                                    node.outage_ends,
                                                    node.settings.allow_attach,
                                                    node.configured_to_attach,
                                                    node.configurations};
            if (auto& [slot, saved] = saved_nodes_[domain][node.id];
                std::exchange(saved, standing) != standing) {
                put(slot, checkpoint::Kind::core_node, domain, node.settings.point_code, node.settings.name,
                    standing, node.settings.addressing);
            }
        }
    }
}

/// Waits are numbered as they begin, and end in that order.
void SignallingCopy::save_waits() {
    for (; waits_erased_ < waits.ended() && !wait_slots_.empty(); ++waits_erased_) {
        store.erase(wait_slots_.front());
        wait_slots_.pop_front();
    }
    waits_erased_ = waits.ended();
    for (std::size_t at = wait_slots_.size(); at < waits.all().size(); ++at) {
        put(wait_slots_.emplace_back(), checkpoint::Kind::wait, waits_erased_ + at, waits.all()[at]);
    }
}

}  // namespace hnbgw
