#include "cplane/access/registration_pacer.hpp"
#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

using hnbap::AccessMode;

TEST(CellRegistration, ClosedAndHybridCellsMustGiveTheirCsg) {
    World world;
    const std::string_view mismatch = "HNBRegisterReject(hNB-parameter-mismatch)";
    EXPECT_EQ(world.try_register(1, csg_registration(1, {}, {})), "HNBRegisterAccept");
    EXPECT_EQ(world.try_register(2, csg_registration(2, AccessMode::open, {})), "HNBRegisterAccept");
    EXPECT_EQ(world.try_register(3, csg_registration(3, AccessMode::closed, 7)), "HNBRegisterAccept");
    EXPECT_EQ(world.try_register(4, csg_registration(4, AccessMode::hybrid, 7)), "HNBRegisterAccept");
    EXPECT_EQ(world.try_register(5, csg_registration(5, {}, 7)), "HNBRegisterAccept");
    EXPECT_TRUE(world.state().cells.find("cell5")->is_closed());
    EXPECT_EQ(world.try_register(6, csg_registration(6, AccessMode::closed, {})), mismatch);
    EXPECT_EQ(world.try_register(7, csg_registration(7, AccessMode::hybrid, {})), mismatch);
    EXPECT_EQ(world.count(Count::cell_registrations), 5U);
    EXPECT_EQ(world.count(Count::cell_registrations_rejected), 2U);
}

TEST(CellRegistration, KeepsLocationPscBroadcastAreaAndIurhAddress) {
    World world;
    auto request = registration(1);
    request.location = {hnbap::GeranCell{plmn, Lac(9), 3}, {{100, -200, 30}}, ip("2001:db8::1")};
    request.psc = 511;
    request.broadcast_sac = Sac(77);
    request.iurh_address = ip("192.0.2.1");
    EXPECT_EQ(world.try_register(1, request), "HNBRegisterAccept");
    EXPECT_EQ(world.state().cells.find("cell1")->registration, request);
}

TEST(CellRegistration, AcceptOffersTheMuxPortAndIurhOnlyWhereTheyExist) {
    const auto accept_of = [](World& world, const hnbap::HnbRegisterRequest& request) {
        const Peer cell = world.associate(request.cell.value);
        cell.send(request);
        return cell.next<hnbap::HnbRegisterAccept>();
    };
    auto speaks_iurh = registration(2);
    speaks_iurh.iurh_address = ip("192.0.2.2");
    World plain;
    EXPECT_EQ(accept_of(plain, speaks_iurh), hnbap::HnbRegisterAccept{rnc_id});

    World full([](Settings& settings) {
        settings.userplane.mux_port = 5000;
        settings.iurh.listen = {{ip("2001:db8::9"), ip("198.51.100.9")}, 25471};
    });
    EXPECT_EQ(accept_of(full, registration(1)), (hnbap::HnbRegisterAccept{rnc_id, 5000, ip("198.51.100.9")}));
    EXPECT_EQ(accept_of(full, speaks_iurh), (hnbap::HnbRegisterAccept{rnc_id, 5000, ip("198.51.100.9")}));
}

TEST(CellRegistration, AnExtendedRncIdReachesCellsAndTheCore) {
    World world([](Settings& settings) { settings.gateway.rnc_id = RncId(50000); }, Rig::Core::resetting);
    EXPECT_EQ(world.next_unitdata<ranap::Reset>(msc).rnc.value().rnc, RncId(50000));
    const Peer cell = world.associate(1);
    cell.send(registration(1));
    EXPECT_EQ(cell.next<hnbap::HnbRegisterAccept>().rnc_id, RncId(50000));
}

TEST(CellRegistration, AnotherPlmnIsRejectedOnlyIfThatIsAskedFor) {
    World world;
    auto request = registration(1);
    request.plmn = Plmn::parse("001-02").value();
    EXPECT_EQ(world.try_register(1, request), "HNBRegisterAccept");
    world.reconfigure([](Settings& settings) { settings.iuh.check_plmn = true; });
    EXPECT_EQ(world.try_register(1, request), "HNBRegisterReject(hNB-parameter-mismatch)");
}

TEST(CellRegistration, OverloadComesWithASpreadBackoffTimer) {
    World world([](Settings& settings) { settings.iuh.max_cells = 1; });
    const Peer first = world.add_cell(1);
    const Peer second = world.associate(2);
    std::set<std::uint16_t> backoffs;
    for (int attempt = 0; attempt < 50; ++attempt) {
        second.send(registration(2));
        const auto reject = second.next<hnbap::HnbRegisterReject>();
        EXPECT_EQ(reject.cause, hnbap::Cause::overload);
        backoffs.insert(reject.backoff_seconds.value());
    }
    EXPECT_GT(backoffs.size(), 1U);
    EXPECT_GE(*backoffs.begin(), 60);
    EXPECT_LE(*backoffs.rbegin(), 120);
    EXPECT_EQ(world.try_register(3, registration(1)), "HNBRegisterAccept") << "a replacement needs no room";
}

