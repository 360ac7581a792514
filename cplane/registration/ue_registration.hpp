#pragma once

#include "cplane/registration/nas.hpp"
#include "cplane/registration/ue_release.hpp"

namespace hnbgw {

/// UE Registration, TS 25.469 8.4, and the checks that stand in for it or wait for the IMSI.
struct UeRegistration : Procedure {
    const CellTable& cells;
    UeTable& ues;
    RelocationTable& relocations;
    CorePools& pools;
    const AccessPolicy& access;
    Room& room;
    UeContexts& contexts;
    UeRelease& releases;
    TokenBucket overload_reports{};

    /// Sends the Accept itself, and leaves the Reject to the caller.
    [[nodiscard]] Verdict<> on_ue_register(Cell& cell, const hnbap::UeRegisterRequest& request);
    /// A context for a Connect that no UE Registration went before. It has no IMSI until the core names one.
    [[nodiscard]] Verdict<Ue*> admit_unregistered(Cell& cell, ContextId context, const NasRouting& nas,
                                                  bool names_csg);
    /// Does the checks that had to wait for the IMSI. The UE may end.
    void on_imsi_learnt(Ue& ue, const ranap::CommonId& common_id);

private:
    Verdict<UeAdmission> admit(const Cell& cell, const hnbap::UeRegisterRequest& request);
    Verdict<> find_room(Cell& cell, bool emergency);
    Ue* context_for(const hnbap::UeIdentity& identity, const Cell& cell);
    void deregister_elsewhere(const Ue& here, const std::vector<UeId>& namesakes);
    void deregister_former_identities(const Ue& current);
};

}  // namespace hnbgw
