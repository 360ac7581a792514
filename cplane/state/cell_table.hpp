#pragma once

#include <span>
#include <string_view>
#include <variant>

#include "cplane/state/cell.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw {

using PagingArea = std::variant<asn1::Lai, asn1::Rai>;

/// All Iuh associations, with the registered cells indexed by everything that messages name them by.
class CellTable : public RecordTable<sctp::AssociationId, Cell> {
public:
    Cell& add(sctp::AssociationId association, const sctp::Endpoint& peer);

    /// Its HNB Identity and its full identity must be free.
    void enter_registration(Cell& cell, const hnbap::HnbRegisterRequest& registration);
    void clear_registration(Cell& cell);
    /// Gives back a place that a cell, which may be gone, has held at another.
    void give_back_place(sctp::AssociationId holder);

    using RecordTable::find;
    /// Null if that registration has ended.
    [[nodiscard]] Cell* find(RegistrationRef registration);
    [[nodiscard]] Cell* find(std::string_view identity) const {
        return by_identity_.value_or_empty(identity);
    }
    [[nodiscard]] Cell* find(const FullCellId& identity) const {
        return by_full_id_.value_or_empty(identity);
    }
    /// Null also if several have it.
    [[nodiscard]] Cell* find(CellIdentity identity) const;
    /// All that have it, or only those in that LAC, until the next one registers or leaves.
    [[nodiscard]] std::span<Cell* const> sharing(CellIdentity identity, std::optional<Lac> lac = {}) const;
    /// A whole fleet may share a cell identity. Beyond this many, no message is worth a search among them.
    static constexpr std::size_t most_compared = 1024;

    /// The registered cells of an area, or all of them.
    [[nodiscard]] std::vector<Cell*> in_area(const std::optional<PagingArea>& area) const;
    [[nodiscard]] static bool lies_in(const Cell& cell, const std::optional<PagingArea>& area);

    /// How often registered cells have given `address`, as the one they came from or as that for Iurh.
    [[nodiscard]] std::size_t count_at(const IpAddress& address) const {
        return count_by_address_.value_or_empty(address);
    }
    [[nodiscard]] std::size_t registered_count() const { return by_identity_.size(); }

private:
    SteadyMap<std::uint64_t, std::vector<Cell*>> by_location_area_;
    SteadyMap<std::uint64_t, std::vector<Cell*>> by_routing_area_;
    SteadyMap<std::string_view, Cell*> by_identity_;
    SteadyMap<FullCellId, Cell*> by_full_id_;
    SteadyMap<std::uint64_t, std::vector<Cell*>> by_cell_identity_;  ///< Each alone, and with its LAC
    SteadyMap<IpAddress, std::size_t> count_by_address_;
};

}  // namespace hnbgw