TEST(CellRegistration, AStormIsPacedButOneCellCannotUseUpTheRate) {
    World world([](Settings& settings) { settings.iuh.registrations_per_second = 2; });
    const Peer restless = world.add_cell(1);
    for (int again = 0; again < 5; ++again) {
        restless.send(registration(1));
        EXPECT_EQ(heard(restless), "HNBRegisterAccept");
    }
    EXPECT_EQ(world.try_register(2, registration(2)), "HNBRegisterAccept");
    EXPECT_EQ(world.try_register(3, registration(3)), "HNBRegisterReject(overload)");
    world.advance(1s);
    EXPECT_EQ(world.try_register(3, registration(3)), "HNBRegisterAccept");
}

/// How many of `tries` registrations at one instant are accepted. Each is `step` cells after the last.
unsigned count_let_in(RegistrationPacer& pacer, std::string_view address, unsigned tries,
                      std::size_t first_cell, std::size_t step, TimePoint now = {}) {
    unsigned count = 0;
    for (unsigned number = 0; number < tries; ++number) {
        count += pacer.admit(first_cell + number * step, ip(address), 1000, now) ? 1 : 0;
    }
    return count;
}

TEST(RegistrationPacer, ARestlessCellAndABusyAddressLeaveRoomForOthers) {
    RegistrationPacer pacer;
    EXPECT_EQ(count_let_in(pacer, "2001:db8::1", 2000, 0, 0), 500U) << "one cell, again and again";
    EXPECT_EQ(count_let_in(pacer, "2001:db8::1", 2000, 10'000, 1), 375U) << "others at its address";
    EXPECT_EQ(count_let_in(pacer, "2001:db8::2", 2000, 20'000, 1), 0U) << "the same /64";
    EXPECT_EQ(count_let_in(pacer, "2001:db8:1::1", 2000, 30'000, 1), 62U);
    EXPECT_EQ(count_let_in(pacer, "192.0.2.1", 2000, 40'000, 1), 62U);
    EXPECT_EQ(count_let_in(pacer, "192.0.2.2", 2000, 50'000, 1), 1U);
}

TEST(RegistrationPacer, OneAddressMayHaveTheWholeRate) {
    RegistrationPacer pacer;
    EXPECT_EQ(count_let_in(pacer, "192.0.2.1", 2000, 0, 1), 875U);
    for (unsigned tenth = 1; tenth <= 20; ++tenth) {
        EXPECT_EQ(count_let_in(pacer, "192.0.2.1", 200, tenth * 10'000, 1, TimePoint(tenth * 100ms)) / 10,
                  10U);
    }
}

TEST(CellRegistration, TheSameIdentityFromAnyAddressOverridesTheOldRegistration) {
    World world;
    const Peer old = world.add_cell(1);
    const Call call = world.add_call(old, 1);
    auto moved = registration(1);
    moved.cell = CellIdentity(99);
    EXPECT_EQ(world.try_register(2, moved), "HNBRegisterAccept");
    EXPECT_TRUE(old.link().closed);
    EXPECT_FALSE(call.core.ps.open());
    EXPECT_TRUE(world.empty());
    EXPECT_EQ(world.state().cells.find(CellIdentity(1)), nullptr);
}

TEST(CellRegistration, ARejectedNewcomerLeavesTheWorkingCellAlone) {
    Session session(Domain::cs, [](Settings& settings) { settings.access.from = {prefix("192.0.2.0/30")}; });
    auto same_cell_identity = registration(2);
    same_cell_identity.cell = CellIdentity(1);
    EXPECT_EQ(session.try_register(2, same_cell_identity), "HNBRegisterReject(hNB-parameter-mismatch)");
    EXPECT_EQ(session.try_register(9, registration(1)), "HNBRegisterReject(unauthorised-Location)");
    EXPECT_EQ(heard(session.cell), "");
    EXPECT_EQ(heard(session.core), "");
}

TEST(CellRegistration, DownlinkForAVanishedCellIsDiscarded) {
    Session session;
    session.cell.vanish();
    session.core.send(some_nas);
    EXPECT_EQ(heard(session.core), "released");
    EXPECT_EQ(session.count(Count::cells_lost), 1U);
    EXPECT_TRUE(session.empty());
}

TEST(CellRegistration, AHastyCellIsHeldBackAndLosesNothing) {
    World world;
    const Peer hasty = world.add_cell(1);
    const Peer calm = world.add_cell(2);
    std::size_t sent = 1;
    for (; hasty.link().reading && sent < 3000; ++sent) {
        hasty.send(hnbap::URntiQueryRequest{});
    }
    EXPECT_EQ(sent, 2000U);
    EXPECT_EQ(hasty.link().sent.size(), sent - 1);
    EXPECT_TRUE(calm.link().reading);
    EXPECT_EQ(world.count(Count::iuh_throttled), 1U);
    world.advance(1ms);
    EXPECT_TRUE(hasty.link().reading);
}

}  // namespace
}  // namespace hnbgw::rig
