#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

const asn1::GlobalRncId our_rnc{plmn, rnc_id};

ranap::ConnectionRange ids(std::uint32_t first, std::optional<std::uint32_t> last = {}) {
    return {IuSigConId(first), last ? std::optional(IuSigConId(*last)) : std::nullopt};
}

/// One cell with `count` CS connections, whose signalling identifiers count from 1.
struct BusyCell : World {
    explicit BusyCell(unsigned count) {
        for (unsigned number = 1; number <= count; ++number) {
            cores.push_back(connect(cell, add_ue(cell, number), Domain::cs));
        }
    }

    /// "+" for each that is open, "-" for each that is not.
    [[nodiscard]] std::string survivors() const {
        std::string marks;
        for (const CoreConnection& core : cores) {
            marks += core.open() ? '+' : '-';
        }
        return marks;
    }

    Peer cell = add_cell(1);
    std::vector<CoreConnection> cores;
};

TEST(Reset, IsRepeatedWithTheGlobalRncIdUntilAcknowledged) {
    World world({}, Rig::Core::resetting);
    EXPECT_EQ(world.next_unitdata<ranap::Reset>(msc).rnc, our_rnc);
    EXPECT_EQ(world.next_unitdata<ranap::Reset>(sgsn).domain, Domain::ps);
    world.send_unitdata(sgsn, ranap::ResetAcknowledge{Domain::ps});
    world.sccp.user->on_returned(msc, ranap::encode(ranap::Reset{}));
    world.sccp.user->on_undeliverable(msc);
    world.advance(8s);
    EXPECT_EQ(world.heard_by_nodes(), "msc Reset, msc Reset");
    EXPECT_EQ(world.count(Count::core_messages_returned), 1U);
}

TEST(Reset, ANodeWhoseMessageComesBackGetsNoPhonesUntilItAcknowledgesOne) {
    World world([](Settings& settings) { settings.pools.cs.nodes.push_back({PointCode{186}}); });
    const Peer cell = world.add_cell(1);
    const auto node_for = [&](unsigned phone) {
        return world.connect(cell, World::add_ue(cell, phone), Domain::cs).link().peer;
    };
    world.sccp.user->on_undeliverable(msc);
    world.next_unitdata<ranap::Reset>(msc);
    EXPECT_EQ((std::set{node_for(1), node_for(2), node_for(3)}), std::set{PointCode{186}});
    world.send_unitdata(msc, ranap::ResetAcknowledge{});
    EXPECT_EQ((std::set{node_for(4), node_for(5)}), (std::set{msc, PointCode{186}}));
}

TEST(Reset, FollowsARefusalOnTheWayOnlyWhenItEndsNoCall) {
    BusyCell world(1);
    world.sccp.user->on_refused_on_the_way(msc);
    EXPECT_FALSE(world.try_connect(world.cell, connect_request(World::add_ue(world.cell, 2), Domain::cs)));
    world.advance(1min);
    EXPECT_EQ(world.survivors() + world.heard_by_nodes(), "+");
    EXPECT_EQ(world.state().pools.cs.nodes.front().state, CoreNodeState::ready);
    world.sccp.user->on_refused_on_the_way(msc);
    world.cores[0].end();
    world.advance(4s);
    EXPECT_EQ(world.heard_by_nodes(), "msc Reset");
    world.sccp.user->on_refused_on_the_way(sgsn);
    EXPECT_EQ(world.heard_by_nodes(), "sgsn Reset");
}

TEST(Reset, TriesAPresumedRouteOnlyForANodeWithoutCalls) {
    BusyCell world(1);
    world.sccp.every_route = ss7::Route::presumed;
    world.sccp.user->on_reachability_changed();
    EXPECT_EQ(world.heard_by_nodes(), "sgsn Reset");
    world.advance(1min);
    EXPECT_EQ(world.survivors(), "+");
    EXPECT_EQ(world.state().pools.cs.nodes.front().state, CoreNodeState::ready);
}

