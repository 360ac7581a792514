#include "shared/log.hpp"
#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {
namespace {

using hnbap::Cause;

struct TnlUpdate : testing::Test, Handover {
    /// Sends a request that must fail, and checks that it changed nothing.
    Cause refusal_of(const Peer& cell, const hnbap::TnlUpdateRequest& request) {
        const unsigned changes = rig.flows.changes_applied;
        const bool was_under_way = under_way();
        cell.send(request);
        EXPECT_EQ(rig.flows.changes_applied, changes);
        EXPECT_EQ(under_way(), was_under_way);
        EXPECT_TRUE(source.quiet() && core_is_quiet());
        return cell.next<hnbap::TnlUpdateFailure>().cause;
    }
};

TEST_F(TnlUpdate, BicastsUntilRelocationCompleteWithTheCoreUnaware) {
    const FlowState before = rig.flows.state(call.flow.cs);
    prepare(target);
    EXPECT_EQ(downlink(), "1+2");
    expect_signalling_at(source, call.context);

    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(downlink(), "2");
    expect_released(source);
    EXPECT_TRUE(target.quiet() && core_is_quiet());
    EXPECT_EQ(rig.flows.state(call.flow.cs).core, before.core);
    expect_signalling_at(target, call.context);
    EXPECT_EQ(ended(RelocationOutcome::completed), 1U);
}

TEST(TnlUpdateModes, SwitchSendsToTheTargetAloneAndIsFinishedByAnUpdateWithoutRabs) {
    Handover h(mobility_settings(OnTnlUpdate::switch_over));
    h.prepare(h.target);
    EXPECT_EQ(h.downlink(), "2");
    EXPECT_TRUE(h.source.quiet() && h.under_way());
    h.target.send(hnbap::TnlUpdateRequest{h.call.context});
    h.target.next<hnbap::TnlUpdateResponse>();
    h.expect_released(h.source);
}

TEST(TnlUpdateModes, CompleteNeedsNoSecondMessageAndIgnoresOne) {
    Handover h(mobility_settings(OnTnlUpdate::complete));
    h.prepare(h.target);
    EXPECT_EQ(h.downlink(), "2");
    h.expect_released(h.source);
    h.target.send(hnbap::RelocationComplete{h.call.context});
    EXPECT_TRUE(h.target.quiet() && h.core_is_quiet());
    EXPECT_EQ(h.ended(RelocationOutcome::completed), 1U);
}

TEST_F(TnlUpdate, AnswersAndReleasesOnlyAfterTheWorkersHaveSwitched) {
    rig.hold_grace = true;
    target.send(tnl_update(call.context, target));
    EXPECT_EQ(downlink(), "1+2");
    EXPECT_TRUE(target.quiet());
    rig.flows.end_grace();
    target.next<hnbap::TnlUpdateResponse>();

    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_TRUE(source.quiet());
    rig.flows.end_grace();
    expect_released(source);
    EXPECT_EQ(rig.state().relocation_log.switchover.count(), 2U);
}

TEST_F(TnlUpdate, RelaysTheSourcesLateUplinkForAWhile) {
    prepare(target);
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(rig.flows.state(call.flow.cs).former.value().endpoint.address, source.address());
    rig.advance(rig.state().settings.timers.uplink_linger);
    EXPECT_FALSE(rig.flows.state(call.flow.cs).former);
}

TEST_F(TnlUpdate, PutsTrafficOnTheAccountOfTheCellThatServed) {
    rig.flows.flows.at(call.flow.ps).traffic.uplink_packets = 10;
    prepare(target);
    target.send(hnbap::RelocationComplete{call.context});
    rig.flows.flows.at(call.flow.ps).traffic.uplink_packets = 13;
    EXPECT_EQ(rig.gateway.traffic(*rig.state().cells.find(source.association)).uplink_packets, 10U);
    EXPECT_EQ(rig.gateway.traffic(*rig.state().cells.find(target.association)).uplink_packets, 3U);
}

TEST_F(TnlUpdate, OneBadRabFailsThemAll) {
    const auto with_second = [&](auto spoil) {
        hnbap::TnlUpdateRequest request = tnl_update(call.context, target);
        spoil(request.rabs[1]);
        return refusal_of(target, request);
    };
    EXPECT_EQ(with_second([](auto& rab) { rab.id = RabId(9); }), Cause::semantic_error);
    EXPECT_EQ(with_second([&](auto& rab) { rab.new_transport = target.transport(Domain::cs); }),
              Cause::semantic_error);
    EXPECT_EQ(with_second([](auto& rab) { rab.new_transport.address.form = asn1::AddressForm::unreadable; }),
              Cause::semantic_error);
    EXPECT_EQ(refusal_of(target, tnl_update(call.context, target, {Domain::cs, Domain::cs})),
              Cause::semantic_error);
    rig.flows.failing_call = 1;
    EXPECT_EQ(refusal_of(target, tnl_update(call.context, target)), Cause::transport_resource_unavailable);
    EXPECT_EQ(ended(RelocationOutcome::refused), 5U);
}

TEST_F(TnlUpdate, NoCellCanAimTheDownlinkAtAnother) {
    EXPECT_EQ(refusal_of(target, tnl_update(call.context, third)), Cause::transport_resource_unavailable);
    source.send(tnl_update(call.context, third));
    source.next<hnbap::TnlUpdateFailure>();
    EXPECT_EQ(downlink(), "1");
}

TEST_F(TnlUpdate, NeedsARegisteredCellAndAKnownContext) {
    const Peer stranger = rig.associate(9);
    EXPECT_EQ(refusal_of(stranger, tnl_update(call.context, stranger)), Cause::hnb_not_registered);
    EXPECT_EQ(refusal_of(target, tnl_update(ContextId(0), target)), Cause::semantic_error);
}

TEST_F(TnlUpdate, AClosedCellTakesOnlyUesOfItsOwnCsg) {
    using hnbap::AccessMode;
    const Peer home = rig.add_cell(4, csg_registration(4, AccessMode::closed, 7));
    const Peer annex = rig.add_cell(5, csg_registration(5, AccessMode::closed, 7));
    const Peer neighbour = rig.add_cell(6, csg_registration(6, AccessMode::closed, 8));
    const Peer shop = rig.add_cell(7, csg_registration(7, AccessMode::hybrid, 9));
    EXPECT_EQ(refusal_of(home, tnl_update(call.context, home)), Cause::ue_not_allowed_on_this_hnb);

    call = rig.add_call(home, 2);
    EXPECT_EQ(refusal_of(neighbour, tnl_update(call.context, neighbour)), Cause::ue_not_allowed_on_this_hnb);
    neighbour.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(neighbour.next<hnbap::ErrorIndication>().cause, Cause::ue_not_allowed_on_this_hnb);
    prepare(annex);
    annex.send(hnbap::RelocationComplete{call.context});
    prepare(shop);
    shop.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(shop.next<hnbap::CsgMembershipUpdate>().membership, asn1::CsgMembership::non_member);
    EXPECT_EQ(downlink(), "7");
}

TEST(TnlUpdateAccess, ACellWithAListTakesOnlyListedImsis) {
    Settings settings = mobility_settings();
    settings.access.cell_rules = {{.identity = "cell2", .imsis = ImsiSet{imsi(2)}},
                                  {.identity = "cell3", .imsis = ImsiSet{imsi(1)}}};
    Handover h(settings);
    h.target.send(tnl_update(h.call.context, h.target));
    EXPECT_EQ(h.target.next<hnbap::TnlUpdateFailure>().cause, Cause::ue_not_allowed_on_this_hnb);
    h.prepare(h.third);
}

TEST(TnlUpdateAccess, AUeThatItsSourceNoLongerListsIsWelcomeAtTheTarget) {
    Settings settings = mobility_settings();
    Handover h(settings);
    settings.access.cell_rules = {{.identity = "cell1", .imsis = ImsiSet{imsi(2)}}};
    h.rig.gateway.reconfigure(settings);
    h.prepare(h.target);
    h.target.send(hnbap::RelocationComplete{h.call.context});
    h.call.core.cs.end();
    h.call.core.ps.end();
    EXPECT_EQ(h.rig.state().ues.size(), 1U);
}

TEST(TnlUpdateAccess, UesOnTheirWayCountTowardsTheTargetsLimit) {
    Settings settings = mobility_settings();
    settings.iuh.max_ues_per_cell = 1;
    Handover h(settings);
    const Call other = h.rig.add_call(h.third, 2);
    h.prepare(h.target);
    h.target.send(tnl_update(other.context, h.target, {Domain::cs}, 1));
    EXPECT_EQ(h.target.next<hnbap::TnlUpdateFailure>().cause, Cause::overload);
}

TEST_F(TnlUpdate, ASecondAttemptHasTheWholeGuardTimeButARepetitionDoesNot) {
    const Duration most_of_guard = rig.state().settings.timers.relocation_guard - 1ms;
    prepare(target);
    rig.advance(most_of_guard);
    target.send(tnl_update(call.context, target, {Domain::cs, Domain::ps}, 1));
    rig.advance(most_of_guard);
    EXPECT_EQ(downlink(), "1+2");
    target.send(tnl_update(call.context, target, {Domain::cs, Domain::ps}, 1));
    rig.advance(1ms);
    EXPECT_EQ(downlink(), "1");
}

TEST_F(TnlUpdate, TheTargetMayOpenASecondDomainAheadOfItsComplete) {
    call.core.ps.end();
    target.send(tnl_update(call.context, target, {Domain::cs}));
    target.next<hnbap::TnlUpdateResponse>();
    target.send(rua::Connect{.domain = Domain::ps,
                             .context = call.context,
                             .ranap = ranap::encode(initial_ue_message(Domain::ps, IuSigConId(9)))});
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_TRUE(target.quiet());
    CoreConnection(rig, rig.sccp.newest).next<ranap::InitialUeMessage>();
}

TEST_F(TnlUpdate, AGuessingCellGainsNothingFromARightGuessEvenAfterReconnecting) {
    for (unsigned guess = 0; guess < GuessLimiter::identity_rate.burst; ++guess) {
        refusal_of(third, tnl_update(ContextId(0), third));
    }
    const Peer again = rig.add_cell(3);
    EXPECT_EQ(refusal_of(again, tnl_update(call.context, again)),
              refusal_of(again, tnl_update(ContextId(0), again)));
    prepare(target);
    target.send(hnbap::UeDeRegister{call.context});
    rig.advance(GuessLimiter::identity_rate.interval);
    prepare(again);
}

TEST_F(TnlUpdate, ChangingIdentityDoesNotRenewTheGuessesOfAnAddress) {
    Peer guesser = third;
    for (unsigned guess = 0; guess < GuessLimiter::address_rate.burst; ++guess) {
        guesser.send(registration(100 + guess));
        guesser.next<hnbap::HnbRegisterAccept>();
        refusal_of(guesser, tnl_update(ContextId(0), guesser));
    }
    EXPECT_EQ(refusal_of(guesser, tnl_update(call.context, guesser)), Cause::semantic_error);
}

TEST(Guesses, AllAddressesOfAnIpv6HostShareOneBudget) {
    GuessLimiter guesses;
    Cell cell;
    cell.registration.emplace();
    const auto become = [&](unsigned number, std::string_view network) -> const Cell& {
        cell.registration->identity = std::to_string(number);
        cell.peer = {{ip(fmt::format("{}::{:x}", network, number))}};
        return cell;
    };
    for (unsigned guess = 1; guess <= GuessLimiter::address_rate.burst; ++guess) {
        ASSERT_TRUE(guesses.count_miss(become(guess, "2001:db8:0:1"), TimePoint(1h)));
    }
    EXPECT_TRUE(guesses.blocks(become(999, "2001:db8:0:1"), TimePoint(1h)));
    EXPECT_FALSE(guesses.blocks(become(999, "2001:db8:0:2"), TimePoint(1h)));
}

TEST_F(TnlUpdate, TheServingCellChangesItsAddressesAtOnce) {
    source.send(tnl_update(call.context, source, {Domain::cs}, 1));
    source.next<hnbap::TnlUpdateResponse>();
    EXPECT_EQ(rig.flows.state(call.flow.cs).serving.endpoint,
              source.transport(Domain::cs, 1).endpoint(Domain::cs));
    EXPECT_FALSE(under_way());
    EXPECT_TRUE(source.quiet() && core_is_quiet());
}

TEST_F(TnlUpdate, AUeWithoutRabsMovesOnRelocationCompleteAlone) {
    call.context = rig.add_ue(source, 2);
    for (const Domain domain : all_domains) {
        call.core[domain] = rig.connect(source, call.context, domain);
    }
    target.send(hnbap::RelocationComplete{call.context});
    expect_released(source);
    expect_signalling_at(target, call.context);
}

TEST_F(TnlUpdate, AUeWithRabsDoesNot) {
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(target.next<hnbap::ErrorIndication>().cause, Cause::message_not_compatible_with_receiver_state);
    EXPECT_EQ(refusal_of(target, {call.context}), Cause::message_not_compatible_with_receiver_state);
    EXPECT_EQ(downlink(), "1");
}

TEST_F(TnlUpdate, ARabThatTheTargetDidNotTakeIsReleasedThroughTheCore) {
    target.send(tnl_update(call.context, target, {Domain::cs}));
    target.next<hnbap::TnlUpdateResponse>();
    EXPECT_EQ(downlink(Domain::ps), "1");
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(downlink(Domain::cs), "2");
    EXPECT_EQ(downlink(Domain::ps), "");

    const ranap::RabCause rab{data_rab, ranap::Cause::unable_to_establish_during_relocation};
    target.send(call.context, Domain::ps, ranap::RabReleaseRequest{{rab}});
    call.core.ps.next<ranap::RabReleaseRequest>();
    call.core.ps.send(ranap::RabAssignmentRequest{.release = {rab}});
    target.next<ranap::RabAssignmentRequest>();
    target.send(call.context, Domain::ps, ranap::RabAssignmentResponse{.released = {{data_rab}}});
    call.core.ps.next<ranap::RabAssignmentResponse>();
    EXPECT_FALSE(rig.flows.flows.contains(call.flow.ps));
    rig.advance(1min);
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(TnlUpdate, TheOldSourceCannotTakeUpARabThatTheTargetLeft) {
    target.send(tnl_update(call.context, target, {Domain::ps}));
    target.send(hnbap::RelocationComplete{call.context});
    // The user plane sends speech to an unsignalled leg's address once it initialises Iu-UP.
    EXPECT_EQ(rig.flows.state(call.flow.cs).serving.endpoint.address, target.address());
}

TEST_F(TnlUpdate, TheGatewayAsksForThatReleaseIfTheTargetDoesNot) {
    target.send(tnl_update(call.context, target, {Domain::cs}));
    target.send(hnbap::RelocationComplete{call.context});
    rig.advance(rig.state().settings.timers.rab_assignment);
    EXPECT_EQ(call.core.ps.next<ranap::RabReleaseRequest>().rabs.at(0).id, data_rab);
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(TnlUpdate, SoItDoesForOneThatWasBeingModified) {
    call.core.ps.send(
        ranap::RabAssignmentRequest{.setup = {{data_rab, {}, ranap::RabParameters::packet_data(64'000)}}});
    target.send(tnl_update(call.context, target, {Domain::cs}));
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(call.core.ps.next<ranap::RabAssignmentResponse>().failed.size(), 1U);
    rig.advance(rig.state().settings.timers.rab_assignment);
    EXPECT_EQ(call.core.ps.next<ranap::RabReleaseRequest>().rabs.at(0).id, data_rab);
}

TEST_F(TnlUpdate, LeavesOneLogLineWithCellsOutcomeAndDuration) {
    log::configure({.lines_per_second = 0});
    testing::internal::CaptureStderr();
    prepare(target);
    rig.advance(120ms);
    target.send(hnbap::RelocationComplete{call.context});
    const std::string log = testing::internal::GetCapturedStderr();
    EXPECT_EQ(std::count(log.begin(), log.end(), '\n'), 1);
    EXPECT_NE(log.find("from cell1 to cell2 by tnl_update: completed after 120.000 ms"), std::string::npos)
        << log;
}

TEST(SwitchoverHistogram, GivesQuantilesWithinASixteenth) {
    LatencyHistogram histogram;
    for (int microseconds = 1; microseconds <= 1000; ++microseconds) {
        histogram.add(microseconds * 1us);
    }
    EXPECT_GE(histogram.quantile(0.5), 500us);
    EXPECT_LE(histogram.quantile(0.5), 532us);
    EXPECT_EQ(histogram.quantile(1), 1000us);
    EXPECT_EQ(histogram.count_up_to(2ms), 1000U);
    EXPECT_NEAR(static_cast<double>(histogram.count_up_to(100us)), 97, 3);
}

}  // namespace
}  // namespace hnbgw::rig
