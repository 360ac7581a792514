#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

using Request = ranap::RabAssignmentRequest;
using Response = ranap::RabAssignmentResponse;
using asn1::TransportInfo;

constexpr RabId other_rab{6};

struct DataSession : Session {
    explicit DataSession(const Tuning& tuning = {}) : Session(Domain::ps, tuning) {}

    FlowId establish(RabId id = data_rab) { return set_up_rab(cell, context, domain, core, id); }
    [[nodiscard]] ranap::RabAccepted at_cell(RabId id, unsigned variant = 0) const {
        return {id, cell.transport(domain, variant)};
    }
    /// Asks that the uplink of `data_rab` go to another TEID.
    void move_core_to(std::uint32_t teid) const {
        core.send(Request{{{data_rab, TransportInfo::of({ip("203.0.113.2"), teid}, domain)}}});
    }
    /// Sets a RAB up with the cell's address in `signalled`, and returns the leg that came of it.
    std::optional<CellLeg> leg_for(const asn1::TransportAddress& signalled) {
        core.send(Request{{rab_setup(domain, data_rab)}});
        from_cell(Response{{{data_rab, TransportInfo{signalled, asn1::AssociationKind::teid, 9}}}});
        return flows.flows.empty() ? std::nullopt : std::optional(flows.flows.begin()->second.state.serving);
    }
};

TEST(RabAssignment, EachSideSeesOnlyTheGatewayAndTheFlowListensBeforeTheCellIsAsked) {
    for (const Domain domain : all_domains) {
        Session session(domain);
        const ranap::RabSetup asked = rab_setup(domain, voice_rab);
        session.core.send(Request{{asked}});
        const auto& [id, flow] = *session.flows.flows.begin();
        const FlowEndpoints ours = session.flows.endpoints(id);
        EXPECT_EQ(flow.kind, domain == Domain::cs ? FlowKind::rtp_support : FlowKind::gtpu);
        EXPECT_EQ(flow.state.core, asked.transport->endpoint(domain));
        EXPECT_EQ(flow.state.qos, asked.parameters.summary().qos);
        EXPECT_FALSE(flow.state.serving.signalled);
        EXPECT_EQ(session.cell.next<Request>(),
                  (Request{{{voice_rab, TransportInfo::of(ours.uplink, domain), asked.parameters}}}));

        session.from_cell(Response{{{voice_rab, session.cell.transport(domain)}}});
        EXPECT_EQ(flow.state.serving, CellLeg{session.cell.transport(domain).endpoint(domain).value()});
        EXPECT_EQ(session.core.next<Response>(),
                  (Response{{{voice_rab, TransportInfo::of(ours.downlink, domain)}}}));
    }
}

TEST(RabAssignment, SeveralVoiceRabsOfOneRequestFareSeparately) {
    Session session;
    session.core.send(Request{
        {rab_setup(Domain::cs, RabId(1)), rab_setup(Domain::cs, RabId(2)), rab_setup(Domain::cs, RabId(3))}});
    session.from_cell(Response{.accepted = {{RabId(1), session.cell.transport(Domain::cs)}},
                               .queued = {{RabId(2)}},
                               .failed = {{RabId(3)}}});
    EXPECT_EQ(heard(session.core), "accepted 1, queued 2, failed 3");
    session.advance(59s);
    EXPECT_EQ(session.flows.flows.size(), 2U);
    session.advance(1s);
    EXPECT_EQ(session.core.next<Response>().failed.at(0).cause, ranap::Cause::tqueuing_expiry);
    EXPECT_EQ(heard(session.cell), "set up 1, set up 2, set up 3, release 2");
    EXPECT_EQ(session.flows.flows.size(), 1U);
}

TEST(RabAssignment, AllOf256RabsCanBeSetUpAtOnce) {
    DataSession session;
    Request request;
    Response response;
    for (unsigned id = 0; id < 256; ++id) {
        request.setup.push_back(rab_setup(Domain::ps, RabId(id)));
        response.accepted.push_back(session.at_cell(RabId(id), id));
    }
    session.core.send(request);
    session.from_cell(response);
    EXPECT_EQ(session.core.next<Response>().accepted.size(), 256U);
    EXPECT_EQ(session.count(Count::bearers_established), 256U);
}

