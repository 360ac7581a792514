// Which link a message takes.
#include "tests/cplane/ss7/m3ua_fixture.hpp"

namespace hnbgw::ss7::test {

class Routes : public M3uaTest {
protected:
    Routes() { settings.heartbeat = 0s; }

    void activate_all() {
        for (std::size_t link = 0; link < stps.size(); ++link) {
            activate(static_cast<int>(link));
        }
    }
    /// With a configured routing context, so that no registration shows the peers to be STPs.
    void start_two_unregistered() {
        start(2, 9);
        for (const int link : {0, 1}) {
            up(link);
            say(Type::asp_up_ack, link);
            say(Type::asp_active_ack, link);
            take(link);
        }
    }
    void hear(PointCode node, int link) { say(data_for(ours, {}, node), link); }
    Route route(PointCode node) { return stack->sccp().route(node); }

    /// The SCCP messages on a link since the last call.
    std::vector<Bytes> sccp_on(int link) {
        std::vector<Bytes> all;
        for (const Bytes& sent : std::exchange(stps.at(link).received, {})) {
            if (const auto data = m3ua::decode(sent)->parameters.find(Tag::protocol_data)) {
                all.push_back(to_bytes(m3ua::read_transfer(*data).value().data));
            }
        }
        return all;
    }
    ConnectionRef establish() {
        const ConnectionRef connection = stack->sccp().connect(msc, {}).value();
        const Bytes confirm = sccp::encode({.type = sccp::Type::connection_confirm,
                                            .destination = connection,
                                            .source = connection,
                                            .protocol_class = 2});
        say(m3ua::Builder().add_transfer({msc, ours, 0, confirm}, 0).message(Type::data));
        return connection;
    }
};

TEST_F(Routes, DirectLinksAreToldApartByWhoAnswersOnThem) {
    start_two_unregistered();
    EXPECT_EQ(route(sgsn), Route::unconfirmed);
    stack->sccp().send_unitdata(sgsn, counting(1));
    EXPECT_EQ(take(0) + take(1), "DATADATA");
    hear(msc, 0);
    hear(sgsn, 1);
    timers.advance(1min);
    EXPECT_EQ(user.new_links, 1);
    stack->sccp().send_unitdata(sgsn, counting(1));
    EXPECT_EQ(std::tuple(take(0), take(1)), std::tuple("", "DATA"));
    EXPECT_EQ(std::tuple(route_to(msc), route_to(sgsn)), std::tuple(0, 1));

    down(1);
    EXPECT_EQ(std::tuple(route(msc), route(sgsn)), std::tuple(Route::confirmed, Route::unconfirmed));
    timers.advance(1s);
    activate(1);
    EXPECT_EQ(std::tuple(route(sgsn), route_to(sgsn)), std::tuple(Route::confirmed, 1));
}

TEST_F(Routes, AMessageThatComesBackConfirmsNothing) {
    start(2);
    activate_all();
    say(m3ua::Builder()
            .add_transfer({sgsn, ours, 0, hex("0a 01 030507 02428e 02428e 01aa")}, 0)
            .message(Type::data));
    EXPECT_EQ(std::tuple(user.take(), route(sgsn)), std::tuple("returned undeliverable", Route::unconfirmed));
}

TEST_F(Routes, NodesThatChangePlacesAreFoundAgain) {
    start(2);
    activate_all();
    hear(msc, 0);
    hear(sgsn, 1);
    down(0);
    down(1);
    timers.advance(1s);
    activate_all();
    stack->sccp().send_unitdata(msc, counting(1));
    EXPECT_EQ(take(1), "DATA");
    hear(msc, 1);
    hear(sgsn, 0);
    timers.advance(1min);
    take(0);
    take(1);
    EXPECT_EQ(std::tuple(route_to(msc), route_to(sgsn)), std::tuple(1, 0));
}

TEST_F(Routes, ASpareLinkIsTrustedOnlyUntilAStatusTestCouldHaveBeenAnswered) {
    for (const bool answers : {true, false}) {
        start(2);
        activate_all();
        hear(msc, 0);
        down(0);
        EXPECT_EQ(to_hex(sccp::decode(sccp_on(1).at(0))->data), "038eb90000");
        EXPECT_EQ(route(msc), Route::confirmed);
        if (answers) {
            hear(msc, 1);
        }
        user.take();
        timers.advance(5s);
        EXPECT_EQ(user.take(), "reachability");
        EXPECT_EQ(route(msc), answers ? Route::confirmed : Route::presumed);
    }
}

TEST_F(Routes, AnStpThatAnswersNothingStandsInEvenIfAnotherNodeIsHeardThere) {
    const auto fail_over = [&] {
        hear(msc, 0);
        down(0);
        hear(sgsn, 1);
        timers.advance(1min);
        return std::tuple(route(msc), route_to(msc));
    };
    start(2);
    activate_all();
    EXPECT_EQ(fail_over(), std::tuple(Route::presumed, 1)) << "it has registered the gateway";
    start_two_unregistered();
    hear(sgsn, 0);
    EXPECT_EQ(fail_over(), std::tuple(Route::presumed, 1)) << "the lost link led to both nodes";
    start_two_unregistered();
    hear(PointCode{7}, 1);
    EXPECT_EQ(fail_over(), std::tuple(Route::presumed, 1)) << "it has relayed for another point";
}

TEST_F(Routes, APeerThatSendsAMessageBackIsNoRouteWhateverItAnnounces) {
    start(2);
    activate_all();
    for (const int link : {0, 1}) {
        say(Type::destination_available, Tag::affected_point_code, 0x18'000000, link);
    }
    say(data_for(sgsn, {}, ours), 0);
    say(Type::destination_available, Tag::affected_point_code, sgsn.value, 0);
    EXPECT_EQ(std::tuple(route_to(msc), route_to(sgsn)), std::tuple(0, 1));
    hear(sgsn, 1);
    down(1);
    EXPECT_EQ(route(sgsn), Route::unconfirmed);
    hear(sgsn, 0);
    EXPECT_EQ(route(sgsn), Route::confirmed);
}

TEST_F(Routes, ANodeThatStaysSilentOnAnAnnouncedRouteIsSoughtOnTheOthersToo) {
    start(2);
    activate_all();
    say(Type::destination_available, Tag::affected_point_code, sgsn.value, 0);
    const auto seek = [&] {
        timers.advance(4s);
        sccp_on(0);
        sccp_on(1);
        stack->sccp().send_unitdata(sgsn, counting(1));
        return fmt::format("{} {}", sccp_on(0).size(), sccp_on(1).size());
    };
    EXPECT_EQ(seek(), "1 0");
    EXPECT_EQ(seek(), "1 1");
    hear(sgsn, 1);
    EXPECT_EQ(seek(), "0 1");
    EXPECT_EQ(route_to(sgsn), 1);
}

TEST_F(Routes, StatedRoutesAndDomainsAreAllThatALinkCarries) {
    constexpr PointCode second_msc{186};
    peers.push_back({second_msc, Domain::cs});
    start_with({{.remote = {.port = 0}, .domain = Domain::ps}, {.remote = {.port = 1}, .routes = {msc}}});
    activate_all();
    EXPECT_EQ(std::tuple(route_to(msc), route_to(sgsn), route_to(second_msc)), std::tuple(1, 0, -1));
    EXPECT_EQ(std::tuple(route(msc), route(second_msc)), std::tuple(Route::confirmed, Route::none));
}

TEST_F(Routes, OneStpsDenialDoesNotEndANodeBehindAnotherThatIsAway) {
    start(2);
    activate_all();
    say(Type::destination_available, Tag::affected_point_code, msc.value, 0);
    say(Type::destination_unavailable, Tag::affected_point_code, 0x18'000000, 1);
    down(0);
    EXPECT_EQ(std::tuple(route(msc), route(sgsn)), std::tuple(Route::none, Route::prohibited));
}

TEST_F(Routes, SharedLoadIsEvenAndAConnectionKeepsItsOrderWhenALinkReturns) {
    settings.traffic_mode = TrafficMode::loadshare;
    start(2);
    activate_all();
    hear(msc, 0);
    hear(msc, 1);
    std::vector<ConnectionRef> connections;
    for (int count = 0; count < 200; ++count) {
        connections.push_back(establish());
        route_to(sgsn);  // So that the MSC gets every other reference
    }
    const auto send_round = [&](std::uint8_t number) {
        sccp_on(0);
        sccp_on(1);
        for (const ConnectionRef connection : connections) {
            stack->sccp().send(connection, Bytes{number});
        }
    };
    send_round(0);
    const std::size_t share = sccp_on(1).size();
    EXPECT_NEAR(share, 100, 20);
    down(1);
    timers.advance(1s);
    send_round(1);
    EXPECT_EQ(sccp_on(0).size(), 200U);

    activate(1);
    hear(msc, 1);
    send_round(2);
    send_round(3);
    EXPECT_EQ(sccp_on(0).size(), 200 - share) << "those that stay do not wait";
    timers.advance(499ms);
    EXPECT_EQ(sccp_on(1).size(), 0U) << "round 1 may still be on its way over the other link";
    timers.advance(1ms);
    std::map<ConnectionRef, std::string> arrived;
    for (const Bytes& octets : sccp_on(1)) {
        if (const sccp::Message message = sccp::decode(octets).value(); message.type == sccp::Type::data) {
            arrived[message.destination] += to_hex(message.data);
        }
    }
    EXPECT_EQ(arrived.size(), share);
    for (const auto& [connection, data] : arrived) {
        EXPECT_EQ(data, "0203");
    }
}

TEST_F(Routes, AStrangerIsAnsweredOnTheLinkThatItCameBy) {
    start(2);
    activate_all();
    say(m3ua::Builder()
            .add_transfer({PointCode{7}, ours, 0, hex("04 010203 040506 03 00")}, 0)
            .message(Type::data),
        1);
    EXPECT_EQ(std::tuple(take(0), take(1)), std::tuple("", "DATA"));
}

}  // namespace hnbgw::ss7::test
