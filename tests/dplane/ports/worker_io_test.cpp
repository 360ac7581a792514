#include "dplane/io/worker_io.hpp"

#include <rte_net.h>

#include <thread>

#include "dplane/io/neighbour_queue.hpp"
#include "dplane/io/worker_wiring.hpp"
#include "dplane/ports/checksums.hpp"
#include "dplane/ports/vlan.hpp"
#include "tests/dplane/ports/frame_test.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

/// Does to checksums what rte_mbuf_core.h says that a NIC does, and refuses frames when told to.
class OffloadingQueue final : public PortQueue {
public:
    /// Intel's NICs need the sum of the pseudo header from their driver, and Amazon's may make it themselves.
    enum class Summing : std::uint8_t { seeded, whole, unable };

    unsigned receive(Frames /*frames*/, Counters& /*counters*/) override { return 0; }

    bool prepare(rte_mbuf* frame) override {
        return summing != Summing::unable &&
               (summing == Summing::whole || rte_net_intel_cksum_prepare(frame) == 0);
    }

    unsigned transmit(Frames frames) override {
        for (rte_mbuf* frame : refusing ? Frames() : frames) {
            const Octets header = octets_of(frame).subspan(frame->l2_len, frame->l3_len);
            const Octets datagram = octets_of(frame).subspan(frame->l2_len + frame->l3_len);
            if ((frame->ol_flags & RTE_MBUF_F_TX_IP_CKSUM) != 0) {
                write16(&header[10], internet_checksum(header));
            }
            if ((frame->ol_flags & RTE_MBUF_F_TX_L4_MASK) == RTE_MBUF_F_TX_UDP_CKSUM) {
                OnesSum sum = summing == Summing::whole
                                  ? pseudo_header_sum(parse_ip(octets_of(frame)).value(), 17)
                                  : OnesSum();
                store(&datagram[6], sum.add_octets(datagram).checksum());
                ++offloaded;
            }
            sent.push_back(to_bytes(octets_of(frame)));
        }
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
        return refusing ? 0 : frames.size();
    }

    std::vector<Bytes> sent;
    unsigned offloaded = 0;
    bool refusing = false;
    Summing summing = Summing::seeded;
};

class Output : public FrameTest {
protected:
    WorkerIo make_io(ChecksumMode checksums) {
        return WorkerIo(
            {.next_hops = &table,
             .source = &source,
             .doorbell = &doorbell,
             .ports = {{.queue = &queue, .checksums = checksums, .mtu = 1500, .link_up = &link_up}}});
    }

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
    OffloadingQueue queue;
    std::atomic<bool> link_up{true};
    WorkerIo io = make_io(ChecksumMode::software);
};

TEST_F(Output, ChecksumsAreRightFromSoftwareAndFromTheDevice) {
    WorkerIo offloading = make_io(ChecksumMode::device);
    for (const Udp& packet : {v4_packet(41), v6_packet(41)}) {
        resolve(near, packet.to.address.is_v4());
        for (WorkerIo* sender : {&io, &offloading}) {
            sender->send_with_checksums(near, unfinished(packet));
            sender->flush();
            EXPECT_EQ(sent(), Packets{packet});
            EXPECT_EQ(std::exchange(queue.offloaded, 0), sender == &io ? 0 : 1);
        }
    }
}

TEST_F(Output, TheDriverDecidesWhatItsDeviceNeedsForAChecksum) {
    WorkerIo offloading = make_io(ChecksumMode::device);
    resolve(near);
    for (const auto summing : {OffloadingQueue::Summing::whole, OffloadingQueue::Summing::unable}) {
        queue.summing = summing;
        offloading.send_with_checksums(near, unfinished(v4_packet(41)));
        offloading.flush();
        EXPECT_EQ(sent(), Packets{v4_packet(41)});
        EXPECT_EQ(queue.offloaded, 1);
    }
}

TEST_F(Output, TheDeviceIsNotAskedToSumFragments) {
    WorkerIo offloading = make_io(ChecksumMode::device);
    resolve(near);
    offloading.send_with_checksums(near, unfinished(v4_packet(1472)));
    offloading.send_with_checksums(near, unfinished(v4_packet(1473)));
    offloading.flush();
    EXPECT_EQ(queue.sent.size(), 3);
    EXPECT_EQ(queue.offloaded, 1);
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

TEST(Doorbells, NoRingIsLostHoweverItMeetsTheSleep) {
    constexpr unsigned rounds = 2000;
    std::array<Doorbell, 2> bells;
    std::atomic<unsigned> ball{0};
    const auto play = [&](unsigned side) {
        for (unsigned next = side; next < rounds; next += 2) {
            for (bells[side].answer(); ball != next; bells[side].answer()) {
                pollfd descriptor = bells[side].descriptor();
                const TimePoint before = Clock::now();
                bells[side].wait({&descriptor, 1}, 60s);
                EXPECT_LT(Clock::now() - before, 60s);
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
