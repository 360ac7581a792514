// The simulator judges the gateway, so each of its checks must be able to fail.

#include <gtest/gtest.h>

#include "bench/sim/traffic/iuup.hpp"
#include "bench/sim/traffic/rtp.hpp"
#include "bench/sim/traffic/stream.hpp"

namespace hnbgw::sim {
namespace {

class SimReceiver : public testing::Test {
protected:
    std::vector<Stamp> send(Stream& stream, unsigned count, std::uint8_t visit = 0) {
        std::vector<Stamp> stamps;
        while (stamps.size() < count) {
            stamps.push_back(stream.next_stamp(0, visit));
        }
        return stamps;
    }

    static void deliver(Receiver& receiver, const std::vector<Stamp>& stamps,
                        std::initializer_list<int> order) {
        for (const int at : order) {
            receiver.accept(stamps.at(at));
        }
    }

    PacketCounters& counted(Direction direction, std::uint32_t site = 0) {
        return counters.paths[{Domain::ps, direction, site}];
    }

    Timers timers;
    Waiter script{timers, 1s};
    MediaCounters counters;
    Stream uplink{1, Domain::ps, Direction::uplink, counters, script};
    Stream downlink{2, Domain::ps, Direction::downlink, counters, script};
};

TEST_F(SimReceiver, CountsLossAtTheStartInTheMiddleAndAtTheEnd) {
    Receiver core(uplink, 0);
    deliver(core, send(uplink, 6), {1, 2, 4});
    EXPECT_EQ(counted(Direction::uplink)[Packets::lost], 3U);
    EXPECT_EQ(uplink.under_way(), 1U);
}

TEST_F(SimReceiver, TellsReorderingAndDuplicatesFromLoss) {
    Receiver core(uplink, 0);
    deliver(core, send(uplink, 4), {0, 2, 1, 2, 3});
    EXPECT_EQ(counted(Direction::uplink)[Packets::lost], 0U);
    EXPECT_EQ(counted(Direction::uplink)[Packets::reordered], 1U);
    EXPECT_EQ(counted(Direction::uplink)[Packets::duplicated], 1U);
}

TEST_F(SimReceiver, LetsOnePathOvertakeAnother) {
    Receiver core(uplink, 0);
    const auto by_source = send(uplink, 2, 0);
    deliver(core, send(uplink, 2, 1), {0, 1});
    deliver(core, by_source, {0, 1});
    EXPECT_EQ(counted(Direction::uplink)[Packets::reordered], 0U);
}

TEST_F(SimReceiver, TakesACopyAtASecondCellOnlyDuringBicast) {
    Receiver source(downlink, 0);
    Receiver target(downlink, 1);
    const auto stamps = send(downlink, 2);
    deliver(source, stamps, {0, 1});
    deliver(target, stamps, {0});
    target.allow_bicast();
    deliver(target, stamps, {1, 1});
    EXPECT_EQ(counted(Direction::downlink, 1)[Packets::bicast_copies], 1U);
    EXPECT_EQ(counted(Direction::downlink, 1)[Packets::duplicated], 2U);
}

TEST_F(SimReceiver, CountsCopiesThatAConfirmedTargetNeverGot) {
    Receiver source(downlink, 0);
    {
        Receiver target(downlink, 1);
        target.allow_bicast();
        target.expect_all();
        const auto stamps = send(downlink, 4);
        deliver(source, stamps, {0, 1, 2, 3});
        deliver(target, stamps, {1, 3});
    }
    EXPECT_EQ(counted(Direction::downlink, 1)[Packets::lost], 2U);
}

TEST_F(SimReceiver, CountsPacketsOfAnotherStreamOrAfterTheReleaseAsMisrouted) {
    Receiver source(downlink, 0);
    const auto before = send(downlink, 1);
    source.expect_none();
    deliver(source, before, {0});
    EXPECT_EQ(counted(Direction::downlink)[Packets::misrouted], 0U);
    deliver(source, send(downlink, 1), {0});
    deliver(source, send(uplink, 1), {0});
    EXPECT_EQ(counted(Direction::downlink)[Packets::misrouted], 2U);
}

VoiceCounters judge_step(const rtp::Rtp& second, std::uint8_t frame_number, unsigned controls = 0) {
    VoiceCounters counters;
    rtp::Continuity continuity(counters);
    continuity.on_speech({7, 65535, 1000}, {.sequence = 10, .visit = 0}, 15);
    while (controls-- > 0) {
        continuity.on_control({7, 0, 1000});
    }
    continuity.on_speech(second, {.sequence = 11, .visit = 1}, frame_number);
    return counters;
}

TEST(SimContinuity, AcceptsAStreamThatCarriesOn) {
    for (VoiceCounters counters :
         {judge_step({7, 0, 1320}, 0), judge_step({7, 1, 1320}, 0, 1), judge_step({7, 0, 1640}, 1)}) {
        EXPECT_EQ(counters[Voice::ssrc_changes] + counters[Voice::sequence_jumps] +
                      counters[Voice::timestamp_jumps] + counters[Voice::frame_number_jumps],
                  0U);
    }
}

TEST(SimContinuity, NoticesEachKindOfBreak) {
    EXPECT_EQ(judge_step({8, 0, 1320}, 0)[Voice::ssrc_changes], 1U);
    EXPECT_EQ(judge_step({7, 5, 1320}, 0)[Voice::sequence_jumps], 1U);
    EXPECT_EQ(judge_step({7, 0, 1000}, 0)[Voice::timestamp_jumps], 1U);
    EXPECT_EQ(judge_step({7, 0, 680}, 0)[Voice::timestamp_jumps], 1U);
    EXPECT_EQ(judge_step({7, 0, 1320}, 5)[Voice::frame_number_jumps], 1U);
}

TEST(SimIuUp, HasThePayloadCrcOfTheStandardAndNoticesEveryFlippedBit) {
    const Bytes octets =
        iuup::encode({.number = 3, .rfci = 2, .payload = {'1', '2', '3', '4', '5', '6', '7', '8', '9'}});
    EXPECT_EQ(read_big_endian(ByteView(octets).subspan(2, 2)) & 0x3ffU, 0x199U);
    ASSERT_TRUE(iuup::decode(octets));
    for (std::size_t bit = 0; bit < 8 * octets.size(); ++bit) {
        Bytes damaged = octets;
        damaged[bit / 8] ^= 1U << bit % 8;
        EXPECT_FALSE(iuup::decode(damaged)) << "bit " << bit;
    }
}

}  // namespace
}  // namespace hnbgw::sim
