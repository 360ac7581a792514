// The exchanges that a peer begins, and links that a peer opens.
#include "tests/cplane/ss7/m3ua_fixture.hpp"

namespace hnbgw::ss7::test {
namespace {

LinkSettings accepting(Role role, std::uint16_t number = 0) {
    return {.remote = {{*IpAddress::parse("192.0.2.1")}, number}, .accept = true, .role = role};
}

}  // namespace

TEST_F(M3uaTest, APeerThatConnectsMakesASingleExchange) {
    for (const Role role : {Role::automatic, Role::sg, Role::ipsp}) {
        start_with({accepting(role)});
        EXPECT_EQ(state(), "listening");
        call_in();
        EXPECT_EQ(state(), "inactive");
        say(hex("0100030100000008"));
        say(hex("01000401 00000018 000b0008 00000002 00060008 00000065"));
        EXPECT_EQ(stps[0].received.at(2), hex("01000403 00000018 000b0008 00000002 00060008 00000065"));
        say(data_for(ours, 0x65));
        timers.advance(9s);
        EXPECT_EQ(take(), "UP-ACK NTFY ACTIVE-ACK NTFY");
        EXPECT_EQ(route_to(msc), 0);
        EXPECT_EQ(last_number(Tag::routing_context), 0x65U);
        down();
        EXPECT_EQ(state(), "listening");
    }
}

TEST_F(M3uaTest, AnAcceptedPeerThatWaitsIsAskedUnlessTheGatewayIsItsSg) {
    for (const auto& [role, asked] :
         {std::pair{Role::automatic, "/UP"}, {Role::ipsp, "/UP"}, {Role::asp, "UP/UP"}, {Role::sg, "/"}}) {
        start_with({accepting(role)});
        call_in();
        const std::string at_once = take();
        timers.advance(2s);
        EXPECT_EQ(at_once + "/" + take(), asked);
    }
}

TEST_F(M3uaTest, ADoubleExchangeNeedsBothHalvesAndEachDirectionHasItsContext) {
    start_with({{.routing_context = 7, .role = Role::ipsp_double}});
    up();
    say(Type::asp_up);
    say(Type::asp_up_ack);
    say(Type::asp_active_ack);
    EXPECT_EQ(state(), "inactive");
    say(Type::asp_active, Tag::routing_context, 8);
    say(data_for(ours, 7));
    EXPECT_EQ(take(), "connect UP UP-ACK NTFY ACTIVE ACTIVE-ACK NTFY");
    EXPECT_EQ(route_to(msc), 0);
    EXPECT_EQ(last_number(Tag::routing_context), 8U);
}

TEST_F(M3uaTest, ADoubleExchangeIsFoundOutByThePeersSilence) {
    start_with({accepting(Role::automatic)});
    call_in();
    say(Type::asp_up);
    say(Type::asp_active);
    take();
    timers.advance(2s);
    say(Type::asp_up_ack);
    say(Type::asp_active_ack);
    EXPECT_EQ(take(), "UP ACTIVE");
    timers.advance(1s);
    EXPECT_EQ(user.new_links, 1) << "the first Reset could not be answered";
    EXPECT_EQ(stack->links()[0].counters.activations, 1U);
}

TEST_F(M3uaTest, APeerThatRefusesOurAspUpAndSendsItsOwnIsServed) {
    settings.heartbeat = 0s;
    start();
    up();
    say(Type::asp_up);
    say(Type::error, Tag::error_code, 6);
    say(Type::asp_active);
    timers.advance(1min);
    EXPECT_EQ(take(), "connect UP UP-ACK NTFY ACTIVE-ACK NTFY");
    EXPECT_EQ(std::tuple(state(), stack->links()[0].last_error), std::tuple("active", ""));
}

TEST_F(M3uaTest, APeerOnStandbyKeepsItsAssociation) {
    settings.heartbeat = 0s;
    start_with({accepting(Role::automatic)});
    call_in();
    say(Type::asp_up);
    timers.advance(1min);
    EXPECT_EQ(take(), "UP-ACK NTFY UP ACTIVE");
    say(Type::asp_active);
    EXPECT_EQ(state(), "active");
}

TEST_F(M3uaTest, APeerTakesItsTrafficAwayAndBack) {
    start();
    activate();
    for (const auto& [request, answer, next] : {std::tuple{Type::asp_inactive, "INACTIVE-ACK", "inactive"},
                                                {Type::asp_active, "ACTIVE-ACK NTFY", "active"},
                                                {Type::asp_active, "ACTIVE-ACK", "active"},
                                                {Type::asp_up, "UP-ACK NTFY ERR", "inactive"},
                                                {Type::asp_active, "ACTIVE-ACK NTFY", "active"},
                                                {Type::asp_down, "DOWN-ACK", "inactive"},
                                                {Type::asp_active, "ERR", "inactive"},
                                                {Type::asp_up, "UP-ACK NTFY", "inactive"},
                                                {Type::asp_up, "UP-ACK", "inactive"},
                                                {Type::asp_active, "ACTIVE-ACK NTFY", "active"}}) {
        say(request);
        EXPECT_EQ(std::tuple(take(), state()), std::tuple(answer, next));
    }
}

TEST_F(M3uaTest, AnSgHoldsItsPeerToTheConfiguredContextAndMode) {
    start_with({{.routing_context = 7, .role = Role::sg, .traffic_mode = TrafficMode::override}});
    up();
    say(Type::asp_up);
    say(Type::asp_active, Tag::routing_context, 8);
    EXPECT_EQ(last_number(Tag::error_code), 0x19U);
    say(Type::asp_active, Tag::traffic_mode, 2);
    EXPECT_EQ(last_number(Tag::error_code), 5U);
    EXPECT_EQ(state(), "inactive");
}

TEST_F(M3uaTest, APeerRegistersKeysAndGetsEachOnesContextWithItsData) {
    start_with({accepting(Role::sg)});
    call_in();
    say(Type::asp_up);
    say(
        hex("01000901 0000003c 02070014 020a0008 0000000a 020b0008 000000b9"
            "02070014 020a0008 0000000b 020b0008 000000bc 0207000c 020a0008 0000000c"));
    EXPECT_EQ(stps[0].received.at(2),
              hex("01000902 0000005c 0208001c 020a0008 0000000a 02120008 00000000 00060008 00000001"
                  "0208001c 020a0008 0000000b 02120008 00000000 00060008 00000002"
                  "0208001c 020a0008 0000000c 02120008 00000004 00060008 00000000"));
    say(hex("01000401 00000014 0006000c 00000001 00000002"));
    EXPECT_EQ(stack->links()[0].routes, (std::vector{msc, sgsn}));
    route_to(sgsn);
    EXPECT_EQ(last_number(Tag::routing_context), 2U);
    say(Type::asp_inactive, Tag::routing_context, 2);
    say(hex("01000903 00000018 00060010 00000001 00000002 00000003"));
    EXPECT_EQ(stps[0].received.back(), hex("01000904 00000044 02090014 00060008 00000001 02130008 00000005"
                                           "02090014 00060008 00000002 02130008 00000000"
                                           "02090014 00060008 00000003 02130008 00000004"));
    EXPECT_EQ(state(), "active");
}

TEST_F(M3uaTest, AnAuditIsAnsweredWithOurOwnPointCodesOnly) {
    start();
    activate();
    say(hex("01000203 00000014 0012000c 000000bd 000000b9"));
    EXPECT_EQ(take(), "DUNA DAVA");
    EXPECT_EQ(stps[0].received.end()[-2], hex("01000201 00000010 00120008 000000b9"));
    EXPECT_EQ(stps[0].received.back(), hex("01000202 00000010 00120008 000000bd"));
}

TEST_F(M3uaTest, LinksShareAListenerAndStrangersAreRefused) {
    no_route = true;
    start_with({accepting(Role::sg, 0), accepting(Role::sg, 1)});
    EXPECT_EQ(std::tuple(state(), stack->links()[0].last_error), std::tuple("down", "no such address"));
    no_route = false;
    timers.advance(1s);
    ASSERT_EQ(listeners.size(), 1U);
    listeners[0]->on_up(sctp::AssociationId(1), {{*IpAddress::parse("192.0.2.2")}, 1});
    EXPECT_EQ(take(1), "close");
    call_in(1);
    EXPECT_EQ(std::tuple(state(0), state(1)), std::tuple("listening", "inactive")) << "the port decides";
    call_in(1);
    EXPECT_EQ(std::tuple(take(1), state(1)), std::tuple("close", "inactive")) << "the newer one stays";
}

TEST_F(M3uaTest, ThePeersOverridingAspDisplacesItsOtherUntilItLeaves) {
    for (const auto leaving : std::vector<std::optional<Type>>{{}, Type::asp_inactive, Type::asp_down}) {
        std::vector links{accepting(Role::sg, 0), accepting(Role::sg, 1)};
        links[0].routes = links[1].routes = {msc};
        start_with(links);
        for (const int link : {0, 1}) {
            call_in(link);
            say(Type::asp_up, link);
            say(Type::asp_active, Tag::traffic_mode, m3ua::mode::override, link);
        }
        EXPECT_EQ(last_number(Tag::status), m3ua::status::alternate_asp_active);
        EXPECT_EQ(route_to(msc), 1);
        leaving ? say(*leaving, 1) : down(1);
        EXPECT_EQ(last_number(Tag::status), m3ua::status::as_pending);
    }
}

TEST_F(M3uaTest, AnIpspRegistersOnlyIfThePeerDoesNotKnowIt) {
    start_with({{.role = Role::ipsp}});
    up();
    say(Type::asp_up_ack);
    EXPECT_EQ(take(), "connect UP ACTIVE");
    say(Type::error, Tag::error_code, static_cast<std::uint32_t>(m3ua::ErrorCode::no_configured_as));
    EXPECT_EQ(take(), "REG");
    EXPECT_TRUE(limits.vital);
}

TEST_F(M3uaTest, EachDomainRegistersItsOwnPointCode) {
    constexpr PointCode for_ps{190};
    settings.domains.ps.point_code = for_ps;
    settings.traffic_mode = TrafficMode::loadshare;
    start();
    up();
    say(Type::asp_up_ack);
    EXPECT_EQ(stps[0].received.back(),
              hex("01000901 00000040 0207001c 020a0008 00000001 000b0008 00000002 020b0008 000000bd"
                  "0207001c 020a0008 00000002 000b0008 00000002 020b0008 000000be"));
    say(registration(0, 9));
    EXPECT_EQ(state(), "registering");
    say(hex("01000902 00000024 0208001c 020a0008 00000002 02120008 00000000 00060008 0000000a"));
    EXPECT_EQ(stps[0].received.back(), hex("01000401 0000001c 000b0008 00000002 0006000c 00000009 0000000a"));
    say(Type::asp_active_ack);
    for (const auto& [node, context, own] : {std::tuple{msc, 9U, ours}, {sgsn, 10U, for_ps}}) {
        route_to(node);
        EXPECT_EQ(last_number(Tag::routing_context), context);
        EXPECT_EQ(last_number(Tag::protocol_data), own.value);
        say(data_for(own, context, node));
        EXPECT_TRUE(user.take().ends_with("unitdata"));
    }
}

}  // namespace hnbgw::ss7::test
