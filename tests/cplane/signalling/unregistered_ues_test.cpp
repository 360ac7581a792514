#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

constexpr ContextId made_up{23};

struct Permissive : World {
    Permissive() : World([](Settings& settings) { settings.iuh.unregistered_ues = true; }) {}

    const Peer first = add_cell(1);
    const Peer second = add_cell(2);
};

TEST(UnregisteredUes, AreRefusedUnlessAllowed) {
    World world;
    const Peer cell = world.add_cell(1);
    cell.send(connect_request(made_up, Domain::cs));
    EXPECT_EQ(heard(cell), "Disconnect(connect-failed)");
}

TEST(UnregisteredUes, OfTwoCellsMayHaveOneContextIdAndEachHasItsOwnCall) {
    for (const ContextId context : {ContextId(0), made_up, ContextId(0xffffff)}) {
        Permissive world;
        std::vector<Call> calls;
        for (const Peer& cell : {world.first, world.second}) {
            Call& call = calls.emplace_back(Call{context});
            for (const Domain domain : all_domains) {
                call.core[domain] = world.connect(cell, context, domain);
                call.flow[domain] =
                    world.set_up_rab(cell, context, domain, call.core[domain], rab_of(domain));
            }
        }
        EXPECT_EQ(world.flows.state(calls[1].flow.ps).serving.endpoint.address, world.second.address());
        world.first.send(context, Domain::cs, some_nas);
        EXPECT_EQ(heard(calls[0].core.cs) + "/" + heard(calls[1].core.cs), "DirectTransfer/");
        calls[1].core.ps.send(some_nas);
        EXPECT_EQ(world.second.next<rua::DirectTransfer>().context, context);

        for (const Domain domain : all_domains) {
            world.first.send(release_complete(context, domain));
            calls[0].core[domain].end();
        }
        EXPECT_EQ(heard(world.first) + heard(world.second), "") << "it never registered, so it is not told";
        EXPECT_EQ(world.state().ues.size(), 1U);
        EXPECT_EQ(world.flows.flows.size(), 2U);
        world.second.vanish();
        EXPECT_TRUE(world.empty());
    }
}

TEST(UnregisteredUes, LeaveAloneTheUeThatWasGivenTheirContextId) {
    Permissive world;
    const Call call = world.add_call(world.first, 1);
    const CoreConnection other = world.connect(world.second, call.context, Domain::cs);
    world.second.send(call.context, Domain::cs, some_nas);
    world.second.send(hnbap::UeDeRegister{call.context});
    EXPECT_EQ(heard(other), "DirectTransfer, released");
    EXPECT_EQ(heard(world.first) + heard(call.core.cs) + heard(call.core.ps), "");
    EXPECT_EQ(world.flows.flows.size(), 2U);
}

TEST(UnregisteredUes, ArePagedAtTheirLastCellAndAnswerThePager) {
    Permissive world;
    const PointCode other_msc{186};
    world.reconfigure([&](Settings& settings) {
        settings.paging.last_cell_first = true;
        settings.pools.cs.nodes.push_back({other_msc, "msc1"});
    });
    world.send_unitdata(other_msc, ranap::ResetAcknowledge{Domain::cs});
    const CoreConnection core = world.connect(world.second, made_up, Domain::cs);
    core.send(ranap::CommonId{imsi(1)});
    core.end();
    EXPECT_EQ(heard(world.second), "CommonID, Disconnect(network-release)");
    for (int again = 0; again < 2; ++again) {
        world.send_unitdata(other_msc, ranap::Paging{.imsi = imsi(1)});
        EXPECT_EQ(heard(world.first) + "/" + heard(world.second), "/Paging");
        const auto response = connect_request(made_up, Domain::cs, "062700 03000000 080910100000000010");
        EXPECT_EQ(world.try_connect(world.second, response).value().link().peer, other_msc);
    }
}

TEST(UnregisteredUes, AreHeldToTheListAndTheLimitButForEmergencies) {
    Permissive world;
    world.reconfigure([](Settings& settings) {
        settings.iuh.max_ues_per_cell = 1;
        settings.access.cell_rules = {{.identity = "cell1", .imsis = ImsiSet{imsi(2)}}};
    });
    auto by_imsi = connect_request(made_up, Domain::cs, "052401 03000000 080910100000000010");
    world.first.send(by_imsi);
    EXPECT_EQ(heard(world.first), "Disconnect(connect-failed)");
    world.connect(world.first, made_up, Domain::cs).send(ranap::CommonId{imsi(1)});
    EXPECT_EQ(heard(world.first), "CommonID, Disconnect(network-release)");
    EXPECT_TRUE(world.empty());

    world.connect(world.first, ContextId(1), Domain::cs).send(ranap::CommonId{imsi(2)});
    world.first.send(connect_request(ContextId(2), Domain::cs));
    by_imsi.cause = rua::EstablishmentCause::emergency_call;
    world.try_connect(world.first, by_imsi).value().send(ranap::CommonId{imsi(1)});
    EXPECT_EQ(heard(world.first), "CommonID, Disconnect(connect-failed), CommonID");
}

TEST(UnregisteredUes, LeaveNothingBehindWhenNoNodeTakesThem) {
    Permissive world;
    world.set_reachable(msc, false);
    world.first.send(connect_request(made_up, Domain::cs));
    EXPECT_EQ(heard(world.first), "Disconnect(connect-failed)");
    EXPECT_TRUE(world.empty());
}

TEST(UnregisteredUes, EndOneByOneWhenTheirPhonesTurnUpElsewhere) {
    Permissive world;
    const Peer third = world.add_cell(3);
    world.connect(world.first, made_up, Domain::cs).send(ranap::CommonId{imsi(1)});
    world.connect(world.second, made_up, Domain::cs).send(ranap::CommonId{imsi(2)});
    static_cast<void>(World::add_ue(third, 2));
    EXPECT_EQ(heard(world.first), "CommonID");
    EXPECT_EQ(heard(world.second), "CommonID, Disconnect(network-release)");
}

}  // namespace
}  // namespace hnbgw::rig
