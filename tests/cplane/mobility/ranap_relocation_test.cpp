#include "tests/cplane/mobility/ranap_relocation.hpp"
#include "shared/log.hpp"

namespace hnbgw::rig {
namespace {

/// Assigned RAB Parameter Values.
const Bytes at_most_64_kbit{0x42, 0xf9, 0xff};

TEST_F(RanapRelocation, TheGatewayPlaysTheCore) {
    const auto keys = command_security(0x5a, ranap::SecurityModeComplete{});
    command_security(0x77, ranap::SecurityModeReject{});

    const auto requests = require(source, target);
    EXPECT_EQ(requests.cs.integrity, keys.integrity);
    EXPECT_EQ(requests.cs.encryption, keys.encryption);
    for (const Domain domain : all_domains) {
        const ranap::RelocationRequest& request = requests[domain];
        EXPECT_EQ(request.imsi, imsi(1));
        EXPECT_EQ(request.container, relocation_required(target).container);
        EXPECT_EQ(request.rabs.at(0).transport.value().endpoint(domain),
                  rig.flows.endpoints(call.flow[domain]).uplink);
        EXPECT_EQ(request.rabs.at(0).parameters.summary().qos,
                  rab_setup(domain, {}).parameters.summary().qos);
    }
    const CellLeg early = rig.flows.state(call.flow.cs).target.value();
    EXPECT_TRUE(early.answer_initialisation && !early.signalled);

    acknowledge_both(source, target);
    EXPECT_EQ(downlink(), "1+2");
    const ranap::ForwardSrnsContext numbers{{{data_rab, 7, 8}}};
    source.send(call.context, Domain::ps, numbers);
    EXPECT_EQ(target.next<ranap::ForwardSrnsContext>(), numbers);

    arrive(target);
    EXPECT_EQ(downlink(), "2");
    EXPECT_TRUE(rig.flows.state(call.flow.cs).serving.answer_initialisation);
    finish_departure(source, call.context, ranap::Cause::successful_relocation);
    EXPECT_TRUE(core_is_quiet());
    expect_signalling_at(target, arriving);
    EXPECT_EQ(rig.state().ues.size(), 1U);
}

TEST_F(RanapRelocation, TheSourceIsCommandedOnlyWhenBothDomainsAreReady) {
    source.send(call.context, Domain::cs, relocation_required(target));
    arriving = target.next<rua::Connect>().context;
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    target.send(arriving, Domain::cs, ranap::RelocationComplete{});
    EXPECT_TRUE(source.quiet());
    source.send(call.context, Domain::ps, relocation_required(target));
    EXPECT_EQ(next_arrival(target, Domain::ps).context, arriving);
    target.send(arriving, Domain::ps, acknowledge(target, Domain::ps));
    source.next<ranap::RelocationCommand>();
    source.next<ranap::RelocationCommand>();
}

TEST_F(RanapRelocation, TheUeCanReturnBeforeItsOldContextHasGone) {
    const auto keys = command_security(0x5a, ranap::SecurityModeComplete{});
    require(source, target);
    acknowledge_both(source, target);
    arrive(target);
    source.next<ranap::IuReleaseCommand>();
    source.next<ranap::IuReleaseCommand>();

    const ContextId first = std::exchange(call.context, arriving);
    EXPECT_EQ(require(target, source).cs.integrity, keys.integrity);
    acknowledge_both(target, source);
    arrive(source);
    finish_departure(target, call.context, ranap::Cause::successful_relocation);

    rig.advance(rig.state().settings.timers.release);
    EXPECT_EQ(source.next<rua::Disconnect>().context, first);
    EXPECT_EQ(source.next<rua::Disconnect>().context, first);
    EXPECT_EQ(source.next<hnbap::UeDeRegister>().context, first);
    expect_signalling_at(source, arriving);
}

TEST_F(RanapRelocation, FailureInOneDomainFailsBoth) {
    require(source, target);
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    target.send(arriving, Domain::ps, ranap::RelocationFailure{ranap::Cause::no_resource_available});
    EXPECT_EQ(source.next<ranap::RelocationPreparationFailure>().cause, ranap::Cause::no_resource_available);
    source.next<ranap::RelocationPreparationFailure>();
    finish_departure(target, arriving, ranap::Cause::relocation_cancelled);
    EXPECT_EQ(downlink(), "1");
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(RanapRelocation, CancelIsAcknowledgedInEachDomain) {
    require(source, target);
    acknowledge_both(source, target);
    for (const Domain domain : all_domains) {
        source.send(call.context, domain, ranap::RelocationCancel{});
        source.next<ranap::RelocationCancelAcknowledge>();
    }
    finish_departure(target, arriving, ranap::Cause::relocation_cancelled);
    EXPECT_EQ(downlink(), "1");
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(RanapRelocation, HeldMessagesFollowTheAcknowledgeOfACancel) {
    require(source, target);
    acknowledge_both(source, target);
    call.core.cs.send(ranap::DirectTransfer{{0x03, 0x25}});
    source.send(call.context, Domain::cs, ranap::RelocationCancel{});
    source.next<ranap::RelocationCancelAcknowledge>();
    source.next<ranap::DirectTransfer>();
}

TEST_F(RanapRelocation, ARabThatTheTargetFailsIsNamedToTheSourceAndReleasedAtTheCore) {
    require(source, target);
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    target.send(arriving, Domain::ps, ranap::RelocationRequestAcknowledge{.failed = {{data_rab}}});
    EXPECT_TRUE(source.next<ranap::RelocationCommand>().released.empty());
    EXPECT_EQ(source.next<ranap::RelocationCommand>().released.at(0).id, data_rab);
    arrive(target);
    rig.advance(1ms);
    EXPECT_EQ(call.core.ps.next<ranap::RabReleaseRequest>().rabs.at(0).id, data_rab);
}

TEST_F(RanapRelocation, TheTargetGetsAModifiedRabAsItIsNow) {
    const auto faster = ranap::RabParameters::packet_data(42'000'000);
    call.core.ps.send(ranap::RabAssignmentRequest{.setup = {{data_rab, {}, faster}}});
    source.next<ranap::RabAssignmentRequest>();
    source.send(call.context, Domain::ps, ranap::RabAssignmentResponse{.accepted = {{data_rab}}});
    EXPECT_EQ(require(source, target).ps.rabs.at(0).parameters.summary().qos, faster.summary().qos);
}

TEST_F(RanapRelocation, TheTargetGetsTheRatesThatTheSourceChoseAmongAlternatives) {
    call.core.ps.send(
        ranap::RabAssignmentRequest{.setup = {{data_rab, {}, ranap::RabParameters::packet_data()}}});
    source.next<ranap::RabAssignmentRequest>();
    source.send(call.context, Domain::ps,
                ranap::RabAssignmentResponse{.accepted = {{.id = data_rab, .assigned = at_most_64_kbit}}});
    EXPECT_EQ(require(source, target).ps.rabs.at(0).parameters.summary().qos->max_downlink_rate, 64'000U);
}

TEST_F(RanapRelocation, AlternativeParametersAtTheTargetSendBothDomainsToTheCore) {
    require(source, target);
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    ranap::RelocationRequestAcknowledge slower = acknowledge(target, Domain::ps);
    slower.accepted[0].assigned = at_most_64_kbit;
    target.send(arriving, Domain::ps, slower);

    finish_departure(target, arriving, ranap::Cause::relocation_cancelled);
    EXPECT_TRUE(source.quiet());
    EXPECT_EQ(downlink(), "1");
    for (const Domain domain : all_domains) {
        EXPECT_EQ(call.core[domain].next_pdu(), ranap::encode(relocation_required(target)));
        rig.offer(inbound_request(target, domain, imsi(1)));
        next_arrival(target, domain);
        source.send(call.context, domain, ranap::RelocationCancel{});
        call.core[domain].next<ranap::RelocationCancel>();
    }
}

TEST_F(RanapRelocation, ADomainThatComesLateFollowsTheOtherToTheCore) {
    source.send(call.context, Domain::cs, relocation_required(target));
    ranap::RelocationRequestAcknowledge slower = acknowledge(target, Domain::cs);
    slower.accepted[0].assigned = at_most_64_kbit;
    target.send(next_arrival(target, Domain::cs).context, Domain::cs, slower);
    source.send(call.context, Domain::ps, relocation_required(target));
    call.core.cs.next<ranap::RelocationRequired>();
    call.core.ps.next<ranap::RelocationRequired>();
    EXPECT_TRUE(source.quiet());
}

TEST_F(RanapRelocation, AFailureInRuaDisconnectKeepsItsCause) {
    require(source, target);
    const ranap::Cause cause = ranap::Cause::no_radio_resources_in_target_cell;
    target.send(rua::Disconnect{Domain::cs, arriving, rua::Cause::normal,
                                ranap::encode(ranap::RelocationFailure{cause})});
    EXPECT_EQ(source.next<ranap::RelocationPreparationFailure>().cause, cause);
}

TEST_F(RanapRelocation, KeysGoToNoCellThatMayNotServeTheUeAndToNoLog) {
    log::set_level(log::Level::debug);
    testing::internal::CaptureStderr();
    command_security(0x5a, ranap::SecurityModeComplete{});
    const Peer closed = rig.add_cell(4, csg_registration(4, hnbap::AccessMode::closed, 7));
    source.send(call.context, Domain::cs, relocation_required(closed));
    EXPECT_EQ(source.next<ranap::RelocationPreparationFailure>().cause,
              ranap::Cause::relocation_target_not_allowed);
    require(source, target);
    const std::string logged = testing::internal::GetCapturedStderr();
    log::set_level(log::Level::info);
    EXPECT_TRUE(closed.quiet());
    EXPECT_NE(logged.find("SecurityModeCommand"), std::string::npos);
    EXPECT_EQ(logged.find("5a0000000000"), std::string::npos);
}

TEST(RanapRelocationSetting, WhenOffNoKeysAreKeptAndTheCoreIsAsked) {
    Handover h(default_settings());
    h.call.core.cs.send(ranap::SecurityModeCommand{ranap::security_information({0}, {1})});
    EXPECT_FALSE(h.rig.state().connections.find(h.call.core.cs.reference)->kept);
    h.source.send(h.call.context, Domain::cs, relocation_required(h.target));
    EXPECT_EQ(h.call.core.cs.next<ranap::RelocationRequired>(), relocation_required(h.target));
    EXPECT_TRUE(h.target.quiet());
}

}  // namespace
}  // namespace hnbgw::rig
