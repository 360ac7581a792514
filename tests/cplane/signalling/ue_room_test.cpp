#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

Tuning limits(unsigned per_cell, unsigned in_all = 1000) {
    return [=](Settings& settings) {
        settings.iuh.max_ues_per_cell = per_cell;
        settings.iuh.max_ues = in_all;
    };
}

/// Registers a further UE, and returns the context that made room for it.
ContextId displaced_by(const Peer& cell, unsigned number) {
    cell.send(ue_request(number));
    const ContextId displaced = cell.next<hnbap::UeDeRegister>().context;
    cell.next<hnbap::UeRegisterAccept>();
    return displaced;
}

TEST(IdleUes, ACellThatNeverDeRegistersIsNeverLockedOut) {
    World world;
    const Peer cell = world.add_cell(1);
    std::vector<ContextId> given;
    for (unsigned number = 0; number < 4096; ++number) {
        given.push_back(World::add_ue(cell, number));
    }
    for (unsigned number = 0; number < 100; ++number) {
        ASSERT_EQ(displaced_by(cell, 5000 + number), given[number]);
    }
    EXPECT_EQ(world.state().ues.size(), 4096U);
    EXPECT_EQ(world.count(Count::ues_displaced), 100U);
    EXPECT_EQ(world.heard_by_nodes(), "") << "one full cell is no overload of the RNC";
}

TEST(IdleUes, GoInTheOrderInWhichTheyWereLastUsedAndBusyOnesStay) {
    World world(limits(4));
    const Peer cell = world.add_cell(1);
    const std::array given{World::add_ue(cell, 0), World::add_ue(cell, 1), World::add_ue(cell, 2),
                           World::add_ue(cell, 3)};
    const CoreConnection busy = world.connect(cell, given[0], Domain::cs);
    world.connect(cell, given[1], Domain::ps);
    EXPECT_EQ(World::add_ue(cell, 2), given[2]);
    cell.send(release_complete(given[1], Domain::ps));
    EXPECT_EQ(displaced_by(cell, 4), given[3]);
    EXPECT_EQ(displaced_by(cell, 5), given[2]);
    EXPECT_EQ(displaced_by(cell, 6), given[1]);
    EXPECT_EQ(heard(busy), "");

    cell.send(release_complete(given[0], Domain::cs));
    for (const unsigned number : {7, 8, 9}) {
        EXPECT_NE(displaced_by(cell, number), given[0]);
    }
    EXPECT_EQ(displaced_by(cell, 10), given[0]) << "it was passed over while it was busy";
}

TEST(IdleUes, AtTheGatewaysLimitComeFromTheCellThatHasMore) {
    World world(limits(100, 10));
    const Peer hoarder = world.add_cell(1);
    const Peer newcomer = world.add_cell(2);
    for (unsigned number = 0; number < 10; ++number) {
        static_cast<void>(World::add_ue(hoarder, number));
    }
    for (unsigned number = 10; number < 40; ++number) {
        newcomer.send(ue_request(number));
        EXPECT_TRUE(heard(newcomer).ends_with("UERegisterAccept"));
    }
    EXPECT_EQ(world.state().cells.find("cell1")->ues.size, 5U);
    EXPECT_EQ(world.state().cells.find("cell2")->ues.size, 5U);
}

}  // namespace
}  // namespace hnbgw::rig
