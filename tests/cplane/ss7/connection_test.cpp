#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {

using Kind = sccp::Type;

TEST_F(SccpTest, EveryPairOfStateAndEvent) {
    const ConnectionRef ref{1};
    const Bytes data = counting(3);
    const auto connect = [&] { (void)service->connect(msc, {}); };
    const auto request = [&] {
        receive_on({}, {.type = Kind::connection_request, .called = sccp::Address{ours, 142}});
    };
    const std::vector<std::function<void()>> states{
        [] {},
        connect,
        [&] { connect(), service->release(ref); },
        [&] { connect(), service->send(ref, counting(200'000)); },
        request,
        [&] { establish(); },
        [&] { service->release(establish()); },
    };
    const auto message = [&](Kind type) {
        return [&, type] {
            receive_on(ref, {.type = type, .data = type == Kind::data ? ByteView(data) : ByteView()});
        };
    };
    struct Row {
        std::function<void()> event;
        /// For each state: what is sent / what the user is told / connections left.
        std::array<std::string_view, 7> outcomes;
    };
    // clang-format off
    const std::vector<Row> rows{
        //                                   none       connecting        abandoned  overflowed   incoming             active               releasing
        {[&] { service->accept(ref); },     {"//0",     "//1",            "//1",     "//1",       "CC//1",             "//1",               "//1"}},
        {[&] { service->send(ref, data); }, {"//0",     "//1",            "//1",     "//1",       "//1",               "DT1//1",            "//1"}},
        {[&] { service->release(ref); },    {"//0",     "//1",            "//1",     "//0",       "CREF//0",           "RLSD//1",           "//1"}},
        {message(Kind::connection_confirm), {"RLSD//0", "//1",            "RLSD//1", "RLSD//1",   "//1",               "//1",               "//1"}},
        {message(Kind::connection_refused), {"//0",     "/refused/0",     "//0",     "//1",       "//1",               "//1",               "//1"}},
        {message(Kind::released),           {"RLC//0",  "RLC/refused/0",  "RLC//0",  "RLC//1",    "//1",               "RLC/released/0",    "RLC//0"}},
        {message(Kind::release_complete),   {"//0",     "//1",            "//1",     "//1",       "//1",               "//1",               "//0"}},
        {message(Kind::data),               {"//0",     "//1",            "//1",     "//1",       "//1",               "/data/1",           "//1"}},
        {message(Kind::inactivity_test),    {"ERR//0",  "//1",            "//1",     "ERR//1",    "//1",               "//1",               "//1"}},
        {message(Kind::error),              {"//0",     "/failed/0",      "//0",     "//1",       "//1",               "/failed/0",         "//0"}},
        {[&] { timers.jump_to(timers.next_deadline().value_or(timers.now())); },
                                            {"//0",     "/timed-out/0",   "//0",     "/failed/0", "CREF/timed-out/0",  "IT//1",             "RLSD//1"}},
    };
    // clang-format on
    for (std::size_t row = 0; row < rows.size(); ++row) {
        for (std::size_t state = 0; state < states.size(); ++state) {
            restart({});
            states[state]();
            take_sent();
            user.take();
            rows[row].event();
            EXPECT_EQ(fmt::format("{}/{}/{}", take_sent(), user.take(), service->connection_count()),
                      rows[row].outcomes.at(state))
                << "row " << row << ", state " << state;
            timers.advance(1h);
            EXPECT_EQ(service->connection_count(), 0U) << "leak in row " << row << ", state " << state;
        }
    }
}

TEST_F(SccpTest, OnlyARefusalOnTheWaySaysThatTheNodeCannotBeReached) {
    constexpr PointCode translator{2};
    peers[0].addressing.global_title = GlobalTitle{"4917"};
    peers[0].addressing.route_on = RouteOn::global_title;
    peers[0].addressing.translator = translator;
    restart({});
    const auto refuse = [&](PointCode from, std::uint8_t cause) {
        receive_on(service->connect(msc, {}).value(), {.type = Kind::connection_refused, .cause = cause},
                   from);
        return user.take();
    };
    for (const std::uint8_t cause : {0x04, 0x05, 0x0a, 0x10, 0x11, 0x12, 0x13}) {
        EXPECT_EQ(refuse(translator, cause), "refused on-the-way");
        EXPECT_EQ(user.peer, msc);
        EXPECT_EQ(refuse(msc, cause), "refused");
    }
    EXPECT_EQ(refuse(translator, 0x03), "refused");
    EXPECT_EQ(refuse(PointCode{7}, 0x13), "refused") << "that may be the node, by another point code";
}

TEST_F(SccpTest, ALongFirstMessageFollowsTheConfirm) {
    settings.max_optional_data = 130;
    restart({});
    ASSERT_TRUE(service->connect(msc, counting(128)));
    EXPECT_EQ(sent.at(0).message().data.size(), 128U);
    const ConnectionRef connection = service->connect(msc, counting(129)).value();
    EXPECT_TRUE(sent.at(1).message().data.empty());
    receive_on(connection, {.type = Kind::connection_confirm});
    EXPECT_EQ(to_bytes(sent.at(2).message().data), counting(129));
    EXPECT_EQ(sent.at(2).message().destination, theirs);

    settings.max_optional_data = 10;
    restart({});
    ASSERT_TRUE(service->connect(msc, counting(11)));
    EXPECT_TRUE(sent.at(0).message().data.empty());
}

TEST_F(SccpTest, DataWaitsForTheConfirmInOrderEvenAfterRelease) {
    const ConnectionRef connection = service->connect(msc, counting(200)).value();
    service->send(connection, counting(1));
    service->send(connection, counting(2));
    service->release(connection);
    EXPECT_EQ(take_sent(), "CR");
    receive_on(connection, {.type = Kind::connection_confirm});
    ASSERT_EQ(sent.size(), 4U);
    EXPECT_EQ(sent[0].message().data.size(), 200U);
    EXPECT_EQ(sent[1].message().data.size(), 1U);
    EXPECT_EQ(take_sent(), "DT1 DT1 DT1 RLSD");
    EXPECT_EQ(user.take(), "");
}

TEST_F(SccpTest, ASatelliteConfirmIsAwaitedAndALaterOneIsReleased) {
    const ConnectionRef slow = service->connect(msc, {}).value();
    const ConnectionRef late = service->connect(msc, {}).value();
    timers.advance(12'500ms);
    receive_on(slow, {.type = Kind::connection_confirm});
    EXPECT_EQ(user.take(), "");
    timers.advance(2500ms);
    EXPECT_EQ(user.take(), "timed-out");
    sent.clear();
    receive_on(late, {.type = Kind::connection_confirm});
    EXPECT_EQ(sent.at(0).message().destination, theirs);
    EXPECT_EQ(take_sent(), "RLSD");
}

TEST_F(SccpTest, ReferencesWrapAndSkipThoseInUse) {
    restart({.first_reference = ConnectionRef(0xfffffd)});
    std::vector<std::uint32_t> given;
    given.reserve(4);
    for (int count = 0; count < 4; ++count) {
        given.push_back(service->connect(msc, {}).value().value);
    }
    EXPECT_EQ(given, (std::vector<std::uint32_t>{0xfffffd, 0xfffffe, 1, 2}));

    restart({.last_reference = ConnectionRef(3)});
    const std::array held{establish(), establish(), establish()};
    EXPECT_FALSE(service->connect(msc, {}));
    receive_on(held[1], {.type = Kind::released});
    EXPECT_EQ(service->connect(msc, {}).value(), held[1]);
}

TEST_F(SccpTest, TheCoreOpensAConnection) {
    const Bytes data = counting(9);
    user.react = [&] { service->accept(user.last); };
    receive_on({},
               {.type = Kind::connection_request,
                .protocol_class = 3,
                .called = sccp::Address{{}, 142},
                .data = data},
               sgsn);
    EXPECT_EQ(std::tuple(user.take(), user.peer, user.data), std::tuple("request", sgsn, data));
    const sccp::Message confirm = sent.at(0).message();
    EXPECT_EQ(std::tuple(sent[0].to, confirm.destination, confirm.source, confirm.protocol_class),
              std::tuple(sgsn, theirs, user.last, 2));
}

TEST_F(SccpTest, LongMessagesAreSegmentedAndReassembled) {
    for (const std::size_t size : {255, 256, 510, 65'536}) {
        const ConnectionRef connection = establish();
        service->send(connection, counting(size));
        EXPECT_EQ(sent.size(), (size + 254) / 255);
        for (const Sent& segment : std::exchange(sent, {})) {
            receive_on(connection, segment.message());
        }
        EXPECT_EQ(user.take(), "data");
        EXPECT_TRUE(user.data == counting(size));
    }
}

TEST_F(SccpTest, DataInAConfirmOrReleaseIsDelivered) {
    const Bytes data = counting(4);
    const ConnectionRef connection = service->connect(msc, {}).value();
    receive_on(connection, {.type = Kind::connection_confirm, .data = data});
    receive_on(connection, {.type = Kind::released, .data = data});
    EXPECT_EQ(user.take(), "data data released");

    const ConnectionRef second = establish();
    user.react = [&] { service->release(second); };
    receive_on(second, {.type = Kind::released, .data = data});
    EXPECT_EQ(user.take(), "data") << "nothing after the user's own release";
    EXPECT_EQ(take_sent(), "RLC");
}

TEST_F(SccpTest, AConnectionBelongsToItsPeer) {
    const ConnectionRef connection = establish();
    const Bytes data = counting(1);
    receive_on(connection, {.type = Kind::data, .data = data}, sgsn);
    receive_on(connection, {.type = Kind::error}, sgsn);
    receive_on(connection, {.type = Kind::released}, sgsn);
    receive_on(connection, {.type = Kind::released, .source = ConnectionRef(77)});
    EXPECT_EQ(sent.at(0).to, sgsn);
    EXPECT_EQ(take_sent(), "ERR ERR");
    EXPECT_EQ(user.take(), "");
    EXPECT_EQ(service->counters().unexpected, 4U);
    receive_on(connection, {.type = Kind::inactivity_test, .source = ConnectionRef(77)});
    EXPECT_EQ(user.take(), "failed");
}

TEST_F(SccpTest, InactivityIsTestedAndEndsASilentConnection) {
    const ConnectionRef connection = establish();
    timers.advance(6min);
    service->send(connection, counting(1));
    receive_on(connection, {.type = Kind::inactivity_test});
    timers.advance(7min - 1s);
    EXPECT_EQ(take_sent(), "DT1");
    timers.advance(8min);
    EXPECT_EQ(take_sent(), "IT IT");
    EXPECT_EQ(user.take(), "");
    timers.advance(1s);
    EXPECT_EQ(user.take(), "timed-out");
    timers.advance(1min);
    EXPECT_EQ(take_sent(), "RLSD RLSD RLSD RLSD RLSD RLSD");
    EXPECT_EQ(service->connection_count(), 0U);
    EXPECT_EQ(service->counters().releases_unanswered, 1U);
}

TEST_F(SccpTest, AReferenceThatIsFreedJustBeforeItsTurnRests) {
    restart({.last_reference = ConnectionRef(64)});
    const auto open_and_close = [&] {
        const ConnectionRef connection = establish();
        receive_on(connection, {.type = Kind::released});
        return connection;
    };
    const ConnectionRef lasting = establish();
    while (open_and_close().value != 64) {
    }
    receive_on(lasting, {.type = Kind::released});
    int others = 0;
    while (others < 100 && open_and_close() != lasting) {
        ++others;
    }
    EXPECT_EQ(others, 63);
}

TEST_F(SccpTest, AnErrorAboutTheClassIsFollowedByARelease) {
    receive_on(establish(), {.type = Kind::error, .cause = sccp::error_cause::class_mismatch});
    EXPECT_EQ(user.take(), "failed");
    EXPECT_EQ(take_sent(), "RLSD");
}

TEST_F(SccpTest, AClassThatDoesNotFitTheMessageIsMalformed) {
    const Bytes data = counting(1);
    const sccp::Address ranap{ours, 142};
    receive({.type = Kind::connection_request, .protocol_class = 1, .called = ranap});
    receive({.type = Kind::connection_request, .protocol_class = 4, .called = ranap});
    receive({.type = Kind::unitdata, .protocol_class = 2, .called = ranap, .calling = ranap, .data = data});
    EXPECT_EQ(user.take() + take_sent(), "");
    EXPECT_EQ(service->counters().malformed, 3U);
}

}  // namespace hnbgw::ss7::test
