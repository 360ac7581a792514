#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {
namespace {

using Tunnel = TunnelRig;

TEST_F(Tunnel, RelaysBothWaysAndCountsTheUsersBytes) {
    create();
    EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
    EXPECT_EQ(pass(downlink(counting(100))), Packets{at_cell(source, counting(100))});
    EXPECT_EQ(plane().traffic(flow), (TrafficCounters{1, 40, 1, 100}));
}

TEST_F(Tunnel, RelaysBetweenAnyFamilies) {
    for (const char* cell : {"10.1.0.1", "fd00:1::1"}) {
        for (const char* sgsn : {"10.2.0.1", "fd00:2::1"}) {
            state = {{ip(sgsn), 1}, {{ip(cell), 2}}};
            create();
            EXPECT_EQ(pass(uplink(state.serving.endpoint)), Packets{at_core()});
            EXPECT_EQ(pass(downlink()), Packets{at_cell(state.serving.endpoint)});
        }
    }
}

TEST_F(Tunnel, IsFoundOnAnyAddressFromAnySourcePort) {
    settings.ports[0].addresses.push_back({ip("10.0.2.1"), 24});
    create();
    for (const char* address : {"10.0.0.1", "10.0.2.1"}) {
        EXPECT_EQ(pass({{source.address, 49152}, {ip(address), 2152}, uplink(source).payload}),
                  Packets{at_core()});
    }
}

TEST_F(Tunnel, UsesAPeersTeidZero) {
    state.core.association = 0;
    create();
    EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
}

TEST_F(Tunnel, KeepsOptionalFieldsAndTheExtensionsThatARelayPassesOn) {
    create();
    const auto relayed = [&](std::uint8_t flags, std::string_view rest) {
        Udp packet = uplink(source);
        packet.payload = gtpu_message(flags, 255, gateway.uplink.association, hex(rest) + counting(8));
        return pass(packet).at(0).payload;
    };
    const auto expected = [&](std::uint8_t flags, std::string_view rest) {
        return gtpu_message(flags, 255, core.association, hex(rest) + counting(8));
    };
    EXPECT_EQ(relayed(0x32, "12340000"), expected(0x32, "12340000"));
    EXPECT_EQ(relayed(0x31, "000007ff"), expected(0x31, "000007ff"));
    EXPECT_EQ(relayed(0x34, "000000c0 01000585 01100100"), expected(0x34, "000000c0 01000585 01100100"));
    EXPECT_EQ(relayed(0x36, "00010040 01086820 01550041 0200000000000000"),
              expected(0x36, "00010020 01550000"));
    EXPECT_EQ(relayed(0x36, "00010040 01086800"), expected(0x32, "00010000"));
    EXPECT_EQ(relayed(0x38, ""), expected(0x30, ""));  // The spare bit
    EXPECT_EQ(plane().traffic(flow).uplink_bytes, 6 * 8U);
}

TEST_F(Tunnel, AnswersAnExtensionThatItMustUnderstandWithThoseThatItDoes) {
    create();
    const Udp packet{{source.address, 999},
                     gtpu_at(gateway.uplink),
                     gtpu_message(0x34, 255, gateway.uplink.association, hex("000000c1 01000000 45"))};
    EXPECT_EQ(pass(packet),
              (Packets{{packet.to, gtpu_at(source), gtpu_message(0x32, 31, 0, hex("00000000 8d0240c0"))}}));
    EXPECT_EQ(count("unsupported_gtpu_extension"), 1U);
}

TEST_F(Tunnel, DropsMalformedAndForeignMessages) {
    create();
    const std::uint32_t teid = gateway.uplink.association;
    const auto fate_of = [&](const Bytes& payload) {
        return fate({gtpu_at(source), gtpu_at(gateway.uplink), payload});
    };
    EXPECT_EQ(fate_of(hex("30ff00")), "bad_gtpu_header");
    EXPECT_EQ(fate_of(g_pdu(teid) + Bytes{0}), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x50, 255, teid, counting(9))), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x20, 255, teid, counting(9))), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x32, 255, teid, counting(3))), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x34, 255, teid, hex("000000c0 00000000"))), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x34, 255, teid, hex("000000c0 02000000"))), "bad_gtpu_header");
    EXPECT_EQ(fate_of(gtpu_message(0x30, 16, teid, counting(9))), "unsupported_gtpu_type");
    EXPECT_EQ(fate_of(gtpu_message(0x32, 26, 0, hex("00000000 1000000001"))), "bad_error_indication");
    EXPECT_EQ(fate_of(g_pdu(0)), "unknown_teid");
}

