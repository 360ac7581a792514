#pragma once

#include <gtest/gtest.h>

#include "dplane/runtime/buffers.hpp"
#include "dplane/runtime/eal.hpp"
#include "tests/dplane/support/packets.hpp"

namespace hnbgw::dplane::test {

/// Gives a test mbufs, and checks that it leaks none.
class FrameTest : public testing::Test {
protected:
    void TearDown() override {
        EXPECT_EQ(rte_mempool_in_use_count(source.ordinary) + rte_mempool_in_use_count(source.large), 0);
    }

    /// Frees the mbuf.
    static Bytes contents(rte_mbuf* frame) {
        Bytes octets = to_bytes(octets_of(frame));
        rte_pktmbuf_free(frame);
        return octets;
    }

    static Udp v4_packet(std::size_t size = 40, std::uint8_t first = 0) {
        return {{ip("10.0.0.2"), 1000}, {ip("10.0.0.1"), 2152}, counting(size, first)};
    }
    static Udp v6_packet(std::size_t size = 40) {
        return {{ip("fd00::2"), 1000}, {ip("fd00::1"), 2152}, counting(size)};
    }

    Buffers buffers = start_eal({}).and_then([] { return Buffers::create({}); }).value();
    const FrameSource& source = buffers.source(0);
};

}  // namespace hnbgw::dplane::test