TEST(Reset, FromANodeEndsOnlyItsConnections) {
    World world([](Settings& settings) { settings.pools.cs.nodes.push_back({PointCode{186}}); });
    const Peer cell = world.add_cell(1);
    const Call first = world.add_call(cell, 1);
    const Call second = world.add_call(cell, 2);
    world.send_unitdata(msc, ranap::Reset{});
    EXPECT_EQ(world.next_unitdata<ranap::ResetAcknowledge>(msc),
              (ranap::ResetAcknowledge{Domain::cs, our_rnc}));
    EXPECT_EQ(cell.next<rua::Disconnect>(),
              (rua::Disconnect{Domain::cs, first.context, rua::Cause::network_release}));
    EXPECT_EQ(heard(cell) + heard(first.core.ps) + heard(second.core.cs), "");
    EXPECT_EQ(world.flows.flows.size(), 3U);
}

TEST(Reset, FromACellIsAnsweredHereAndEndsOnlyItsConnectionsOfThatDomain) {
    World world;
    const Peer cell = world.add_cell(1);
    const Call own = world.add_call(cell, 1);
    const Call other = world.add_call(world.add_cell(2), 2);
    cell.send(connectionless(ranap::Reset{.domain = Domain::ps, .rnc = our_rnc}));
    EXPECT_EQ(cell.next_connectionless<ranap::ResetAcknowledge>(), ranap::ResetAcknowledge{Domain::ps});
    EXPECT_EQ(heard(own.core.ps), "released");
    EXPECT_EQ(heard(own.core.cs) + heard(other.core.ps) + world.heard_by_nodes(), "");
}

TEST(ResetResource, FromTheCoreEndsWhatItNamesAndAcknowledgesAllOfIt) {
    using Ranges = std::vector<ranap::ConnectionRange>;
    for (const auto& [named, survivors] :
         std::vector<std::pair<Ranges, std::string>>{{{ids(2), ids(77)}, "+-++++"},
                                                     {{ids(4, 5), ids(1), ids(4), ids(1)}, "-++--+"},
                                                     {{ids(5, 2)}, "++++-+"},
                                                     {{ids(4, 4), ids(3, 0xffffff)}, "++----"}}) {
        BusyCell world(6);
        world.send_unitdata(msc, ranap::ResetResource{.connections = named});
        EXPECT_EQ(world.survivors(), survivors);
        EXPECT_EQ(world.next_unitdata<ranap::ResetResourceAcknowledge>(msc),
                  (ranap::ResetResourceAcknowledge{Domain::cs, named, our_rnc}));
        world.cell.next<rua::Disconnect>();
    }
}

TEST(ResetResource, FromACellReachesTheCoreUnderTheIdentifierThatTheCoreKnows) {
    BusyCell world(1);
    const Peer cell = world.add_cell(2);
    auto connect = connect_request(World::add_ue(cell, 2), Domain::cs);
    connect.ranap = ranap::encode(initial_ue_message(Domain::cs, IuSigConId(1)));
    const CoreConnection core = world.try_connect(cell, connect).value();
    const IuSigConId known = core.next<ranap::InitialUeMessage>().connection;

    cell.send(connectionless(ranap::ResetResource{.connections = {ids(0, 0xffffff)}}));
    EXPECT_EQ(heard(cell), "ResetResourceAcknowledge");
    EXPECT_EQ(world.next_unitdata<ranap::ResetResource>(msc).connections, std::vector{ids(known.value)});
    EXPECT_EQ(heard(core), "released");
    EXPECT_EQ(world.survivors(), "+");
}

TEST(ResetResource, ALongReportIsSplit) {
    BusyCell world(251);
    world.cell.send(connectionless(ranap::ResetResource{.connections = {ids(1, 251)}}));
    EXPECT_EQ(world.next_unitdata<ranap::ResetResource>(msc).connections.size(), 250U);
    EXPECT_EQ(world.next_unitdata<ranap::ResetResource>(msc).connections, std::vector{ids(251)});
}