TEST_F(Tunnel, AStrayPacketForALiveTunnelGetsNoErrorIndication) {
    create();
    EXPECT_EQ(fate(uplink(target)), "wrong_peer");
    EXPECT_EQ(fate(uplink(core)), "wrong_peer");
}

TEST_F(Tunnel, UplinkIsTakenFromEachAddressOfTheBearersCellsAndFromNoOther) {
    const std::array<BearerEndpoint, 4> others{
        {{ip("10.1.7.1")}, {ip("fd00:1::7")}, {ip("10.1.7.2")}, {ip("10.1.7.3")}}};
    const auto uplink_from = [&](const BearerEndpoint& cell) {
        Udp packet = uplink(cell);
        packet.to.address = cell.address.is_v4() ? packet.to.address : ip("fd00::1");
        return packet;
    };
    const auto expect_taken = [&](std::string_view which) {
        apply();
        EXPECT_EQ(plane().state(flow), state);
        for (std::size_t at = 0; at < others.size(); ++at) {
            for (unsigned round = 0; round < 2; ++round) {  // The first packet opens the fast path
                EXPECT_EQ(pass(uplink_from(others[at])), which[at] == 'y' ? Packets{at_core()} : Packets{});
            }
            EXPECT_EQ(pass(uplink(state.serving.endpoint)), Packets{at_core()});
        }
    };
    state.serving.aliases = {others[0].address, others[1].address};
    create();
    EXPECT_EQ(pass(uplink(others[0])), Packets{at_core()});
    EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
    EXPECT_EQ(fate({gtpu_at(others[0]), downlink().to, downlink().payload}), "wrong_peer");
    ASSERT_TRUE(plane().set_tap({.flows = {flow}}));
    EXPECT_EQ(plane().state(flow), state);
    ASSERT_TRUE(plane().set_tap({}));
    expect_taken("yy--");
    state.target = CellLeg{.endpoint = target, .aliases = {others[2].address}};
    expect_taken("yyy-");
    state = {.core = core, .serving = *state.target, .former = state.serving};
    expect_taken("yyy-");
    state.former.reset();
    expect_taken("--y-");
}

TEST_F(Tunnel, ACellsAliasesOutliveAnotherOfItsBearersAndComeToNoOtherCell) {
    state.serving.aliases = {target.address};
    create();
    const FlowId ended = flow;
    create();
    plane().destroy(ended);
    settle();
    EXPECT_EQ(pass(uplink(target)), Packets{at_core()});
    state.serving = {{ip("10.1.0.3"), 1}};
    create();
    EXPECT_EQ(fate(uplink(target)), "wrong_peer");
}

TEST_F(Tunnel, TheSourceCheckCanBeRelaxed) {
    settings.check_source = false;
    create();
    EXPECT_EQ(pass(uplink(target)), Packets{at_core()});
    apply();
    for (unsigned round = 0; round < 2; ++round) {  // The first packet opens the fast path
        EXPECT_EQ(pass(uplink(target)), Packets{at_core()});
        EXPECT_EQ(fate(uplink({ip("224.0.0.1")})), "bad_source");
        EXPECT_EQ(fate(uplink(gateway.uplink)), "bad_source");
    }
}

TEST_F(Tunnel, ATeidThatNobodyOwnsGetsErrorIndication) {
    create();
    const auto expect_indication = [&](const IpAddress& from, const IpAddress& to, std::uint32_t teid) {
        EXPECT_EQ(pass({{from, 999}, {to, 2152}, g_pdu(teid)}),
                  (Packets{{{to, 2152}, {from, 2152}, error_indication(teid, to)}}));
    };
    expect_indication(source.address, gateway.uplink.address, gateway.uplink.association ^ 0x80000000U);
    expect_indication(ip("fd00:1::1"), ip("fd00::1"), 0xffffffff);
    plane().destroy(flow);
    expect_indication(source.address, gateway.uplink.address, gateway.uplink.association);
}

