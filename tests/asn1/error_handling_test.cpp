#include <gtest/gtest.h>

#include "tests/asn1/corpus/corpus.hpp"
#include "tests/asn1/raw_pdu.hpp"

namespace hnbgw::test::error_handling {
namespace {

using asn1::CriticalityDiagnostics;
using hnbap::Cause;
using enum asn1::Criticality;
using enum asn1::PduKind;
using enum asn1::TypeOfError;

constexpr std::uint8_t hnb_de_register = 2;
constexpr std::uint8_t ue_register = 3;
constexpr std::uint8_t ue_de_register = 4;
constexpr std::uint8_t error_indication = 5;
constexpr std::uint8_t relocation_complete = 11;

const RawIe identity{5, reject, octets("0a00010100000000f3")};
const RawIe normal{12, ignore, octets("40")};
const RawIe capabilities{13, reject, octets("10")};
const RawIe context{4, reject, octets("87c67f")};
const RawIe overload{1, ignore, octets("0000")};
const RawIe unauthorised{1, ignore, octets("0200")};
const RawIe backoff{16, reject, octets("003c")};

RawIe unknown(asn1::Criticality criticality) {
    return {9000, criticality, {0}};
}

hnbap::Decoded register_ue(const std::vector<RawIe>& ies, const std::vector<RawIe>& extensions = {}) {
    return hnbap::decode(raw_pdu(initiating, ue_register, reject, ies, extensions));
}

hnbap::Message ue_reject(Cause cause, std::optional<CriticalityDiagnostics> diagnostics = {}) {
    return hnbap::UeRegisterReject{hnbap::UeIdentity::of(Imsi::parse("001010000000003").value()), cause,
                                   std::move(diagnostics)};
}

void expect_refused(const hnbap::Decoded& decoded, const hnbap::Message& answer) {
    EXPECT_FALSE(decoded.message);
    EXPECT_NE(decoded.reason, "");
    EXPECT_EQ(to_hex(decoded.answer), to_hex(hnbap::encode(answer))) << decoded.reason;
}

template <typename Decoded>
void expect_dropped(const Decoded& decoded) {
    EXPECT_FALSE(decoded.message);
    EXPECT_NE(decoded.reason, "");
    EXPECT_EQ(decoded.answer, Bytes{});
}

void expect_accepted(const hnbap::Decoded& decoded) {
    EXPECT_TRUE(decoded.message) << decoded.reason;
    EXPECT_FALSE(decoded.notify);
    EXPECT_EQ(decoded.answer, Bytes{});
}

TEST(ErrorHandling, ALenientReceiverOverlooksWhatItCanDoWithout) {
    const auto leniently = [](const std::vector<RawIe>& ies, const std::vector<RawIe>& extensions = {}) {
        const Bytes pdu = raw_pdu(initiating, ue_register, reject, ies, extensions);
        EXPECT_FALSE(hnbap::decode(pdu).message);
        return hnbap::decode_with(asn1::Strictness::lenient, pdu);
    };
    const auto proper = register_ue({identity, normal, capabilities}).message;
    EXPECT_EQ(leniently({capabilities, normal, identity}).message, proper);
    EXPECT_EQ(leniently({identity, normal, normal, capabilities}).message, proper);
    EXPECT_EQ(leniently({identity, normal, capabilities}, {unknown(reject)}).message, proper);
    expect_accepted(leniently({identity}));
    expect_accepted(leniently({identity, normal, {13, reject, {}}}));
    EXPECT_FALSE(leniently({normal, capabilities}).message);
    EXPECT_FALSE(leniently({identity, normal, capabilities, unknown(reject)}).message);

    const Bytes connect =
        raw_pdu(initiating, 1, ignore, {{4, reject, {1, 0}}, {3, reject, {0, 0, 9}}, {7, reject, {0}}});
    EXPECT_FALSE(rua::decode(connect).message);
    EXPECT_TRUE(rua::decode_with(asn1::Strictness::lenient, connect).message ==
                rua::Message(rua::Connect{.context = ContextId(9), .ranap = Bytes{0}}));
}

TEST(ErrorHandling, UndecodableOctetsGetErrorIndication) {
    const hnbap::ErrorIndication answer{Cause::transfer_syntax_error};
    for (const char* hex :
         {"", "00", "ffffffff", "600300 03 000000", "8001 00", "0003c0 03 000000", "000300 05 000001"}) {
        expect_refused(hnbap::decode(octets(hex)), answer);
    }
    expect_refused(register_ue({identity, normal, {13, reject, {}}}), answer);
    expect_refused(hnbap::decode(raw_pdu(successful, ue_register, reject, {identity, {4, reject, {}}})),
                   answer);
    // A Backoff Timer of 3601
    expect_refused(
        hnbap::decode(raw_pdu(initiating, hnb_de_register, ignore, {overload, {16, reject, octets("0e11")}})),
        answer);
}

TEST(ErrorHandling, AnUnknownProcedureGoesByItsCriticality) {
    expect_refused(hnbap::decode(raw_pdu(initiating, 8, reject, {})),
                   hnbap::ErrorIndication{Cause::abstract_syntax_error_reject, {{8, initiating, reject}}});
    expect_refused(hnbap::decode(raw_pdu(successful, ue_de_register, notify, {})),
                   hnbap::ErrorIndication{Cause::abstract_syntax_error_ignore_and_notify,
                                          {{ue_de_register, successful, notify}}});
    expect_dropped(hnbap::decode(raw_pdu(initiating, 8, ignore, {})));
}

TEST(ErrorHandling, AnUnknownIeMarkedRejectRefusesAndIsListed) {
    const auto answer =
        ue_reject(Cause::abstract_syntax_error_reject, {{.ies = {{reject, 9000, not_understood}}}});
    expect_refused(register_ue({identity, normal, capabilities, unknown(reject)}), answer);
    expect_refused(register_ue({identity, normal, capabilities}, {unknown(reject)}), answer);
    // Within the UE Capabilities
    expect_refused(register_ue({identity, normal, {13, reject, octets("50 0000 2328 00 01 00")}}), answer);
}

TEST(ErrorHandling, WithoutAFailureMessageTheRefusalIsAnErrorIndication) {
    expect_refused(
        hnbap::decode(raw_pdu(initiating, ue_de_register, ignore, {context, unauthorised, unknown(reject)})),
        hnbap::ErrorIndication{Cause::abstract_syntax_error_reject,
                               {{ue_de_register, initiating, ignore, {{reject, 9000, not_understood}}}}});
}

TEST(ErrorHandling, AnUnknownIeMarkedNotifyIsReported) {
    const hnbap::Decoded decoded = register_ue({identity, normal, capabilities, unknown(notify)});
    const CriticalityDiagnostics report{ue_register, initiating, reject, {{notify, 9000, not_understood}}};
    EXPECT_TRUE(decoded.message);
    EXPECT_EQ(decoded.notify, report);
    EXPECT_EQ(decoded.answer,
              hnbap::encode(hnbap::ErrorIndication{Cause::abstract_syntax_error_ignore_and_notify, report}));
}

TEST(ErrorHandling, UnknownIesMarkedIgnoreCountForNothingInTheOrder) {
    expect_accepted(register_ue({unknown(ignore), identity, unknown(ignore), normal, capabilities}));
}

TEST(ErrorHandling, ARefusalListsAtMost256Ies) {
    std::vector<RawIe> ies{identity, normal, capabilities};
    ies.resize(303, unknown(notify));
    ies.push_back(unknown(reject));
    const auto answer = hnbap_as<hnbap::UeRegisterReject>(register_ue(ies).answer);
    EXPECT_EQ(answer.cause, Cause::abstract_syntax_error_reject);
    EXPECT_EQ(answer.diagnostics.value().ies.size(), 256U);
}

TEST(ErrorHandling, AMissingIeGoesByItsCriticalityInTheTable) {
    expect_refused(register_ue({identity, normal}),
                   ue_reject(Cause::abstract_syntax_error_reject, {{.ies = {{reject, 13, missing}}}}));

    const hnbap::Decoded without_cause = register_ue({identity, capabilities});
    expect_accepted(without_cause);
    EXPECT_EQ(std::get<hnbap::UeRegisterRequest>(without_cause.message.value()).cause,
              hnbap::RegistrationCause::normal);
}

TEST(ErrorHandling, AFailureMessageThatCannotBeFilledBecomesAnErrorIndication) {
    expect_refused(register_ue({normal, capabilities}),
                   hnbap::ErrorIndication{Cause::abstract_syntax_error_reject,
                                          {{ue_register, initiating, reject, {{reject, 5, missing}}}}});
}

TEST(ErrorHandling, AMissingContextIsNeverReadAsZero) {
    expect_dropped(hnbap::decode(raw_pdu(initiating, relocation_complete, ignore, {})));
}

TEST(ErrorHandling, WrongOrderAndRepetitionAreFalselyConstructed) {
    const auto answer = ue_reject(Cause::falsely_constructed_message);
    expect_refused(register_ue({identity, capabilities, normal}), answer);
    expect_refused(register_ue({identity, normal, normal, capabilities}), answer);
}

TEST(ErrorHandling, TheBackoffTimerComesExactlyWithOverload) {
    const auto de_register = [](const std::vector<RawIe>& ies) {
        return hnbap::decode(raw_pdu(initiating, hnb_de_register, ignore, ies));
    };
    expect_accepted(de_register({overload, backoff}));
    expect_accepted(de_register({unauthorised}));
    expect_refused(
        de_register({unauthorised, backoff}),
        hnbap::ErrorIndication{Cause::falsely_constructed_message, {{hnb_de_register, initiating, ignore}}});
    expect_refused(de_register({overload}),
                   hnbap::ErrorIndication{Cause::abstract_syntax_error_reject,
                                          {{hnb_de_register, initiating, ignore, {{reject, 16, missing}}}}});
}

TEST(ErrorHandling, AFaultyResponseOrErrorIndicationIsNotAnswered) {
    expect_dropped(hnbap::decode(raw_pdu(successful, ue_register, reject, {identity})));
    expect_dropped(
        hnbap::decode(raw_pdu(unsuccessful, ue_register, reject, {identity, unauthorised, unknown(reject)})));
    expect_dropped(
        hnbap::decode(raw_pdu(initiating, error_indication, ignore, {unauthorised, unknown(reject)})));
    expect_dropped(hnbap::decode(raw_pdu(initiating, error_indication, ignore, {{1, ignore, {}}})));
    expect_accepted(
        hnbap::decode(raw_pdu(initiating, error_indication, ignore, {unauthorised, unknown(notify)})));
}

TEST(ErrorHandling, ValuesFromALaterReleaseAreNotMisread) {
    const hnbap::Decoded update = hnbap::decode(vector_pdu(asn1::Protocol::hnbap, "tnl-update-future-cause"));
    expect_refused(update, hnbap::TnlUpdateFailure{ContextId(0x1fad69),
                                                   Cause::abstract_syntax_error_reject,
                                                   {{.ies = {{reject, 26, not_understood}}}}});

    // The second addition to Registration Cause, which is marked ignore
    const hnbap::Decoded registration = register_ue({identity, {12, ignore, octets("81")}, capabilities});
    EXPECT_EQ(std::get<hnbap::UeRegisterRequest>(registration.message.value()).cause,
              hnbap::RegistrationCause::normal);

    // The third addition to the radio network causes, and a new group
    for (const char* cause : {"1040", "80 01 00"}) {
        const Bytes pdu = raw_pdu(initiating, ue_de_register, ignore, {context, {1, ignore, octets(cause)}});
        EXPECT_EQ(hnbap_as<hnbap::UeDeRegister>(pdu).cause, Cause::unspecified);
    }
}

TEST(ErrorHandling, AVitalIeThatIsNotUnderstoodIsMissingWhateverItsSenderSays) {
    const hnbap::Decoded decoded = register_ue({{5, ignore, octets("80 01 00")}, normal, capabilities});
    EXPECT_FALSE(decoded.message);
    EXPECT_EQ(decoded.reason, "UERegisterRequest: IE 5 is missing");
}

TEST(ErrorHandling, AnotherVendorsPrivateIeGoesByItsCriticality) {
    expect_dropped(hnbap::decode(octets("00064009 000000 000001 40 01 00")));
    expect_refused(hnbap::decode(octets("00064009 000000 000001 00 01 00")),
                   hnbap::ErrorIndication{Cause::abstract_syntax_error_reject,
                                          {{6, initiating, ignore, {{reject, 1, not_understood}}}}});
}

const RawIe packet_domain{7, reject, octets("80")};
const RawIe rua_context{3, reject, octets("87c67f")};

TEST(ErrorHandling, ARefusedRuaMessageNamesItsConnection) {
    const rua::Decoded transfer = rua::decode(raw_pdu(initiating, 2, ignore, {packet_domain, rua_context}));
    EXPECT_EQ(transfer.answer,
              rua::encode(rua::ErrorIndication{rua::Cause::abstract_syntax_error_reject,
                                               {{2, initiating, ignore, {{reject, 4, missing}}}}}));
    EXPECT_EQ(transfer.refused.value().domain, Domain::ps);
    EXPECT_EQ(transfer.refused.value().context, ContextId(0x87c67f));
    EXPECT_FALSE(transfer.refused.value().was_disconnect);

    EXPECT_TRUE(rua::decode(raw_pdu(initiating, 3, ignore, {packet_domain, rua_context, {1, reject, {}}}))
                    .refused.value()
                    .was_disconnect);
    EXPECT_FALSE(rua::decode(raw_pdu(initiating, 2, ignore, {packet_domain})).refused);
}

TEST(ErrorHandling, RuaDisconnectMayCarryRanapWhateverItsCause) {
    for (const rua::Cause cause : {rua::Cause::normal, rua::Cause::network_release}) {
        for (const Bytes& ranap : {Bytes{}, Bytes{1}}) {
            const rua::Message disconnect = rua::Disconnect{Domain::cs, ContextId(1), cause, ranap};
            EXPECT_EQ(rua::decode(rua::encode(disconnect)).message, disconnect);
        }
    }
}

TEST(ErrorHandling, RnaAnswersGoBackToTheSender) {
    const Plmn plmn = Plmn::parse("001-01").value();
    const rna::Node sender = asn1::GlobalCellId{plmn, CellIdentity(1)};
    const rna::Node receiver = asn1::GlobalCellId{plmn, CellIdentity(2)};
    const RawIe from{5, reject, octets("00 00f110 00000010")};
    const RawIe to{6, reject, octets("00 00f110 00000020")};
    const std::vector<asn1::IeDiagnostics> listed{{reject, 9000, not_understood}};
    constexpr auto cause = rna::Cause::abstract_syntax_error_reject;

    EXPECT_EQ(rna::decode(raw_pdu(initiating, 1, reject, {from, to, unknown(reject)})).answer,
              rna::encode(rna::SetupFailure{cause, {}, {{.ies = listed}}, receiver, sender}));
    EXPECT_EQ(
        rna::decode(
            raw_pdu(initiating, 2, ignore, {{7, reject, octets("000005")}, from, to, unknown(reject)}))
            .answer,
        rna::encode(rna::ErrorIndication{cause, {{2, initiating, ignore, listed}}, ContextId(5), sender}));
    // An extension whose id is known, and whose value is cut short, must not come back.
    const RawIe damaged{6, reject, octets("20 00f110 00000020 0000 0005 40 01 00")};
    EXPECT_EQ(rna::decode(raw_pdu(initiating, 1, reject, {from, damaged, unknown(reject)})).answer,
              rna::encode(rna::ErrorIndication{cause, {{1, initiating, reject, listed}}, {}, sender}));
    EXPECT_EQ(rna::decode(octets("ff")).answer,
              rna::encode(rna::ErrorIndication{rna::Cause::transfer_syntax_error}));
    expect_dropped(rna::decode(raw_pdu(initiating, 6, ignore, {unknown(reject)})));
}

}  // namespace
}  // namespace hnbgw::test::error_handling
