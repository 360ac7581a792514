#include <random>

#include "shared/log.hpp"
#include "tests/cplane/rig/random_play.hpp"
#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

/// What ends UEs and connections from under a call or a relocation: identities, lists, limits and resets.
void upset(RandomPlay& play, const RandomPlay::Chooser& choose) {
    Rig& rig = play.rig;
    const Peer& cell = play.cells[choose(play.cells.size())];
    const Domain domain = all_domains.at(choose(2));
    const ranap::ResetResource some{.domain = domain, .connections = {{IuSigConId(choose(4))}}};
    switch (choose(9)) {
        case 0: {
            cell.link().sent.clear();
            cell.send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of_tmsi(choose(4), {plmn, Lac(1)})});
            const auto answer = hnbap::decode(cell.link().sent.back().pdu).message.value();
            const auto* accept = std::get_if<hnbap::UeRegisterAccept>(&answer);
            auto connect = connect_request(accept != nullptr ? accept->context : ContextId(), domain);
            connect.cause = static_cast<rua::EstablishmentCause>(choose(2));
            cell.send(connect);
            break;
        }
        case 1:
        case 2:
            if (const ss7::ConnectionRef recent(rig.sccp.newest.value - choose(3));
                rig.state().connections.contains(recent)) {
                CoreConnection(rig, recent).send(ranap::CommonId{imsi(choose(3))});
            }
            break;
        case 3: {
            Settings settings = rig.state().settings;
            settings.access.cell_rules = {{.cell_identity = cell.id.cell, .imsis = ImsiSet{imsi(choose(3))}}};
            rig.gateway.reconfigure(settings);
            break;
        }
        case 4:
            rig.send_unitdata(domain == Domain::cs ? msc : sgsn, some);
            break;
        case 5:
            cell.send(connectionless(some));
            break;
        case 6: {
            Settings settings = rig.state().settings;
            settings.iuh.unregistered_ues = true;
            settings.iuh.max_ues_per_cell = 2 + choose(4);
            settings.iuh.max_ues = 4 + choose(12);
            settings.timers.membership_expiry = 2s;
            rig.gateway.reconfigure(settings);
            break;
        }
        case 7:
            cell.send(connect_request(ContextId(choose(2)), domain));
            break;
        default:
            cell.send(registration(cell.id.cell.value));
    }
}

void play_at_random(unsigned seeds, bool with_restarts) {
    log::set_level(log::Level::error);
    for (unsigned seed = 0; seed < seeds; ++seed) {
        std::mt19937 random(seed);
        const RandomPlay::Chooser choose = [&](unsigned bound) { return random() % bound; };
        RandomPlay play(choose);
        for (unsigned step = 0; step < 400; ++step) {
            if (choose(8) == 0) {
                upset(play, choose);
            } else {
                play.step();
            }
            if (with_restarts) {
                play.rig.restart();
            }
            ASSERT_EQ(play.rig.inconsistency(), "") << "seed " << seed << ", step " << step;
        }
        play.rig.gateway.shut_down();
        play.rig.flows.end_grace();
        EXPECT_TRUE(play.rig.empty()) << "seed " << seed;
    }
}

TEST(Interleavings, LeaveTheTablesConsistentAndLeakNothing) {
    play_at_random(20, false);
}

TEST(Interleavings, AreCutAndRestoredAfterEveryEvent) {
    play_at_random(6, true);
}

}  // namespace
}  // namespace hnbgw::rig
