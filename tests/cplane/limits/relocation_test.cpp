// The bounds on relocations and on the Iurh relay.

#include "cplane/procedure/room.hpp"
#include "tests/cplane/mobility/mover.hpp"

namespace hnbgw::rig {
namespace {

namespace relayed = hnbap::relocation;

void stop_reading(const Peer& cell, const Rig& rig) {
    cell.link().backlog = rig.state().settings.iuh.send_queue_bytes / 4;
}

TEST(RelocationLimit, UesOnTheirWayFillACellAndEmergenciesPassByASixteenth) {
    Settings settings = mobility_settings();
    settings.iuh.max_ues_per_cell = 16;
    Handover h(settings);
    for (unsigned number = 2; number < 40; ++number) {
        const Peer from = h.rig.add_cell(number + 10);
        from.send(hnbap::UeRegisterRequest{
            hnbap::UeIdentity::of(imsi(number)),
            number < 20 ? hnbap::RegistrationCause::normal : hnbap::RegistrationCause::emergency_call});
        from.send(relayed::Request{{from.next<hnbap::UeRegisterAccept>().context, from.id, h.target.id}});
        if (number == 18 || number == 19 || number >= 22) {
            EXPECT_EQ(from.next<relayed::Failure>().cause, hnbap::Cause::overload);
        }
    }
    EXPECT_EQ(h.rig.state().relocations.size(), 18U);
    EXPECT_EQ(h.ended(RelocationOutcome::refused), 20U);
    h.rig.advance(settings.timers.relocation_guard);
    EXPECT_EQ(h.ended(RelocationOutcome::timed_out), 18U);
}

/// Has a source ask for the relocation of that many new UEs to the target, which never answers.
void ask_for_places(Handover& h, RelocationWay way, unsigned count) {
    for (unsigned number = 100; number < 100 + count; ++number) {
        h.source.link().sent.clear();
        const ContextId context = Rig::add_ue(h.source, number);
        if (way == RelocationWay::private_messages) {
            h.source.send(relayed::Request{{context, h.source.id, h.target.id}});
        } else {
            h.rig.connect(h.source, context, Domain::cs);
            h.source.send(context, Domain::cs, relocation_required(h.target, 1));
            h.source.send(context, Domain::cs, ranap::RelocationCancel{});  // The context at the target stays
        }
    }
    h.target.link().sent.clear();
}

TEST(RelocationLimit, OneSourceTakesAtMostHalfOfATargetsFreePlaces) {
    Settings settings = mobility_settings();
    settings.iuh.max_ues_per_cell = 32;
    for (const RelocationWay way : {RelocationWay::private_messages, RelocationWay::ranap}) {
        Handover h(settings);
        ask_for_places(h, way, 30);
        EXPECT_EQ(h.ended(RelocationOutcome::refused), 14U);
        for (unsigned number = 2; number < 2 + 16; ++number) {
            EXPECT_NO_THROW(std::ignore = Rig::add_ue(h.target, number));
        }
        h.rig.advance(settings.timers.relocation_guard);
        h.source.send(relayed::Request{{h.call.context, h.source.id, h.target.id}});
        EXPECT_EQ(h.rig.state().relocations.size(), 1U);
    }
}

TEST(RelocationLimit, ASourceThatLeavesCannotOverflowItsTargetsQueue) {
    Settings settings = mobility_settings();
    settings.iuh.send_queue_bytes = 8192;
    Handover h(settings);
    ask_for_places(h, RelocationWay::private_messages, 400);
    h.source.vanish();
    std::size_t octets = 0;
    for (const FakeTransport::Sent& message : h.target.link().sent) {
        octets += message.pdu.size();
    }
    EXPECT_GT(octets, 0U);
    EXPECT_LT(octets, settings.iuh.send_queue_bytes / 2);
}

TEST(RelocationLimit, ACellThatSendsMuchLeavesTheRoomInAQueueToOthers) {
    Handover h;
    const Peer greedy = h.rig.associate_iurh(h.third.endpoint);
    const Peer modest = h.rig.associate_iurh(h.source.endpoint);
    const Peer to = h.rig.associate_iurh(h.target.endpoint);
    const auto is_relayed = [&](const Peer& link, const Peer& cell, std::size_t octets) {
        link.send(rna::Connect{h.call.context, Bytes(octets), cell.id, h.target.id});
        return !std::exchange(to.link().sent, {}).empty();
    };
    EXPECT_FALSE(is_relayed(greedy, h.third, max_neighbour_message));
    EXPECT_TRUE(is_relayed(greedy, h.third, 20'000) && is_relayed(greedy, h.third, 20'000));
    to.link().backlog = 1;
    EXPECT_FALSE(is_relayed(greedy, h.third, 100));
    EXPECT_TRUE(is_relayed(modest, h.source, 100));
    h.rig.advance(1s);
    EXPECT_TRUE(is_relayed(greedy, h.third, 100));
    EXPECT_EQ(h.rig.count(Count::neighbour_messages_refused), 2U);
}

TEST(RelocationLimit, ABusySourceStillCommitsOnceToATargetWithABacklog) {
    Mover m(RelocationWay::private_messages);
    m.source.send(relayed::Request{.header = m.header, .ranap = Bytes(20'000)});
    m.answer();
    m.target.link().sent.clear();
    m.target.link().backlog = 1;
    m.commit();
    m.target.next<relayed::Commit>();
    m.commit();
    m.target.next<relayed::Cancel>();
}

TEST(RelocationLimit, ContextsThatCancelledRelocationsLeaveAtATarget) {
    Handover h;
    for (unsigned count = 0; count < max_contexts_per_phone; ++count) {
        h.source.link().sent.clear();
        h.source.send(h.call.context, Domain::cs, relocation_required(h.target));
        h.source.send(h.call.context, Domain::cs, ranap::RelocationCancel{});
    }
    EXPECT_EQ(h.source.next<ranap::RelocationPreparationFailure>().cause,
              ranap::Cause::no_resource_available);
    EXPECT_EQ(
        h.rig.offer(inbound_request(h.third, Domain::cs, imsi(1))).next<ranap::RelocationFailure>().cause,
        ranap::Cause::no_resource_available);
    EXPECT_EQ(h.rig.state().ues.size(), max_contexts_per_phone);
    EXPECT_EQ(h.rig.count(Count::namesakes_refused), 2U);
}

TEST(RelocationLimit, NoRequestIsPassedToATargetThatReadsSlowly) {
    Mover m(RelocationWay::private_messages);
    stop_reading(m.target, m.rig);
    m.request();
    EXPECT_EQ(m.source.next<relayed::Failure>().cause, hnbap::Cause::overload);
    m.source.send(m.call.context, Domain::cs, relocation_required(m.target));
    EXPECT_EQ(m.source.next<ranap::RelocationPreparationFailure>().cause,
              ranap::Cause::no_resource_available);
    const Peer from = m.rig.associate_iurh(m.source.endpoint);
    const Peer to = m.rig.associate_iurh(m.target.endpoint);
    stop_reading(to, m.rig);
    from.send(rna::Connect{m.call.context, {1}, m.source.id, m.target.id});
    EXPECT_EQ(from.next<rna::Disconnect>().cause, rna::Cause::connect_failed);
    EXPECT_TRUE(m.target.quiet() && to.quiet());
    EXPECT_EQ(m.rig.count(Count::neighbour_messages_refused), 3U);
}

TEST(RelocationLimit, NorIsWhatASourceCanRepeat) {
    Mover committing(RelocationWay::private_messages);
    committing.reach(RelocationPhase::prepared);
    stop_reading(committing.target, committing.rig);
    committing.commit();
    EXPECT_EQ(committing.source.next<relayed::Failure>().cause, hnbap::Cause::overload);
    committing.target.next<relayed::Cancel>();
    EXPECT_EQ(committing.rig.count(Count::neighbour_messages_refused), 1U);

    Mover forwarding(RelocationWay::ranap);
    forwarding.reach(RelocationPhase::prepared);
    stop_reading(forwarding.target, forwarding.rig);
    forwarding.source.send(forwarding.call.context, Domain::ps, ranap::ForwardSrnsContext{{{data_rab}}});
    EXPECT_TRUE(forwarding.target.quiet());
    EXPECT_EQ(forwarding.rig.count(Count::neighbour_messages_refused), 1U);
}

TEST(RelocationLimit, TheSizeOfATargetsAnswer) {
    Mover relaying(RelocationWay::private_messages);
    relaying.reach(RelocationPhase::requested);
    relaying.target.send(relayed::Response{relaying.header, {}, Bytes(max_kept_answer + 1)});
    EXPECT_EQ(relaying.source.next<relayed::Failure>().cause, hnbap::Cause::overload);
    EXPECT_EQ(relaying.rig.count(Count::neighbour_messages_refused), 1U);

    Mover ending(RelocationWay::ranap);
    ending.reach(RelocationPhase::requested);
    ending.target.send(ending.context_at_target, Domain::cs,
                       ranap::RelocationRequestAcknowledge{Bytes(max_kept_answer + 1)});
    ending.source.next<ranap::RelocationPreparationFailure>();
    EXPECT_EQ(ending.rig.count(Count::neighbour_messages_refused), 1U);
}

TEST(RelocationLimit, MessagesThatWaitForTheOutcome) {
    Mover m(RelocationWay::private_messages);
    m.reach(RelocationPhase::prepared);
    for (unsigned count = 0; count < 33; ++count) {
        m.call.core.cs.send(ranap::DirectTransfer{{0x03, 0x01}});
        m.target.send(m.call.context, Domain::cs, ranap::DirectTransfer{{0x03, 0x02}});
    }
    m.call.core.ps.send(ranap::DirectTransfer{Bytes(8192)});
    EXPECT_EQ(m.source.link().sent.size(), 2U);
    m.target.next<rua::Disconnect>();
    EXPECT_EQ(m.rig.count(Count::messages_not_held), 3U);
    m.complete();
    EXPECT_EQ(m.target.link().sent.size(), 32U);
    EXPECT_EQ(m.call.core.cs.link().sent.size(), 32U);
}

TEST(RelocationLimit, AnswersThatWaitForAStalledWorker) {
    Mover m(RelocationWay::private_messages);
    m.rig.hold_grace = true;
    const Bytes repeated = hnbap::encode(hnbap::TnlUpdateRequest{m.call.context});
    for (std::size_t count = 0; count <= Waits::capacity; ++count) {
        m.source.send_pdu(sctp::ppid::hnbap, repeated);
    }
    EXPECT_EQ(m.source.next<hnbap::TnlUpdateFailure>().cause, hnbap::Cause::overload);
    m.request();
    EXPECT_EQ(m.source.next<relayed::Failure>().cause, hnbap::Cause::overload);
    EXPECT_EQ(m.rig.count(Count::switches_refused), 2U);
    m.source.restart();
    m.rig.flows.end_grace();
    EXPECT_EQ(m.rig.state().waits.all().size(), 0U);
}

TEST(RelocationLimit, GuessesAndTheBudgetsThatAreKept) {
    Handover h;
    Cell stranger;
    stranger.peer = {{ip("192.0.2.200")}};
    stranger.registration.emplace();
    GuessLimiter& guesses = const_cast<State&>(h.rig.state()).guesses;  // Faster than as many registrations
    for (std::size_t number = 0; number < GuessLimiter::capacity; ++number) {
        stranger.registration->identity = std::to_string(number);
        ASSERT_TRUE(guesses.count_miss(stranger, h.rig.timers.now()));
    }
    for (unsigned count = 0; count <= 32; ++count) {
        h.third.send(tnl_update(count < 32 ? ContextId(0) : h.call.context, h.third));
        EXPECT_EQ(h.third.next<hnbap::TnlUpdateFailure>().cause, hnbap::Cause::semantic_error);
    }
    EXPECT_EQ(h.rig.count(Count::context_guesses), 33U);
    EXPECT_EQ(h.rig.count(Count::records_displaced), 1U);
}

TEST(RelocationLimit, IurhAssociationsOfNoCell) {
    constexpr unsigned crowd = 80'000;
    Handover h;
    const Peer from = h.rig.associate_iurh(h.source.endpoint);
    for (unsigned count = 0; count < crowd; ++count) {
        h.rig.associate_iurh(h.target.endpoint);
    }
    from.send(rna::SetupRequest{h.source.id, h.target.id});
    from.next<rna::SetupFailure>();
    h.rig.advance(h.rig.state().settings.timers.registration);
    EXPECT_EQ(h.rig.count(Count::iurh_associations_closed), crowd - 2) << "two may be the cell's";
    EXPECT_FALSE(from.link().closed);
}

}  // namespace
}  // namespace hnbgw::rig