TEST(RabAssignment, AFailureOfTheUserPlaneAtAnyStepCostsOnlyThatRab) {
    struct Step {
        std::string_view cell;
        std::string_view core;
    };
    // Two flows are created, and then each is changed.
    const std::array<Step, 4> steps{{{"set up 6", "failed 5, accepted 6"},
                                     {"set up 5", "failed 6, accepted 5"},
                                     {"set up 5, set up 6, release 5", "accepted 6, failed 5"},
                                     {"set up 5, set up 6, release 6", "accepted 5, failed 6"}}};
    for (unsigned step = 1; step <= steps.size(); ++step) {
        DataSession session;
        session.flows.failing_call = step;
        session.core.send(Request{{rab_setup(Domain::ps, data_rab), rab_setup(Domain::ps, other_rab)}});
        Response response;
        for (const Bearer& bearer : session.state().connections.all().begin()->second.bearers) {
            response.accepted.push_back(session.at_cell(bearer.id));
        }
        session.from_cell(response);
        EXPECT_EQ(heard(session.cell), steps.at(step - 1).cell);
        EXPECT_EQ(heard(session.core), steps.at(step - 1).core);
        EXPECT_EQ(session.flows.flows.size(), 1U);
        EXPECT_EQ(session.count(Count::bearers_failed), 1U);
    }
}

TEST(RabAssignment, APeerThatTheUserPlaneCannotReachFailsTheRabWithAWarningThatSaysWhy) {
    const Error unreachable{"no address of ours can serve 10.77.1.5", true};
    struct Case {
        unsigned call;  // The flow is created, and then changed
        Error error;
        ranap::Cause cause;
    };
    for (const Case& each : {Case{1, unreachable, ranap::Cause::iu_transport_connection_failed_to_establish},
                             {2, unreachable, ranap::Cause::iu_transport_connection_failed_to_establish},
                             {1, {"the table is full"}, ranap::Cause::no_resource_available}}) {
        for (const Domain domain : all_domains) {
            Session session(domain);
            std::vector<std::string> warnings;
            const log::Follower follower("cell1", std::nullopt, [&](const log::Line& line) {
                if (line.level == log::Level::warning) {
                    warnings.push_back(line.message);
                }
            });
            session.flows.failing_call = each.call;
            session.flows.failure = each.error;
            session.core.send(Request{{rab_setup(domain, voice_rab)}});
            if (each.call == 2) {
                session.from_cell(Response{{{voice_rab, session.cell.transport(domain)}}});
            }
            EXPECT_EQ(session.core.next<Response>(), (Response{.failed = {{voice_rab, each.cause}}}));
            EXPECT_EQ(heard(session.cell), each.call == 2 ? "set up 1, release 1" : "");
            EXPECT_EQ(warnings, std::vector{fmt::format("{} RAB 1 failed: {}", domain, each.error.message)});
            EXPECT_TRUE(session.flows.flows.empty());
        }
    }
}

TEST(RabAssignment, AFailureOfTheUserPlaneAtAnyStepOfAModificationIsReported) {
    DataSession session;
    const FlowId flow = session.establish();
    const FlowState before = session.flows.state(flow);
    session.flows.failing_call = 1;
    session.move_core_to(77);
    EXPECT_EQ(heard(session.core) + heard(session.cell), "failed 5");
    EXPECT_EQ(session.flows.state(flow), before);

    session.flows.failing_call = 2;
    session.move_core_to(77);
    session.from_cell(Response{{session.at_cell(data_rab, 1)}});
    EXPECT_EQ(heard(session.core), "failed 5, RAB-ReleaseRequest");
    EXPECT_EQ(heard(session.cell), "set up 5, release 5");
    EXPECT_TRUE(session.flows.flows.empty());
}

TEST(RabAssignment, AnUnusableEndpointOfTheCoreFailsTheRabAndTheReleaseGoesOn) {
    for (const auto& transport : std::vector<std::optional<TransportInfo>>{
             std::nullopt, TransportInfo::of({ip("0.0.0.0"), 4000}, Domain::cs),
             TransportInfo::of({ip("224.0.0.1"), 4000}, Domain::cs),
             TransportInfo::of({ip("203.0.113.1"), 0}, Domain::cs),
             TransportInfo::of({ip("203.0.113.1"), 4000}, Domain::ps)}) {
        Session session;
        session.core.send(
            Request{{{voice_rab, transport, ranap::RabParameters::amr_speech()}}, {{other_rab}}});
        EXPECT_EQ(heard(session.core), "failed 1");
        EXPECT_EQ(heard(session.cell), "release 6");
    }
}

