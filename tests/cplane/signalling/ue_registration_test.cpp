#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

using asn1::CsgMembership;
using hnbap::UeIdentity;

constexpr std::string_view not_allowed = "UEDe-Register(uE-not-allowed-on-this-HNB)";
const UeIdentity some_tmsi = UeIdentity::of_tmsi(0x0badcafe, {plmn, Lac(1)});
const UeIdentity some_imei = UeIdentity::of(UeIdentity::Kind::imei, octets("3512345678901230"));

Tuning members(const ImsiSet& imsis) {
    return [imsis](Settings& settings) { settings.access.csg_rules = {{CsgId(7), imsis}}; };
}

/// A cell of CSG 7, whose one member is IMSI 1.
struct CsgWorld : World {
    explicit CsgWorld(hnbap::AccessMode mode)
        : World(members({imsi(1)})), cell(add_cell(1, csg_registration(1, mode, 7))) {}

    [[nodiscard]] hnbap::UeRegisterAccept accept(const hnbap::UeRegisterRequest& request) const {
        cell.send(request);
        return cell.next<hnbap::UeRegisterAccept>();
    }

    Peer cell;
};

TEST(UeRegistration, AllEightIdentitiesAreAcceptedAndEchoed) {
    using Kind = UeIdentity::Kind;
    CsgWorld world(hnbap::AccessMode::open);
    for (const UeIdentity& identity :
         {UeIdentity::of(imsi(2)), some_tmsi, UeIdentity::of_ptmsi(0xc0000001, {{plmn, Lac(1)}, Rac(1)}),
          some_imei, UeIdentity::of(Kind::esn, octets("01020304")),
          UeIdentity::of(Kind::imsi_ds41, octets("0102030405")),
          UeIdentity::of(Kind::imsi_esn, octets("010203040501020304")),
          UeIdentity::of(Kind::tmsi_ds41, octets("0102"))}) {
        const auto accept = world.accept({identity});
        EXPECT_EQ(accept.identity, identity);
        EXPECT_EQ(accept.membership, std::nullopt);
    }
    EXPECT_EQ(world.state().ues.size(), 8U);
}

TEST(UeRegistration, InvalidAndUnwantedIdentitiesAreRejected) {
    World world([](Settings& settings) { settings.iuh.allow_tmsi = false; });
    const Peer cell = world.add_cell(1);
    for (const UeIdentity& identity :
         {some_tmsi, UeIdentity::of(UeIdentity::Kind::imsi, octets("00a1b2c3"))}) {
        cell.send(hnbap::UeRegisterRequest{identity});
        EXPECT_EQ(cell.next<hnbap::UeRegisterReject>(),
                  (hnbap::UeRegisterReject{identity, hnbap::Cause::invalid_ue_identity}));
    }
}

TEST(UeRegistration, ContextIdsAreUniqueAndFollowNoOrder) {
    World world;
    const std::array cells{world.add_cell(1), world.add_cell(2)};
    std::vector<ContextId> given;
    for (unsigned number = 0; number < 100; ++number) {
        given.push_back(World::add_ue(cells.at(number % 2), number));
    }
    EXPECT_EQ(std::set(given.begin(), given.end()).size(), given.size());
    EXPECT_FALSE(std::is_sorted(given.begin(), given.end()));
    EXPECT_EQ(World::add_ue(cells[0], 0), given[0]) << "a repeated registration keeps its context";
}

TEST(UeRegistration, RegisteringOnAnotherCellEndsTheFirstContext) {
    Session session;
    const Peer second = session.add_cell(2);
    EXPECT_NE(World::add_ue(second, 1), session.context);
    session.cell.next<rua::Disconnect>();
    EXPECT_EQ(session.cell.next<hnbap::UeDeRegister>(),
              (hnbap::UeDeRegister{session.context, hnbap::Cause::ue_registered_in_another_hnb}));
    EXPECT_EQ(heard(session.core), "released");
}

TEST(UeRegistration, ATmsiIsMatchedToTheFirstContextOnceTheCoreNamesItsImsi) {
    CsgWorld world(hnbap::AccessMode::open);
    const Peer first = world.add_cell(2);
    static_cast<void>(World::add_ue(first, 1));
    const CoreConnection core = world.connect(world.cell, world.accept({some_tmsi}).context, Domain::cs);
    EXPECT_EQ(heard(first), "");
    core.send(ranap::CommonId{imsi(1)});
    EXPECT_EQ(heard(first), "UEDe-Register(ue-registered-in-another-HNB)");
    EXPECT_EQ(heard(world.cell), "CommonID");
}