TEST_F(Tunnel, BehindNatErrorIndicationNamesTheAddressThatThePeerKnows) {
    settings.ports[0].advertise = {ip("198.51.100.5"), ip("2001:db8::5")};
    settings.ports[0].advertise_to = PortRole::cells;
    create();
    plane().destroy(flow);
    for (const BearerEndpoint& known : {gateway.uplink, gateway.downlink}) {
        const SocketAddress inside{ip("10.0.0.1"), 2152};
        EXPECT_EQ(pass({gtpu_at(source), inside, g_pdu(known.association)}),
                  (Packets{{inside, gtpu_at(source), error_indication(known.association, known.address)}}));
    }
}

TEST_F(Tunnel, ErrorIndicationsAreRateLimited) {
    settings.error_indications_per_second = 50;
    std::size_t sent = 0;
    for (unsigned i = 0; i < 1000; ++i, now += 2ms) {
        sent += pass({gtpu_at(source), {ip("10.0.0.1"), 2152}, g_pdu(7)}).size();
    }
    EXPECT_NEAR(sent, 2.2 * 50, 5);
    EXPECT_EQ(count("error_reply_suppressed"), 1000 - sent);
}

TEST_F(Tunnel, EchoIsAnsweredWithItsSequenceNumberWhereItCameFrom) {
    const Udp request{
        {ip("192.0.2.9"), 3333}, {ip("10.0.0.1"), 2152}, gtpu_message(0x32, 1, 0, hex("beef0000"))};
    EXPECT_EQ(pass(request),
              (Packets{{request.to, request.from, gtpu_message(0x32, 2, 0, hex("beef0000 0e00"))}}));
}

TEST_F(Tunnel, UplinkIsTakenBeforeTheCellHasSignalledItsEndpoint) {
    state.serving = {.endpoint = {source.address}, .signalled = false};
    create();
    EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
    EXPECT_EQ(fate(downlink()), "cell_not_ready");
    state.serving = {source};
    apply();
    EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
}

TEST_F(Tunnel, DscpIsKeptOrSetByClassAndEcnAlwaysKept) {
    settings.dscp = DscpMode::by_class;
    state.qos.traffic_class = TrafficClass::interactive;
    create();
    Udp packet = uplink(source);
    packet.tos = 0xfe;
    EXPECT_EQ(pass(packet).at(0).tos, 18 << 2 | 2);
    state.qos.traffic_class = TrafficClass::conversational;
    apply();
    EXPECT_EQ(pass(packet).at(0).tos, 46 << 2 | 2);
    EXPECT_EQ(pass(packet).at(0).tos, 46 << 2 | 2);
}

TEST_F(Tunnel, DscpIsKeptByDefault) {
    for (const char* sgsn : {"10.2.0.1", "fd00:2::1"}) {
        state.core.address = ip(sgsn);
        create();
        for (Udp packet : {uplink(source), downlink()}) {
            packet.tos = 0xb9;
            EXPECT_EQ(pass(packet).at(0).tos, 0xb9);
        }
    }
}

