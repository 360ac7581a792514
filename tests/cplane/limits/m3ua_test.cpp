// The bounds of M3UA. The tests of SCTP show that it enforces those which it is given.

#include "tests/cplane/ss7/m3ua_fixture.hpp"

namespace hnbgw::ss7::test {

TEST_F(M3uaTest, ALongSendQueueIsCongestionUntilItHasDrained) {
    peers.pop_back();
    start();
    activate();
    EXPECT_TRUE(stack->sccp().reachable(msc));
    queued = 1 << 20;
    route_to(msc);
    EXPECT_EQ(user.take(), "") << "no callback from inside a call";
    timers.advance(2s);
    --queued;
    timers.advance(5s);
    EXPECT_EQ(user.take(), "congested congested");
    EXPECT_EQ(stack->links()[0].counters.backlogs, 2U);
}

TEST_F(M3uaTest, AnOversizedMessageGetsAnErrorAndAnOverflowANewAssociation) {
    start();
    activate();
    EXPECT_EQ(limits.max_message, 64U << 10U);
    stps[0].handler->on_oversized(stps[0].association, sctp::ppid::m3ua);
    EXPECT_EQ(take(), "ERR");
    EXPECT_EQ(stack->links()[0].counters.errors_sent, 1U);

    EXPECT_EQ(limits.max_queued, 32U << 20U);
    down();
    timers.advance(settings.reconnect_min);
    EXPECT_EQ(take(), "connect");
    EXPECT_EQ(stack->links()[0].counters.failures, 1U);
}

}  // namespace hnbgw::ss7::test
