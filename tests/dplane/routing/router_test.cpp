#include "dplane/routing/router.hpp"

#include <gtest/gtest.h>

#include "tests/dplane/routing/fake_kernel.hpp"

namespace hnbgw::dplane::test {
namespace {

constexpr MacAddress other_mac{{2, 0, 0, 0, 0, 3}};

class Routing : public testing::Test {
protected:
    Routing() {
        ports[2].settings.neighbours = {{ip("10.2.0.254"), router_mac}, {ip("10.2.0.7"), other_mac}};
        ports[2].settings.gateways = {ip("10.2.0.254")};
        kernel.routes = {{prefix("0.0.0.0/0"), {5, first_router.address}},
                         {prefix("::/0"), {5, ip("fe80::1")}}};
        kernel.neighbours[first_router] = {router_mac, false};
        kernel.neighbours[{5, ip("fe80::1")}] = {router_mac, false};
    }

    /// What a worker would do.
    std::string way(NextHopId id) {
        const NextHop hop = table.get(id);
        if (hop.egress <= NextHop::unresolved) {
            return hop.egress == NextHop::unresolved ? "wait" : "drop";
        }
        Bytes header(14);
        NextHopTable::write_ethernet_header(header.data(), hop, table.egress(hop));
        return fmt::format("port {} mtu {} {}", table.egress(hop).port, table.egress(hop).longest_frame - 14,
                           to_hex(header));
    }

    NextHopId acquire(std::string_view peer, PortIndex from = 0) {
        return router.acquire(from, ip(peer)).value();
    }
    void pass(Duration time) { router.tick(now += time); }
    void follow(const std::optional<IpPrefix>& changed) {
        router.on_routes_changed(changed);
        while (router.follow_routes()) {
        }
    }

