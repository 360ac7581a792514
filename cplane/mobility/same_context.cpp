#include "cplane/mobility/same_context.hpp"

namespace hnbgw {

Result<> SameContextWay::hand_over(Relocation& relocation, bool tell_source) {
    Ue& ue = ues[relocation.ue];
    const Cell& source = cells[ue.cell];
    Cell& target = cells[relocation.target];
    if (!can_keep_context(ue, target)) {
        return fail("the target has made up the same Context-ID");
    }
    if (auto switched = downlink.switch_to(ue, target, settings.timers.rab_assignment); !switched) {
        return switched;
    }
    if (tell_source) {
        waits.add(source,
                  Wait::ReleaseContext{ue.context, connections.open_at_cell(ue), hnbap::Cause::ue_relocated});
    }
    if (!target.csg() || target.csg() != source.csg()) {
        ue.membership.reset();
    }
    if (relocation.for_emergency) {
        // The cell is not told: CSG Membership Update would have it release the call, TS 25.467 5.10a.
        ue.emergency = true;
        ue.membership = asn1::CsgMembership::non_member;
    }
    ue.barred = false;  // By the source's list
    --target.awaited_ue_count;
    ues.move(ue, target);
    return {};
}

void SameContextWay::undo(Relocation& relocation, RelocationOutcome /*outcome*/, const AbortNotice& notice) {
    if (!notice.target_knows) {
        waits.add(cells[relocation.target],
                  Wait::ReleaseContext{ues[relocation.ue].context, {}, hnbap::Cause::unspecified});
    }
}

void SameContextWay::resume(const Cell& cell, const Wait::ReleaseContext& step) {
    const Ue* ue = std::as_const(ues).find(ues.key_named_by(cell, step.context));
    if (ue != nullptr && (ue->cell == cell.id || relocations.towards(ue, cell) != nullptr)) {
        return;  // It has been handed straight back.
    }
    for (const Domain domain : all_domains) {
        if (step.domains[domain]) {
            send.disconnect(cell, step.context, domain, rua::Cause::network_release);
        }
    }
    send.to_cell(cell, hnbap::UeDeRegister{step.context, step.cause});
}

}  // namespace hnbgw