TEST(UeRegistration, ANewTmsiEndsTheIdleContextOfTheOldOneButNotThatOfThePTmsi) {
    CsgWorld world(hnbap::AccessMode::open);
    const auto visit = [&](const UeIdentity& identity) {
        const ContextId context = world.accept({identity}).context;
        world.connect(world.cell, context, Domain::cs).send(ranap::CommonId{imsi(1)});
        world.cell.next<ranap::CommonId>();
        world.cell.send(release_complete(context, Domain::cs));
        return context;
    };
    const ContextId old = visit(some_tmsi);
    visit(UeIdentity::of_ptmsi(0xc0000001, {{plmn, Lac(1)}, Rac(1)}));
    visit(UeIdentity::of_tmsi(2, {plmn, Lac(1)}));
    EXPECT_EQ(world.cell.next<hnbap::UeDeRegister>().context, old);
    EXPECT_EQ(world.state().ues.size(), 2U);
}

TEST(UeRegistration, OnlyTheOwningCellMayUseOrEndAContext) {
    Session session;
    const Peer stranger = session.add_cell(2);
    stranger.send(hnbap::UeDeRegister{session.context});
    stranger.send(release_complete(session.context, Domain::cs));
    stranger.send(connectionless(ranap::Reset{}));
    stranger.send(session.context, Domain::cs, some_nas);
    stranger.send(connect_request(session.context, Domain::cs));
    EXPECT_EQ(heard(stranger), "ResetAcknowledge, Disconnect(unspecified), Disconnect(connect-failed)");
    EXPECT_EQ(heard(session.cell) + heard(session.core), "");
    EXPECT_EQ(session.state().connections.size(), 1U);
}

TEST(AccessControl, AClosedCellTakesMembersAndLeavesCsgUesToTheCore) {
    CsgWorld world(hnbap::AccessMode::closed);
    EXPECT_EQ(world.accept(ue_request(1)).membership, CsgMembership::member);
    auto stranger = ue_request(2);
    world.cell.send(stranger);
    world.cell.send(hnbap::UeRegisterRequest{some_imei});
    EXPECT_EQ(heard(world.cell),
              "UERegisterReject(uE-not-allowed-on-this-HNB), UERegisterReject(invalid-UE-identity)");
    stranger.capabilities.csg = hnbap::CsgCapability::capable;
    EXPECT_EQ(world.accept(stranger).membership, std::nullopt);
}

TEST(AccessControl, AHybridCellTakesEveryoneAndIsToldWhoIsAMember) {
    CsgWorld world(hnbap::AccessMode::hybrid);
    EXPECT_EQ(world.accept(ue_request(1)).membership, CsgMembership::member);
    EXPECT_EQ(world.accept(ue_request(2)).membership, CsgMembership::non_member);
}

TEST(AccessControl, ANonCsgCellsListHoldsForCsgUesToo) {
    World world([](Settings& settings) {
        settings.access.cell_rules = {{.identity = "cell1", .imsis = ImsiSet{imsi(1)}}};
    });
    const Peer cell = world.add_cell(1);
    for (const unsigned number : {1, 2}) {
        auto request = ue_request(number);
        request.capabilities.csg = hnbap::CsgCapability::capable;
        cell.send(request);
    }
    EXPECT_EQ(heard(cell), "UERegisterAccept, UERegisterReject(uE-not-allowed-on-this-HNB)");
}

TEST(AccessControl, AClosedCellWithoutAListTakesEveryoneWithAWarningOrElseNobody) {
    World world;
    Warnings warnings("cell1");
    const Peer cell = world.add_cell(1, csg_registration(1, hnbap::AccessMode::closed, 7));
    EXPECT_TRUE(warnings.take().starts_with("it is closed but has no IMSI list, so it admits every phone"));
    cell.send(ue_request(1));
    EXPECT_EQ(cell.next<hnbap::UeRegisterAccept>().membership, std::nullopt);

    world.reconfigure([](Settings& settings) { settings.access.require_imsi_list = true; });
    EXPECT_EQ(heard(cell), fmt::format("CSGMembershipUpdate, {}", not_allowed));
    cell.send(ue_request(1));
    cell.send(hnbap::UeRegisterRequest{some_imei, hnbap::RegistrationCause::emergency_call});
    EXPECT_EQ(heard(cell), "UERegisterReject(uE-not-allowed-on-this-HNB), UERegisterAccept");
    EXPECT_NO_THROW(static_cast<void>(World::add_ue(world.add_cell(2), 1))) << "that cell is not closed";

    static_cast<void>(warnings.take());
    world.reconfigure(members({imsi(1)}));
    EXPECT_EQ(warnings.take(), "");
}

