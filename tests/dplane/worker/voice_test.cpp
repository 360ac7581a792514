#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {
namespace {

class Voice : public CallRig {
protected:
    [[nodiscard]] Bytes multiplexed(const Udp& packet) const {
        return big_endian(packet.to.port / 2, 2) + big_endian(packet.payload.size(), 1) +
               big_endian(packet.from.port / 2, 2) + packet.payload;
    }
};

TEST_F(Voice, RelaysSpeechUntouchedAndRecordsTheFormats) {
    establish();
    expect_conversation();
    EXPECT_EQ(plane().rfcis(flow), amr);
    const TrafficCounters traffic = plane().traffic(flow);
    EXPECT_EQ(traffic, (TrafficCounters{21, 20 * 35 + initialisation({amr}).size(), 21, 20 * 35 + 4}));
}

TEST_F(Voice, RelaysBetweenFamilies) {
    source.address.address = ip("fd00:1::1");
    state.serving = source.leg();
    establish();
    expect_conversation();
}

TEST_F(Voice, TransparentModeNeedsNoInitialisationAndChecksNoCrc) {
    create(FlowKind::rtp_transparent);
    for (const std::size_t size : {160, 160, 0, 1}) {
        expect_relayed(source, counting(size));
        expect_relayed(core, counting(size));
    }
}

TEST_F(Voice, PassesFramesWithoutPayloadCrcAndEveryProcedure) {
    establish();
    for (const Bytes& frame :
         {iuup_frame(0x10, 0, counting(31)), iuup_frame(0x11, 0, counting(31)), iuup_frame(0x12, 2, {})}) {
        expect_relayed(source, frame);
        expect_relayed(core, frame);
    }
    for (Party* requester : {&source, &core}) {
        Party& other = requester == &core ? source : core;
        expect_relayed(*requester, iuup_frame(0xe1, 1, hex("0380")));
        expect_relayed(other, iuup_frame(0xe5, 1, hex("0300")));
        expect_relayed(*requester, iuup_frame(0xe2, 2, hex("10")));
        expect_relayed(other, iuup_frame(0xea, 2, hex("bc")));
        expect_relayed(*requester, iuup_frame(0xe3, 3, hex("03")));
    }
}

TEST_F(Voice, FindsTheFrameBetweenRtpExtrasAndPadding) {
    establish();
    Udp packet = source.packet(gateway.uplink, hex("11111111 bede0001 22222222") + speech(0) + hex("000003"));
    packet.payload[0] = 0xb1;
    EXPECT_EQ(pass(packet).at(0).payload, packet.payload);
    for (const std::uint8_t padding : {200, 0}) {
        packet.payload.back() = padding;
        EXPECT_EQ(fate(packet), "bad_rtp_header");
    }
}

TEST_F(Voice, SpeechBeforeInitialisationOrFromElsewhereIsDroppedAndTheCallKept) {
    create();
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "not_initialised");
    EXPECT_EQ(fate(core.packet(gateway.downlink, speech(0))), "not_initialised");
    EXPECT_TRUE(plane().rfcis(flow).empty());
    expect_relayed(source, initialisation({amr}));
    expect_relayed(core, initialisation_ack());
    expect_conversation();
    for (Party impostor : {source, core}) {
        const BearerEndpoint to = impostor.address == core.address ? gateway.downlink : gateway.uplink;
        impostor.address.port += 2;
        EXPECT_EQ(fate(impostor.packet(to, speech(0))), "wrong_peer");
        impostor.address = {ip("10.1.0.99"), static_cast<std::uint16_t>(impostor.address.port - 2)};
        EXPECT_EQ(fate(impostor.packet(to, speech(0))), "wrong_peer");
    }
    expect_conversation();
    plane().destroy(flow);
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "unknown_port");
}