TEST(RabAssignment, AModificationWithoutTransportLeavesThePathAlone) {
    DataSession session;
    const FlowId flow = session.establish();
    FlowState expected = session.flows.state(flow);
    const Request request{{{data_rab, std::nullopt, ranap::RabParameters::packet_data(64000, 32000)}}};
    session.core.send(request);
    EXPECT_EQ(session.cell.next<rua::DirectTransfer>().ranap, ranap::encode(request));
    session.from_cell(Response{{{data_rab}}});
    EXPECT_EQ(session.core.next<Response>(), Response{{{data_rab}}});
    expected.qos.max_downlink_rate = 64000;
    expected.qos.max_uplink_rate = 32000;
    EXPECT_EQ(session.flows.state(flow), expected);
}

TEST(RabAssignment, EitherSideMayMoveAndTheOtherSeesNoChange) {
    DataSession session;
    const FlowId flow = session.establish();
    const FlowEndpoints ours = session.flows.endpoints(flow);
    session.move_core_to(77);
    EXPECT_EQ(session.cell.next<Request>().setup.at(0).transport, TransportInfo::of(ours.uplink, Domain::ps));
    session.from_cell(Response{{session.at_cell(data_rab, 1)}});
    EXPECT_EQ(session.core.next<Response>().accepted.at(0).transport,
              TransportInfo::of(ours.downlink, Domain::ps));
    EXPECT_EQ(session.flows.state(flow).core, (BearerEndpoint{ip("203.0.113.2"), 77}));
    EXPECT_EQ(session.flows.state(flow).serving.endpoint.association, 30002U);
    EXPECT_EQ(session.flows.state(flow).former.value().endpoint.association, 30000U);
    session.advance(1s);
    EXPECT_EQ(session.flows.state(flow).former, std::nullopt);
}

TEST(RabAssignment, ACellMayMoveACallUntilAModificationOfItsTransportOrParametersEnds) {
    const Request move{{{voice_rab, TransportInfo::of({ip("203.0.113.2"), 4000}, Domain::cs)}}};
    const auto moved = [](const Session& session) {
        session.from_cell(Response{{{voice_rab, session.cell.transport(Domain::cs, 1)}}});
    };
    const std::vector<std::function<void(Session&)>> endings{
        moved,
        [](Session& session) { session.from_cell(Response{{{voice_rab}}}); },
        [](Session& session) { session.from_cell(Response{.failed = {{voice_rab}}}); },
        [](Session& session) { session.advance(10s); },
        [](Session& session) { session.core.send(Request{.release = {{voice_rab}}}); },
        [&](Session& session) {
            session.core.send(move);
            moved(session);
            EXPECT_TRUE(session.flows.flows.begin()->second.state.serving.may_move);
            session.from_cell(Response{{{voice_rab}}});
        }};
    for (const auto& end : endings) {
        Session session;
        const FlowId flow =
            session.set_up_rab(session.cell, session.context, Domain::cs, session.core, voice_rab);
        session.core.send(Request{{{voice_rab}}});
        EXPECT_FALSE(session.flows.state(flow).serving.may_move);
        session.from_cell(Response{{{voice_rab}}});
        session.core.send(Request{{{voice_rab, std::nullopt, ranap::RabParameters::amr_speech()}}});
        EXPECT_TRUE(session.flows.state(flow).serving.may_move);
        session.from_cell(Response{{{voice_rab}}});
        session.core.send(move);
        EXPECT_TRUE(session.flows.state(flow).serving.may_move);
        end(session);
        EXPECT_FALSE(session.flows.state(flow).serving.may_move);
    }
}

TEST(RabAssignment, OfTwoOverlappingModificationsTheLastAcceptedHolds) {
    const Response yes{{{data_rab}}};
    const Response no{.failed = {{data_rab}}};
    const Response superseded{.failed = {{data_rab, ranap::Cause::request_superseded}}};
    for (const auto& [first, second, teid] :
         {std::tuple(yes, yes, 2U), {yes, no, 1}, {no, yes, 2}, {no, no, 4010}, {superseded, yes, 2}}) {
        DataSession session;
        const FlowId flow = session.establish();
        session.move_core_to(1);
        session.move_core_to(2);
        session.from_cell(first);
        session.from_cell(second);
        session.advance(10s);
        EXPECT_EQ(session.flows.state(flow).core.association, teid);
        EXPECT_EQ(session.core.link().sent.size(), 2U);
    }
}

