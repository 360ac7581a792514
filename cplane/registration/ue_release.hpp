#pragma once

#include "cplane/mobility/control.hpp"

namespace hnbgw {

/// How UE contexts end, TS 25.469 8.5.
struct UeRelease : Procedure {
    CellTable& cells;
    UeTable& ues;
    RelocationTable& relocations;
    const Targets& targets;
    UeContexts& contexts;
    RelocationControl& control;

    /// Ends the context with its relocation, connections and bearers. With a cause, the cell is told. No
    /// other context is destroyed.
    void release(Ue& ue, std::optional<hnbap::Cause> cause);
    /// The cell has dropped the context. If the UE is on its way to another cell, its call goes on there.
    void lose(Ue& ue);
    void on_ue_deregister(const Cell& cell, const hnbap::UeDeRegister& message);

    /// Applies changed lists. A UE that is now shut out ends, with its connections or after
    /// timers.membership_expiry.
    void review(Ue& ue);
    [[nodiscard]] bool needs_review(const Ue& ue) const;
    void on_membership_expiry(Ue& ue);
    /// Ends what made sense only with the connections that have ended, which may be their UEs.
    void follow_ended_connections();
};

}  // namespace hnbgw
