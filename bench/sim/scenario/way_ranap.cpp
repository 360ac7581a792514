// RANAP relocation (TS 25.413 8.6 to 8.9): ended in the gateway between two cells, or through the core
// to and from the macro network.

#include "bench/sim/scenario/call.hpp"
#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {
namespace {

constexpr ranap::Cause relocation_cause = ranap::Cause::relocation_desirable_for_radio_reasons;
constexpr CellIdentity macro_cell{0x0ff'ffff};

/// One octet stands in for the RRC message, which only the radio side reads.
asn1::SecretBytes source_container(const Handover& handover, CellIdentity target) {
    const auto instances = static_cast<std::uint8_t>(handover.phone.domains.size());
    return ranap::SourceToTarget{.rrc_container = {0xc0}, .iu_instances = instances, .target_cell = target}
        .encode();
}

Bytes target_container() {
    return ranap::target_to_source_container(Bytes{0xe0});
}

void send_relocation_required(Handover& handover, RncId target_rnc, CellIdentity target_cell) {
    UeContext& source = *handover.source.context;
    for (const Domain domain : handover.phone.domains) {
        const auto rac = domain == Domain::ps ? std::optional(Cell::rac) : std::nullopt;
        source.transfer(
            domain, ranap::RelocationRequired{.cause = relocation_cause,
                                              .source = source.cell.rnc(),
                                              .target = ranap::TargetRnc{source.cell.lai(), rac, target_rnc},
                                              .container = source_container(handover, target_cell)});
    }
}

Task<> initialise_target(Handover& handover) {
    if (handover.phone.uses(Domain::cs)) {
        co_await handover.target.media->voice.initialise(handover.number);
    }
}

/// The target takes Relocation Request in each domain, initialises Iu-UP in a way of its own, and
/// acknowledges.
Task<> allocate_at_target(Handover& handover) {
    Stay& target = handover.target;
    for (const Domain domain : handover.phone.domains) {
        const auto request =
            co_await target.context->expect_ranap<ranap::RelocationRequest>(domain, "Relocation Request");
        require(request.domain == domain &&
                    request.container == source_container(handover, target.context->cell.id().cell) &&
                    request.integrity == handover.phone.integrity_information(domain),
                "the {} Relocation Request has the wrong domain, container or key", domain);
        target.aim(domain, endpoint_in(request.rabs, domain));
    }
    co_await initialise_target(handover);
    handover.phone.narrate("  the target has Context-ID {}, and has initialised Iu-UP with RFCIs of its own",
                           target.context->id());

    handover.switch_asked();
    for (const Domain domain : handover.phone.domains) {
        target.context->transfer(domain, ranap::RelocationRequestAcknowledge{
                                             .container = target_container(),
                                             .accepted = {{rab_ids[domain], target.downlink(domain)}},
                                             .integrity_algorithm = 0});
    }
}

Task<> expect_relocation_command(Handover& handover) {
    UeContext& source = *handover.source.context;
    for (const Domain domain : handover.phone.domains) {
        const auto command =
            co_await source.expect_ranap<ranap::RelocationCommand>(domain, "Relocation Command");
        require(command.container == target_container() && command.released.empty(),
                "the {} Relocation Command has the wrong container, or releases a RAB", domain);
    }
    handover.switch_answered(std::max(source.rua.cs.last_arrival(), source.rua.ps.last_arrival()),
                             "the source has Relocation Command");
}

void report_arrival(Handover& handover) {
    handover.phone.narrate("  the phone arrives, and the target sends Relocation Detect and Complete");
    handover.completion_sent();
    for (const Domain domain : handover.phone.domains) {
        handover.target.context->transfer(domain, ranap::RelocationDetect{});
    }
    for (const Domain domain : handover.phone.domains) {
        handover.target.context->transfer(domain, ranap::RelocationComplete{});
    }
}

/// A core has new bearer ends for each RNC, and is itself the one to switch. The old ones go on working
/// until `switch_anchor`.
void prepare_anchor(Handover& handover) {
    handover.phone.other_anchor = handover.phone.new_anchor(handover.target.media->site);
}

Task<> switch_anchor(Handover& handover) {
    Phone& phone = handover.phone;
    co_await handover.control_rate();
    co_await phone.script.sleep(phone.world.options.radio_time);
    std::swap(phone.anchor, phone.other_anchor);
    phone.traffic.move_core(*phone.anchor.media);
    phone.traffic.move_phone(*handover.target.media);
}

}  // namespace

Task<> hand_over_by_ranap(Handover& handover) {
    const Cell& target = handover.target.context->cell;
    handover.source.media->allow_bicast();
    handover.target.media->allow_bicast();
    handover.phone.narrate("  the source sends Relocation Required");
    send_relocation_required(handover, target.rnc().rnc, target.id().cell);
    co_await allocate_at_target(handover);
    co_await expect_relocation_command(handover);
    co_await handover.move_radio();

    report_arrival(handover);
    const TimePoint told = co_await answer_iu_release(handover.phone, *handover.source.context);
    handover.source_told(told);
    co_await handover.expect_deregistration();
}

Task<> hand_out_to_macro(Handover& handover) {
    Phone& phone = handover.phone;
    const RncId own_rnc = handover.source.context->cell.rnc().rnc;
    send_relocation_required(handover, RncId(own_rnc.value ^ 1U), macro_cell);
    for (const Domain domain : handover.phone.domains) {
        const auto required =
            co_await phone.anchor.connections[domain]->inbox.expect<ranap::RelocationRequired>(
                "Relocation Required");
        require(required.container == source_container(handover, macro_cell),
                "the {} Relocation Required was changed", domain);
    }
    phone.narrate("  the core has Relocation Required, and prepares the macro network");

    prepare_anchor(handover);
    for (const Domain domain : handover.phone.domains) {
        handover.target.aim(domain, phone.other_anchor.media->local(domain));
        phone.other_anchor.media->aim(domain, handover.target.media->local(domain));
    }
    co_await initialise_target(handover);

    handover.switch_asked();
    for (const Domain domain : handover.phone.domains) {
        phone.anchor.connections[domain]->send(ranap::RelocationCommand{.container = target_container()});
    }
    co_await expect_relocation_command(handover);
    co_await switch_anchor(handover);

    // What the gateway still holds would go with the bearers.
    co_await phone.traffic.drain();
    handover.completion_sent();
    const TimePoint told = co_await release_from_core(phone, phone.other_anchor, handover.source,
                                                      ranap::Cause::successful_relocation);
    handover.source_told(told);
}

Task<> hand_in_from_macro(Handover& handover) {
    Phone& phone = handover.phone;
    prepare_anchor(handover);
    phone.narrate("  the core opens connections with Relocation Request");
    for (const Domain domain : handover.phone.domains) {
        phone.other_anchor.connections[domain]->open(ranap::RelocationRequest{
            .imsi = phone.imsi,
            .cause = relocation_cause,
            .domain = domain,
            .container = source_container(handover, handover.target.context->cell.id().cell),
            .rabs = {phone.other_anchor.rab(domain)},
            .integrity = phone.integrity_information(domain),
            .connection = IuSigConId(0x80'0000 + phone.index)});
    }
    co_await allocate_at_target(handover);
    TimePoint acknowledged;
    for (const Domain domain : handover.phone.domains) {
        Inbox<ranap::Message>& core = phone.other_anchor.connections[domain]->inbox;
        const auto answer =
            co_await core.expect<ranap::RelocationRequestAcknowledge>("Relocation Request Acknowledge");
        phone.other_anchor.media->aim(domain, endpoint_in(answer.accepted, domain));
        acknowledged = std::max(acknowledged, core.last_arrival());
    }
    handover.switch_answered(acknowledged, "the core has Relocation Request Acknowledge");
    co_await switch_anchor(handover);

    report_arrival(handover);
    for (const Domain domain : handover.phone.domains) {
        Inbox<ranap::Message>& core = phone.anchor.connections[domain]->inbox;
        co_await core.expect<ranap::RelocationDetect>("Relocation Detect");
        co_await core.expect<ranap::RelocationComplete>("Relocation Complete");
    }
}

}  // namespace hnbgw::sim