TEST(Outage, CallsOutliveAShortLossOfAllStpsAndAnIdleNodeIsReset) {
    Session session;
    session.set_link(false);
    session.advance(29s);
    session.set_link(true);
    session.advance(2s);
    EXPECT_EQ(session.heard_by_nodes(), "sgsn Reset");
    EXPECT_EQ(heard(session.cell) + heard(session.core), "");
}

TEST(Outage, ANodeMayReturnLaterThanItsStpButNotAfterTheOutageTimer) {
    for (const Duration absence : {27s, 28s}) {
        Session session;
        session.set_link(false);
        session.advance(2s);
        session.set_link(true);
        session.set_reachable(msc, false);
        session.advance(absence);
        session.set_reachable(msc, true);
        EXPECT_EQ(heard(session.core), absence == 27s ? "" : "released");
    }
}

int served_of_16(Session& session) {
    int served = 0;
    for (int attempt = 0; attempt < 16; ++attempt) {
        served += session.try_connect(session.cell, connect_request(session.context, Domain::ps)) ? 1 : 0;
    }
    return served;
}

TEST(Overload, OfACoreNodeCutsNewConnectionsInStepsThatWearOff) {
    Session session;
    session.send_unitdata(sgsn, ranap::Overload{.steps = 4});
    session.send_unitdata(sgsn, ranap::Overload{.steps = 4});
    EXPECT_EQ(session.cell.next_connectionless<ranap::Overload>().domain, Domain::ps);
    EXPECT_EQ(heard(session.cell), "") << "one that follows at once is ignored";
    EXPECT_EQ(served_of_16(session), 12);
    session.advance(10s);
    EXPECT_EQ(served_of_16(session), 13);
    session.advance(30s);
    EXPECT_EQ(served_of_16(session), 16);
}

TEST(Overload, OfAPriorityClassIsLeftToTheCells) {
    Session session;
    const ranap::Overload overload{.steps = 4, .priority_classes = 0x80};
    EXPECT_TRUE(to_hex(ranap::encode(overload)).ends_with("00f5400180"));
    session.send_unitdata(sgsn, overload);
    EXPECT_EQ(session.cell.next_connectionless<ranap::Overload>().priority_classes, 0x80);
    EXPECT_EQ(served_of_16(session), 16);
    session.send_unitdata(sgsn, ranap::Overload{});
    EXPECT_EQ(served_of_16(session), 15) << "it does not mask an Overload of all traffic";
}

TEST(Overload, CongestionOnTheWayToANodeIsOneStep) {
    Session session;
    session.sccp.user->on_congested(sgsn);
    session.sccp.user->on_congested(PointCode{1});
    EXPECT_EQ(session.cell.next_connectionless<ranap::Overload>().domain, Domain::ps);
    EXPECT_EQ(served_of_16(session), 15);
}

TEST(Overload, OfACellCutsItsPagingAndNeverReachesTheCore) {
    World world;
    const Peer cell = world.add_cell(1);
    cell.send(connectionless(ranap::Overload{.steps = 8}));
    for (unsigned number = 0; number < 16; ++number) {
        world.send_unitdata(msc, ranap::Paging{.imsi = imsi(number)});
    }
    EXPECT_EQ(cell.link().sent.size(), 8U);
    EXPECT_EQ(world.heard_by_nodes(), "");
}

TEST(Overload, OfTheGatewayIsReportedOnceAStep) {
    Session session(Domain::cs, [](Settings& settings) { settings.iuh.max_ues = 1; });
    session.cell.send(ue_request(2));
    session.cell.send(ue_request(3));
    EXPECT_EQ(heard(session.cell), "UERegisterReject(overload), UERegisterReject(overload)");
    EXPECT_EQ(session.next_unitdata<ranap::Overload>(msc).rnc, our_rnc);
    EXPECT_EQ(session.heard_by_nodes(), "sgsn Overload");
}

}  // namespace
}  // namespace hnbgw::rig