TEST_F(Voice, CountsDamageAndLossApart) {
    establish();
    expect_conversation();
    const auto flipped = [](std::size_t at) {
        Bytes frame = speech(0);
        frame[at] ^= 1U;
        return frame;
    };
    EXPECT_EQ(fate(source.packet(gateway.uplink, flipped(1))), "bad_iuup_header_crc");
    EXPECT_EQ(fate(source.packet(gateway.uplink, flipped(20))), "bad_iuup_payload_crc");
    EXPECT_EQ(fate(source.packet(gateway.uplink, iuup_frame(0x50, 0, {}))), "bad_iuup_frame");
    EXPECT_EQ(fate(core.packet(gateway.downlink, flipped(34))), "bad_iuup_payload_crc");
    EXPECT_EQ(fate(core.packet(gateway.downlink, hex("0000"))), "bad_iuup_frame");
    expect_relayed(source, iuup_frame(1, 0x80, counting(31)));
    source.next.sequence += 5;
    expect_conversation();
    source.next.sequence -= 2;
    expect_conversation();
    EXPECT_EQ(plane().traffic(flow).voice_frames_bad, 4U);
    EXPECT_EQ(plane().traffic(flow).voice_frames_lost, 5U);
    EXPECT_EQ(count("bad_frame_quality"), 1U);
}

TEST_F(Voice, InitialisationIsAnsweredBeforeTheCellSignalsItsEndpoint) {
    state.serving = {.endpoint = {ip("10.1.0.200")}, .signalled = false};
    create();
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "wrong_peer");
    expect_relayed(source, initialisation({amr}));
    expect_relayed(core, initialisation_ack());
    expect_relayed(source, speech(0));
    EXPECT_EQ(fate(core.packet(gateway.downlink, speech(0))), "cell_not_ready");
    state.serving = source.leg();
    apply();
    expect_conversation();
    EXPECT_EQ(fate(target.packet(gateway.uplink, initialisation({amr}))), "wrong_peer");
}

TEST_F(Voice, AStrangerDoesNotDisplaceTheExpectedCell) {
    state.serving = {.endpoint = {source.address.address}, .signalled = false};
    establish();
    EXPECT_EQ(fate(target.packet(gateway.uplink, initialisation({amr}))), "wrong_peer");
    expect_conversation();
}

TEST_F(Voice, ChainedInitialisationIsRecordedWholeAlsoWhenRepeated) {
    create();
    std::vector<Rfci> all;
    for (std::uint8_t id = 0; id < 64; ++id) {
        all.push_back({id, std::vector<std::uint16_t>(7, 250 + id)});
    }
    const Bytes first = initialisation({.rfcis = {all.begin(), all.begin() + 40}, .more_follow = true});
    const Bytes last = initialisation({.rfcis = {all.begin() + 40, all.end()}, .number = 1});
    expect_relayed(source, first);
    expect_relayed(source, first);
    expect_relayed(core, initialisation_ack(0));
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "not_initialised");
    expect_relayed(source, last);
    expect_relayed(source, last);
    expect_relayed(core, initialisation_ack(1));
    EXPECT_EQ(plane().rfcis(flow), all);
    expect_conversation();
}

TEST_F(Voice, ARefusedInitialisationOpensNothing) {
    create();
    expect_relayed(source, initialisation({amr}));
    expect_relayed(core, iuup_frame(0xe8, 0, hex("a8")));
    EXPECT_TRUE(plane().rfcis(flow).empty());
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "not_initialised");
    expect_relayed(source, initialisation({amr}));
    expect_conversation();
}

TEST_F(Voice, OsmoMgwsKeepaliveIsNoFault) {
    establish();
    EXPECT_EQ(pass({core.address, rtp_at(gateway.downlink), {0x23}}), Packets{});
    EXPECT_EQ(pass({rtcp_beside(core.address), rtcp_beside(rtp_at(gateway.downlink)), {0x23}}), Packets{});
    EXPECT_EQ(count("keepalive"), 2U);
}

TEST_F(Voice, RtpAndRtcpMayComeFromEitherPortOfThePair) {
    establish();
    for (Party* party : {&source, &core}) {
        const BearerEndpoint to = party == &core ? gateway.downlink : gateway.uplink;
        const SocketAddress other = (party == &core ? source : core).address;
        for (unsigned number = 0; number < 3; ++number) {
            Udp packet = party->packet(to, speech(number));
            packet.from = rtcp_beside(packet.from);
            EXPECT_EQ(pass(packet).at(0).to, other);
        }
        EXPECT_EQ(pass({party->address, rtcp_beside(rtp_at(to)), hex("80c90001 aaaaaaaa")}).at(0).to,
                  rtcp_beside(other));
    }
    expect_conversation();
}