TEST(RabAssignment, ARabCanBeReleasedAndSetUpAnewInOneRequest) {
    DataSession session;
    const FlowId old = session.establish();
    session.core.send(Request{{rab_setup(Domain::ps, data_rab)}, {{data_rab}}});
    session.from_cell(Response{.accepted = {session.at_cell(data_rab)}, .released = {{data_rab}}});
    EXPECT_EQ(heard(session.core), "accepted 5, released 5");
    EXPECT_EQ(session.flows.flows.size(), 1U);
    EXPECT_FALSE(session.flows.flows.contains(old));
}

TEST(RabAssignment, ARabThatWasNeverSetUpDoesNotOutliveAFailedRelease) {
    DataSession session;
    session.core.send(Request{{rab_setup(Domain::ps, data_rab)}});
    session.core.send(Request{.release = {{data_rab}}});
    session.from_cell(Response{.release_failed = {{data_rab}}});
    EXPECT_TRUE(session.flows.flows.empty());
}

TEST(RabAssignment, AfterATimeoutTheCoreHearsNothingOfTheOldRequestAndMayTryAgain) {
    DataSession session;
    session.core.send(Request{{rab_setup(Domain::ps, data_rab)}});
    session.advance(10s);
    session.from_cell(Response{{session.at_cell(data_rab)}});
    session.core.send(Request{{rab_setup(Domain::ps, data_rab)}});
    session.from_cell(Response{.released = {{data_rab}}});
    session.from_cell(Response{{session.at_cell(data_rab)}});
    EXPECT_EQ(heard(session.cell), "set up 5, release 5, set up 5");
    EXPECT_EQ(heard(session.core), "failed 5, accepted 5");
    EXPECT_EQ(session.count(Count::bearers_timed_out), 1U);
}

TEST(RabAssignment, WhatCannotBeDecodedIsNeverPassedOn) {
    DataSession session;
    session.core.send_pdu(octets("00000003ffffff"));
    EXPECT_EQ(session.core.next<ranap::ErrorIndication>().cause, ranap::Cause::transfer_syntax_error);
    session.cell.send(rua::DirectTransfer{Domain::ps, session.context, octets("60000003ffffff")});
    EXPECT_EQ(session.cell.next<ranap::ErrorIndication>().cause, ranap::Cause::transfer_syntax_error);
    EXPECT_EQ(heard(session.cell) + heard(session.core), "");
}

TEST(BearerAddresses, KeepTheirFormButACellNeverGetsTheShortNsap) {
    using Form = asn1::AddressForm;
    struct Case {
        AddressForm setting;
        Form received;
        Form to_cell;
        Form to_core;
    };
    for (const Case& each : {Case{AddressForm::keep, Form::raw, Form::raw, Form::raw},
                             {AddressForm::keep, Form::nsap, Form::nsap, Form::nsap},
                             {AddressForm::keep, Form::short_nsap, Form::nsap, Form::short_nsap},
                             {AddressForm::raw, Form::nsap, Form::raw, Form::raw},
                             {AddressForm::nsap, Form::raw, Form::nsap, Form::nsap}}) {
        DataSession session([&](Settings& settings) { settings.bearers = {each.setting, each.setting}; });
        Request request{{rab_setup(Domain::ps, data_rab)}};
        Response response{{session.at_cell(data_rab)}};
        request.setup[0].transport->address.form = response.accepted[0].transport->address.form =
            each.received;
        session.core.send(request);
        session.from_cell(response);
        EXPECT_EQ(session.cell.next<Request>().setup.at(0).transport.value().address.form, each.to_cell);
        EXPECT_EQ(session.core.next<Response>().accepted.at(0).transport.value().address.form, each.to_core);
    }
}

TEST(BearerAddresses, ACellMayNotAimDownlinkAtAnotherHost) {
    DataSession session;
    EXPECT_EQ(session.leg_for({ip("192.0.2.2")}), std::nullopt);
    EXPECT_EQ(heard(session.core), "failed 5");
    EXPECT_EQ(heard(session.cell), "set up 5, release 5");
    EXPECT_EQ(session.count(Count::bearer_addresses_refused), 1U);
}

