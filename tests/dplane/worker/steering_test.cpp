#include "tests/dplane/support/call_rig.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

using Counts = std::vector<std::uint64_t>;

Counts of_each_worker(const Engine& plane, std::uint64_t WorkerReport::*figure) {
    Counts counts;
    for (const WorkerReport& worker : plane.workers()) {
        counts.push_back(worker.*figure);
    }
    return counts;
}

class SteeredTunnels : public TunnelRig {
protected:
    SteeredTunnels() {
        use_two_workers();
        steering = Steering::by(SteeringMethod::software, 2);
    }
};

TEST_F(SteeredTunnels, ThatAllArriveAtOneWorkerAreSharedEvenly) {
    for (const std::string_view peer : {"10.2.0.1", "fd02::1"}) {
        state.core.address = ip(peer);
        for (unsigned bearer = 0; bearer < 10; ++bearer) {
            create();
            EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
            EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
        }
    }
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::packets), (Counts{20, 20}));
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::passed_on), (Counts{20, 0}));
}

TEST_F(SteeredTunnels, KeepTheirOrderAcrossFragmentsAndIpOptions) {
    for (unsigned bearer = 0; bearer < 2; ++bearer) {
        create();
        const Udp large = downlink(counting(64, 2));
        const Bytes datagram = udp_datagram(large);
        inject(frame_of(downlink(counting(9, 1))));
        inject(ip_frame(large, {datagram.begin(), datagram.begin() + 40}, {.fragment = 0x2000}));
        inject(ip_frame(large, {datagram.begin() + 40, datagram.end()}, {.fragment = 5}));
        inject(frame_of(downlink(counting(9, 3))));
        inject(ip_frame(large, udp_datagram(downlink(counting(9, 4))), {.options = hex("01010101")}));
        inject(frame_of(downlink(counting(9, 5))));
        EXPECT_EQ(settle(), (Packets{at_cell(source, counting(9, 1)), at_cell(source, counting(64, 2)),
                                     at_cell(source, counting(9, 3)), at_cell(source, counting(9, 4)),
                                     at_cell(source, counting(9, 5))}));
    }
}

TEST_F(SteeredTunnels, AreStillCheckedByTheWorkerThatGetsThem) {
    for (unsigned bearer = 0; bearer < 2; ++bearer) {
        create();
        Bytes damaged = frame_of(downlink());
        ++damaged.back();
        EXPECT_EQ(fate_of_frame(damaged), "bad_udp_checksum");
    }
}

TEST_F(SteeredTunnels, GoRoundTheWorkersAndNotTheAddressesWhereRssSteers) {
    settings.ports[0].addresses = {{ip("10.0.0.1"), 24}, {ip("10.0.0.2"), 24}, {ip("10.0.0.3"), 24}};
    steering = {SteeringMethod::rss,
                SteeringMethod::rss,
                {2},
                RssPlan::by_address({40, 128, 2}, std::array{settings.ports[0].addresses})};
    Counts bearers(2);
    for (unsigned bearer = 0; bearer < 30; ++bearer) {
        create();
        ++bearers[steering.suits_tunnel(gateway.downlink.address, 0) ? 0 : 1];
    }
    EXPECT_EQ(bearers, (Counts{15, 15}));
}

using SteeredCalls = CallRig;

TEST_F(SteeredCalls, GoRoundTheWorkersAndEachHasOneForBothDirections) {
    use_two_workers();
    steering = Steering::by(SteeringMethod::kernel, 2);
    for (unsigned call = 0; call < 20; ++call) {
        create(FlowKind::rtp_transparent);
        EXPECT_EQ(up(source, counting(8), worker_of_rtp_port(gateway.uplink.association, 2)).size(), 1U);
        EXPECT_EQ(down(counting(8), worker_of_rtp_port(gateway.downlink.association, 2)).size(), 1U);
    }
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::packets), (Counts{20, 20}));
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::passed_on), (Counts{0, 0}));
}

TEST_F(SteeredCalls, ThatAllArriveAtOneWorkerAreSharedEvenly) {
    use_two_workers();
    steering = Steering::by(SteeringMethod::software, 2);
    for (unsigned call = 0; call < 20; ++call) {
        create(FlowKind::rtp_transparent);
        EXPECT_EQ(up(source, counting(8), 1).size(), 1U);
        EXPECT_EQ(down(counting(8), 1).size(), 1U);
    }
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::packets), (Counts{20, 20}));
    EXPECT_EQ(of_each_worker(plane(), &WorkerReport::passed_on), (Counts{0, 20}));
}

TEST(BalanceMonitor, ReportsAnImbalanceOnlyWhileItLastsAndIsNoChance) {
    BalanceMonitor watch;
    std::vector<WorkerReport> workers(3);
    const auto after = [&](unsigned periods, const Counts& packets, std::size_t bearers = 100) {
        for (unsigned period = 0; period < periods; ++period) {
            for (std::size_t index = 0; index < workers.size(); ++index) {
                workers[index].packets += packets[index];
            }
            watch.check({}, workers, bearers);
        }
        return watch.imbalance().value_or("even");
    };
    EXPECT_EQ(after(5, {9000, 10000, 12000}), "even");
    EXPECT_EQ(after(5, {900, 0, 0}), "even");
    EXPECT_EQ(after(5, {90000, 0, 0}, 3), "even");
    EXPECT_EQ(after(2, {10000, 30000, 0}), "even");
    EXPECT_EQ(after(1, {10000, 30000, 0}),
              "the workers' loads are uneven: worker 1 has 75% of the packets, and worker 2 has 0%");
    EXPECT_EQ(after(1, {10000, 10000, 10000}), "even");
}

}  // namespace
}  // namespace hnbgw::dplane::test