TEST_F(Voice, EitherEndMayInitialiseAgain) {
    establish();
    expect_conversation();
    for (Party* requester : {&source, &core}) {
        const std::vector<Rfci> formats{{5, {requester->address.port}}};
        expect_relayed(*requester, initialisation({formats}));
        expect_relayed(requester == &core ? source : core, initialisation_ack());
        EXPECT_EQ(plane().rfcis(flow), formats);
    }
}

TEST_F(Voice, ACellBehindNatIsAnsweredWhereItSendsFrom) {
    state.serving.behind_nat = true;
    source.address.port = 61001;
    establish();
    expect_conversation();
    target.address = {source.address.address, 61002};
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(0))), "wrong_peer");
    source.address.port = 61003;
    expect_conversation();
}

TEST_F(Voice, AnOlderCallFromBehindTheSameNatIsNotTakenForTheCell) {
    state.serving.behind_nat = true;
    source.address.port = 61001;
    target.address = {source.address.address, 61002};
    create();
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(0))), "not_initialised");
    expect_relayed(source, initialisation({amr}));
    expect_relayed(core, initialisation_ack());
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(1))), "wrong_peer");
    expect_conversation();
}

TEST_F(Voice, RtcpOnTheRtpPortIsDroppedAlsoInMidCall) {
    establish();
    expect_conversation();
    source.next.payload_type = 200;
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "bad_rtp_header");
}

TEST_F(Voice, RtcpIsRelayedOnTheNextPort) {
    establish();

    const Bytes report = hex("80c90001 aaaaaaaa");
    const SocketAddress uplink = rtcp_beside(rtp_at(gateway.uplink));
    const SocketAddress downlink = rtcp_beside(rtp_at(gateway.downlink));
    EXPECT_EQ(pass({rtcp_beside(source.address), uplink, report}),
              (Packets{{downlink, rtcp_beside(core.address), report}}));
    EXPECT_EQ(pass({rtcp_beside(core.address), downlink, report}),
              (Packets{{uplink, rtcp_beside(source.address), report}}));
    EXPECT_EQ(fate({rtcp_beside(target.address), uplink, report}), "wrong_peer");
    EXPECT_EQ(fate({rtcp_beside(source.address), uplink, counting(8)}), "bad_rtcp_header");
}

TEST_F(Voice, TheUplinkMultiplexIsSplit) {
    settings.mux_port = 2000;
    use_two_workers();
    establish();
    const Udp first = source.packet(gateway.uplink, speech(0));
    const Udp second = source.packet(gateway.uplink, speech(1));
    const Udp stray = source.packet({gateway.uplink.address, 100}, speech(2));
    Udp datagram{{source.address.address, 2000},
                 {gateway.uplink.address, 2000},
                 multiplexed(first) + multiplexed(stray) + multiplexed(second) + hex("2000 40 09c4 80")};
    const SocketAddress from = rtp_at(gateway.downlink);
    EXPECT_EQ(pass(datagram, 1),
              (Packets{{from, core.address, first.payload}, {from, core.address, second.payload}}));
    EXPECT_EQ(count("unknown_port"), 1U);
    EXPECT_EQ(count("multiplex_cut_short"), 1U);
    datagram.payload[0] |= 0x80U;
    EXPECT_EQ(fate(datagram), "bad_multiplex");
    datagram.payload = multiplexed({first.from, first.to, counting(11)}) + multiplexed(first);
    EXPECT_EQ(fate(datagram), "bad_multiplex");
}

TEST_F(Voice, SpeechAtItsBitRateIsNotPolicedButTwiceThatIs) {
    settings.police = true;
    state.qos = {TrafficClass::conversational, 12200, 12200};
    establish();
    for (unsigned number = 0; number < 1000; ++number, now += 20ms) {
        up(source, speech(number));
    }
    EXPECT_EQ(count("policed"), 0U);
    for (unsigned number = 0; number < 200; ++number, now += 10ms) {
        down(speech(number));
    }
    EXPECT_NEAR(count("policed"), 88, 2);
}

}  // namespace
}  // namespace hnbgw::dplane::test
