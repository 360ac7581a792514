#include "tests/cplane/signalling/recorded.hpp"
#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

using asn1::Criticality;
using asn1::CriticalityDiagnostics;

void send_vector(const Peer& cell, const std::string& protocol, const std::string& name) {
    cell.send_pdu(protocol == "rua" ? sctp::ppid::rua : sctp::ppid::hnbap, vectors(protocol).at(name));
}

TEST(ErrorHandling, FaultyHnbapIsAnsweredByItsCriticality) {
    for (const auto& [name, answer] : std::vector<std::pair<std::string, std::string_view>>{
             {"unknown-procedure-reject", "ErrorIndication(abstract-syntax-error-reject)"},
             {"unknown-procedure-notify", "ErrorIndication(abstract-syntax-error-ignore-and-notify)"},
             {"unknown-procedure-ignore", ""},
             {"hnb-register-unknown-extension-reject", "HNBRegisterReject(abstract-syntax-error-reject)"},
             {"hnb-register-unknown-extension-ignore", "HNBRegisterAccept"},
             {"ue-register-unknown-ie-reject", "UERegisterReject(abstract-syntax-error-reject)"},
             {"ue-register-unknown-ie-notify",
              "UERegisterAccept, ErrorIndication(abstract-syntax-error-ignore-and-notify)"},
             {"ue-register-unknown-ie-ignore", "UERegisterAccept"},
             {"ue-register-wrong-order",
              "UERegisterReject(abstract-syntax-error-falsely-constructed-message)"},
             {"tnl-update-unknown-ie-reject", "TNLUpdateFailure(abstract-syntax-error-reject)"},
             {"tnl-update-missing-context-id", "ErrorIndication(abstract-syntax-error-reject)"},
             {"relocation-complete-repeated-ie",
              "ErrorIndication(abstract-syntax-error-falsely-constructed-message)"},
             {"csg-update-member", "ErrorIndication(message-not-compatible-with-receiver-state)"},
             {"error-256-ie-diagnostics", ""},
             {"ue-reject-diagnostics", ""}}) {
        World world;
        const Peer cell = world.add_cell(1);
        send_vector(cell, "hnbap", name);
        EXPECT_EQ(heard(cell), answer) << name;
        EXPECT_EQ(world.state().ues.size(), answer.starts_with("UERegisterAccept") ? 1U : 0U) << name;
    }
}

TEST(ErrorHandling, ALenientGatewayTakesWhatIsFaultyButClear) {
    World world([](Settings& settings) { settings.iuh.lenient = true; });
    const Peer cell = world.add_cell(1, csg_registration(1, hnbap::AccessMode::closed, {}));
    cell.send(
        hnbap::UeRegisterRequest{hnbap::UeIdentity::of(hnbap::UeIdentity::Kind::imsi, octets("00a1b2c3"))});
    const ContextId context = cell.next<hnbap::UeRegisterAccept>().context;
    // A Connect with its Context-ID first, and without Establishment Cause.
    cell.send_pdu(
        sctp::ppid::rua,
        octets(fmt::format("00014019 000003 00030003{:06x} 0007000100 000400060500f0400100", context.value)));
    EXPECT_EQ(world.state().connections.size(), 1U);
    send_vector(cell, "hnbap", "ue-register-wrong-order");
    send_vector(cell, "hnbap", "hnb-register-unknown-extension-reject");
    EXPECT_EQ(heard(cell), "UERegisterAccept, HNBRegisterAccept");
}

TEST(ErrorHandling, OnlyAnErrorIndicationNamesTheProcedure) {
    World world;
    const Peer cell = world.associate(1);
    send_vector(cell, "hnbap", "ue-register-unknown-ie-notify");
    EXPECT_EQ(cell.next<hnbap::UeRegisterReject>().diagnostics,
              (CriticalityDiagnostics{.ies = {{Criticality::notify, 46009}}}));
    send_vector(cell, "hnbap", "urnti-query");
    EXPECT_EQ(cell.next<hnbap::ErrorIndication>().diagnostics,
              (CriticalityDiagnostics{14, asn1::PduKind::initiating, Criticality::reject}));
}