TEST(AccessControl, ATmsiIsCheckedWhenTheCoreNamesItsImsi) {
    CsgWorld world(hnbap::AccessMode::closed);
    world.connect(world.cell, world.accept({some_tmsi}).context, Domain::cs).send(ranap::CommonId{imsi(2)});
    EXPECT_EQ(heard(world.cell), fmt::format("CommonID, Disconnect(network-release), {}", not_allowed));
    world.connect(world.cell, world.accept({some_tmsi}).context, Domain::cs).send(ranap::CommonId{imsi(1)});
    EXPECT_EQ(heard(world.cell), "CommonID, CSGMembershipUpdate");
}

TEST(AccessControl, NeverTouchesAnEmergencyRegistration) {
    CsgWorld world(hnbap::AccessMode::closed);
    const auto emergency = hnbap::RegistrationCause::emergency_call;
    EXPECT_EQ(world.accept({some_imei, emergency}).identity, some_imei);
    const ContextId context = world.accept({UeIdentity::of(imsi(2)), emergency}).context;
    world.connect(world.cell, context, Domain::cs).send(ranap::CommonId{imsi(2)});
    world.reconfigure(members({}));
    EXPECT_EQ(heard(world.cell), "CommonID");
}

TEST(AccessControl, NeverCutsOffAnEmergencyCallOfAUeThatRegisteredNormally) {
    CsgWorld world(hnbap::AccessMode::closed);
    auto connect = connect_request(world.accept({some_tmsi}).context, Domain::cs);
    connect.cause = rua::EstablishmentCause::emergency_call;
    const CoreConnection core = world.try_connect(world.cell, connect).value();
    EXPECT_EQ(world.accept({some_tmsi}).context, connect.context);
    core.send(ranap::CommonId{imsi(2)});
    EXPECT_EQ(heard(world.cell), "CommonID");
    world.cell.send(release_complete(connect.context, Domain::cs));
    EXPECT_EQ(heard(world.cell), fmt::format("CSGMembershipUpdate, {}", not_allowed));
}

TEST(AccessControl, AChangedListUpdatesOnlyTheMembershipsThatItChanges) {
    CsgWorld world(hnbap::AccessMode::hybrid);
    const ContextId leaver = world.accept(ue_request(1)).context;
    const ContextId joiner = world.accept(ue_request(2)).context;
    static_cast<void>(world.accept(ue_request(3)));
    world.reconfigure(members({imsi(2)}));
    using hnbap::CsgMembershipUpdate;
    EXPECT_EQ(world.cell.next<CsgMembershipUpdate>(),
              (CsgMembershipUpdate{leaver, CsgMembership::non_member}));
    EXPECT_EQ(world.cell.next<CsgMembershipUpdate>(), (CsgMembershipUpdate{joiner, CsgMembership::member}));
    EXPECT_EQ(heard(world.cell), "");
}

TEST(AccessControl, AnIdleUeThatIsStruckOffIsDeRegistered) {
    CsgWorld world(hnbap::AccessMode::closed);
    static_cast<void>(world.accept(ue_request(1)));
    world.reconfigure(members({}));
    EXPECT_EQ(heard(world.cell), fmt::format("CSGMembershipUpdate, {}", not_allowed));
}

TEST(AccessControl, AUeThatIsStruckOffFinishesItsCallAndBeginsNoOther) {
    CsgWorld world(hnbap::AccessMode::closed);
    const ContextId context = world.accept(ue_request(1)).context;
    const CoreConnection core = world.connect(world.cell, context, Domain::cs);
    world.reconfigure(members({}));
    world.cell.send(connect_request(context, Domain::ps));
    EXPECT_EQ(heard(world.cell), "CSGMembershipUpdate, Disconnect(connect-failed)");
    world.cell.send(release_complete(context, Domain::cs));
    EXPECT_EQ(heard(world.cell), not_allowed);
    EXPECT_EQ(heard(core), "Iu-ReleaseComplete");
}

TEST(AccessControl, AUeThatIsStruckOffIsCutOffInTimeUnlessItIsListedAgain) {
    CsgWorld world(hnbap::AccessMode::closed);
    world.reconfigure([](Settings& settings) { settings.timers.membership_expiry = 60s; });
    world.reconfigure(members({imsi(1), imsi(2), imsi(3)}));
    const std::array calls{world.add_call(world.cell, 1), world.add_call(world.cell, 2),
                           world.add_call(world.cell, 3)};
    world.reconfigure(members({imsi(3)}));
    world.advance(30s);
    world.reconfigure(members({imsi(2)}));
    world.advance(29s);
    EXPECT_TRUE(calls[0].core.cs.open());
    world.advance(1s);
    EXPECT_TRUE(heard(world.cell).ends_with(not_allowed));
    EXPECT_FALSE(calls[0].core.cs.open());
    EXPECT_TRUE(calls[2].core.cs.open());
    world.advance(30s);
    EXPECT_FALSE(calls[2].core.cs.open());
    EXPECT_TRUE(calls[1].core.cs.open());
}

}  // namespace
}  // namespace hnbgw::rig
