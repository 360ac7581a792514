#include "dplane/io/worker_io.hpp"

#include <thread>

#include "dplane/io/neighbour_queue.hpp"
#include "dplane/io/worker_wiring.hpp"
#include "dplane/ports/checksums.hpp"
#include "dplane/ports/vlan.hpp"
#include "tests/dplane/ports/frame_test.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

class RecordingQueue final : public PortQueue {
public:
    unsigned receive(Frames /*frames*/, Counters& /*counters*/) override { return 0; }

    unsigned transmit(Frames frames) override {
        for (rte_mbuf* frame : refusing ? Frames() : frames) {
            EXPECT_EQ(frame->ol_flags & RTE_MBUF_F_TX_OFFLOAD_MASK, 0U);
            sent.push_back(to_bytes(octets_of(frame)));
        }
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
        return refusing ? 0 : frames.size();
    }

    std::vector<Bytes> sent;
    bool refusing = false;
};

class Output : public FrameTest {
protected:
    void resolve(NextHopId hop, bool is_v4 = true) {
        Egress egress{.longest_frame = 1514};
        write16(&egress.header_tail[6], is_v4 ? 0x0800 : 0x86dd);
        table.set(hop, router_mac, egress);
    }

    /// With the checksums spoilt.
    rte_mbuf* unfinished(const Udp& packet) {
        Bytes frame = frame_of(packet);
        frame[frame.size() - packet.payload.size() - 1] ^= 0x55U;
        frame[14 + 10] ^= packet.to.address.is_v4() ? 0x55U : 0U;
        return source.copy(frame);
    }

    Packets sent() {
        io.flush();
        Packets packets;
        for (const Bytes& frame : std::exchange(queue.sent, {})) {
            packets.push_back(read_frame(frame).value());
        }
        return packets;
    }

    const NextHopId near{1};
    const NextHopId far{2};
    NextHopTable table;
    Doorbell doorbell;
    RecordingQueue queue;
    std::atomic<bool> link_up{true};
    WorkerIo io{{.next_hops = &table,
                 .source = &source,
                 .doorbell = &doorbell,
                 .ports = {{.queue = &queue, .mtu = 1500, .link_up = &link_up}}}};
};

TEST_F(Output, ChecksumsAreRightWithoutHelpFromTheDevice) {
    for (const Udp& packet : {v4_packet(41), v6_packet(41), v4_packet(1472)}) {
        resolve(near, packet.to.address.is_v4());
        io.send_with_checksums(near, unfinished(packet));
        EXPECT_EQ(sent(), Packets{packet});
    }
}

TEST_F(Output, HeldFramesGoFirstEvenIfTheWorkerHasNotBeenTold) {
    table.set_unresolved(far);
    resolve(near);
    io.send_with_checksums(far, unfinished(v4_packet(9, 1)));
    io.send(near, source.copy(frame_of(v4_packet(9, 2))));
    EXPECT_EQ(sent(), Packets{v4_packet(9, 2)});
    EXPECT_EQ(io.counters().held.get(), 1);

    resolve(far);
    io.send(far, source.copy(frame_of(v4_packet(9, 3))));
    EXPECT_EQ(sent(), (Packets{v4_packet(9, 1), v4_packet(9, 3)}));
    EXPECT_EQ(io.counters().held.get(), 0);
}

TEST_F(Output, ADeadNeighbourHoldsNoOtherBack) {
    table.set_unresolved(near);
    io.send(near, source.copy(frame_of(v4_packet())));
    for (std::uint32_t distance = 1; distance < max_next_hops; distance *= 2) {
        const NextHopId other(near.value + distance);
        table.set_unresolved(other);
        io.send(other, source.copy(frame_of(v4_packet(9, 1))));
        resolve(other);
        io.send(other, source.copy(frame_of(v4_packet(9, 2))));
        EXPECT_EQ(sent(), (Packets{v4_packet(9, 1), v4_packet(9, 2)})) << distance;
    }
    resolve(near);
    io.send(near, source.copy(frame_of(v4_packet())));
    EXPECT_EQ(sent().size(), 2U);
}

