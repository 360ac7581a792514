#pragma once

#include "cplane/mobility/control.hpp"

namespace hnbgw {

/// What the ways share in which the UE keeps its Context-ID.
struct SameContextWay : Procedure {
    CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    RelocationTable& relocations;
    Waits& waits;
    const Targets& targets;
    DownlinkSwitch& downlink;
    RelocationControl& control;

    [[nodiscard]] Result<> hand_over(Relocation& relocation, bool tell_source);
    void undo(Relocation& relocation, RelocationOutcome outcome, const AbortNotice& notice);
    /// Takes the context from a cell that no longer has a part in it.
    void resume(const Cell& cell, const Wait::ReleaseContext& step);

protected:
    /// Not if either cell has made that Context-ID up.
    [[nodiscard]] bool can_keep_context(const Ue& ue, const Cell& target) const {
        return ues.key_named_by(target, ue.context) == ue.key;
    }
};

}  // namespace hnbgw
