#include "bench/sim/scenario/call.hpp"

namespace hnbgw::sim {
namespace {

std::uint32_t tmsi_of(const Phone& phone) {
    return 0x1000'0000 + phone.index;
}

Bytes identity_request(Domain domain) {
    return domain == Domain::cs ? Bytes{0x05, 0x18, 0x04} : Bytes{0x08, 0x15, 0x04};
}

Bytes identity_response(const Phone& phone, Domain domain) {
    return peers::with_tmsi(domain == Domain::cs ? Bytes{0x05, 0x19} : Bytes{0x08, 0x16}, tmsi_of(phone));
}

Task<> register_phone(Phone& phone) {
    UeContext& context = *phone.serving.context;
    const auto cause = phone.world.options.emergency ? hnbap::RegistrationCause::emergency_call
                                                     : hnbap::RegistrationCause::normal;
    context.cell.send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(phone.imsi), cause});
    co_await context.hnbap.expect<hnbap::UeRegisterAccept>();
    phone.narrate("Phone {} has registered at {} and has Context-ID {}", phone.imsi, context.cell.name,
                  context.id());
}

Task<> open_connection(Phone& phone, Domain domain) {
    UeContext& context = *phone.serving.context;
    IuConnection& core = phone.core(domain);
    const Bytes nas = peers::service_request(domain, tmsi_of(phone));
    core.await(nas);
    context.cell.send(peers::rua_connect(
        context.id(), context.cell.initial_ue_message(domain, IuSigConId(context.id().value), nas)));
    co_await core.expect<ranap::InitialUeMessage>();

    core.send(ranap::CommonId{.imsi = phone.imsi});
    core.send(ranap::SecurityModeCommand{.integrity = phone.integrity_information(domain)});
    co_await context.rua[domain].expect<ranap::CommonId>();
    co_await context.rua[domain].expect<ranap::SecurityModeCommand>();
    context.send(domain, ranap::SecurityModeComplete{});
    co_await core.expect<ranap::SecurityModeComplete>();
}

Task<> assign_rab(Phone& phone, Domain domain) {
    CellLeg& leg = phone.serving;
    IuConnection& core = phone.core(domain);

    core.send(ranap::RabAssignmentRequest{.setup = {phone.core_leg.rab(domain)}});
    const auto request = co_await leg.context->rua[domain].expect<ranap::RabAssignmentRequest>();
    leg.aim(domain, endpoint_in(request.setup, domain, rab_of(domain)));
    require(leg.uplink[domain] != phone.core_leg.media->end(domain).local(),
            "the gateway did not anchor the {} RAB", domain);
    if (domain == Domain::cs) {
        // As real cells do, before the Response tells the core where the call ends.
        co_await leg.media->voice.initialise(0);
    }

    leg.context->send(domain,
                      ranap::RabAssignmentResponse{.accepted = {{rab_of(domain), leg.downlink()[domain]}}});
    const auto response = co_await core.expect<ranap::RabAssignmentResponse>();
    phone.core_leg.media->end(domain).aim(endpoint_in(response.accepted, domain, rab_of(domain)));
    phone.narrate("{} is set up: {} - gateway {} - core {}",
                  domain == Domain::cs ? "An AMR call (Iu-UP over RTP)" : "A data session (GTP-U)",
                  leg.cell().name, leg.uplink[domain].address, phone.network.core_media.address());
}

}  // namespace

Task<> start_call(Phone& phone, Cell& cell) {
    phone.doing = "setting up";
    phone.serving = phone.new_cell_leg(cell);
    phone.core_leg = phone.new_core_leg(cell.index);
    co_await register_phone(phone);
    for (const Domain domain : phone.domains) {
        co_await open_connection(phone, domain);
        if (phone.has_bearers) {
            co_await assign_rab(phone, domain);
        }
    }
    if (phone.has_bearers) {
        phone.traffic.start(*phone.serving.media, *phone.core_leg.media, phone.domains);
        co_await phone.traffic.flowing();
        phone.narrate("{} in both directions",
                      phone.domains.size() > 1 ? "Voice and data flow" : "Packets flow");
    }
}

Task<> check_signalling(Phone& phone) {
    UeContext& context = *phone.serving.context;
    for (const Domain domain : phone.domains) {
        IuConnection& core = phone.core(domain);
        core.send(ranap::DirectTransfer{.nas = identity_request(domain)});
        const auto request = co_await context.rua[domain].expect<ranap::DirectTransfer>();
        context.send(domain, ranap::DirectTransfer{.nas = identity_response(phone, domain)});
        const auto response = co_await core.expect<ranap::DirectTransfer>();
        require(request.nas == identity_request(domain) && response.nas == identity_response(phone, domain),
                "a {} NAS message was changed, or was another phone's", domain);
    }
}

Task<> answer_iu_release(const Phone& phone, UeContext& context) {
    for (const Domain domain : phone.domains) {
        co_await context.rua[domain].expect<ranap::IuReleaseCommand>();
        context.cell.send(peers::release_complete(context.id(), domain));
    }
}

Task<> release_from_core(const Phone& phone, CoreLeg& core_leg, CellLeg& leg, ranap::Cause cause) {
    for (const Domain domain : phone.domains) {
        core_leg.connections[domain]->send(ranap::IuReleaseCommand{cause});
    }
    co_await answer_iu_release(phone, *leg.context);
    for (const Domain domain : phone.domains) {
        co_await core_leg.connections[domain]->expect<ranap::IuReleaseComplete>();
        core_leg.connections[domain]->expect_no_more();
        core_leg.connections[domain].reset();
    }
    leg.context->deregister(cause == ranap::Cause::normal_release ? hnbap::Cause::ue_rrc_release
                                                                  : hnbap::Cause::ue_relocated);
}

Task<> end_call(Phone& phone) {
    phone.doing = "releasing";
    phone.traffic.stop();
    co_await phone.traffic.drain();
    if (phone.domains.empty()) {
        phone.serving.context->deregister(hnbap::Cause::ue_rrc_release);
    } else if (phone.serving.context) {
        co_await release_from_core(phone, phone.core_leg, phone.serving, ranap::Cause::normal_release);
        phone.serving.context->expect_no_more();
        phone.serving.context.reset();
        phone.narrate("The core has released the call and the data session, and the phone is de-registered");
    }
}

}  // namespace hnbgw::sim