TEST(BearerAddresses, AConfiguredPrefixAllowsOtherAddresses) {
    const auto for_all = [](Settings& settings) {
        settings.access.bearer_prefixes = {prefix("10.0.0.0/8"), prefix("2001:db8::/32")};
    };
    const auto for_cell = [](const char* identity) {
        return [=](Settings& settings) {
            settings.access.cell_rules = {{.identity = identity, .bearer_prefixes = {prefix("10.0.0.0/8")}}};
        };
    };
    const std::vector<IpAddress> sctp{DataSession().cell.address()};
    const CellLeg inside{.endpoint = {ip("10.1.2.3"), 9}, .aliases = sctp};
    EXPECT_EQ(DataSession(for_all).leg_for({ip("10.1.2.3")}), inside);
    EXPECT_EQ(DataSession(for_cell("cell1")).leg_for({ip("10.1.2.3")}), inside);
    EXPECT_EQ(DataSession(for_cell("cell2")).leg_for({ip("10.1.2.3")}), std::nullopt);
    EXPECT_EQ(DataSession(for_all).leg_for({ip("172.16.0.1"), asn1::AddressForm::dual, ip("2001:db8::1")}),
              (CellLeg{.endpoint = {ip("2001:db8::1"), 9}, .aliases = sctp}));
}

TEST(BearerAddresses, UplinkIsTakenFromEachOfTheCellsOwnAndFromNoSharedPrefix) {
    DataSession session([](Settings& settings) {
        settings.access.bearer_prefixes = {prefix("10.0.0.0/8"), prefix("172.16.0.1")};
        settings.access.cell_rules = {
            {.identity = "cell1", .bearer_prefixes = {prefix("172.17.0.0/16"), prefix("172.18.0.1")}}};
    });
    const Peer& cell = session.cell;
    cell.link().handler->on_addresses(cell.association, {{cell.address(), ip("2001:db8::1")}});
    session.core.send(Request{{rab_setup(Domain::ps, data_rab)}});
    const FlowState& flow = session.flows.flows.begin()->second.state;
    EXPECT_EQ(flow.serving.aliases, (std::vector{ip("2001:db8::1"), ip("172.18.0.1")}));
    session.from_cell(Response{{{data_rab, TransportInfo::of({ip("10.1.2.3"), 9}, Domain::ps)}}});
    EXPECT_EQ(flow.serving.aliases, (std::vector{cell.address(), ip("2001:db8::1"), ip("172.18.0.1")}));
}

TEST(BearerAddresses, APortIsAlsoReadFromTheFirstHalfOfATeid) {
    Session session;
    ranap::RabSetup asked = rab_setup(Domain::cs, voice_rab);
    asked.transport = TransportInfo::of({ip("203.0.113.1"), 4000U << 16U}, Domain::ps);
    session.core.send(Request{{asked}});
    session.from_cell(
        Response{{{voice_rab, TransportInfo::of({session.cell.address(), 5000U << 16U}, Domain::ps)}}});
    ASSERT_EQ(heard(session.core), "accepted 1");
    const FlowState& flow = session.flows.flows.begin()->second.state;
    EXPECT_EQ(flow.core.association, 4000U);
    EXPECT_EQ(flow.serving.endpoint.association, 5000U);
}

TEST(BearerAddresses, BehindNatTheSctpAddressStandsInForAPrivateOne) {
    DataSession session([](Settings& settings) { settings.bearers.nat = true; });
    const Peer& cell = session.cell;
    cell.link().handler->on_addresses(cell.association, {{cell.address(), ip("192.0.2.99")}});
    EXPECT_EQ(session.leg_for({ip("192.168.0.50")}),
              (CellLeg{.endpoint = {cell.address(), 9}, .behind_nat = true, .aliases = {ip("192.0.2.99")}}));
    EXPECT_EQ(session.leg_for({ip("192.0.2.99")}),
              (CellLeg{.endpoint = {ip("192.0.2.99"), 9}, .aliases = {cell.address()}}));
}

TEST(TunnelLoss, EndsOnlyThatRabAndOnlyOnce) {
    for (const Side side : {Side::cell, Side::core}) {
        DataSession session;
        const FlowId lost = session.establish();
        session.establish(other_rab);
        session.gateway.on_tunnel_lost(lost, side);
        session.gateway.on_tunnel_lost(lost, side);
        EXPECT_EQ(session.core.next<ranap::RabReleaseRequest>(),
                  (ranap::RabReleaseRequest{{{data_rab, ranap::Cause::gtp_resources_unavailable}}}));
        EXPECT_EQ(session.count(Count::tunnels_lost), 1U);
        EXPECT_EQ(session.flows.flows.size(), 1U);
    }
}

}  // namespace
}  // namespace hnbgw::rig
