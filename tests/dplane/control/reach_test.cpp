#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {
namespace {

using Reach = TunnelRig;

TEST_F(Reach, ALoopbackAddressIsGivenToNoCellOnAnotherHost) {
    settings.ports = {{.addresses = {{ip("127.0.0.10"), 8}}}};
    const BearerEndpoint near{ip("127.0.0.3"), 4000};
    const BearerEndpoint far{ip("192.0.2.77"), 4000};
    state = {{ip("127.0.0.2"), 4000}, {near}};
    create();
    EXPECT_TRUE(plane().problems().empty());

    for (const FlowKind kind : {FlowKind::gtpu, FlowKind::rtp_support}) {
        for (const bool signalled : {false, true}) {
            const Error error = plane().create(kind, {state.core, {far, signalled}}).error();
            EXPECT_TRUE(error.unreachable);
            EXPECT_TRUE(error.message.starts_with(
                "192.0.2.77 is another host, and cannot reach the loopback address 127.0.0.10"));
        }
    }
    const FlowChange handover{flow, {state.core, {near}, CellLeg{far}}};
    EXPECT_FALSE(plane().change({&handover, 1}));
    EXPECT_EQ(plane().flow_count(), 1U);
    EXPECT_EQ(pools().at("rtp_ports"), 0U);
    EXPECT_TRUE(plane().problems().at(0).starts_with("a bearer was refused: 192.0.2.77 is another host"));
}

TEST_F(Reach, ADpdkPortRefusesACoreOnLoopback) {
    state.core.address = ip("127.0.0.2");
    EXPECT_TRUE(
        plane().create(FlowKind::gtpu, state).error().message.starts_with("127.0.0.2 is on this host"));
    EXPECT_EQ(plane().problems().size(), 1U);
}

TEST_F(Reach, BehindNatPeersAreGivenThePublicAddressAndPacketsUseThePrivateOne) {
    settings.ports[0].advertise = {ip("198.51.100.5"), ip("2001:db8::5")};
    settings.ports[0].advertise_to = PortRole::cells;
    create();
    EXPECT_EQ(gateway.uplink.address, ip("198.51.100.5"));
    EXPECT_EQ(gateway.downlink.address, ip("10.0.0.1"));
    gateway.uplink.address = ip("10.0.0.1");
    EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
    EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
    EXPECT_FALSE(plane().create(FlowKind::gtpu, {core, {{ip("198.51.100.5"), 1}}}));
}

}  // namespace
}  // namespace hnbgw::dplane::test