TEST_F(Tunnel, IsPolicedToItsMaximumBitRate) {
    settings.police = true;
    state.qos.max_uplink_rate = 80'000;
    create();
    for (unsigned i = 0; i < 400; ++i, now += 5ms) {
        pass(uplink(source, counting(100)));
        pass(downlink(counting(100)));
    }
    EXPECT_NEAR(plane().traffic(flow).uplink_bytes, 2.2 * 10'000, 100);
    EXPECT_EQ(plane().traffic(flow).downlink_packets, 400U);
    EXPECT_EQ(count("policed"), 400 - plane().traffic(flow).uplink_packets);
}

TEST_F(Tunnel, TheDownlinkFollowsEachStepOfASwitch) {
    create();
    const auto expect_downlink = [&](const Packets& expected) {
        apply();
        // The first goes by the record and the second by the fast path.
        EXPECT_EQ(pass(downlink()), expected);
        EXPECT_EQ(pass(downlink()), expected);
        EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
        EXPECT_EQ(pass(uplink(target)), Packets{at_core()});
    };
    state.target = CellLeg{target};
    expect_downlink({at_cell(source)});
    state.downlink = Downlink::both;
    expect_downlink({at_cell(source), at_cell(target)});
    state.downlink = Downlink::target;
    expect_downlink({at_cell(target)});
    state = {.core = core, .serving = {target}, .former = CellLeg{source}};
    expect_downlink({at_cell(target)});
    state.former.reset();
    apply();
    EXPECT_EQ(fate(uplink(source)), "wrong_peer");
    EXPECT_EQ(plane().traffic(flow).downlink_packets, 8U);
}

TEST_F(Tunnel, ABurstKeepsItsOrderAcrossFastAndFullPath) {
    state.former = CellLeg{target};
    create();
    Packets expected;
    for (std::uint8_t i = 0; i < 150; ++i) {
        inject(frame_of(uplink(i % 3 == 0 ? target : source, counting(20, i))));
        expected.push_back(at_core(counting(20, i)));
    }
    EXPECT_EQ(settle(), expected);
}

TEST_F(Tunnel, TwoWorkersCountOneBearerExactly) {
    use_two_workers();
    create();
    for (unsigned i = 0; i < 30; ++i) {
        EXPECT_EQ(pass(uplink(source), i % 3 % 2), Packets{at_core()});
        if (i % 7 == 0) {
            apply();
        }
    }
    EXPECT_EQ(plane().traffic(flow), (TrafficCounters{30, 30 * 40}));
}

TEST_F(Tunnel, OneEndMarkerFollowsTheLastPacketOnTheOldPath) {
    settings.end_marker = true;
    create();
    state = {.core = core, .serving = {source}, .target = CellLeg{target}, .downlink = Downlink::both};
    apply();
    EXPECT_EQ(settle(), Packets{});
    state = {.core = core, .serving = {target}, .former = CellLeg{source}};
    apply();
    EXPECT_EQ(settle(), (Packets{{gtpu_at(gateway.uplink), gtpu_at(source),
                                  gtpu_message(0x30, 254, source.association, {})}}));
    state.former.reset();
    apply();
    EXPECT_EQ(settle(), Packets{});
}

TEST_F(Tunnel, NoEndMarkerGoesToACellThatServesAgain) {
    settings.end_marker = true;
    create();
    change(flow, {core, {target}});
    change(flow, {core, {source}});
    const Packets sent = settle();
    ASSERT_EQ(sent.size(), 1U);
    EXPECT_EQ(sent[0].to, gtpu_at(target));
}

TEST_F(Tunnel, ByDefaultEndMarkersAreNeitherSentNorPassedOn) {
    create();
    change(flow, {.core = core, .serving = {target}, .former = CellLeg{source}});
    EXPECT_EQ(pass({gtpu_at(source), gtpu_at(gateway.uplink),
                    gtpu_message(0x30, 254, gateway.uplink.association, {})}),
              Packets{});
    EXPECT_EQ(count("end_marker"), 1U);
}

TEST_F(Tunnel, ATapCopiesItsFlowAndDrops) {
    create();
    ASSERT_TRUE(plane().set_tap({.flows = {flow}, .drops = true}));
    apply();
    pass(uplink(source));
    pass(uplink(source));
    pass({gtpu_at(source), gtpu_at(gateway.uplink), g_pdu(0)});
    const std::vector<TappedPacket> tapped = plane().read_tap();
    ASSERT_EQ(tapped.size(), 5U);
    EXPECT_TRUE(tapped[2].inbound);
    EXPECT_EQ(read_frame(Bytes(12) + hex("0800") + tapped[2].ip_packet), uplink(source));
    EXPECT_FALSE(tapped[3].inbound);
    EXPECT_EQ(read_frame(Bytes(12) + hex("0800") + tapped[3].ip_packet), at_core());
    EXPECT_EQ(tapped[4].drop_reason, "unknown_teid");

    ASSERT_TRUE(plane().set_tap({}));
    pass(uplink(source));
    pass(uplink(target));
    EXPECT_TRUE(plane().read_tap().empty());
}

}  // namespace
}  // namespace hnbgw::dplane::test
