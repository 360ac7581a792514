#include "dplane/flows/identifiers.hpp"

#include <gtest/gtest.h>

#include <set>

namespace hnbgw::dplane {
namespace {

TEST(TeidScheme, GoesThroughEveryTagBeforeOneComesAgain) {
    const TeidScheme scheme(2'000'000);
    std::set<std::uint32_t> teids;
    std::set<std::uint32_t> steps;
    for (std::uint32_t use = 0; use < 2048; ++use) {
        const std::uint32_t teid = scheme.teid(12345, use);
        EXPECT_EQ(scheme.entry_of(teid), 12345U);
        teids.insert(teid);
        steps.insert(scheme.teid(12345, use + 1) - teid);
    }
    EXPECT_EQ(teids.size(), 2048U);
    EXPECT_GT(steps.size(), 500U);
}

TEST(TeidScheme, TagsDifferBetweenLinesAndBetweenRuns) {
    const TeidScheme scheme(2048);
    const TeidScheme other(2048);
    std::set<std::uint32_t> tags;
    for (std::uint32_t entry = 0; entry < 100; ++entry) {
        tags.insert({scheme.teid(entry, 1) >> 11U, other.teid(entry, 1) >> 11U});
    }
    EXPECT_GT(tags.size(), 190U);
}

TEST(SlotPool, RestsAFreedSlotAndStaysCompact) {
    SlotPool pool(1'000'000);
    std::vector<std::uint32_t> taken;
    for (unsigned round = 0; round < 3 * SlotPool::resting; ++round) {
        taken.push_back(pool.take().value());
        pool.give_back(taken.back());
        EXPECT_EQ(taken.back(), round % SlotPool::resting);
    }
}

TEST(RtpPortPool, HasWholeEvenPairsAndSparesFixedPorts) {
    RtpPortPool pool({.rtp_port_min = 2147, .rtp_port_max = 2158, .mux_port = 2155}, 1);
    std::set<std::uint16_t> ports;
    while (const std::optional<RtpPort> port = pool.take(0)) {
        ports.insert(port->number);
    }
    EXPECT_EQ(ports, (std::set<std::uint16_t>{2148, 2150, 2156}));
}

TEST(RtpPortPool, StartsInAnotherOrderInEachRun) {
    const auto first_ports = [] {
        RtpPortPool pool({}, 1);
        return std::array{pool.take(0)->number, pool.take(0)->number, pool.take(0)->number};
    };
    EXPECT_NE(first_ports(), first_ports());
}

}  // namespace
}  // namespace hnbgw::dplane
