#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {
namespace {

class Path : public TunnelRig {
protected:
    using Lost = std::vector<std::pair<FlowId, Side>>;

    Lost indicate(const IpAddress& from, const BearerEndpoint& named) {
        pass({{from, 2152}, gtpu_at(gateway.uplink), error_indication(named.association, named.address)});
        return std::exchange(lost_tunnels, {});
    }
};

TEST_F(Path, ErrorIndicationCountsOnlyFromThePeerAndForItsCurrentTunnel) {
    create();
    EXPECT_EQ(indicate(core.address, core), (Lost{{flow, Side::core}}));
    EXPECT_EQ(indicate(source.address, source), (Lost{{flow, Side::cell}}));
    EXPECT_EQ(indicate(target.address, source), Lost{});
    EXPECT_EQ(indicate(source.address, core), Lost{});
    EXPECT_EQ(indicate(source.address, {source.address, 0xab}), Lost{});
    EXPECT_EQ(indicate(source.address, {target.address, source.association}), Lost{});
    EXPECT_EQ(count("stray_error_indication"), 4U);
}

TEST_F(Path, ErrorIndicationFollowsAHandover) {
    create();
    change(flow, {core, {source}, CellLeg{target}});
    EXPECT_EQ(indicate(source.address, source), Lost{});
    EXPECT_EQ(indicate(target.address, target), Lost{});
    change(flow, {.core = core, .serving = {target}, .former = CellLeg{source}});
    EXPECT_EQ(indicate(source.address, source), Lost{});
    EXPECT_EQ(indicate(target.address, target), (Lost{{flow, Side::cell}}));
    plane().destroy(flow);
    EXPECT_EQ(indicate(target.address, target), Lost{});
}

TEST_F(Path, ACellBehindNatNamesItsPrivateAddress) {
    state.serving.behind_nat = true;
    create();
    EXPECT_EQ(indicate(source.address, {ip("192.168.1.2"), source.association}), (Lost{{flow, Side::cell}}));
}

TEST_F(Path, ErrorIndicationFindsEachOfManyBearers) {
    std::vector<FlowId> flows;
    for (state.core.association = 0; state.core.association < 60; ++state.core.association) {
        create();
        flows.push_back(flow);
    }
    for (std::uint32_t teid = 0; teid < 60; teid += 3) {
        plane().destroy(flows[teid]);
    }
    for (std::uint32_t teid = 0; teid < 60; ++teid) {
        EXPECT_EQ(indicate(core.address, {core.address, teid}),
                  (teid % 3 == 0 ? Lost{} : Lost{{flows[teid], Side::core}}));
    }
    EXPECT_EQ(plane().paths().at(0).bearers, 40U);
}

TEST_F(Path, EchoIsSentOnTheUserPlanesOwnTimerAndItsAnswerHeard) {
    settings.echo_interval = 1ms;
    settings.echo_timeout = 1ms;
    state.serving = {.endpoint = {source.address}, .signalled = false};
    create();
    ASSERT_TRUE(serve_until([&] { return plane().paths().at(0).failed; }));
    EXPECT_EQ(settle().at(0),
              (Udp{gtpu_at(gateway.downlink), gtpu_at(core), gtpu_message(0x32, 1, 0, hex("00010000"))}));
    EXPECT_TRUE(serve_until([&] {
        plane().worker(0).turn(now);
        for (Udp packet : settle()) {
            packet.payload[1] = 2;
            inject(frame_of({packet.to, packet.from, packet.payload}));
        }
        plane().worker(0).turn(now);
        return !plane().paths().at(0).failed;
    }));
}

TEST_F(Path, FailsAfterItsAttemptsAndRecoversOnTheRightAnswer) {
    settings.echo_interval = 60s;
    std::vector<std::uint32_t> sequences;
    Paths paths(settings, plane().network(),
                [&](const Command& command) { sequences.push_back(command.number); });
    const Leg peer{.address = WireAddress(core.address)};
    paths.use(peer);
    paths.use(peer);
    TimePoint time = paths.next_probe().value();
    const auto wait = [&](Duration pause) {
        paths.probe(time + pause - 1ms);
        EXPECT_EQ(paths.next_probe(), time += pause);
        paths.probe(time);
    };
    wait(0s);
    wait(3s);
    wait(3s);
    EXPECT_FALSE(paths.reports().at(0).failed);
    wait(3s);
    EXPECT_TRUE(paths.reports().at(0).failed);
    wait(60s);
    EXPECT_EQ(sequences, (std::vector<std::uint32_t>{1, 1, 1, 2}));
    paths.on_echo_response(peer.address, 1, time);
    paths.on_echo_response(WireAddress(source.address), 2, time);
    EXPECT_TRUE(paths.reports().at(0).failed);
    paths.on_echo_response(peer.address, 2, time);
    EXPECT_FALSE(paths.reports().at(0).failed);
    EXPECT_EQ(paths.next_probe(), time + 60s);
    paths.release(peer);
    paths.release(peer);
    EXPECT_EQ(paths.next_probe(), std::nullopt);
}

}  // namespace
}  // namespace hnbgw::dplane::test
