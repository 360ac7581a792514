#include "cplane/checkpoint/signalling_copy.hpp"

#include <algorithm>

namespace hnbgw {

Result<> SignallingCopy::restore() {
    using checkpoint::Kind;
    using Restorer = bool (SignallingCopy::*)(Slot, Reader&);
    // Each names only those before it.
    const std::initializer_list<std::tuple<Kind, std::string_view, Restorer>> kinds{
        {Kind::rnc, "RNC", &SignallingCopy::restore_rnc},
        {Kind::core_node, "core node", &SignallingCopy::restore_node},
        {Kind::cell, "cell", &SignallingCopy::restore_cell},
        {Kind::iurh_link, "Iurh link", &SignallingCopy::restore_iurh_link},
        {Kind::ue, "UE", &SignallingCopy::restore_ue},
        {Kind::connection, "connection", &SignallingCopy::restore_connection},
        {Kind::relocation, "relocation", &SignallingCopy::restore_relocation},
        {Kind::wait, "wait", &SignallingCopy::restore_wait}};
    ues.reserve(store.found_count(Kind::ue));
    connections.reserve(store.found_count(Kind::connection));
    connections.by_flow.reserve(store.found_count(Kind::connection));
    const std::size_t nodes = pools.cs.nodes.size() + pools.ps.nodes.size();
    pools.for_each(
        [&](CoreNode& node) { node.by_signalling_id.reserve(store.found_count(Kind::connection) / nodes); });
    for (const auto& [kind, name, restorer] : kinds) {
        const auto restore_one = [this, name = name, restorer = restorer](Slot slot, ByteView octets) {
            Reader record(octets);
            return (this->*restorer)(slot, record) && record.done()
                       ? Result<>()
                       : fail("the record of a {} is damaged", name);
        };
        if (auto restored = store.restore(kind, restore_one); !restored) {
            return restored;
        }
    }
    if (!restore_s_rntis()) {
        return fail("the cells' S-RNTI prefixes overlap");
    }
    // They are written anew, under this process's numbers.
    for (auto& entry : std::exchange(found_waits_, {})) {
        store.erase(entry.second.first);
        waits.add(std::move(entry.second.second));
    }
    cells.observe(&cell_copy_, false);
    iurh_links.observe(&link_copy_, false);
    ues.observe(&ue_copy_, true);
    connections.observe(&connection_copy_, true);
    relocations.observe(&relocation_copy_, true);
    return {};
}

void SignallingCopy::resume_timer(auto& record) {
    deadlines.set(record, std::exchange(record.deadline, never));
}

Cell* SignallingCopy::registered_cell(sctp::AssociationId association) {
    Cell* cell = cells.find(association);
    return cell != nullptr && cell->registration ? cell : nullptr;
}

void SignallingCopy::hold_place(sctp::AssociationId holder) {
    if (Cell* cell = cells.find(holder)) {
        ++cell->places_elsewhere;
    }
}

bool SignallingCopy::restore_rnc(Slot slot, Reader& record) {
    Plmn plmn;
    RncId rnc;
    record(plmn, rnc);
    rnc_has_changed_ = plmn != settings.gateway.plmn || rnc != settings.gateway.rnc_id;
    return std::exchange(rnc_slot_, slot) == Slot();
}

bool SignallingCopy::restore_node(Slot slot, Reader& record) {
    Domain domain{};
    CoreNodeSettings named;
    checkpoint::NodeStanding standing;
    record(domain, named.point_code, named.name, standing, named.addressing);
    CoreNode* node = pools.find(named.point_code, domain);
    if (node == nullptr) {
        node = &pools.add(domain);
        node->settings = named;
        node->retired = true;
    }
    node->state = Current(standing.state);
    node->refused = standing.refused;
    node->outage_ends = standing.outage_ends;
    if (node->configured_to_attach == standing.configured_to_attach) {
        node->settings.allow_attach = standing.allow_attach;
    }
    deadlines.set(*node, standing.deadline);
    saved_nodes_[domain].resize(pools[domain].nodes.size());
    return std::exchange(saved_nodes_[domain][node->id], {slot, standing}).first == Slot();
}

bool SignallingCopy::restore_cell(Slot slot, Reader& record) {
    sctp::AssociationId association;
    std::optional<hnbap::HnbRegisterRequest> registration;
    if (!record(association, registration).sound() || association == sctp::AssociationId() ||
        cells.contains(association) ||
        (registration && (cells.find(registration->identity) != nullptr ||
                          cells.find(FullCellId::of(*registration)) != nullptr))) {
        return false;
    }
    Cell& cell = cells.add(association, {});
    cell_copy_.slot_of(cell.id.number) = slot;
    record(cell);
    resume_timer(cell);
    if (cell.peer.addresses.empty() || registration.has_value() != (cell.deadline == never)) {
        return false;
    }
    if (registration) {
        cell.state = Current(CellState::registered);
        cells.enter_registration(cell, *registration);
        cell.rule = access.admit_cell(*registration, cell.peer).value_or(nullptr);
    }
    return registration || !cell.s_rnti_prefix;
}

bool SignallingCopy::restore_s_rntis() {
    std::vector<std::pair<CellId, hnbap::SRntiPrefix>> given;
    for (const auto& entry : cells.all()) {
        if (rnc_has_changed_) {
            cells[entry.second.id].s_rnti_prefix.reset();
        } else if (entry.second.s_rnti_prefix) {
            given.emplace_back(entry.second.id, *entry.second.s_rnti_prefix);
        }
    }
    return s_rntis.restore(given);
}

bool SignallingCopy::restore_iurh_link(Slot slot, Reader& record) {
    IurhLink stored;
    record(stored.association, stored.address, stored.cell, stored.owner);
    if (iurh_links.contains(stored.association) || (stored.cell && iurh_links.of(stored.owner) != nullptr)) {
        return false;
    }
    IurhLink& link = iurh_links.add(stored.association, stored.address);
    link_copy_.slot_of(link.id.number) = slot;
    if (stored.cell) {
        iurh_links.name(link, *stored.cell, stored.owner);
    }
    deadlines.start(link, settings.timers.registration);
    return true;
}

bool SignallingCopy::restore_ue(Slot slot, Reader& record) {
    ContextId key;
    ContextId context;
    sctp::AssociationId association;
    hnbap::UeIdentity identity;
    std::optional<Imsi> imsi;
    record(key, checkpoint::up_to(context.value, UeTable::context_count - 1), association, identity, imsi);
    Cell* cell = registered_cell(association);
    const bool is_made_up = key.value >= UeTable::context_count;
    if (cell == nullptr || key == ContextId() || ues.contains(key) ||
        (is_made_up ? ues.key_named_by(*cell, context) : key) != context) {
        return false;
    }
    Ue& ue = ues.add_as(key, context, *cell, identity);
    ue_copy_.slot_of(ue.id.number) = slot;
    if (imsi && imsi != ue.imsi) {
        ues.set_imsi(ue, *imsi);
    }
    record(ue);
    resume_timer(ue);
    cell->has_barred |= ue.barred;
    if (ue.departure) {
        hold_place(ue.departure->place_holder);
    }
    return (ue.state == UeState::leaving) == (ue.departure != nullptr);
}

bool SignallingCopy::restore_connection(Slot slot, Reader& record) {
    ss7::ConnectionRef reference;
    Domain domain{};
    PointCode point_code;
    ContextId key;
    record(reference, domain, point_code, key);
    CoreNode* node = pools.find(point_code, domain);
    if (node == nullptr || connections.contains(reference)) {
        return false;
    }
    Connection& connection = connections.add(reference, *node, {});
    connection_copy_.slot_of(connection.id.number) = slot;
    record(connection);
    resume_timer(connection);
    // The identifier of a detached one may have been given again.
    if (connection.state != ConnectionState::offered &&
        (key != ContextId() || !node->by_signalling_id.contains(connection.id_at_core))) {
        node->by_signalling_id[connection.id_at_core] = connection.id;
    }
    if (connection.state != ConnectionState::open && connection.deadline == never) {
        return false;
    }
    if (connection.state == ConnectionState::offered || connection.state == ConnectionState::detached) {
        return key == ContextId() && connection.bearers.empty() && !connection.core_relocation;
    }
    Ue* ue = ues.find(key);
    if (ue == nullptr || ue->departure || ue->connections[domain]) {
        return false;
    }
    connection.ue = ue->id;
    ue->connections[domain] = connection.id;
    return std::ranges::all_of(connection.bearers, [&](const Bearer& bearer) {
        return !std::exchange(connections.by_flow[bearer.flow], connection.id) &&
               connection.find_bearer(bearer.id) == &bearer &&
               (bearer.state != BearerState::modifying || bearer.rollback);
    });
}

bool SignallingCopy::restore_relocation(Slot slot, Reader& record) {
    ContextId key;
    ContextId arriving_key;
    sctp::AssociationId association;
    Relocation stored;
    record(key, arriving_key, association, stored);
    Ue* ue = ues.find(key);
    Ue* arriving = ues.find(arriving_key);
    Cell* target = registered_cell(association);
    auto* by_ranap = std::get_if<ByRanap>(&stored.way);
    const bool has_moved = stored.phase == RelocationPhase::unconfirmed;
    if (ue == nullptr || target == nullptr || ue->relocation || ue->state != UeState::registered ||
        stored.deadline == never || stored.serial == 0 || stored.serial >> 62U != 0 ||
        relocations.contains(stored.serial) || has_moved != (ue->cell == target->id) ||
        (arriving != nullptr) != (by_ranap != nullptr && !has_moved)) {
        return false;
    }
    if (arriving != nullptr) {
        const auto lacks_connection = [&](Domain domain) {
            return by_ranap->legs[domain].requested && !ue->connections[domain];
        };
        if (arriving->state != UeState::arriving || arriving->cell != target->id || arriving->relocation ||
            !arriving->idle() || std::ranges::any_of(all_domains, lacks_connection)) {
            return false;
        }
        by_ranap->arriving = arriving->id;
    }
    Relocation& relocation = relocations.add(std::move(stored), *ue, *target);
    relocation_copy_.slot_of(relocation.id.number) = slot;
    if (arriving != nullptr) {
        arriving->relocation = relocation.id;
    }
    hold_place(relocation.place_holder);
    resume_timer(relocation);
    return true;
}

bool SignallingCopy::restore_wait(Slot slot, Reader& record) {
    std::uint64_t number = 0;
    Wait wait;
    record(number, wait);
    return found_waits_.try_emplace(number, slot, std::move(wait)).second;
}

}  // namespace hnbgw
