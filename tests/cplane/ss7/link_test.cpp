#include "tests/cplane/ss7/m3ua_fixture.hpp"

namespace hnbgw::ss7::test {

TEST_F(M3uaTest, EveryPairOfStateAndEvent) {
    settings.heartbeat = 0s;
    peers.clear();
    const std::vector<std::function<void()>> steps{
        [&] { up(); },
        [&] { say(Type::asp_up_ack); },
        [&] { say(registration(0, 9)); },
        [&] { say(Type::asp_active_ack); },
        [&] { say(Type::notify, Tag::status, m3ua::status::alternate_asp_active); },
    };
    const auto plain = [&](Type type) { return [&, type] { say(type); }; };
    const auto with = [&](Type type, Tag tag, std::uint32_t value) {
        return [=, this] { say(type, tag, value); };
    };
    struct Row {
        std::function<void()> event;
        /// For each state: what is sent, then ">" and the new state if it changes.
        std::array<std::string_view, 5> outcomes;
    };
    // Down and connecting have no association, so only their timer and the transport's verdict reach them.
    // clang-format off
    const std::vector<Row> rows{
        //                                                               starting           registering          activating     active               standby
        {plain(Type::asp_up_ack),                                       {"REG>registering", "",                  "",            "ACTIVE ERR>activating", ""}},
        {[&] { say(registration(0, 9)); },                              {"",                "ACTIVE>activating", "",            "",                  ""}},
        {plain(Type::asp_active_ack),                                   {"",                "",                  ">active",     "",                  ""}},
        {plain(Type::asp_inactive_ack),                                 {"",                "",                  "",            "ACTIVE>activating", ""}},
        {plain(Type::asp_down_ack),                                     {"",                "UP>starting",       "UP>starting", "UP>starting",       "UP>starting"}},
        {with(Type::error, Tag::error_code, 3),                         {"",                "ACTIVE>activating", "",            "",                  ""}},
        {with(Type::notify, Tag::status, 0x20002),                      {"",                "",                  "",            ">standby",          ""}},
        {with(Type::notify, Tag::status, 0x10004),                      {"",                "",                  "",            "",                  "ACTIVE>activating"}},
        {[&] { say(data_for(ours)); },                                  {"ERR",             "ERR",               "",            "",                  ""}},
        {with(Type::destination_unavailable, Tag::affected_point_code, 1), {"",             "",                  "",            "",                  ""}},
        {with(Type::destination_available, Tag::affected_point_code, 1),   {"",             "",                  "",            "",                  ""}},
        {plain(Type::heartbeat),                                        {"BEAT-ACK",        "BEAT-ACK",          "BEAT-ACK",    "BEAT-ACK",          "BEAT-ACK"}},
        {plain(Type::heartbeat_ack),                                    {"",                "",                  "",            "",                  ""}},
        {plain(Type::asp_up),                                           {"UP-ACK NTFY",     "UP-ACK NTFY",       "UP-ACK NTFY", "UP-ACK NTFY",       "UP-ACK NTFY"}},
        {[&] { say(hex("ff")); },                                       {"ERR",             "ERR",               "ERR",         "ERR",               "ERR"}},
        {[&] { route_to(msc) == 0 ? append_word(stps[0].events, "DATA") : void(); },
                                                                        {"",                "",                  "",            "DATA",              ""}},
        {[&] { timers.advance(2s); },                                   {"UP",              "ACTIVE>activating", "ACTIVE",      "",                  ""}},
        {[&] { stps[0].handler->on_restart({}, {}); },                  {"UP",              "UP>starting",       "UP>starting", "UP>starting",       "UP>starting"}},
        {[&] { down(); },                                               {">down",           ">down",             ">down",       ">down",             ">down"}},
        {[&] { stack->stop(), timers.advance(1h); },                    {"close>down",      "close>down",        "close>down",  "close>down",        "close>down"}},
    };
    // clang-format on
    for (std::size_t row = 0; row < rows.size(); ++row) {
        for (std::size_t column = 0; column < steps.size(); ++column) {
            start();
            std::for_each_n(steps.begin(), column + 1, [](const auto& step) { step(); });
            take();
            const std::string_view before = state();
            rows[row].event();
            EXPECT_EQ(take() + (state() == before ? "" : ">" + std::string(state())),
                      rows[row].outcomes.at(column))
                << "row " << row << " in " << before;
        }
    }
}

TEST_F(M3uaTest, RegistersItsPointCodeAndUsesTheContextGiven) {
    start();
    up();
    say(Type::asp_up_ack);
    EXPECT_EQ(stps[0].received.back(), hex("01000901 0000001c 02070014 020a0008 00000001 020b0008 000000bd"));
    say(registration(0, 42));
    EXPECT_EQ(last_number(Tag::routing_context), 42U);
    EXPECT_FALSE(stack->sccp().connected());
    say(Type::asp_active_ack);
    EXPECT_EQ(user.take(), "reachability");
    EXPECT_TRUE(stack->sccp().connected());
    EXPECT_EQ(route_to(msc), 0);
    EXPECT_EQ(last_number(Tag::routing_context), 42U);
}

TEST_F(M3uaTest, GoesOnWithoutAContextIfRegistrationIsRefused) {
    start();
    up();
    say(Type::asp_up_ack);
    say(registration(5, 0));
    EXPECT_EQ(take(), "connect UP REG ACTIVE");
    EXPECT_EQ(last_number(Tag::routing_context), std::nullopt);
}

TEST_F(M3uaTest, AConfiguredContextIsRegisteredOnlyIfTheStpDoesNotKnowIt) {
    start(1, 7);
    up();
    say(Type::asp_up_ack);
    EXPECT_EQ(last_number(Tag::routing_context), 7U);
    say(Type::error, Tag::error_code, 0x19);
    say(registration(0, 7));
    say(Type::error, Tag::error_code, 0x19);
    EXPECT_EQ(take(), "connect UP ACTIVE REG ACTIVE");
    say(Type::asp_active_ack);
    say(data_for(ours, 8));
    EXPECT_EQ(last_number(Tag::error_code), 0x19U);
    say(data_for(sgsn, 7));
    say(data_for(ours, 7));
    EXPECT_EQ(user.take(), "reachability reachability unitdata");
    EXPECT_EQ(stack->links()[0].counters.misrouted, 1U);
}

TEST_F(M3uaTest, BacksOffAndStartsAfreshOnceActive) {
    no_route = true;
    start();
    take();
    for (const Duration pause : {1s, 2s, 4s, 8s, 16s, 16s}) {
        timers.advance(pause - 1ms);
        EXPECT_EQ(take(), "");
        timers.advance(1ms);
        EXPECT_EQ(take(), "connect");
    }
    no_route = false;
    timers.advance(16s);
    EXPECT_EQ(state(), "connecting");
    down();
    timers.advance(16s);
    activate();
    down();
    EXPECT_EQ(user.take(), "reachability");
    timers.advance(1s);
    EXPECT_EQ(take(), "connect");
}

TEST_F(M3uaTest, GivesUpAnStpThatDoesNotAcknowledge) {
    settings.heartbeat = 0s;
    start();
    up();
    timers.advance(11s);
    EXPECT_EQ(take(), "connect UP UP UP UP UP close connect");
}

TEST_F(M3uaTest, HeartbeatsAreEchoedAndSilenceEndsTheLink) {
    start();
    activate();
    say(hex("01000303 00000010 00090007 01020300"));
    EXPECT_EQ(stps[0].received.back(), hex("01000306 00000010 00090007 01020300"));
    timers.advance(20s);
    say(Type::heartbeat_ack);
    timers.advance(29s);
    EXPECT_EQ(take(), "BEAT-ACK BEAT BEAT BEAT BEAT");
    timers.advance(1s);
    EXPECT_EQ(take(), "close");
    EXPECT_EQ(stack->links()[0].last_error, "no answer to heartbeats");
}

TEST_F(M3uaTest, DestinationsAreTrackedAndAudited) {
    settings.heartbeat = 0s;
    start();
    EXPECT_FALSE(stack->sccp().reachable(msc) || stack->sccp().reachable(sgsn));
    activate();
    EXPECT_EQ(last_number(Tag::affected_point_code), sgsn.value);
    say(Type::destination_unavailable, Tag::affected_point_code, 0x03'0000b8);  // 0.23.*
    EXPECT_EQ(stack->links()[0].unavailable, (std::vector{msc, sgsn}));
    EXPECT_TRUE(stack->sccp().reachable(PointCode{0xb7}) && stack->sccp().reachable(PointCode{0xc0}));
    say(Type::destination_restricted, Tag::affected_point_code, sgsn.value);
    EXPECT_EQ(user.take(), "reachability reachability");
    timers.advance(10s);
    EXPECT_EQ(take(), "DAUD DAUD");
    say(Type::destination_available, Tag::affected_point_code, sgsn.value);
    timers.advance(10s);
    EXPECT_EQ(take(), "DAUD");
    EXPECT_EQ(last_number(Tag::affected_point_code), msc.value);
    say(data_for(ours));
    EXPECT_EQ(user.take(), "reachability unitdata");
    EXPECT_TRUE(stack->sccp().reachable(msc));
}

TEST_F(M3uaTest, FailsOverForEachDestinationAndComesBack) {
    start(2);
    activate(0);
    activate(1);
    EXPECT_EQ(route_to(msc), 0);
    say(Type::destination_unavailable, Tag::affected_point_code, msc.value);
    EXPECT_EQ(route_to(msc), 1);
    EXPECT_EQ(route_to(sgsn), 0);
    down(0);
    EXPECT_EQ(route_to(sgsn), 1);
    timers.advance(1s);
    activate(0);
    EXPECT_EQ(route_to(msc), 1) << "until the audit can have been answered";
    timers.advance(2s);
    EXPECT_EQ(route_to(msc), 0);
    down(0);
    down(1);
    EXPECT_EQ(route_to(msc), -1);
    stack->sccp().send_unitdata(msc, counting(1));
    EXPECT_EQ(stack->counters().back().value, 1U);
}

TEST_F(M3uaTest, AStandbyLinkStepsInWhenTheActiveOneIsLost) {
    start(2);
    activate(0);
    activate(1);
    say(Type::notify, Tag::status, m3ua::status::alternate_asp_active);
    EXPECT_EQ(route_to(msc), 1);
    down(1);
    EXPECT_EQ(take(0), "ACTIVE");
}

TEST_F(M3uaTest, ARestrictedRouteIsTheLastChoice) {
    start(2);
    activate(0);
    activate(1);
    timers.advance(2s);
    say(Type::destination_restricted, Tag::affected_point_code, msc.value);
    say(Type::destination_available, Tag::affected_point_code, msc.value, 1);
    EXPECT_EQ(route_to(msc), 1);
    say(Type::destination_unavailable, Tag::affected_point_code, 0x18'ffffff, 1);  // Every point code
    EXPECT_EQ(route_to(msc), 0);
}

TEST_F(M3uaTest, CongestionOfTheRouteInUseReachesTheUser) {
    start(2);
    activate(0);
    activate(1);
    EXPECT_TRUE(stack->sccp().reachable(msc) && stack->sccp().reachable(sgsn));
    say(Type::congestion, Tag::affected_point_code, msc.value, 1);
    say(hex("01000204 00000018 00120008 000000b9 02050008 00000000"));
    EXPECT_EQ(user.take(), "") << "another link, and level 0";
    say(hex("01000204 00000018 00120008 000000b9 02050008 00000002"));
    EXPECT_EQ(std::tuple(user.take(), user.peer), std::tuple("congested", msc));
    say(Type::congestion, Tag::affected_point_code, 0x03'0000b8);
    EXPECT_EQ(user.take(), "congested congested");
}

TEST_F(M3uaTest, ADestinationWithoutSccpIsUnreachable) {
    start();
    activate();
    say(hex("01000205 00000018 00120008 000000b9 02040008 00020005"));
    EXPECT_TRUE(stack->sccp().reachable(msc)) << "that was about ISUP";
    say(hex("01000205 00000018 00120008 010000b9 02040008 00020003"));
    EXPECT_EQ(last_number(Tag::error_code), 0x11U);
    say(hex("01000205 00000018 00120008 000000b9 02040008 00020003"));
    EXPECT_FALSE(stack->sccp().reachable(msc));
}

TEST_F(M3uaTest, NamesItselfToAnStpThatAsks) {
    start(2);
    for (const std::uint32_t stp : {0, 1}) {
        up(stp);
        say(Type::error, Tag::error_code, 0x10e, stp);
        EXPECT_EQ(take(stp), "connect UP") << "all 32 bits of the code count";
        say(Type::error, Tag::error_code, 0x0e, stp);
        say(Type::error, Tag::error_code, 0x0e, stp);
        EXPECT_EQ(take(stp), "UP");
        EXPECT_EQ(m3ua::decode(stps[stp].received.back())->parameters.number(Tag::asp_identifier),
                  stp << 16U | ours.value);
    }
}

TEST_F(M3uaTest, ANotifyCountsIfOurContextIsAnywhereOnItsList) {
    start();
    activate();
    say(hex("01000001 0000001c 000d0008 00020002 0006000c 00000007 00000008"));
    EXPECT_EQ(state(), "active");
    say(hex("01000001 0000001c 000d0008 00020002 0006000c 00000007 00000009"));
    EXPECT_EQ(state(), "standby");
}

TEST_F(M3uaTest, AnErrorNamesTheFaultAndQuotesTheMessage) {
    start();
    activate();
    say(Type::deregister_response, Tag::routing_context, 5);
    EXPECT_EQ(stps[0].received.back(), hex("01000000 0000002c 000c0008 00000006 00060008 00000005"
                                           "00070014 01000904 00000010 00060008 00000005"));
    for (const auto& [text, code] : {std::pair{"01000101 00000010 02100008 000000b9", 0x12U},
                                     {"01000204 00000008", 0x16},
                                     {"01000001 00000018 000d0008 00020002 00060006 00090000", 0x12},
                                     {"01000205 00000010 00120008 000000b9", 0x16}}) {
        say(hex(text));
        EXPECT_EQ(last_number(Tag::error_code), code) << text;
    }
    say(m3ua::encode(Type{0x0701}, counting(1000)));
    EXPECT_EQ(m3ua::decode(stps[0].received.back())->parameters.find(Tag::diagnostic)->size(), 40U);
}

TEST_F(M3uaTest, AnErrorIsNeverAnswered) {
    start();
    activate();
    say(hex("02000000 00000008"));
    say(hex("01000000 0000000c 000c0009"));
    say(Type::error);
    EXPECT_EQ(take(), "");
}

TEST_F(M3uaTest, SurvivesMutatedMessages) {
    const std::array samples{
        data_for(ours, 9), registration(0, 9), hex("01000201 00000014 0012000c 000000b9 020000bc"),
        hex("01000001 00000010 000d0008 00010004"), hex("01000303 00000010 00090007 01020300")};
    std::mt19937 random(5);
    start();
    activate();
    for (int round = 0; round < 20'000; ++round) {
        say(mutated(samples.at(random() % samples.size()), random));
        if (state() != "active") {
            activate();
        }
    }
    EXPECT_GT(stack->links()[0].counters.errors_sent, 5000U);
    user.take();
    say(data_for(ours));
    EXPECT_TRUE(user.take().ends_with("unitdata"));
}

}  // namespace hnbgw::ss7::test
