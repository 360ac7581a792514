#include "cplane/iurh/neighbours.hpp"

namespace hnbgw {
namespace {

/// In the order in which the asker tries them. Only two cells that both gave an address can talk directly.
std::vector<IpAddress> iurh_addresses_of(const Settings& settings, const Cell& asker, const Cell& neighbour) {
    const auto relay = iurh_relay_address(settings, asker);
    std::vector<IpAddress> addresses;
    if (neighbour.registration->iurh_address && (asker.registration->iurh_address || !relay)) {
        addresses.push_back(*neighbour.registration->iurh_address);
    }
    if (relay) {
        addresses.push_back(*relay);
    }
    return addresses;
}

hnbap::NeighbourInfo neighbour_info(const Settings& settings, const Cell& asker, const asn1::GlobalCellId& id,
                                    const Cell* neighbour) {
    auto addresses =
        neighbour != nullptr ? iurh_addresses_of(settings, asker, *neighbour) : std::vector<IpAddress>();
    // The answer has no form without an Iurh address.
    if (addresses.empty()) {
        return {id, hnbap::Cause::no_neighbour_information_available};
    }
    if (!may_be_neighbours(asker, *neighbour)) {
        return {id, hnbap::Cause::iurh_connection_not_allowed};
    }
    hnbap::CellConfiguration configuration{
        .psc = neighbour->registration->psc,
        .csg_id = neighbour->csg(),
        .access_mode = neighbour->access_mode().value_or(hnbap::AccessMode::open),
        .iurh_addresses = std::move(addresses),
        .s_rnti_prefix = neighbour->s_rnti_prefix,
        .uras = neighbour->registration->uras};
    return {id, std::move(configuration)};
}

}  // namespace

void Neighbours::on_config_transfer(const Cell& cell, const hnbap::ConfigTransferRequest& request) {
    hnbap::ConfigTransferResponse response;
    for (const asn1::GlobalCellId& id : request.neighbours) {
        // The asker means itself only if no other cell has that identity.
        const NamedCell other = targets.neighbour_named(cell, id);
        const bool is_itself = other.cell == nullptr && !other.ambiguous && cell.global_id() == id;
        response.neighbours.push_back(neighbour_info(settings, cell, id, is_itself ? &cell : other.cell));
    }
    send.to_cell(cell, std::move(response));
}

void Neighbours::on_u_rnti_query(const Cell& cell, const hnbap::URntiQueryRequest& request) {
    hnbap::URntiQueryResponse response{hnbap::UnknownURnti{}};
    if (const RncId rnc = s_rntis.rnc_of(request.u_rnti); rnc != settings.gateway.rnc_id) {
        response.owner = rnc;
    } else if (const Cell* owner = cells.get(s_rntis.owner_of(request.u_rnti))) {
        response.owner = neighbour_info(settings, cell, owner->global_id(), owner);
    }
    send.to_cell(cell, std::move(response));
}

bool may_be_neighbours(const Cell& one, const Cell& other) {
    return !one.is_closed() || !other.is_closed() || one.csg() == other.csg();
}

std::optional<IpAddress> iurh_relay_address(const Settings& settings, const Cell& cell) {
    if (!settings.iurh.listen) {
        return std::nullopt;
    }
    const std::vector<IpAddress>& addresses = settings.iurh.listen->addresses;
    const IpAddress own = cell.registration->iurh_address.value_or(cell.peer.addresses.front());
    const auto of_its_family = std::ranges::find(addresses, own.family(), &IpAddress::family);
    return of_its_family != addresses.end() ? *of_its_family : addresses.front();
}

}  // namespace hnbgw
