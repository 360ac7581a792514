#include "cplane/sctp/eviction_queue.hpp"

#include <gtest/gtest.h>

namespace hnbgw::sctp::test {

TEST(EvictionQueue, TheOldestGoesUnlessOneOriginHasOverAQuarter) {
    EvictionQueue queue;
    const auto add = [&](std::uint64_t serial, const std::string& address) {
        queue.add(serial, IpAddress::parse(address).value());
    };
    for (unsigned serial = 1; serial <= 9; ++serial) {
        add(serial, fmt::format("192.0.2.{}", serial));
    }
    for (unsigned serial = 10; serial <= 12; ++serial) {
        add(serial, fmt::format("2001:db8::{}", serial));
    }
    add(12, "2001:db8::12");
    EXPECT_EQ(queue.size(), 12U);
    EXPECT_EQ(queue.victim(), 1U);
    add(13, "2001:db8::13");
    EXPECT_EQ(queue.victim(), 10U);
    queue.remove(10);
    queue.remove(10);
    EXPECT_EQ(queue.victim(), 1U);
}

}  // namespace hnbgw::sctp::test