TEST_F(Output, TheQueueForNeighboursIsBoundedForEachAndForAll) {
    constexpr unsigned hops = 10;
    constexpr unsigned each = 200;
    for (unsigned hop = 1; hop <= hops; ++hop) {
        table.set_unresolved(NextHopId(hop));
        for (unsigned i = 0; i < each; ++i) {
            io.send(NextHopId(hop), source.copy(frame_of(v4_packet())));
        }
        EXPECT_EQ(io.counters().held.get(),
                  std::min(hop * NeighbourQueue::capacity_per_hop, NeighbourQueue::capacity));
    }
    EXPECT_EQ(io.counters().of(Drop::neighbour_queue_full), hops * each - NeighbourQueue::capacity);

    for (unsigned hop = 1; hop <= hops; ++hop) {
        table.set_no_route(NextHopId(hop));
    }
    io.wake();
    io.service();
    EXPECT_EQ(io.counters().of(Drop::no_route), NeighbourQueue::capacity);
}

TEST_F(Output, ARefusedFrameIsBlamedOnTheLinkIfThatIsDown) {
    resolve(near);
    queue.refusing = true;
    for (const bool up : {true, false, false}) {
        link_up = up;
        io.send(near, source.copy(frame_of(v4_packet())));
        io.flush();
    }
    EXPECT_EQ(io.counters().of(Drop::transmit_failed), 1);
    EXPECT_EQ(io.counters().of(Drop::link_down), 2);
}

TEST_F(Output, VlansOfOneDeviceKeepTheirFramesApart) {
    auto owned = std::make_unique<MemoryPort>(1);
    MemoryPort& device = *owned;
    device.allocate = [&](std::size_t length) { return source.allocate(length); };
    const auto ports = split_into_vlans(std::move(owned), {10, 0}, 1);
    const auto frame = [](std::string_view tag, std::uint8_t first) {
        return counting(12) + hex(tag) + hex("0800") + counting(30, first);
    };
    for (const Bytes& arriving :
         {frame("", 1), frame("8100 e00a", 2), frame("8100 0014", 3), frame("8100 2000", 4)}) {
        device.inject(arriving, 0);
    }
    Counters counters;
    for (const auto& port : ports) {
        std::array<rte_mbuf*, max_burst> frames{};
        port->queue(0).transmit(Frames(frames).first(port->queue(0).receive(frames, counters)));
    }
    EXPECT_EQ(device.take_sent(), (std::vector{frame("8100 000a", 2), frame("", 1), frame("", 4)}));
    EXPECT_EQ(counters.of(Drop::wrong_vlan), 1);
}

TEST_F(Output, ATagThatTheDeviceHasStrippedStillChoosesThePort) {
    auto owned = std::make_unique<MemoryPort>(1);
    MemoryPort& device = *owned;
    device.allocate = [&](std::size_t length) {
        rte_mbuf* const frame = source.allocate(length);
        frame->ol_flags = RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
        frame->vlan_tci = 0xe00a;
        return frame;
    };
    const auto ports = split_into_vlans(std::move(owned), {0, 10}, 1);
    device.inject(frame_of(v4_packet()), 0);
    Counters counters;
    std::array<rte_mbuf*, max_burst> frames{};
    EXPECT_EQ(ports[0]->queue(0).receive(frames, counters), 0U);
    ASSERT_EQ(ports[1]->queue(0).receive(frames, counters), 1U);
    EXPECT_EQ(contents(frames[0]), frame_of(v4_packet()));
}

TEST(Doorbells, NoRingIsLostHoweverItMeetsTheSleep) {
    constexpr unsigned rounds = 2000;
    std::array<Doorbell, 2> bells;
    std::atomic<unsigned> ball{0};
    const auto play = [&](unsigned side) {
        for (unsigned next = side; next < rounds; next += 2) {
            for (bells[side].answer(); ball != next; bells[side].answer()) {
                pollfd descriptor = bells[side].descriptor();
                const TimePoint before = Clock::now();
                bells[side].wait({&descriptor, 1}, patience);
                EXPECT_LT(Clock::now() - before, patience);
            }
            ++ball;
            bells[1 - side].ring();
        }
    };
    std::thread other(play, 1);
    play(0);
    other.join();
}

}  // namespace
}  // namespace hnbgw::dplane::test
