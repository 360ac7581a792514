#include <random>

#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {
namespace {

using Ingress = TunnelRig;

TEST_F(Ingress, NamesWhatIsWrongWithAFrame) {
    create();
    const Bytes good = frame_of(uplink(source));
    EXPECT_EQ(fate_of_frame(Bytes(good.begin(), good.begin() + 10)), "truncated");
    EXPECT_EQ(fate_of_frame(Bytes(good.begin(), good.begin() + 30)), "truncated");
    EXPECT_EQ(fate_of_frame(Bytes(good.begin(), good.end() - 1)), "truncated");
    EXPECT_EQ(fate_of_frame(replaced(good, 14, {0x44})), "bad_ip_header");
    EXPECT_EQ(fate_of_frame(replaced(good, 22, {1})), "bad_ip_checksum");
    EXPECT_EQ(fate_of_frame(replaced(good, 38, {0, 7})), "bad_udp_header");
    EXPECT_EQ(fate_of_frame(replaced(good, 38, {1, 0})), "bad_udp_header");
    EXPECT_EQ(fate_of_frame(replaced(good, 70, {0xee})), "bad_udp_checksum");
    EXPECT_EQ(fate(uplink({ip("224.0.0.1")})), "bad_source");
    EXPECT_EQ(fate(uplink(gateway.uplink)), "bad_source");
}

TEST_F(Ingress, TakesIpv4WithoutUdpChecksumButNotIpv6) {
    state.core.address = ip("fd00:2::1");
    create();
    EXPECT_EQ(pass_frame(replaced(frame_of(uplink(source)), 40, {0, 0})), Packets{at_core()});
    EXPECT_EQ(fate_of_frame(replaced(frame_of(downlink()), 60, {0, 0})), "bad_udp_checksum");
}

TEST_F(Ingress, KeepsTheUdpChecksumRightForAnyContent) {
    create();
    for (std::size_t size = 0; size < 300; ++size) {
        ASSERT_EQ(pass(uplink(source, counting(size, size))), Packets{at_core(counting(size, size))});
    }
}

TEST_F(Ingress, StripsEthernetPadding) {
    create();
    for (const Bytes& content : {counting(1), counting(5)}) {
        EXPECT_EQ(pass_frame(frame_of(uplink(source, content)) + Bytes(9, 0xee)), Packets{at_core(content)});
    }
}

TEST_F(Ingress, SkipsIpOptionsAndExtensionHeaders) {
    state.core.address = ip("fd00:2::1");
    create();
    EXPECT_EQ(
        pass_frame(ip_frame(uplink(source), udp_datagram(uplink(source)), {.options = hex("01010100")})),
        Packets{at_core()});
    EXPECT_EQ(pass_frame(ip_frame(downlink(), hex("1100 0104 00000000") + udp_datagram(downlink()),
                                  {.protocol = 60})),
              Packets{at_cell(source)});
}

TEST_F(Ingress, AMappedIpv6SourceIsNotTheIpv4Peer) {
    create();
    const Udp packet{{ip("fd00::99"), 2152}, {ip("fd00::1"), 2152}, g_pdu(gateway.uplink.association)};
    EXPECT_EQ(fate_of_frame(replaced(frame_of(packet), 22, Bytes(10) + hex("ffff 0a010001"))),
              "bad_ip_header");
}

TEST_F(Ingress, ReassemblesOuterFragments) {
    create();
    const Udp packet = uplink(source, counting(1000));
    const Bytes datagram = udp_datagram(packet);
    EXPECT_EQ(pass_frame(ip_frame(packet, {datagram.begin() + 800, datagram.end()}, {.fragment = 100})),
              Packets{});
    EXPECT_EQ(pass_frame(ip_frame(packet, {datagram.begin(), datagram.begin() + 800}, {.fragment = 0x2000})),
              Packets{at_core(counting(1000))});
}

TEST_F(Ingress, FragmentsWhatALongerHeaderTakesOverTheMtu) {
    state.core.address = ip("fd00:2::1");
    create();
    inject(frame_of(uplink(source, counting(1464))));
    EXPECT_EQ(settle_frames().size(), 2U);
}

TEST_F(Ingress, LeavesOtherTrafficToTheHost) {
    create();
    Udp elsewhere = uplink(source);
    elsewhere.to.address = ip("10.0.0.77");
    EXPECT_EQ(fate(elsewhere), "not_for_us");
    EXPECT_EQ(fate({gtpu_at(source), {gateway.uplink.address, 53}, counting(20)}), "not_for_us");
}

TEST_F(Ingress, ACellFacingPortTakesNoDownlink) {
    settings.ports.push_back(settings.ports.front());
    settings.ports[0].faces = PortRole::cells;
    settings.ports[1].faces = PortRole::core;
    settings.ports[1].addresses = {{ip("10.9.0.1"), 24}};
    settings.ports[1].gateways = {ip("10.9.0.254")};
    settings.ports[1].neighbours = {{ip("10.9.0.254"), router_mac}};
    create();
    EXPECT_EQ(gateway.downlink.address, ip("10.9.0.1"));
    EXPECT_EQ(pass_frame(frame_of(downlink()), 0, 1), Packets{at_cell(source)});
    Udp forged = downlink();
    forged.to.address = gateway.uplink.address;
    EXPECT_EQ(fate(forged), "wrong_side");
}

using Mutation = CallRig;

// A tapped flow never takes the fast path.
TEST_F(Mutation, TheFastAndTheFullPathAgreeOnEveryFlippedBit) {
    settings.error_indications_per_second = 0;
    establish();
    const FlowState bearer{{core.address.address, 1}, {{source.address.address, 2}}};
    const FlowId tunnel = plane().create(FlowKind::gtpu, bearer).value();
    const BearerEndpoint uplink = plane().endpoints(tunnel).uplink;
    const auto outcomes = [&](const Udp& good) {
        const Bytes frame = replaced(frame_of(good), 40, {0, 0});
        std::vector<Packets> sent;
        for (std::size_t bit = 8 * 12; bit < 8 * 60; ++bit) {
            Bytes flipped = replaced(frame, bit / 8, big_endian(frame[bit / 8] ^ 1U << bit % 8, 1));
            if (bit / 16 != 12) {
                flipped = replaced(flipped, 24, {0, 0});
                flipped = replaced(flipped, 24,
                                   big_endian(internet_checksum(ByteView(flipped).subspan(14, 20)), 2));
            }
            inject(frame);  // Renews the cached route
            sent.push_back(pass_frame(flipped));
        }
        return sent;
    };
    const Udp data{source.address, gtpu_at(uplink), g_pdu(uplink.association)};
    const Udp voice = source.packet(gateway.uplink, speech(0));
    const std::array by_fast_path{outcomes(data), outcomes(voice)};
    ASSERT_TRUE(plane().set_tap({.flows = {flow, tunnel}}));
    EXPECT_EQ(outcomes(data), by_fast_path[0]);
    EXPECT_EQ(outcomes(voice), by_fast_path[1]);
}

// The rig checks that every frame sent is well formed, that the counters add up and that no mbuf leaks.
TEST_F(Mutation, DamagedPacketsAreAllAccountedFor) {
    settings.mux_port = 2000;
    establish();
    prepare(target.initialising_leg());
    const FlowState bearer{{core.address.address, 1}, {{source.address.address, 2}}};
    const BearerEndpoint tunnel = plane().endpoints(plane().create(FlowKind::gtpu, bearer).value()).uplink;
    const auto rtcp = [](Udp packet) {
        ++packet.from.port;
        ++packet.to.port;
        packet.payload = hex("81c8000c bbbbbbbb") + counting(44);
        return packet;
    };
    std::mt19937 random(2);
    const auto damage = [&](Bytes octets) {
        octets[random() % std::min<std::size_t>(octets.size(), 24)] = random();
        octets.resize(random() % 4 == 0 ? random() % (octets.size() + 8) : octets.size());
        return octets;
    };
    const Bytes offer = initialisation({amr});
    for (unsigned round = 0; round < 400; ++round) {
        const Bytes control =
            iuup_frame(0xe0 | random() % 16, random() % 4, damage({offer.begin() + 4, offer.end()}));
        const Udp voice = source.packet(gateway.uplink, speech(round));
        for (Udp packet :
             Packets{voice,
                     rtcp(voice),
                     rtcp(core.packet(gateway.downlink, {})),
                     {source.address, gtpu_at(tunnel),
                      gtpu_message(0x34, 255, tunnel.association, hex("00000040 010868c0 01000100 45"))},
                     {source.address, gtpu_at(tunnel), error_indication(2, source.address.address)},
                     {source.address,
                      {gateway.uplink.address, 2000},
                      big_endian(gateway.uplink.association / 2, 2) + hex("2f 09c4") + voice.payload}}) {
            inject(damage(frame_of(packet)));
            packet.payload = damage(packet.payload);
            inject(frame_of(packet));
        }
        up(round % 2 == 0 ? source : target, control);
        down(control);
    }
    EXPECT_EQ(plane().counters().received, 2 + 400 * 14U);
}

}  // namespace
}  // namespace hnbgw::dplane::test
