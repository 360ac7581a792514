#include "tests/cplane/mobility/mover.hpp"

namespace hnbgw::rig {
namespace {

constexpr std::uint8_t urgent = 2;
constexpr std::array own_ways{RelocationWay::tnl_update, RelocationWay::private_messages,
                              RelocationWay::ranap};

/// CSG 7 has one member, who is none of the phones here.
Settings with_closed_group() {
    Settings settings = mobility_settings();
    settings.relocation.emergency_priority = urgent;
    settings.access.csg_rules = {{CsgId(7), ImsiSet({imsi(99)})}};
    return settings;
}

Peer add_closed_cell(Rig& rig) {
    return rig.add_cell(4, csg_registration(4, hnbap::AccessMode::closed, 7));
}

/// Cell `number` in LAC `number`, with the cell identity of another.
Peer add_namesake(Rig& rig, unsigned number, const Peer& of, std::optional<std::uint32_t> csg = {}) {
    hnbap::HnbRegisterRequest request = csg_registration(number, {}, csg);
    request.cell = of.id.cell;
    request.lac = Lac(number);
    return rig.add_cell(number, request);
}

void aim(Mover& m, const Peer& target) {
    m.target = target;
    m.header.target = target.id;
}

void give_priority(const Mover& m, std::uint8_t level,
                   const ranap::RabAssignmentResponse& answer = {.accepted = {{voice_rab}}}) {
    m.call.core.cs.send(ranap::RabAssignmentRequest{
        .setup = {{voice_rab, {}, ranap::RabParameters::amr_speech().with_priority(level)}}});
    m.source.next<ranap::RabAssignmentRequest>();
    m.source.send(m.call.context, Domain::cs, answer);
    m.call.core.cs.next<ranap::RabAssignmentResponse>();
}

ranap::RelocationRequest hand_in(const Peer& target, std::uint8_t priority) {
    ranap::RelocationRequest request = inbound_request(target, Domain::cs);
    request.rabs[0].parameters = request.rabs[0].parameters.with_priority(priority);
    return request;
}

TEST(Emergency, HandInToAClosedCellIsAsANonMemberAndLastsAsLongAsTheCall) {
    Rig rig(with_closed_group());
    const Peer closed = add_closed_cell(rig);
    const CoreConnection refused = rig.offer(hand_in(closed, 1));
    EXPECT_EQ(refused.next<ranap::RelocationFailure>().cause, ranap::Cause::relocation_target_not_allowed);

    const CoreConnection voice = rig.offer(hand_in(closed, urgent));
    const auto connect = closed.next<rua::Connect>();
    EXPECT_EQ(connect.membership, asn1::CsgMembership::non_member);
    EXPECT_EQ(connect.cause, rua::EstablishmentCause::emergency_call);
    const CoreConnection data = rig.offer(inbound_request(closed, Domain::ps));
    EXPECT_EQ(next_arrival(closed, Domain::ps).context, connect.context);

    closed.send(connect.context, Domain::cs, acknowledge(closed, Domain::cs));
    closed.send(connect.context, Domain::cs, ranap::RelocationComplete{});
    voice.send(ranap::CommonId{imsi(2)});
    closed.next<ranap::CommonId>();
    EXPECT_TRUE(closed.quiet());

    data.end();
    voice.end();
    closed.next<rua::Disconnect>();
    closed.next<rua::Disconnect>();
    EXPECT_EQ(closed.next<hnbap::UeDeRegister>().cause, hnbap::Cause::ue_not_allowed_on_this_hnb);
    EXPECT_EQ(rig.inconsistency(), "");
}

TEST(Emergency, HandInThatNamesAnotherCsgIsAsANonMember) {
    Rig rig(with_closed_group());
    const Peer closed = add_closed_cell(rig);
    ranap::RelocationRequest request = hand_in(closed, urgent);
    request.csg_id = CsgId(8);
    request.membership = asn1::CsgMembership::member;
    rig.offer(request);
    EXPECT_EQ(closed.next<rua::Connect>().membership, asn1::CsgMembership::non_member);
}

TEST(Emergency, OpensAClosedCellInEveryWay) {
    for (const RelocationWay way : own_ways) {
        SCOPED_TRACE(describe(way));
        Mover m(way, with_closed_group());
        aim(m, add_closed_cell(m.rig));
        give_priority(m, urgent);
        m.reach(RelocationPhase::prepared);
        m.complete();
        EXPECT_EQ(m.situation(), "completed 4");
        EXPECT_EQ(m.rig.state().ues.all().find(m.context_at_target)->membership,
                  asn1::CsgMembership::non_member);
        EXPECT_TRUE(m.target.quiet());
    }
}

TEST(Emergency, TheTargetIsToldOfTheNonMember) {
    Mover m(RelocationWay::private_messages, with_closed_group());
    aim(m, add_closed_cell(m.rig));
    give_priority(m, urgent);
    m.request();
    EXPECT_EQ(m.target.next<hnbap::relocation::Request>().membership, asn1::CsgMembership::non_member);
    m.target.send(hnbap::relocation::Failure{m.header});
    m.source.send(m.call.context, Domain::cs, relocation_required(m.target));
    EXPECT_EQ(m.target.next<rua::Connect>().membership, asn1::CsgMembership::non_member);
}

TEST(Emergency, APriorityThatWasRefusedOrTakenBackOpensNothing) {
    Mover m(RelocationWay::tnl_update, with_closed_group());
    aim(m, add_closed_cell(m.rig));
    give_priority(m, urgent, {.failed = {{voice_rab}}});
    m.answer();
    EXPECT_EQ(m.target.next<hnbap::TnlUpdateFailure>().cause, hnbap::Cause::ue_not_allowed_on_this_hnb);
    give_priority(m, urgent);
    give_priority(m, 9);
    m.answer();
    EXPECT_EQ(m.target.next<hnbap::TnlUpdateFailure>().cause, hnbap::Cause::ue_not_allowed_on_this_hnb);
}

TEST(Emergency, TheCallMovesThoughTheTargetFailsTheOtherDomain) {
    for (const bool disconnects : {false, true}) {
        Mover m(RelocationWay::ranap, with_closed_group());
        aim(m, add_closed_cell(m.rig));
        give_priority(m, urgent);
        m.request();
        m.target.send(m.context_at_target, Domain::cs, acknowledge(m.target, Domain::cs));
        const Bytes failure = ranap::encode(ranap::RelocationFailure{});
        disconnects
            ? m.target.send(rua::Disconnect{Domain::ps, m.context_at_target, rua::Cause::normal, failure})
            : m.target.send(rua::DirectTransfer{Domain::ps, m.context_at_target, failure});
        m.source.next<ranap::RelocationPreparationFailure>();
        m.source.next<ranap::RelocationCommand>();
        m.target.send(m.context_at_target, Domain::cs, ranap::RelocationComplete{});
        EXPECT_EQ(m.situation(), "completed 4");
        EXPECT_FALSE(m.call.core.ps.open());
    }
}

TEST(Namesakes, AreNoObstacleAsSourceAndTarget) {
    for (const RelocationWay way : own_ways) {
        SCOPED_TRACE(describe(way));
        Mover m(way);
        hnbap::HnbRegisterRequest twin = registration(1);
        twin.identity = "twin";
        twin.sac = Sac(2);
        aim(m, m.rig.add_cell(4, twin));
        m.reach(RelocationPhase::prepared);
        m.complete();
        EXPECT_EQ(m.situation(), "completed 4");
    }
}

TEST(Namesakes, RelocationRequiredTellsThemApartByArea) {
    Handover h;
    const Peer namesake = add_namesake(h.rig, 4, h.target);
    ranap::RelocationRequired required = relocation_required(h.target);
    required.target->lai.lac = Lac(4);
    h.source.send(h.call.context, Domain::cs, required);
    next_arrival(namesake, Domain::cs);
    EXPECT_TRUE(h.target.quiet());
}

TEST(Namesakes, AWholeFleetOfThemInOtherAreasIsNoObstacle) {
    Handover h;
    for (unsigned number = 0; number < CellTable::most_compared; ++number) {
        hnbap::HnbRegisterRequest request = registration(100 + number);
        request.cell = h.target.id.cell;
        request.lac = Lac(100 + number);
        std::ignore = h.rig.add_cell(4 + number % 200, request);
        h.rig.advance(10ms);
    }
    h.source.send(h.call.context, Domain::cs, relocation_required(h.target));
    next_arrival(h.target, Domain::cs);
}

TEST(Namesakes, AnAmbiguousTargetIsRefused) {
    Mover m(RelocationWay::private_messages);
    hnbap::HnbRegisterRequest twin = registration(2);
    twin.identity = "twin";
    twin.sac = Sac(2);
    const Peer namesake = m.rig.add_cell(4, twin);
    m.request();
    m.source.next<hnbap::relocation::Failure>();
    m.source.send(m.call.context, Domain::cs, relocation_required(m.target));
    m.source.next<ranap::RelocationPreparationFailure>();
    m.rig.offer(inbound_request(m.target, Domain::cs)).next<ranap::RelocationFailure>();
    EXPECT_EQ(m.ended(RelocationOutcome::refused), 3U);
    EXPECT_TRUE(m.target.quiet() && namesake.quiet() && m.core_is_quiet());
}

TEST(Namesakes, HandInTellsThemApartByCsgAndThenByTheFirstDomain) {
    Handover h;
    const Peer namesake = add_namesake(h.rig, 4, h.target, 7);
    ranap::RelocationRequest request = inbound_request(h.target, Domain::cs);
    request.csg_id = CsgId(7);
    h.rig.offer(request);
    h.rig.offer(inbound_request(h.target, Domain::ps));
    next_arrival(namesake, Domain::cs);
    next_arrival(namesake, Domain::ps);
}

TEST(Namesakes, HandInFromOneOfOurCellsGoesWhereThatMeant) {
    Handover h(default_settings());
    const Peer namesake = add_namesake(h.rig, 4, h.target);
    ranap::RelocationRequired required = relocation_required(h.target);
    required.target->lai.lac = Lac(4);
    h.source.send(h.call.context, Domain::cs, required);
    h.rig.offer(inbound_request(h.target, Domain::cs, imsi(1)));
    next_arrival(namesake, Domain::cs);
}

TEST(Namesakes, EachHasItsOwnIurh) {
    Handover h;
    const Peer namesake = add_namesake(h.rig, 4, h.source);
    const Peer one = h.rig.associate_iurh(h.source.endpoint);
    const Peer other = h.rig.associate_iurh(namesake.endpoint);
    one.send(rna::SetupRequest{h.source.id, namesake.id});
    other.next<rna::SetupRequest>();
    other.send(rna::SetupResponse{namesake.id, h.source.id});
    one.next<rna::SetupResponse>();

    const Peer stranger = h.rig.associate_iurh(h.third.endpoint);
    stranger.send(rna::SetupRequest{h.third.id, h.source.id});
    stranger.next<rna::SetupFailure>();
    EXPECT_TRUE(one.quiet() && other.quiet());
}

TEST(Targets, OneThatRegisteredItsCIdIsFoundWithTheRncIdInFront) {
    Handover h;
    Peer broadcast = h.target;
    broadcast.id.cell = CellIdentity(rnc_id.value << 16U | 2U);
    h.source.send(h.call.context, Domain::cs, relocation_required(broadcast));
    next_arrival(h.target, Domain::cs);
    h.rig.offer(inbound_request(broadcast, Domain::cs));
    next_arrival(h.target, Domain::cs);
    broadcast.id.cell = CellIdentity(99U << 16U | 2U);
    h.rig.offer(inbound_request(broadcast, Domain::cs, imsi(3))).next<ranap::RelocationFailure>();
}

TEST(Targets, AHybridOneIsToldItsOwnCsgAndAMembership) {
    Handover h;
    const Peer hybrid = h.rig.add_cell(4, csg_registration(4, hnbap::AccessMode::hybrid, 7));
    ranap::RelocationRequired required = relocation_required(hybrid);
    required.csg_id = CsgId(8);
    h.source.send(h.call.context, Domain::cs, required);
    const ranap::RelocationRequest request = next_arrival(hybrid, Domain::cs).request;
    EXPECT_EQ(request.csg_id, CsgId(7));
    EXPECT_EQ(request.membership, asn1::CsgMembership::non_member);
}

TEST(Targets, AMacroRncIsNotAvailableOverIurh) {
    Handover h;
    const Peer iurh = h.rig.associate_iurh(h.source.endpoint);
    iurh.send(rna::SetupRequest{h.source.id, asn1::GlobalRncId{plmn, RncId(99)}});
    EXPECT_EQ(iurh.next<rna::SetupFailure>().cause, rna::Cause::peer_rnc_not_available);
}

TEST(Targets, EachHasItsOwnWayOfTakingATnlUpdate) {
    Settings settings = mobility_settings();
    settings.access.cell_rules.emplace_back().identity = "cell2";
    settings.access.cell_rules.back().on_tnl_update = OnTnlUpdate::complete;
    Handover h(settings);
    h.target.send(tnl_update(h.call.context, h.target));
    EXPECT_EQ(h.downlink(), "2");
    EXPECT_FALSE(h.under_way());
    h.prepare(h.third);
    EXPECT_EQ(h.downlink(), "2+3");
}

TEST(Targets, OneThatIsFullOfIdleUesMakesRoom) {
    Settings settings = mobility_settings();
    settings.iuh.max_ues_per_cell = 1;
    for (const RelocationWay way : own_ways) {
        SCOPED_TRACE(describe(way));
        Mover m(way, settings);
        const ContextId idle = Rig::add_ue(m.target, 2);
        way == RelocationWay::ranap ? m.source.send(m.call.context, Domain::cs, relocation_required(m.target))
                                    : m.request();
        if (way == RelocationWay::tnl_update) {
            m.answer();
        }
        EXPECT_EQ(m.target.next<hnbap::UeDeRegister>().context, idle);
        EXPECT_TRUE(m.under_way());
    }
    Handover h(settings);
    std::ignore = Rig::add_ue(h.target, 3);
    h.rig.offer(inbound_request(h.target, Domain::cs));
    h.target.next<hnbap::UeDeRegister>();
    next_arrival(h.target, Domain::cs);
}

TEST(Targets, AContextThatACellMadeUpMovesOnlyByRanap) {
    Settings settings = mobility_settings();
    settings.iuh.unregistered_ues = true;
    Mover m(RelocationWay::ranap, settings);
    m.rig.connect(m.third, m.call.context, Domain::cs);
    m.third.send(hnbap::relocation::Request{{m.call.context, m.third.id, m.target.id}});
    m.third.next<hnbap::relocation::Failure>();
    m.source.send(hnbap::relocation::Request{{m.call.context, m.source.id, m.third.id}});
    m.source.next<hnbap::relocation::Failure>();

    m.third.send(m.call.context, Domain::cs, relocation_required(m.target, 1));
    const ContextId context = next_arrival(m.target, Domain::cs).context;
    m.target.send(context, Domain::cs, ranap::RelocationRequestAcknowledge{});
    m.target.send(context, Domain::cs, ranap::RelocationComplete{});
    EXPECT_EQ(m.situation(), "completed 1");
    m.expect_signalling_at(m.source, m.call.context);
}

}  // namespace
}  // namespace hnbgw::rig
