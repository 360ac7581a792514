#include <future>

#include "tests/dplane/support/memory_port.hpp"
#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {
namespace {

class Bounds : public TunnelRig {
protected:
    void TearDown() override {
        resume();
        TunnelRig::TearDown();
    }

    /// Holds the worker up in the middle of a turn, so that no grace period ends.
    void stall() {
        port().before_transmit = [this, first = true]() mutable {
            if (std::exchange(first, false)) {
                stalled_.set_value();
                resumed_.get_future().wait();
            }
        };
        inject(frame_of(downlink()));
        ASSERT_TRUE(plane().start_workers());
        stalled_.get_future().wait();
    }
    void resume() {
        std::call_once(resuming_, [this] { resumed_.set_value(); });
    }

    /// Next hops linger after their last use.
    std::map<std::string_view, std::uint64_t> pools_but_next_hops() {
        auto in_use = pools();
        in_use.erase("next_hops");
        return in_use;
    }

    std::vector<rte_mbuf*> take_all_mbufs() {
        std::vector<rte_mbuf*> taken;
        while (rte_mbuf* const frame = plane().network().worker(0).allocate(1)) {
            taken.push_back(frame);
        }
        return taken;
    }

private:
    std::promise<void> stalled_;
    std::promise<void> resumed_;
    std::once_flag resuming_;
};

TEST_F(Bounds, WithEveryNextHopTakenANewPeerIsRefusedAndCounted) {
    // Only listed neighbours have next hops of their own.
    auto& neighbours = settings.ports[0].neighbours;
    const auto host = [](std::uint32_t number) {
        return *IpAddress::from_octets(
            std::bit_cast<std::array<std::uint8_t, 4>>(swap32(11U << 24U | number)));
    };
    for (std::uint32_t number = 1; number < max_next_hops; ++number) {
        neighbours.emplace_hint(neighbours.end(), host(number), router_mac);
    }
    create();  // Its peers share the router's
    for (std::uint32_t number = 2; number < max_next_hops; ++number) {
        ASSERT_TRUE(plane().network().acquire_next_hop(0, host(number)));
    }
    const auto when_full = pools();
    EXPECT_FALSE(plane().create(FlowKind::gtpu, {core, {{host(1), 1}}}));
    EXPECT_EQ(count("next_hop_table_full"), 1U);
    EXPECT_EQ(pools().at("bearers"), when_full.at("bearers"));
    EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
}

TEST_F(Bounds, EveryPoolShowsWhatIsTakenAndEmptiesAgain) {
    const auto at_start = pools_but_next_hops();
    create();
    const FlowId call = plane().create(FlowKind::rtp_support, state).value();
    pass_frame(ip_frame(downlink(), counting(64), {.fragment = 0x2000}));
    auto expected = at_start;
    expected["bearers"] = expected["records"] = expected["rtp_ports"] = expected["gtpu_paths"] = 2;
    expected["mbufs"] = expected["reassembly"] = 1;
    EXPECT_EQ(pools_but_next_hops(), expected);
    EXPECT_EQ(pools()["next_hops"], 1U);

    plane().destroy(flow);
    plane().destroy(call);
    EXPECT_EQ(pools()["quarantine"], 2U);
    now += 2s;
    settle();
    EXPECT_EQ(pools_but_next_hops(), at_start);
}

TEST_F(Bounds, AFullTableOrRangeOfPortsRefusesCountsAndTakesNothing) {
    settings.max_bearers = 2;
    settings.rtp_port_max = settings.rtp_port_min + 5;
    ASSERT_TRUE(plane().create(FlowKind::rtp_support, state));
    const auto with_a_call = pools();
    EXPECT_FALSE(plane().create(FlowKind::rtp_support, state));
    EXPECT_EQ(count("rtp_ports_exhausted"), 1U);
    EXPECT_EQ(pools(), with_a_call);

    create();
    const auto full = pools();
    EXPECT_FALSE(plane().create(FlowKind::gtpu, {core, {target}}));
    EXPECT_EQ(count("bearer_table_full"), 1U);
    EXPECT_EQ(pools(), full);
}

TEST_F(Bounds, BehindAStalledWorkerChangesAndQuarantineStopGrowingAndThenDrain) {
    settings.end_marker = true;
    create();
    const auto at_start = pools();
    stall();
    for (unsigned round = 0; round < 2000; ++round) {
        if (const Result<FlowId> made = plane().create(FlowKind::gtpu, state)) {
            plane().destroy(*made);
        }
    }
    EXPECT_EQ(pools()["quarantine"], settings.max_bearers + SlotPool::resting - 1);
    EXPECT_EQ(count("bearer_table_full"), 2000 - pools()["quarantine"]);

    const std::array<FlowChange, 2> moves{{{flow, {core, {target}}}, {flow, state}}};
    std::size_t made = 0;
    while (made < 20'000 && plane().change({&moves[made % 2], 1})) {
        ++made;
    }
    const auto full = pools();
    EXPECT_FALSE(plane().change(moves));
    EXPECT_EQ(count("too_many_changes"), 2U);
    EXPECT_EQ(pools(), full);
    EXPECT_EQ(full.at("grace_waits"), made);
    EXPECT_EQ(plane().state(flow), moves[(made + 1) % 2].state);

    resume();
    EXPECT_TRUE(serve_until([&] { return pools() == at_start; }));
    EXPECT_TRUE(plane().change(moves));
}

TEST_F(Bounds, EndMarkersThatAWorkerHasNoRoomForAreCounted) {
    settings.end_marker = true;
    create();
    for (state.serving.endpoint.association = 1000; state.serving.endpoint.association < 5100;
         ++state.serving.endpoint.association) {
        apply();
    }
    EXPECT_EQ(settle_frames().size(), 4096U);
    EXPECT_EQ(count("order_queue_full"), 4U);
}

TEST_F(Bounds, WithoutMbufsPacketsAreStillRelayedAndAllElseResumesWithThem) {
    state.target = CellLeg{target};
    state.downlink = Downlink::both;
    create();
    std::vector<rte_mbuf*> taken = take_all_mbufs();
    EXPECT_EQ(pools()["mbufs"], taken.size());
    EXPECT_EQ(pass(uplink(source)), Packets{});

    // One is enough to receive, and leaves none for a copy, an answer or a fragment.
    rte_pktmbuf_free(taken.back());
    taken.pop_back();
    EXPECT_EQ(settle(), Packets{at_core()});
    const Udp echo{gtpu_at(core), gtpu_at(gateway.downlink), gtpu_message(0x32, 1, 0, hex("beef0000"))};
    EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
    EXPECT_EQ(fate(echo), "no_buffer");
    EXPECT_EQ(fate(uplink(source, counting(1600))), "no_buffer");
    EXPECT_EQ(count("no_buffer"), 3U);

    rte_pktmbuf_free_bulk(taken.data(), taken.size());
    EXPECT_EQ(pass(downlink()), (Packets{at_cell(source), at_cell(target)}));
    EXPECT_EQ(pass(echo).size(), 1U);
    inject(frame_of(uplink(source, counting(1600))));
    EXPECT_EQ(settle_frames().size(), 2U);
}

TEST(WorkerWatchdog, ReportsOnlyTheWorkerThatStandsStillAndOnlyWhileItDoes) {
    std::array<Counter, 2> turns;
    WorkerWatchdog watch;
    watch.add(turns[0]);
    watch.add(turns[1]);
    TimePoint now(1000s);
    const auto pass = [&](unsigned checks, Duration between) {
        for (unsigned check = 0; check < checks; ++check) {
            turns[0].add();
            watch.check(now += between);
        }
    };
    // Neither a pause of the whole process nor many calls in a row make a stall.
    pass(2, 1h);
    pass(100, 1ms);
    pass(WorkerWatchdog::checks_for_stall - 2, WorkerWatchdog::interval);
    EXPECT_FALSE(watch.is_any_stalled());
    for (const unsigned checks : {1, 100}) {
        pass(checks, WorkerWatchdog::interval);
        EXPECT_TRUE(!watch.is_stalled(0) && watch.is_stalled(1) && watch.is_any_stalled());
    }
    turns[1].add();
    pass(1, WorkerWatchdog::interval);
    EXPECT_FALSE(watch.is_any_stalled());
    EXPECT_EQ(watch.stalls(0), 0U);
    EXPECT_EQ(watch.stalls(1), 1U);
}

}  // namespace
}  // namespace hnbgw::dplane::test
