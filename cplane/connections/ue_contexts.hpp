#pragma once

#include "cplane/connections/iu_connections.hpp"

namespace hnbgw {

/// The room for UE contexts, and their end. Nothing else destroys one.
struct UeContexts : Procedure {
    CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    const AccessPolicy& access;
    RecentMap<Imsi, FullCellId>& last_cells;
    IuConnections& iu;

    /// Ends a context that has no relocation, with its connections and bearers. With a cause, the cell is
    /// told.
    void end(Ue& ue, std::optional<hnbap::Cause> cause);

    /// By iuh.max_ues_per_cell, with the UEs that are on their way to the cell.
    [[nodiscard]] bool has_room_at(const Cell& cell, bool emergency, std::size_t kept_free = 0) const;
    /// The same, but at the limit an idle UE is de-registered to make the room. No other UE ends.
    [[nodiscard]] bool make_room_at(Cell& cell, bool emergency, std::size_t kept_free = 0);
    /// By iuh.max_ues as well.
    [[nodiscard]] bool make_room(Cell& cell, bool emergency);

    [[nodiscard]] UeAdmission admission_of(const Ue& ue) const;
    /// Tells the cell if the UE's membership of its CSG is no longer what it was told.
    void review_membership(Ue& ue);

private:
    bool displace(Ue* idle);
};

}  // namespace hnbgw
