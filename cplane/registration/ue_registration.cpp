#include "cplane/registration/ue_registration.hpp"

#include <algorithm>

namespace hnbgw {

Verdict<> UeRegistration::on_ue_register(Cell& cell, const hnbap::UeRegisterRequest& request) {
    const auto admission = admit(cell, request);
    if (!admission) {
        return failure_of(admission);
    }
    const bool emergency = request.cause == hnbap::RegistrationCause::emergency_call;
    Ue* ue = context_for(request.identity, cell);
    if (ue == nullptr) {
        if (auto found = find_room(cell, emergency); !found) {
            return found;
        }
        ue = &ues.add(cell, request.identity);
        deregister_elsewhere(*ue, ues.find(request.identity));
    }
    if (ue->cell == cell.id) {
        ues.touch(*ue);
        ue->capabilities = request.capabilities;
        ue->registered_for_emergency = emergency;
        // Registering for the other domain does not make a running call less of an emergency.
        ue->emergency = emergency || (ue->emergency && !ue->idle());
        ue->barred = false;
        ue->membership = admission->membership;
    }
    counters.add(Count::ue_registrations);
    log::debug(about(*ue), "registered");
    send.to_cell(cell, hnbap::UeRegisterAccept{request.identity, ue->context, admission->membership});
    return {};
}

Verdict<Ue*> UeRegistration::admit_unregistered(Cell& cell, ContextId context, const NasRouting& nas,
                                                bool names_csg) {
    const hnbap::UeCapabilities capabilities{.csg = names_csg ? hnbap::CsgCapability::capable
                                                              : hnbap::CsgCapability::not_capable};
    if (!nas.emergency) {
        if (!nas.imsi && !settings.iuh.allow_tmsi && access.is_restricted(cell) &&
            AccessPolicy::is_ours_to_check(cell, capabilities)) {
            return refuse(hnbap::Cause::invalid_ue_identity, "it gave no IMSI, and iuh.allow_tmsi is off");
        }
        if (!access.admit_ue(cell, capabilities, nas.imsi).allowed) {
            return refuse(hnbap::Cause::ue_not_allowed_on_this_hnb, "its IMSI is not listed for this cell");
        }
    }
    return find_room(cell, nas.emergency).map([&] {
        counters.add(Count::unregistered_ues);
        Ue& ue = ues.add_unregistered(cell, context);
        ue.capabilities = capabilities;
        return &ue;
    });
}

void UeRegistration::on_imsi_learnt(Ue& ue, const ranap::CommonId& common_id) {
    if (common_id.membership) {
        ue.membership = common_id.membership;
    }
    if (ue.imsi == common_id.imsi) {
        return;
    }
    ues.set_imsi(ue, *common_id.imsi);
    if (!contexts.admission_of(ue).allowed) {
        log::info(about(ue), "de-registered, as its IMSI is not listed for this cell");
        releases.release(ue, hnbap::Cause::ue_not_allowed_on_this_hnb);
        return;
    }
    contexts.review_membership(ue);
    // One that the core is relocating is at both cells by rights.
    if (ue.state == UeState::registered) {
        deregister_elsewhere(ue, ues.find(*ue.imsi));
        deregister_former_identities(ue);
    }
    const auto is_beside = [&](UeId other) { return other != ue.id && ues[other].cell == ue.cell; };
    if (!room.for_namesake(std::ranges::count_if(ues.find(*ue.imsi), is_beside))) {
        log::warning(about(ue), "de-registered, as its IMSI has too many contexts at this cell");
        releases.release(ue, hnbap::Cause::overload);
    }
}

Verdict<UeAdmission> UeRegistration::admit(const Cell& cell, const hnbap::UeRegisterRequest& request) {
    if (request.cause == hnbap::RegistrationCause::emergency_call) {
        return UeAdmission{};
    }
    const auto imsi = request.identity.imsi();
    if (!imsi && request.identity.kind == hnbap::UeIdentity::Kind::imsi && !settings.iuh.lenient) {
        return refuse(hnbap::Cause::invalid_ue_identity, "its IMSI has invalid digits");
    }
    if (!imsi && AccessPolicy::is_ours_to_check(cell, request.capabilities)) {
        if (!settings.iuh.allow_tmsi) {
            return refuse(hnbap::Cause::invalid_ue_identity, "it gave no IMSI, and iuh.allow_tmsi is off");
        }
        // The core will name the IMSI behind a TMSI, but not behind any other identity.
        if (!request.identity.tmsi() && access.is_restricted(cell)) {
            return refuse(hnbap::Cause::invalid_ue_identity, "its identity cannot be checked against a list");
        }
    }
    const UeAdmission admission = access.admit_ue(cell, request.capabilities, imsi);
    if (!admission.allowed) {
        return refuse(hnbap::Cause::ue_not_allowed_on_this_hnb, "its IMSI is not listed for this cell");
    }
    return admission;
}

Verdict<> UeRegistration::find_room(Cell& cell, bool emergency) {
    if (contexts.make_room(cell, emergency)) {
        return room.has_memory_in(ues.all(), emergency) ? Verdict<>()
                                                        : refuse(hnbap::Cause::overload, "memory is short");
    }
    if (ues.size() >= settings.iuh.max_ues &&
        overload_reports.try_spend({settings.timers.overload_step, 1}, now())) {
        pools.for_each([this](const CoreNode& node) {
            if (node.usable()) {
                send.to_core(node, ranap::Overload{.rnc = global_rnc_id()});
            }
        });
    }
    return refuse(hnbap::Cause::overload, "iuh.max_ues or iuh.max_ues_per_cell is reached, and none is idle");
}

/// The context under which `cell` already serves or expects the phone.
Ue* UeRegistration::context_for(const hnbap::UeIdentity& identity, const Cell& cell) {
    for (const UeId id : ues.find(identity)) {
        if (Ue& ue = ues[id]; ue.cell == cell.id ? ue.state != UeState::leaving && !ue.unregistered
                                                 : relocations.towards(&ue, cell) != nullptr) {
            return &ue;
        }
    }
    return nullptr;
}

void UeRegistration::deregister_elsewhere(const Ue& here, const std::vector<UeId>& namesakes) {
    for (const UeId id : namesakes) {
        if (Ue& other = ues[id]; other.cell != here.cell && other.state == UeState::registered) {
            log::info(about(other), "the UE has registered on {}", cells[here.cell].registration->identity);
            releases.release(other, hnbap::Cause::ue_registered_in_another_hnb);
        }
    }
}

/// A phone has one TMSI at a time, and a cell that left each old one registered would fill up.
void UeRegistration::deregister_former_identities(const Ue& current) {
    for (const UeId id : ues.find(*current.imsi)) {
        if (Ue& other = ues[id]; id != current.id && other.cell == current.cell && !current.unregistered &&
                                 other.identity.kind == current.identity.kind &&
                                 other.state == UeState::registered && other.idle() && !other.relocation) {
            releases.release(other, hnbap::Cause::unspecified);
        }
    }
}

}  // namespace hnbgw
