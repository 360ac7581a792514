// RANAP relocation (TS 25.413 8.6 to 8.9): ended in the gateway between two cells, or through the core
// to and from the macro network.

#include "bench/sim/scenario/call.hpp"
#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {
namespace {

constexpr CellIdentity macro_cell{0x0ff'ffff};

asn1::SecretBytes container_for(const Phone& phone, CellIdentity target) {
    return peers::source_container(target, phone.domains.size());
}

}  // namespace

Task<> Handover::by_ranap() {
    allow_bicast();
    phone.narrate("  the source sends Relocation Required");
    require_relocation(target.cell().rnc, target.cell().id.cell);
    co_await allocate_at_target();
    co_await expect_relocation_command();
    co_await move_radio();

    report_arrival();
    co_await answer_iu_release(phone, *source.context);
    time_release();
    co_await expect_deregistration();
}

Task<> Handover::out_to_macro() {
    require_relocation(RncId(source.cell().rnc.value ^ 1U), macro_cell);
    for (const Domain domain : phone.domains) {
        const auto required = co_await phone.core(domain).expect<ranap::RelocationRequired>();
        require(required.container == container_for(phone, macro_cell),
                "the {} Relocation Required was changed", domain);
    }
    phone.narrate("  the core has Relocation Required, and prepares the macro network");

    phone.other_core_leg = phone.new_core_leg(target.media->site);
    for (const Domain domain : phone.domains) {
        target.aim(domain, phone.other_core_leg.media->end(domain).local());
        phone.other_core_leg.media->end(domain).aim(target.media->end(domain).local());
    }
    co_await initialise_target();

    switch_asked_ = Clock::now();
    for (const Domain domain : phone.domains) {
        phone.core(domain).send(ranap::RelocationCommand{.container = peers::target_container()});
    }
    co_await expect_relocation_command();
    co_await switch_core_leg();

    // What the gateway still holds would go with the bearers.
    co_await phone.traffic.drain();
    completion_sent_ = Clock::now();
    co_await release_from_core(phone, phone.other_core_leg, source, ranap::Cause::successful_relocation);
    time_release();
}

Task<> Handover::in_from_macro() {
    CoreLeg& core_leg = phone.other_core_leg = phone.new_core_leg(target.media->site);
    phone.narrate("  the core opens connections with Relocation Request");
    for (const Domain domain : phone.domains) {
        auto request =
            peers::relocation_request(phone.imsi, IuSigConId(0x80'0000 + phone.index), domain,
                                      core_leg.rab(domain), container_for(phone, target.cell().id.cell));
        request.integrity = phone.integrity_information(domain);
        core_leg.connections[domain]->open(request);
    }
    co_await allocate_at_target();
    TimePoint acknowledged;
    for (const Domain domain : phone.domains) {
        const auto answer =
            co_await core_leg.connections[domain]->expect<ranap::RelocationRequestAcknowledge>();
        core_leg.media->end(domain).aim(endpoint_in(answer.accepted, domain, rab_of(domain)));
        acknowledged = std::max(acknowledged, core_leg.connections[domain]->last_arrival());
    }
    switch_answered(acknowledged, "the core has Relocation Request Acknowledge");
    co_await switch_core_leg();

    report_arrival();
    for (const Domain domain : phone.domains) {
        co_await phone.core(domain).expect<ranap::RelocationDetect>();
        co_await phone.core(domain).expect<ranap::RelocationComplete>();
    }
}

void Handover::require_relocation(RncId rnc, CellIdentity cell) {
    for (const Domain domain : phone.domains) {
        source.context->send(domain,
                             source.cell().relocation_required(domain, rnc, container_for(phone, cell)));
    }
}

/// The target takes Relocation Request in each domain, initialises Iu-UP in a way of its own, and
/// acknowledges.
Task<> Handover::allocate_at_target() {
    for (const Domain domain : phone.domains) {
        const auto request = co_await target.context->rua[domain].expect<ranap::RelocationRequest>();
        require(request.domain == domain &&
                    request.container == container_for(phone, target.cell().id.cell) &&
                    request.integrity == phone.integrity_information(domain),
                "the {} Relocation Request has the wrong domain, container or key", domain);
        target.aim(domain, endpoint_in(request.rabs, domain, rab_of(domain)));
    }
    co_await initialise_target();
    phone.narrate("  the target has Context-ID {}, and has initialised Iu-UP with RFCIs of its own",
                  target.context->id());

    switch_asked_ = Clock::now();
    for (const Domain domain : phone.domains) {
        auto answer = peers::accept_relocation(domain, target.downlink()[domain]);
        answer.integrity_algorithm = 0;
        target.context->send(domain, answer);
    }
}

Task<> Handover::initialise_target() {
    if (phone.uses(Domain::cs)) {
        co_await target.media->voice.initialise(number);
    }
}

Task<> Handover::expect_relocation_command() {
    for (const Domain domain : phone.domains) {
        const auto command = co_await source.context->rua[domain].expect<ranap::RelocationCommand>();
        require(command.container == peers::target_container() && command.released.empty(),
                "the {} Relocation Command has the wrong container, or releases a RAB", domain);
    }
    switch_answered(source.context->later_arrival(), "the source has Relocation Command");
}

/// A core has new bearer ends for each RNC, and is itself the one to switch. The old ones work until then.
Task<> Handover::switch_core_leg() {
    co_await control_rate();
    co_await phone.script.sleep(options_.radio_time);
    std::swap(phone.core_leg, phone.other_core_leg);
    phone.traffic.move_core(*phone.core_leg.media);
    phone.traffic.move_phone(*target.media);
}

void Handover::report_arrival() {
    phone.narrate("  the phone arrives, and the target sends Relocation Detect and Complete");
    completion_sent_ = Clock::now();
    for (const Domain domain : phone.domains) {
        target.context->send(domain, ranap::RelocationDetect{});
    }
    for (const Domain domain : phone.domains) {
        target.context->send(domain, ranap::RelocationComplete{});
    }
}

}  // namespace hnbgw::sim
