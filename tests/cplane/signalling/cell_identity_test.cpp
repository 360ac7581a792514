#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

/// Cell `number` as it is shipped, with cell identity 0.
hnbap::HnbRegisterRequest shipped(unsigned number, unsigned lac, unsigned rac = 1, unsigned sac = 1) {
    auto request = registration(number);
    request.cell = CellIdentity(0);
    request.lac = Lac(lac);
    request.rac = Rac(rac);
    request.sac = Sac(sac);
    return request;
}

bool gets_in(World& world, unsigned number, const hnbap::HnbRegisterRequest& request) {
    return world.try_register(number, request) == "HNBRegisterAccept";
}

TEST(EqualCellIdentities, AreToldApartByAnyOfPlmnLacRacAndSac) {
    World world;
    auto abroad = shipped(5, 10);
    abroad.plmn = Plmn::parse("001-02").value();
    const Peer first = world.add_cell(1, shipped(1, 10));
    EXPECT_TRUE(gets_in(world, 2, shipped(2, 11)));
    EXPECT_TRUE(gets_in(world, 3, shipped(3, 10, 2)));
    EXPECT_TRUE(gets_in(world, 4, shipped(4, 10, 1, 2)));
    EXPECT_TRUE(gets_in(world, 5, abroad));
    EXPECT_EQ(world.try_register(6, shipped(6, 11)), "HNBRegisterReject(hNB-parameter-mismatch)");
    EXPECT_EQ(heard(first), "");

    const CellTable& cells = world.state().cells;
    EXPECT_EQ(cells.sharing(CellIdentity(0)).size(), 5U);
    EXPECT_EQ(cells.find(first.id.cell), nullptr) << "several have it";
    EXPECT_EQ(cells.find(FullCellId::of(abroad)), cells.find("cell5"));
    first.vanish();
    EXPECT_TRUE(gets_in(world, 6, shipped(6, 10)));
    EXPECT_EQ(cells.sharing(CellIdentity(0)).size(), 5U);
}

TEST(EqualCellIdentities, AreAllPagedAndEachIsRememberedAsALastCell) {
    World world([](Settings& settings) { settings.paging.last_cell_first = true; });
    const Peer first = world.add_cell(1, shipped(1, 10));
    const Peer second = world.add_cell(2, shipped(2, 11));
    second.send(hnbap::UeDeRegister{World::add_ue(second, 1)});
    world.send_unitdata(msc, ranap::Paging{.imsi = imsi(1)});
    EXPECT_EQ(heard(first) + "/" + heard(second), "/Paging");
    world.advance(1s);
    EXPECT_EQ(heard(first) + "/" + heard(second), "Paging/Paging");
}

TEST(EqualCellIdentities, EachFindsTheRuleThatSaysMostOfIt) {
    World world([](Settings& settings) {
        settings.access = {.cell_rules = {{.cell_identity = CellIdentity(0), .lac = Lac(10)},
                                          {.cell_identity = CellIdentity(0), .lac = Lac(11)},
                                          {.cell_identity = CellIdentity(0),
                                           .plmn = plmn,
                                           .lac = Lac(10),
                                           .rac = Rac(1),
                                           .sac = Sac(2)}}};
    });
    const auto& rules = world.state().settings.access.cell_rules;
    unsigned number = 0;
    for (const auto& request : {shipped(0, 10), shipped(1, 11), shipped(2, 10, 1, 2)}) {
        ASSERT_TRUE(gets_in(world, number + 1, request));
        EXPECT_EQ(world.state().cells.find(request.identity)->rule, &rules[number++]);
    }
    EXPECT_EQ(world.try_register(4, shipped(4, 12)), "HNBRegisterReject(unauthorised-HNB)");
}

