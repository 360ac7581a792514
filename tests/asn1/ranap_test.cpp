#include "asn1/ranap.hpp"

#include <gtest/gtest.h>

#include "tests/asn1/corpus/corpus.hpp"
#include "tests/asn1/raw_pdu.hpp"

namespace hnbgw::test::relayed {
namespace {

using namespace ranap;
using enum asn1::Criticality;
using enum asn1::PduKind;

const TransportInfo gateway = TransportInfo::of({ip("203.0.113.1"), 0x01020304}, Domain::ps);

RabParameters parameters_of(std::string_view vector) {
    return ranap_vector<RabAssignmentRequest>(vector).setup.at(0).parameters;
}

bool mentions(const Message& message, std::string_view text) {
    return asn1::decode_to_json(asn1::Protocol::ranap, encode(message)).find(text) != std::string::npos;
}

/// A list whose one element is a container of these IEs.
Bytes list_of(const std::vector<RawIe>& ies) {
    Bytes list{0};
    append_container(list, ies);
    return list;
}

TEST(Ranap, PeekReadsKindAndProcedure) {
    EXPECT_EQ(peek(vector_pdu(asn1::Protocol::ranap, "rab-response-failed")),
              (Header{outcome, Procedure::rab_assignment, reject}));
    EXPECT_EQ(peek(vector_pdu(asn1::Protocol::ranap, "common-id")),
              (Header{initiating, Procedure::common_id, ignore}));
    for (const char* hex : {"", "0014", "801440", "0014c0"}) {
        EXPECT_EQ(peek(octets(hex)), std::nullopt) << hex;
    }
}

TEST(Ranap, ARabIsSummarisedWithItsExtendedRates) {
    const RabParameters::Summary voice = parameters_of("rab-request-cs-amr-nsap4").summary();
    EXPECT_EQ(voice.qos, (FlowQos{TrafficClass::conversational, 12'200, 12'200}));
    EXPECT_EQ(voice.mode, UserPlaneMode::support);

    const RabParameters::Summary data = parameters_of("rab-request-ps-extensions").summary();
    EXPECT_EQ(data.qos, (FlowQos{TrafficClass::interactive, 5'760'000, 21'000'000}));
    EXPECT_EQ(data.mode, UserPlaneMode::transparent);

    for (const auto& [down, up] :
         {std::pair{64'000U, 32'000U}, {1'000U, 20'000'000U}, {256'000'000U, 17'000'000U}}) {
        EXPECT_EQ(RabParameters::packet_data(down, up).summary().qos,
                  (FlowQos{TrafficClass::interactive, up, down}));
    }
    EXPECT_EQ(RabParameters().summary().qos, std::nullopt);
}

TEST(Ranap, ARabIsSummarisedWithItsPriority) {
    EXPECT_EQ(RabParameters::amr_speech().summary().priority, no_priority);
    EXPECT_EQ(RabParameters::amr_speech().with_priority(2).summary().priority, 2);
    EXPECT_EQ(RabParameters().summary().priority, std::nullopt);
}

TEST(Ranap, AssignedRatesReplaceThoseThatWereAskedFor) {
    RabParameters parameters = RabParameters::packet_data(42'000'000, 5'760'000);
    parameters.take_assigned(octets("ff"));
    EXPECT_EQ(parameters, RabParameters::packet_data(42'000'000, 5'760'000));
    parameters.take_assigned(octets("4c05dbff40f9ff"));
    EXPECT_EQ(parameters, RabParameters::packet_data(384'000, 64'000));
}

TEST(Ranap, AModificationReplacesOnlyWhatItGives) {
    RabParameters kept = parameters_of("rab-request-ps-extensions");
    const RabParameters before = kept;
    kept.merge(RabParameters());
    EXPECT_EQ(kept, before);

    const RabParameters modification = parameters_of("rab-request-modify-no-transport");
    kept.merge(modification);
    EXPECT_EQ(kept.summary().qos, modification.summary().qos);
    EXPECT_NE(kept, before);
    const Message request = RabAssignmentRequest{{{RabId(5), gateway, kept}}};
    EXPECT_TRUE(mentions(request, R"("pDP-TypeInformation": ["ipv6"])"));
    EXPECT_TRUE(mentions(request, "Correlation-ID"));
}

TEST(Ranap, ARelocationRequestIsBuiltFromWhatWasKept) {
    const auto security = ranap_vector<SecurityModeCommand>("security-mode-command");
    const RabParameters parameters = parameters_of("rab-request-ps-extensions");
    const RelocationRequest request{.domain = Domain::ps,
                                    .container = SourceToTarget{{0xc0}}.encode(),
                                    .rabs = {{RabId(5), gateway, parameters}},
                                    .integrity = security.integrity,
                                    .encryption = security.encryption};
    for (const char* part :
         {"d98125dd15630766d10acfd5d6cda562", "b7d6226781e084eb54108132aac7d1e5", "[21000000]", R"(["ipv6"])",
          "do-report", "handover-to-GSM-should-not-be-performed", "cb007101"}) {
        EXPECT_TRUE(mentions(request, part)) << part;
    }
    EXPECT_FALSE(mentions(request, "Correlation-ID")) << "which a relocation item does not have";
    EXPECT_EQ(ranap_as<RelocationRequest>(encode(request)).rabs.at(0).parameters.summary().qos,
              parameters.summary().qos);
}

TEST(Ranap, TheSourceToTargetContainerNamesItsCell) {
    const auto container =
        SourceToTarget::decode(ranap_vector<RelocationRequest>("relocation-request-ps-csg").container);
    EXPECT_EQ(container.value(),
              (SourceToTarget{{0xc0}, 1, RelocationType::ue_involved, CellIdentity(32124770)}));
    EXPECT_FALSE(SourceToTarget::decode(octets("00")));
}

TEST(Ranap, ItemsAreDroppedAndAddedAroundTheOthers) {
    const Bytes& pdu = vector_pdu(asn1::Protocol::ranap, "rab-response-all-lists");
    const auto received = ranap_as<RabAssignmentResponse>(pdu);
    RabAssignmentResponse response = received;
    response.accepted.clear();
    response.failed.push_back({RabId(77), Cause::iu_transport_connection_failed_to_establish});

    auto sent = ranap_as<RabAssignmentResponse>(encode(response));
    EXPECT_EQ(sent, response);
    EXPECT_FALSE(mentions(sent, "RAB-SetupOrModifiedList"));

    sent.accepted = received.accepted;
    sent.failed.pop_back();
    EXPECT_EQ(encode(sent), pdu);
}

TEST(Ranap, ASecondEndpointCanBeDropped) {
    auto acknowledge = ranap_vector<RelocationRequestAcknowledge>("relocation-ack-ps-second-address");
    RabAccepted& rab = acknowledge.accepted.at(0);
    EXPECT_EQ(rab.second_transport.value().endpoint(Domain::ps),
              (BearerEndpoint{ip("2001:db8:dc9a::b0f8"), 0x4f889937}));
    rab.second_transport.reset();
    EXPECT_FALSE(mentions(acknowledge, "iE-Extensions"));
    EXPECT_EQ(ranap_as<RelocationRequestAcknowledge>(encode(acknowledge)), acknowledge);
}

TEST(Ranap, UnknownIesAndAdditionsSurviveARewrite) {
    // RAB 5 at an endpoint, then one addition to the item's SEQUENCE
    const auto response = [](std::string_view address, std::string_view teid) {
        const Bytes item = octets(fmt::format("e0287c {} 00 {} 01 02abcd", address, teid));
        return raw_pdu(
            outcome, 0, reject,
            {{9000, notify, {1}}, {52, ignore, list_of({{51, ignore, item}, {9001, ignore, {2}}})}},
            {{9002, reject, {3}}});
    };
    auto message = ranap_as<RabAssignmentResponse>(response("c0000201", "0a0b0c0d"));
    message.accepted.at(0).transport = gateway;
    EXPECT_EQ(to_hex(encode(message)), to_hex(response("cb007101", "01020304")));
}

TEST(Ranap, NoEndpointCanHideFromARewrite) {
    const RawIe item{51, ignore, octets("60287c c0000201 00 0a0b0c0d")};
    const RawIe list{52, ignore, list_of({item})};
    EXPECT_TRUE(decode(raw_pdu(outcome, 0, reject, {list})));
    EXPECT_FALSE(decode(raw_pdu(outcome, 0, reject, {list, list})));
    EXPECT_FALSE(decode(raw_pdu(outcome, 0, reject, {{52, ignore, list_of({item, item})}})));
    EXPECT_FALSE(decode(raw_pdu(outcome, 0, reject, {{52, ignore, {0xff}}})));

    const RawIe address_alone{51, ignore, octets("40287c c0000201")};
    const auto half = ranap_as<RabAssignmentResponse>(
        raw_pdu(outcome, 0, reject, {{52, ignore, list_of({address_alone})}}));
    EXPECT_EQ(half.accepted.at(0).transport.value().endpoint(Domain::ps), std::nullopt);
}

TEST(Ranap, AMissingRncIsFilledIntoAnInitialUeMessage) {
    std::vector<RawIe> ies{{3, ignore, {0}},
                           {15, ignore, octets("00 00f110 0001")},
                           {58, ignore, octets("00 00f110 0001 0002")},
                           {16, ignore, octets("02 0521")},
                           {79, ignore, octets("000001")}};
    auto message = ranap_as<InitialUeMessage>(raw_pdu(initiating, 19, ignore, ies));
    message.rnc = {message.lai.plmn, RncId(23)};
    ies.push_back({86, ignore, octets("00f110 0017")});
    EXPECT_EQ(encode(message), raw_pdu(initiating, 19, ignore, ies));
}

TEST(Ranap, PagingSurvivesAnUnreadableAreaOrImsi) {
    const RawIe domain{3, ignore, {0}};
    for (const char* area : {"00", "80 01 00"}) {
        const auto paging = ranap_as<Paging>(raw_pdu(
            initiating, 14, ignore, {domain, {23, ignore, octets("00 abcdef")}, {21, ignore, octets(area)}}));
        EXPECT_EQ(paging, Paging{Domain::cs});
    }
    EXPECT_EQ(decode(raw_pdu(initiating, 14, ignore, {})).error().message, "Paging: IE 3 is missing");
}

TEST(Ranap, ARelocationToGsmHasNoTargetRncAndPassesThrough) {
    const Bytes pdu = raw_pdu(initiating, 2, reject,
                              {{56, reject, octets("40")},
                               {4, ignore, octets("0400")},
                               {60, ignore, octets("40 00f110 0001 0002")},
                               {62, reject, octets("40 00f110 0001 0002")}});
    const auto required = ranap_as<RelocationRequired>(pdu);
    EXPECT_EQ(required.source, std::nullopt);
    EXPECT_EQ(required.target, std::nullopt);
    EXPECT_EQ(encode(required), pdu);
}

}  // namespace
}  // namespace hnbgw::test::relayed