TEST(ErrorHandling, UndecodableAndOversizedMessagesAreAnsweredAndHarmNothing) {
    Session session;
    for (const std::uint32_t ppid : {sctp::ppid::hnbap, sctp::ppid::rua}) {
        session.cell.send_pdu(ppid, octets("0001007f00"));
        session.cell.link().handler->on_oversized(session.cell.association, ppid);
        EXPECT_EQ(heard(session.cell),
                  "ErrorIndication(transfer-syntax-error), ErrorIndication(transfer-syntax-error)");
        session.cell.send_pdu(ppid, octets("0005407f00"));
        EXPECT_EQ(heard(session.cell), "") << "a faulty Error Indication gets no answer";
    }
    session.cell.send_pdu(31, octets("00"));
    EXPECT_EQ(heard(session.cell) + heard(session.core), "");
    EXPECT_EQ(session.count(Count::iuh_messages_refused), 6U);
}

TEST(ErrorHandling, FaultyRuaIsAnsweredByItsCriticalityAndOnlyARefusalStopsIt) {
    for (const auto& [criticality, answer, relayed] :
         {std::tuple(0x00, "ErrorIndication(abstract-syntax-error-reject)", ""),
          {0x40, "", "Iu-ReleaseComplete"},
          {0x80, "ErrorIndication(abstract-syntax-error-ignore-and-notify)", "Iu-ReleaseComplete"}}) {
        Session session;
        // A Direct Transfer that ends with IE 999.
        session.cell.send_pdu(
            sctp::ppid::rua,
            octets(fmt::format(
                "00024020 000004 0007000100 00030003{:06x} 000400080720010003000000 03e7{:02x}0100",
                session.context.value, criticality)));
        EXPECT_EQ(heard(session.cell), answer);
        EXPECT_EQ(heard(session.core), relayed);
    }
}

TEST(ErrorHandling, ARefusedConnectIsDisconnectedSoThatThePhoneDoesNotWait) {
    Session session;
    session.cell.send_pdu(sctp::ppid::rua, octets(fmt::format("0001400f 000002 0007000180 00030003{:06x}",
                                                              session.context.value)));
    EXPECT_EQ(heard(session.cell),
              "ErrorIndication(abstract-syntax-error-reject), Disconnect(connect-failed)");
}

TEST(ErrorHandling, ConnectionlessRanapIsAnsweredAlikeOnBothSides) {
    using ranap::Cause;
    for (const auto& [hex, cause] : std::vector<std::pair<std::string_view, std::optional<Cause>>>{
             {"0009007f00", Cause::transfer_syntax_error},
             {"ff", Cause::transfer_syntax_error},
             {"00f00003000000", Cause::abstract_syntax_error_reject},
             {"00f08003000000", Cause::abstract_syntax_error_ignore_and_notify},
             {"00f04003000000", std::nullopt},
             {"00164003000000", std::nullopt},
             {"0016407f00", std::nullopt}}) {
        SCOPED_TRACE(hex);
        World world;
        const Peer cell = world.add_cell(1);
        cell.send(rua::ConnectionlessTransfer{octets(hex)});
        world.sccp.user->on_unitdata(sgsn, octets(hex));
        if (cause) {
            EXPECT_EQ(cell.next_connectionless<ranap::ErrorIndication>().cause, cause);
            const auto error = world.next_unitdata<ranap::ErrorIndication>(sgsn);
            EXPECT_EQ(error,
                      (ranap::ErrorIndication{cause, error.diagnostics, Domain::ps, {{plmn, rnc_id}}}));
        }
        EXPECT_EQ(heard(cell) + world.heard_by_nodes(), "");
    }
}

}  // namespace
}  // namespace hnbgw::rig
