#include <set>

#include "tests/dplane/support/call_rig.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

using Programming = TunnelRig;

TEST_F(Programming, GivesBackTheStateLastGiven) {
    create();
    EXPECT_EQ(plane().state(flow), state);
    state = {core,
             {source, true, true, false},
             CellLeg{{ip("fd00:1::2")}, false, false, true},
             CellLeg{target},
             Downlink::both,
             {TrafficClass::streaming, 1'000'000'000, 42}};
    apply();
    EXPECT_EQ(plane().state(flow), state);
    EXPECT_EQ(plane().endpoints(flow).uplink, gateway.uplink);
}

TEST_F(Programming, AChangeTakesEffectForAllItsFlowsOrNone) {
    create();
    const FlowState voice{{core.address, 4000}, {{source.address, 5000}}};
    const FlowId call = plane().create(FlowKind::rtp_support, voice).value();
    const FlowChange good{flow, {core, {target}}};
    for (const FlowChange& bad :
         {FlowChange{FlowId(4444), state}, FlowChange{call, {voice.core, {{ip("fd00:1::1"), 5000}}}},
          FlowChange{call, {.core = voice.core, .serving = voice.serving, .downlink = Downlink::both}}}) {
        EXPECT_FALSE(plane().change(std::array{good, bad}));
        EXPECT_EQ(plane().state(call), voice);
        EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
    }
    EXPECT_EQ(plane().paths().size(), 2U);
}

TEST_F(Programming, RefusesPeersThatWouldLoopOrAreNoHosts) {
    const auto accepts = [&](FlowKind kind, const char* address, std::uint32_t association) {
        const BearerEndpoint peer{ip(address), association};
        const bool as_cell = plane().create(kind, {core, {peer}}).has_value();
        EXPECT_EQ(plane().create(kind, {peer, {source}}).has_value(), as_cell);
        return as_cell;
    };
    for (const char* address :
         {"10.0.0.1", "fd00::1", "0.0.0.0", "224.0.0.1", "255.255.255.255", "ff02::1"}) {
        EXPECT_FALSE(accepts(FlowKind::gtpu, address, 1)) << address;
    }
    for (const std::uint32_t port : {16384, 16383, 2152, 0, 65535, 70000}) {
        EXPECT_FALSE(accepts(FlowKind::rtp_support, "10.0.0.1", port)) << port;
    }
    EXPECT_EQ(plane().flow_count(), 0U);
    EXPECT_TRUE(accepts(FlowKind::rtp_support, "10.0.0.1", 4000));
}

TEST_F(Programming, AnUnsignalledCellOfAFamilyWithoutPortsGetsTheOther) {
    settings.ports[0].addresses.pop_back();
    state.serving = {.endpoint = {ip("fd00:1::1")}, .signalled = false};
    create();
    EXPECT_EQ(gateway.uplink.address, ip("10.0.0.1"));
    EXPECT_FALSE(plane().create(FlowKind::gtpu, {core, {{ip("fd00:1::1"), 1}}}));
}

TEST_F(Programming, ATunnelFollowsItsCellIntoTheOtherFamily) {
    create();
    const BearerEndpoint moved{ip("fd00:1::1"), 5};
    change(flow, {core, {moved}});
    EXPECT_EQ(pass(downlink()), (Packets{{{ip("fd00::1"), 2152}, gtpu_at(moved), g_pdu(5)}}));
}

TEST_F(Programming, BearersAreSpreadOverTheAddresses) {
    settings.ports[0].addresses.push_back({ip("10.0.0.2"), 24});
    settings.rtp_port_max = settings.rtp_port_min + 7;
    for (const FlowKind kind : {FlowKind::gtpu, FlowKind::rtp_support}) {
        std::multiset<IpAddress> uplinks;
        for (unsigned i = 0; i < 4; ++i) {
            uplinks.insert(plane().endpoints(plane().create(kind, state).value()).uplink.address);
        }
        EXPECT_EQ(uplinks.count(ip("10.0.0.2")), 2U);
    }
    EXPECT_FALSE(plane().create(FlowKind::rtp_support, state));
}

TEST_F(Programming, FreedTeidsAndPortsDoNotComeBackSoon) {
    for (const FlowKind kind : {FlowKind::gtpu, FlowKind::rtp_support}) {
        std::set<std::uint32_t> seen;
        for (unsigned i = 0; i < 2500; ++i) {
            const FlowId made = plane().create(kind, state).value();
            seen.insert(
                {plane().endpoints(made).uplink.association, plane().endpoints(made).downlink.association});
            plane().destroy(made);
        }
        EXPECT_EQ(seen.size(), 5000U);
        EXPECT_FALSE(seen.contains(0));
    }
}

TEST_F(Programming, TheLimitHoldsAndAFailureTakesNothing) {
    settings.max_bearers = 1;
    settings.rtp_port_max = settings.rtp_port_min + 3;
    create();
    const std::set<std::string> listening = port().listening;
    for (unsigned i = 0; i < 2000; ++i) {
        ASSERT_FALSE(plane().create(i % 2 == 0 ? FlowKind::gtpu : FlowKind::rtp_support, {core, {target}}));
    }
    EXPECT_EQ(port().listening, listening);
    EXPECT_EQ(plane().paths().size(), 2U);
    plane().destroy(flow);
    EXPECT_TRUE(plane().paths().empty());
    EXPECT_TRUE(plane().create(FlowKind::rtp_support, state));
}

TEST_F(Programming, EachFailureToListenLeaksNothing) {
    settings.rtp_port_max = settings.rtp_port_min + 3;
    const std::set<std::string> listening = port().listening;
    for (unsigned allowed = 0; allowed < 4; ++allowed) {
        port().refuses_to_listen = [allowed, calls = 0U]() mutable { return calls++ >= allowed; };
        EXPECT_FALSE(plane().create(FlowKind::rtp_support, state));
        EXPECT_EQ(port().listening, listening);
    }
    // Both pairs of ports are still there, and one that another program holds for a moment is passed over.
    port().refuses_to_listen = [calls = 0U]() mutable { return calls++ == 1; };
    flow = plane().create(FlowKind::rtp_support, state).value();
    EXPECT_EQ(port().listening.size(), listening.size() + 4);
    plane().destroy(flow);
    EXPECT_EQ(port().listening, listening);
}

using Reuse = CallRig;

TEST_F(Reuse, ANewCallInheritsNothingFromItsPortsOrItsSlot) {
    settings.rtp_port_max = settings.rtp_port_min + 3;
    for (unsigned round = 0; round < 3; ++round) {
        state = {state.core, source.leg()};
        create();
        EXPECT_EQ(plane().traffic(flow), TrafficCounters{});
        EXPECT_TRUE(plane().rfcis(flow).empty());
        EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "not_initialised");
        source.next.ssrc = round;
        EXPECT_EQ(to_core(source, initialisation({amr})).ssrc, round);
        prepare(target.leg());
        EXPECT_EQ(to_core(target, speech(0)).ssrc, round);
        EXPECT_EQ(to_core(target, speech(1)).ssrc, round);
        plane().destroy(flow);
    }
}

using Restart = TunnelRig;

TEST_F(Restart, ATeidThatAPeerStillSendsToIsNotHandedOut) {
    // With so many bearers a tag has eight bits, so chance alone would repeat about 16 of these.
    constexpr std::uint32_t old_teids = 4000;
    constexpr std::uint32_t old_tag = 0x5a000000;
    settings.max_bearers = TableLayout::most_flows;
    for (std::uint32_t entry = 0; entry < old_teids; ++entry) {
        inject(frame_of({gtpu_at(core), {ip("10.0.0.1"), 2152}, g_pdu(old_tag + entry)}));
    }
    settle_frames();
    for (std::uint32_t entry = 0; entry < old_teids; entry += 2) {
        create();
        ASSERT_EQ(gateway.uplink.association & 0xffffffU, entry);
        ASSERT_NE(gateway.uplink.association, old_tag + entry);
        ASSERT_NE(gateway.downlink.association, old_tag + entry + 1);
    }
}

TEST_F(Restart, RtpPortsThatAPeerStillSendsToAreHandedOutLast) {
    settings.rtp_port_max = settings.rtp_port_min + 79;
    const std::uint16_t first_old = settings.rtp_port_min + 40;
    for (std::uint16_t pair = 0; pair < 20; ++pair) {
        // RTCP counts as well.
        const auto old_port = static_cast<std::uint16_t>(first_old + 2 * pair + pair % 2);
        EXPECT_EQ(fate({rtp_at(core), {ip("10.0.0.1"), old_port}, Rtp{}.octets()}), "unknown_port");
    }
    unsigned old_ones = 0;
    for (unsigned call = 0; call < 20; ++call) {
        EXPECT_EQ(old_ones, call <= 10 ? 0 : 2 * (call - 10));
        const FlowEndpoints made = plane().endpoints(plane().create(FlowKind::rtp_support, state).value());
        old_ones += (made.uplink.association >= first_old) + (made.downlink.association >= first_old);
    }
}

}  // namespace
}  // namespace hnbgw::dplane::test