    const NeighbourKey first_router{5, ip("10.0.0.254")};
    std::vector<RoutedPort> ports{routed_port({"10.0.0.1/24", "fd00::1/64"}, 5),
                                  routed_port({"10.1.0.1/24"}, 6),
                                  routed_port({"10.2.0.1/24", "fd02::1/64"})};
    FakeKernel kernel;
    NextHopTable table;
    KnownPeers known_peers;
    Router router{ports, kernel, table, known_peers};
    TimePoint now;
};

TEST_F(Routing, BuildsTheHeaderForEachFamily) {
    EXPECT_EQ(way(acquire("10.9.0.1")), "port 0 mtu 1500 0200000000020200000000010800");
    EXPECT_EQ(way(acquire("fd09::1")), "port 0 mtu 1500 02000000000202000000000186dd");
    EXPECT_EQ(way(NextHopId()), "drop");
}

TEST_F(Routing, StaticPortsAskTheKernelNothingAndShareTheirGatewaysHop) {
    EXPECT_EQ(acquire("10.9.0.1", 2), acquire("10.9.0.2", 2));
    EXPECT_EQ(way(acquire("10.9.0.1", 2)), "port 2 mtu 1500 0200000000020200000000010800");
    EXPECT_EQ(way(acquire("10.2.0.7", 2)), "port 2 mtu 1500 0200000000030200000000010800");
    EXPECT_EQ(way(acquire("fd09::1", 2)), "drop");
    EXPECT_EQ(kernel.route_queries, 0);
}

TEST_F(Routing, ANewMacReachesEveryPeerBehindTheRouter) {
    const std::array hops{acquire("10.9.0.1"), acquire("10.9.0.2")};
    router.on_neighbour(first_router, {other_mac, false});
    for (const NextHopId hop : hops) {
        EXPECT_EQ(way(hop), "port 0 mtu 1500 0200000000030200000000010800");
    }
    EXPECT_EQ(kernel.route_queries, 2);
}

TEST_F(Routing, SolicitsAnUnknownNeighbourUntilItAnswersAndThenTellsTheWorkers) {
    kernel.neighbours.clear();
    const NextHopId hop = acquire("10.9.0.1");
    EXPECT_EQ(way(hop), "wait");
    EXPECT_EQ(kernel.solicitations[first_router], 1);
    pass(200ms);
    EXPECT_EQ(kernel.solicitations[first_router], 1);
    pass(1s);
    EXPECT_EQ(kernel.solicitations[first_router], 2);
    EXPECT_FALSE(router.take_changes_for_workers());

    router.on_neighbour(first_router, kernel.neighbours[first_router] = {router_mac, false});
    EXPECT_TRUE(router.take_changes_for_workers());
    pass(5s);
    EXPECT_EQ(kernel.solicitations[first_router], 2);
}

TEST_F(Routing, KeepsUsingAStaleNeighbourWhileItIsConfirmed) {
    const NextHopId hop = acquire("10.9.0.1");
    const std::string before = way(hop);
    router.on_neighbour(first_router, kernel.neighbours[first_router] = {router_mac, true});
    pass(1s);
    EXPECT_EQ(kernel.solicitations[first_router], 1);
    EXPECT_EQ(way(hop), before);
}

TEST_F(Routing, ARouteChangeAsksOnlyAboutThePeersWithinIt) {
    const NextHopId moved = acquire("10.9.0.1");
    const NextHopId unmoved = acquire("10.8.0.1");
    kernel.routes.insert(kernel.routes.begin(), {prefix("10.9.0.0/16"), {6, ip("10.1.0.254"), {}, 1400}});
    kernel.neighbours[{6, ip("10.1.0.254")}] = {other_mac, false};
    follow(prefix("10.9.0.0/16"));
    EXPECT_EQ(way(moved), "port 1 mtu 1400 0200000000030200000000010800");
    EXPECT_EQ(way(unmoved), "port 0 mtu 1500 0200000000020200000000010800");
    EXPECT_EQ(kernel.route_queries, 3);
}

TEST_F(Routing, ManyPeersAreFollowedAFewAtATime) {
    NextHopId last;
    for (unsigned peer = 0; peer < 1000; ++peer) {
        last = acquire(fmt::format("10.9.{}.{}", peer / 256, peer % 256));
    }
    kernel.routes = {{prefix("0.0.0.0/0"), {}}};
    kernel.route_queries = 0;
    router.on_routes_changed(std::nullopt);
    EXPECT_TRUE(router.follow_routes());
    EXPECT_LT(kernel.route_queries, 200);
    EXPECT_NE(way(last), "drop");
    follow(prefix("192.0.2.0/24"));
    EXPECT_EQ(way(last), "drop");
}

TEST_F(Routing, AGatewayOfTheSettingsStandsInForAMissingRouteButNotForABlackhole) {
    ports[0].settings.gateways = {first_router.address};
    kernel.routes = {{prefix("10.8.0.0/16"), {}}};
    EXPECT_EQ(way(acquire("10.9.0.1")), "port 0 mtu 1500 0200000000020200000000010800");
    EXPECT_EQ(way(acquire("10.8.0.1")), "drop");
}

TEST_F(Routing, ReadsNeighboursAfreshWhenNewsWasLost) {
    const NextHopId hop = acquire("10.9.0.1");
    kernel.neighbours[first_router] = {other_mac, false};
    router.on_notifications_lost();
    router.follow_routes();
    EXPECT_EQ(way(hop), "port 0 mtu 1500 0200000000030200000000010800");
}

TEST_F(Routing, APathMtuOnlyFallsNeverBelow1280AndIsForgotten) {
    const NextHopId hop = acquire("fd09::1");
    const auto mtu_after = [&](std::string_view source, unsigned claimed) {
        router.on_packet_too_big(ip(source), ip("fd09::1"), claimed);
        return table.egress(table.get(hop)).longest_frame - 14;
    };
    EXPECT_EQ(mtu_after("fd07::1", 1400), 1500);
    EXPECT_EQ(mtu_after("fd00::1", 1400), 1400);
    EXPECT_EQ(mtu_after("fd00::1", 1480), 1400);
    EXPECT_EQ(mtu_after("fd00::1", 0), 1280);
    pass(Router::path_mtu_lifetime);
    EXPECT_EQ(mtu_after("fd00::1", 9000), 1500);
}

TEST_F(Routing, AnIdIsReusedOnlyLongAfterItsLastRelease) {
    const NextHopId hop = acquire("10.9.0.1");
    router.release(hop);
    pass(Router::linger - 1s);
    router.release(acquire("10.9.0.1"));
    pass(2s);
    EXPECT_NE(way(hop), "drop");
    EXPECT_NE(acquire("10.9.0.2"), hop);
    pass(Router::linger);
    EXPECT_EQ(way(hop), "drop");
    EXPECT_EQ(acquire("10.9.0.3"), hop);
}

TEST_F(Routing, AFullListOfHeadersGivesTheNextSmallerMtu) {
    for (std::uint32_t mtu = 1000; mtu < 4000; mtu += 2) {
        table.set(NextHopId(1), router_mac, {.longest_frame = mtu});
    }
    table.set(NextHopId(1), router_mac, {.longest_frame = 1501});
    EXPECT_EQ(table.egress(table.get(NextHopId(1))).longest_frame, 1500);
}

TEST_F(Routing, NoIdIsReusedWhileAWorkerIsStalled) {
    const NextHopId hop = acquire("10.9.0.1");
    router.release(hop);
    for (unsigned second = 0; second < 60; ++second) {
        router.postpone_reuse();
        pass(1s);
    }
    EXPECT_NE(way(hop), "drop");
    pass(Router::linger);
    EXPECT_EQ(way(hop), "drop");
}

TEST_F(Routing, AFullTableRefusesNewPeersOnlyAndEmptiesAgain) {
    Router small(ports, kernel, table, known_peers, 2);
    const auto is_router_known = [&] { return known_peers.identify(first_router.address.octets()).known; };
    const std::array hops{small.acquire(0, ip("10.9.0.1")).value(), small.acquire(0, ip("10.9.0.2")).value(),
                          small.acquire(0, ip("10.9.0.2")).value()};
    EXPECT_FALSE(small.acquire(0, ip("10.9.0.3")));
    EXPECT_EQ(small.usage().in_use, 2U);
    EXPECT_TRUE(is_router_known());
    for (const NextHopId hop : hops) {
        small.release(hop);
    }
    small.tick(TimePoint(Router::linger));
    EXPECT_EQ(small.usage().in_use, 0U);
    EXPECT_FALSE(is_router_known());
    EXPECT_TRUE(small.acquire(0, ip("10.9.0.3")));
}

}  // namespace
}  // namespace hnbgw::dplane::test
