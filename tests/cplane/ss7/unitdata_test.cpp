#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {

TEST_F(SccpTest, UnitdataFitsAnMtp3MessageWhetherSentOrReturned) {
    constexpr std::size_t after_routing_label = 272 - 4;
    for (std::size_t size = 240; size <= sccp::max_data; ++size) {
        const Bytes data = counting(size);
        service->send_unitdata(msc, data);
        receive(unitdata_for(254, data));
    }
    const auto is_shorter = [](const Sent& a, const Sent& b) { return a.octets.size() < b.octets.size(); };
    EXPECT_EQ(std::max_element(sent.begin(), sent.end(), is_shorter)->octets.size(), after_routing_label);
}

TEST_F(SccpTest, TheSenderIsTheCallingAddressOrElseTheOrigin) {
    const Bytes data = counting(1000);
    sccp::Message message = unitdata_for(142, data);
    message.type = sccp::Type::long_unitdata;
    message.protocol_class = 1;
    receive(message, sgsn);
    EXPECT_EQ(std::tuple(user.peer, user.data), std::tuple(msc, data));
    message.calling->point_code.reset();
    receive(message, sgsn);
    EXPECT_EQ(user.peer, sgsn);
}

TEST_F(SccpTest, BrokenSequencesOfSegmentsAreReturned) {
    const Bytes data = counting(5);
    receive(segment_of(1, false, 0, data));
    receive(segment_of(2, true, 2, data));
    receive(segment_of(2, false, 0, data));
    receive(segment_of(3, true, 1, data));
    timers.advance(10s);
    receive(segment_of(3, false, 0, data));
    EXPECT_EQ(user.take(), "");
    EXPECT_EQ(take_sent(), "XUDTS XUDTS XUDTS XUDTS");
    EXPECT_EQ(service->counters().reassembly_failures, 4U);
}

TEST_F(SccpTest, AFailedReassemblyReturnsItsFirstSegment) {
    for (const bool times_out : {false, true}) {
        service->send_unitdata(msc, counting(1000));
        const std::vector<Sent> segments = std::exchange(sent, {});
        service->on_transfer({msc, ours, 0, segments[0].octets});
        service->on_transfer({msc, ours, 0, segments[1].octets});
        times_out ? timers.advance(10s) : service->on_transfer({msc, ours, 0, segments[3].octets});
        ASSERT_EQ(sent.size(), 1U);
        EXPECT_EQ(to_bytes(sent[0].message().data), counting(243));
        EXPECT_EQ(take_sent(), "XUDTS");
    }
}

TEST_F(SccpTest, AReturnedMessageReachesTheUserWithWhatItsCauseMeans) {
    const Bytes data = counting(5);
    sccp::Message message = unitdata_for(142, data);
    message.type = sccp::Type::unitdata_service;
    for (const auto& [cause, calls] : {std::pair{1, "returned undeliverable"},
                                       {3, "returned undeliverable"},
                                       {5, "returned undeliverable"},
                                       {6, "returned congested"},
                                       {14, "returned"}}) {
        message.cause = cause;
        receive(message, PointCode{1});
        EXPECT_EQ(std::tuple(user.take(), user.peer, user.data), std::tuple(calls, msc, data));
    }
    EXPECT_EQ(take_sent(), "");
}

TEST_F(SccpTest, DataForAnotherSubsystemIsReturnedAndReportedProhibited) {
    const Bytes data = counting(5);
    receive(unitdata_for(254, data), sgsn);
    EXPECT_EQ(std::tuple(sent.at(0).to, sent.at(1).to), std::tuple(msc, sgsn)) << "the sender, and the relay";
    EXPECT_EQ(sent.at(0).message().cause, sccp::return_cause::unequipped_user);
    EXPECT_EQ(sent.at(0).message().called, (sccp::Address{msc, 254}));
    EXPECT_EQ(to_hex(sent.at(1).message().data), "02febd0000");
    EXPECT_EQ(take_sent(), "UDTS UDT");
    EXPECT_EQ(user.take(), "");
}

TEST_F(SccpTest, AStatusTestIsAnsweredOnlyForOurSubsystems) {
    for (const std::string_view test : {"03febd0000", "038eb90000", "03", "038ebd0000"}) {
        receive(unitdata_for(1, hex(test)));
    }
    ASSERT_EQ(sent.size(), 1U);
    EXPECT_EQ(to_hex(sent[0].message().data), "018ebd0000");
}

TEST_F(SccpTest, AProhibitedSubsystemIsTestedUntilItIsBack) {
    const Bytes data = counting(1);
    const std::vector<std::function<void()>> returns{
        [&] { receive(unitdata_for(1, hex("018eb90000"))); },
        [&] { receive(unitdata_for(142, data)); },
        [&] {
            unreachable = msc;
            service->on_routes_changed();
            unreachable.reset();
        },
    };
    for (const auto& come_back : returns) {
        restart({});
        EXPECT_TRUE(service->reachable(msc));
        receive(unitdata_for(1, hex("028eb90000")));
        EXPECT_EQ(user.take(), "reachability");
        EXPECT_FALSE(service->connect(msc, {}));
        EXPECT_TRUE(service->reachable(sgsn));
        timers.advance(20s);
        EXPECT_EQ(to_hex(sent.at(0).message().data), "038eb90000");
        EXPECT_EQ(take_sent(), "UDT UDT");
        come_back();
        EXPECT_TRUE(user.take().starts_with("reachability"));
        EXPECT_TRUE(service->reachable(msc));
        timers.advance(1min);
        EXPECT_EQ(take_sent(), "");
    }
}

TEST_F(SccpTest, ReportsAboutStrangersAreNotKept) {
    receive(unitdata_for(1, hex("028e341200")));
    service->on_sccp_unavailable(PointCode{0x1235});
    timers.advance(1min);
    EXPECT_EQ(user.take() + take_sent(), "");
}

TEST_F(SccpTest, AnUnavailableSccpIsTestedUntilItAnswersOrTheMtpFallsSilent) {
    for (const bool answers : {true, false}) {
        EXPECT_TRUE(service->reachable(msc));
        for (int round = 0; round < 3; ++round) {
            service->on_sccp_unavailable(msc);
            timers.advance(10s);
            EXPECT_FALSE(service->reachable(msc));
        }
        EXPECT_EQ(to_hex(sent.at(0).message().data), "0301b90000");
        EXPECT_EQ(take_sent(), "UDT UDT UDT");
        answers ? receive(unitdata_for(1, hex("0101b90000"))) : timers.advance(10s);
        EXPECT_EQ(user.take(), "reachability reachability");
    }
    receive(unitdata_for(1, hex("028eb90000")));
    receive(unitdata_for(1, hex("0101b90000")));
    EXPECT_FALSE(service->reachable(msc)) << "a working SCCP says nothing of RANAP";
}

TEST_F(SccpTest, ACongestedSubsystemIsReported) {
    receive(unitdata_for(1, hex("0601bc000003")));
    EXPECT_EQ(std::tuple(user.take(), user.peer), std::tuple("congested", sgsn));
}

}  // namespace hnbgw::ss7::test
