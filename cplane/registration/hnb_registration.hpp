#pragma once

#include "cplane/access/registration_pacer.hpp"
#include "cplane/registration/ue_release.hpp"
#include "cplane/state/s_rnti_pool.hpp"

namespace hnbgw {

/// HNB Registration and De-Registration, TS 25.469 8.2 and 8.3. Nothing else destroys a cell.
struct HnbRegistration : Procedure {
    CellTable& cells;
    UeTable& ues;
    RelocationTable& relocations;
    SRntiPool& s_rntis;
    sctp::Transport& transport;
    const AccessPolicy& access;
    const bool& shutting_down;
    RelocationControl& control;
    UeRelease& releases;
    RegistrationPacer pacer{};
    /// By their hash, the HNB Identities that one association has lately taken from another.
    RecentMap<std::uint64_t, bool> replaced_identities{settings.iuh.max_cells};

    /// Sends the Accept itself, and leaves the Reject to the caller.
    [[nodiscard]] Verdict<> on_hnb_register(Cell& cell, const hnbap::HnbRegisterRequest& request);
    /// For a Reject or De-Register. It is spread, so that cells which were refused together do not return so.
    [[nodiscard]] std::optional<std::uint16_t> backoff_for(hnbap::Cause cause) const;

    /// Ends the cell's registration, if it has one, and all that hangs on it. The cell is told nothing, and
    /// its association is closed unless it registers in time.
    void unregister(Cell& cell);
    void on_deadline(Cell& cell);
    /// Tells the cell, closes its association and destroys it.
    void deregister(Cell& cell, hnbap::Cause cause);
    /// Destroys a cell that is not registered, and whose association has ended.
    void remove(Cell& cell);
    /// Applies changed access settings to every cell and UE.
    void review_cells();

private:
    Verdict<> check_parameters(const hnbap::HnbRegisterRequest& request);
    Verdict<> check_room(const Cell& cell, const hnbap::HnbRegisterRequest& request, const CellRule* rule,
                         const Cell* replaced);
    bool is_held_by_another(const CellRule* rule, const Cell* replaced);
    void replace_cell(Cell& old, const Cell& cell, const hnbap::HnbRegisterRequest& request);
    void accept_cell(Cell& cell, const hnbap::HnbRegisterRequest& request, const CellRule* rule);
    void report_registration(const Cell& cell);
    void warn_if_without_list(const Cell& cell);
};

}  // namespace hnbgw
