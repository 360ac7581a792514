#include "cplane/state/cell_table.hpp"

namespace hnbgw {
namespace {

std::uint64_t area_key(const asn1::Lai& area) {
    return std::uint64_t{read_big_endian(area.plmn.octets)} << 16U | area.lac.value;
}

std::uint64_t area_key(const asn1::Rai& area) {
    return area_key(area.lai) << 8U | area.rac.value;
}

std::uint64_t namesake_key(CellIdentity identity, std::optional<Lac> lac) {
    return (lac ? std::uint64_t{lac->value} + 1 : 0) << 32U | identity.value;
}

asn1::Rai routing_area_of(const Cell& cell) {
    return {{cell.registration->plmn, cell.registration->lac}, cell.registration->rac};
}

std::array<IpAddress, 2> counted_addresses(const Cell& cell) {
    return {cell.registered_from, cell.registration->iurh_address.value_or(cell.registered_from)};
}

using AreaIndex = SteadyMap<std::uint64_t, std::vector<Cell*>>;
using PlaceInArea = std::uint32_t Cell::*;

void join_area(AreaIndex& index, std::uint64_t key, Cell& cell, PlaceInArea place) {
    std::vector<Cell*>& members = index[key];
    cell.*place = members.size();
    members.push_back(&cell);
}

void leave_area(AreaIndex& index, std::uint64_t key, const Cell& cell, PlaceInArea place) {
    std::vector<Cell*>& members = index[key];
    members.back()->*place = cell.*place;
    members[cell.*place] = members.back();
    members.pop_back();
    if (members.empty()) {
        index.erase(key);
    }
}

}  // namespace

std::string describe(const FullCellId& id) {
    return fmt::format("{}-L{}-R{}-S{}-C{}", id.plmn, id.lac, id.rac, id.sac, id.cell);
}

Cell& CellTable::add(sctp::AssociationId association, const sctp::Endpoint& peer) {
    Cell& cell = insert(association);
    cell.association = association;
    cell.throttle.association = association;
    cell.peer = peer;
    return cell;
}

void CellTable::enter_registration(Cell& cell, const hnbap::HnbRegisterRequest& registration) {
    changed(cell).registration = registration;
    for (const IpAddress& address : counted_addresses(cell)) {
        ++count_by_address_[address];
    }
    by_identity_.add(cell.registration->identity) = &cell;
    by_full_id_.add(cell.full_id()) = &cell;
    join_area(by_cell_identity_, namesake_key(registration.cell, {}), cell, &Cell::place_among_namesakes);
    join_area(by_cell_identity_, namesake_key(registration.cell, registration.lac), cell,
              &Cell::place_among_namesakes_in_lac);
    const asn1::Rai area = routing_area_of(cell);
    join_area(by_location_area_, area_key(area.lai), cell, &Cell::place_in_location_area);
    join_area(by_routing_area_, area_key(area), cell, &Cell::place_in_routing_area);
}

void CellTable::clear_registration(Cell& cell) {
    for (const IpAddress& address : counted_addresses(cell)) {
        if (--count_by_address_[address] == 0) {
            count_by_address_.erase(address);
        }
    }
    by_identity_.erase(cell.registration->identity);
    by_full_id_.erase(cell.full_id());
    const FullCellId id = cell.full_id();
    leave_area(by_cell_identity_, namesake_key(id.cell, {}), cell, &Cell::place_among_namesakes);
    leave_area(by_cell_identity_, namesake_key(id.cell, id.lac), cell, &Cell::place_among_namesakes_in_lac);
    const asn1::Rai area = routing_area_of(cell);
    leave_area(by_location_area_, area_key(area.lai), cell, &Cell::place_in_location_area);
    leave_area(by_routing_area_, area_key(area), cell, &Cell::place_in_routing_area);
    cell.registration.reset();
    ++changed(cell).epoch;
}

void CellTable::give_back_place(sctp::AssociationId holder) {
    if (Cell* cell = holder != sctp::AssociationId() ? find(holder) : nullptr) {
        --cell->places_elsewhere;
    }
}

Cell* CellTable::find(RegistrationRef registration) {
    Cell* cell = find(registration.association);
    return cell != nullptr && cell->epoch == registration.epoch ? cell : nullptr;
}

std::span<Cell* const> CellTable::sharing(CellIdentity identity, std::optional<Lac> lac) const {
    const std::vector<Cell*>* namesakes = by_cell_identity_.find(namesake_key(identity, lac));
    return namesakes != nullptr ? std::span<Cell* const>(*namesakes) : std::span<Cell* const>();
}

Cell* CellTable::find(CellIdentity identity) const {
    const auto namesakes = sharing(identity);
    return namesakes.size() == 1 ? namesakes.front() : nullptr;
}

std::vector<Cell*> CellTable::in_area(const std::optional<PagingArea>& area) const {
    if (!area) {
        std::vector<Cell*> cells;
        for (const auto& entry : by_full_id_) {
            cells.push_back(entry.second);
        }
        return cells;
    }
    if (const auto* location_area = std::get_if<asn1::Lai>(&*area)) {
        return by_location_area_.value_or_empty(area_key(*location_area));
    }
    return by_routing_area_.value_or_empty(area_key(std::get<asn1::Rai>(*area)));
}

bool CellTable::lies_in(const Cell& cell, const std::optional<PagingArea>& area) {
    const asn1::Rai own = routing_area_of(cell);
    return !area || *area == PagingArea(own) || *area == PagingArea(own.lai);
}

}  // namespace hnbgw