TEST(EqualCellIdentities, MayBeListedUnderSeveralHnbIdentitiesAndEachKeepsItsPlace) {
    World world([](Settings& settings) {
        settings.access.cell_rules = {{.identity = "cell1", .cell_identity = CellIdentity(0), .lac = Lac(10)},
                                      {.identity = "cell2", .cell_identity = CellIdentity(0), .lac = Lac(11)},
                                      {.identity = "cell3"}};
    });
    EXPECT_FALSE(gets_in(world, 3, shipped(3, 11)));
    EXPECT_FALSE(gets_in(world, 4, shipped(4, 11)));
    EXPECT_TRUE(gets_in(world, 1, shipped(1, 10)));
    EXPECT_TRUE(gets_in(world, 2, shipped(2, 11)));
    EXPECT_TRUE(gets_in(world, 3, shipped(3, 12)));
    EXPECT_TRUE(gets_in(world, 4, shipped(4, 13)));
}

TEST(EqualCellIdentities, TheLacOfAnOnlyRuleStaysACondition) {
    World world([](Settings& settings) {
        settings.access.cell_rules = {{.cell_identity = CellIdentity(0), .lac = Lac(10)}};
    });
    EXPECT_EQ(world.try_register(1, shipped(1, 11)), "HNBRegisterReject(hNB-parameter-mismatch)");
}

TEST(EqualCellIdentities, OneRuleAdmitsOneCell) {
    const auto list = [](Settings& settings) {
        settings.access.cell_rules = {{.cell_identity = CellIdentity(0)}};
    };
    World world(list);
    EXPECT_TRUE(gets_in(world, 1, shipped(1, 10)));
    EXPECT_EQ(world.try_register(2, shipped(2, 10, 1, 2)), "HNBRegisterReject(hNB-parameter-mismatch)");
    EXPECT_TRUE(gets_in(world, 3, shipped(1, 11))) << "it replaces itself";

    world.reconfigure([](Settings& settings) { settings.access.cell_rules.clear(); });
    world.advance(1s);
    EXPECT_TRUE(gets_in(world, 2, shipped(2, 10, 1, 2)));
    world.reconfigure(list);
    EXPECT_NE(world.state().cells.find("cell1"), nullptr);
    EXPECT_EQ(world.state().cells.find("cell2"), nullptr);
}

TEST(OneHnbIdentity, OfTwoCellsIsAWarningThatNamesBoth) {
    World world;
    Warnings warnings("cell1");
    EXPECT_TRUE(gets_in(world, 1, shipped(1, 10)));
    EXPECT_TRUE(gets_in(world, 2, shipped(1, 11)));
    EXPECT_EQ(warnings.take(),
              "001-01-L11-R1-S1-C0 at 192.0.2.2:29169 replaces 001-01-L10-R1-S1-C0 at 192.0.2.1:29169: "
              "if these are two cells, give each its own HNB Identity\n");
    EXPECT_EQ(world.count(Count::cell_identity_clashes), 1U);
}

TEST(OneHnbIdentity, OfTwinsBehindOneAddressIsAWarningOnceTheyTakeTurns) {
    World world;
    Warnings warnings("cell1");
    for (const bool warns : {false, false, true, true}) {
        EXPECT_TRUE(gets_in(world, 1, registration(1)));
        EXPECT_EQ(!warnings.take().empty(), warns);
    }
    world.advance(2min);
    EXPECT_TRUE(gets_in(world, 1, registration(1)));
    EXPECT_EQ(warnings.take(), "") << "one cell that comes back after a break";
}

TEST(AnotherPlmn, IsAWarningUnlessACoreNodeServesIt) {
    World world;
    Warnings warnings("cell1");
    auto request = registration(1);
    const Peer cell = world.add_cell(1, request);
    EXPECT_EQ(warnings.take(), "");
    request.plmn = Plmn::parse("901-70").value();
    cell.send(request);
    EXPECT_TRUE(warnings.take().starts_with("its PLMN is 901-70 and the gateway's is 001-01"));
    world.reconfigure([&](Settings& settings) { settings.pools.ps.nodes[0].plmn = request.plmn; });
    cell.send(request);
    EXPECT_EQ(warnings.take(), "");
}

}  // namespace
}  // namespace hnbgw::rig
