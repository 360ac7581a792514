#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "tests/asn1/corpus/corpus.hpp"

namespace hnbgw::test {
namespace {

using asn1::AddressForm;
using asn1::TransportAddress;

template <typename Message, typename RoundTrip>
void expect_round_trips(const std::vector<Message>& samples, std::size_t kinds, RoundTrip decode) {
    std::set<std::size_t> seen;
    for (const Message& message : samples) {
        EXPECT_TRUE(decode(encode(message)) == message) << name_of(message);
        seen.insert(message.index());
    }
    EXPECT_EQ(seen.size(), kinds);
}

TEST(Messages, EveryOneSurvivesARoundTrip) {
    expect_round_trips(hnbap_samples(), std::variant_size_v<hnbap::Message>,
                       [](ByteView pdu) { return hnbap::decode(pdu).message; });
    expect_round_trips(rua_samples(), std::variant_size_v<rua::Message>,
                       [](ByteView pdu) { return rua::decode(pdu).message; });
    expect_round_trips(rna_samples(), std::variant_size_v<rna::Message>,
                       [](ByteView pdu) { return rna::decode(pdu).message; });
    // All but Other, which is only ever received.
    expect_round_trips(ranap_samples(), std::variant_size_v<ranap::Message> - 1,
                       [](ByteView pdu) { return ranap::decode(pdu); });
}

/// Compares the last samples with what the aligned-PER codec of Erlang/OTP 25 made of the same values.
template <typename Message>
void expect_encodings(const std::vector<Message>& samples, const std::vector<std::string_view>& expected) {
    auto sample = samples.end() - std::ssize(expected);
    for (const std::string_view hex : expected) {
        EXPECT_EQ(to_hex(encode(*sample++)), hex);
    }
}

// Wireshark has no dissector for RNA.
TEST(Messages, RnaEncodesAsWithAnIndependentCodec) {
    const std::vector<std::string_view> expected{
        "0001001b000002000500080000f11001700010000600080000f110fffffff0",
        "2001001b000002000500080000f110fffffff0000600080000f11001700010",
        ("4001003700000500014002100000044002001e0002400878030000202328400005000c800a000a00060000f110"
         "9c40000600080000f11001700010"),
        "000240290000040007000387c67f0003000302aabb000500080000f11001700010000600080000f110fffffff0",
        "000340210000030007000387c67f0003000302aabb0006000c800a000a00060000f1100017",
        "000440220000040007000387c67f00010001000003000302aabb000600080000f110fffffff0",
        "000540220000030003000302aabb000500080000f11001700010000600080000f110fffffff0",
        "0006402700000400014001060002400878030000202328400007400387c67f000640080000f11001700010",
    };
    expect_encodings(rna_samples(), expected);
}

TEST(Messages, RelayedRelocationEncodesAsWithAnIndependentCodec) {
    const std::vector<std::string_view> expected{
        ("0006404b00000000480100437c87c67f00f1100170001000f110fffffff0a000010100000000f315000160113e"
         "350001c000020100000000000000000000000000589c400000030102031050020405"),
        ("0006403f00000000480200376087c67f00f1100170001000f110fffffff00160113e350001c000020100000000"
         "000000000000000000589c4000000301020310500106"),
        ("0006403f00000000480300376087c67f00f1100170001000f110fffffff00160113e350001c000020100000000"
         "000000000000000000589c4000000301020310500107"),
        ("0006403d00000000480400354087c67f00f1100170001000f110fffffff00160113e350001c000020100000000"
         "000000000000000000589c400000030102031050"),
        "0006401b00000000480500130087c67f00f1100170001000f110fffffff060",
        "0006401b00000000480600130087c67f00f1100170001000f110fffffff070",
    };
    expect_encodings(hnbap_samples(), expected);
}

TEST(Messages, AValueOutOfRangeGivesNoOctets) {
    EXPECT_EQ(hnbap::encode(hnbap::RelocationComplete{ContextId(1U << 24U)}), Bytes{});
    EXPECT_EQ(hnbap::encode(hnbap::ConfigTransferRequest{}), Bytes{});
    EXPECT_EQ(hnbap::encode(hnbap::HnbDeRegister{hnbap::Cause::overload, 3601}), Bytes{});
    EXPECT_EQ(hnbap::encode(hnbap::UeRegisterRequest{
                  hnbap::UeIdentity::of(hnbap::UeIdentity::Kind::esn, octets("0102030405"))}),
              Bytes{});
    EXPECT_EQ(ranap::encode(ranap::IuReleaseCommand{static_cast<ranap::Cause>(513)}), Bytes{});
    EXPECT_EQ(ranap::encode(ranap::RabReleaseRequest{std::vector<ranap::RabCause>(257)}), Bytes{});
}

TEST(Messages, RegistrationReadsAsTheIndependentCodecWroteIt) {
    const auto request = hnbap_vector<hnbap::HnbRegisterRequest>("hnb-register-open-all-options");
    EXPECT_EQ(request.identity, "1000000-8161978721@hnb.example");
    EXPECT_EQ(request.location.position, (hnbap::GeographicalPosition{-223735, 3638170, 24509}));
    EXPECT_EQ(std::get<hnbap::UtranCell>(request.location.macro_cell.value()).cell, CellIdentity(213615819));
    EXPECT_EQ(request.location.internet_address, ip("192.0.2.101"));
    EXPECT_EQ(request.cell, CellIdentity(121934262));
    EXPECT_EQ(request.lac, Lac(0x226b));
    EXPECT_EQ(request.sac, Sac(0x93e3));
    EXPECT_EQ(request.broadcast_sac, Sac(0x6db3));
    EXPECT_EQ(request.access_mode, hnbap::AccessMode::open);
    EXPECT_EQ(request.psc, 333);
    EXPECT_EQ(request.tunnel, (hnbap::TunnelInformation{ip("192.0.2.146"), 0x3814}));
    EXPECT_EQ(request.capacity, 187);
}

TEST(Messages, CausesAreNamedAsInTheSpecification) {
    EXPECT_EQ(describe(hnbap::Cause::unauthorised_hnb), "unauthorised-HNB");
    EXPECT_EQ(describe(hnbap::Cause::ue_relocated), "uE-relocated");
    EXPECT_EQ(describe(hnbap::Cause::iurh_connection_not_allowed),
              "iurh-connection-to-that-neighbour-not-Allowed");
    EXPECT_EQ(describe(rua::Cause::o_and_m_intervention), "o-and-m-intervention");
    EXPECT_EQ(describe(rna::Cause::peer_rnc_not_available), "peer-RNC-not-available");
    EXPECT_EQ(describe(ranap::Cause::normal_release), "normal-release");
    EXPECT_EQ(describe(static_cast<ranap::Cause>(77)), "cause-77");
}

TEST(Messages, RnaNamesItsSenderAndReceiver) {
    const rna::Node a = asn1::GlobalCellId{{}, CellIdentity(1)};
    const rna::Node b = asn1::GlobalRncId{{}, RncId(2)};
    EXPECT_EQ(rna::sender_of(rna::SetupRequest{a, b}), a);
    EXPECT_EQ(rna::receiver_of(rna::SetupRequest{a, b}), b);
    EXPECT_EQ(rna::sender_of(rna::DirectTransfer{.receiver = b}), std::nullopt);
    EXPECT_EQ(rna::receiver_of(rna::ErrorIndication{}), std::nullopt);
}

TEST(UeIdentity, AllEightKindsAreToldApart) {
    std::vector<hnbap::UeIdentity> identities;
    auto kind = hnbap::UeIdentity::Kind::imsi;
    for (const char* name :
         {"imsi", "tmsi-lai", "ptmsi-rai", "imei", "esn", "imsi-ds41", "imsi-esn", "tmsi-ds41"}) {
        const auto identity =
            hnbap_vector<hnbap::UeRegisterRequest>(fmt::format("ue-register-{}", name)).identity;
        EXPECT_EQ(identity.kind, kind) << name;
        EXPECT_EQ(identity.imsi().has_value(), kind == hnbap::UeIdentity::Kind::imsi) << name;
        EXPECT_EQ(identity, hnbap::UeIdentity::of(kind, identity.view())) << name;
        EXPECT_EQ(std::count(identities.begin(), identities.end(), identity), 0) << name;
        identities.push_back(identity);
        kind = static_cast<hnbap::UeIdentity::Kind>(identities.size());
    }
}

TEST(UeIdentity, IsDescribedForTheLog) {
    const asn1::Lai lai{Plmn::parse("001-01").value(), Lac(23)};
    EXPECT_EQ(describe(hnbap::UeIdentity::of(Imsi::parse("001010000000003").value())),
              "imsi-001010000000003");
    EXPECT_EQ(describe(hnbap::UeIdentity::of_tmsi(0xbadcafe, lai)), "tmsi-0badcafe-001-01-23");
    EXPECT_EQ(describe(hnbap::UeIdentity::of_ptmsi(1, {lai, Rac(7)})), "ptmsi-00000001-001-01-23-7");
    EXPECT_EQ(describe(hnbap_vector<hnbap::UeRegisterRequest>("ue-register-imei").identity),
              "imei-001011601280340");
    EXPECT_EQ(describe(hnbap::UeIdentity::of(hnbap::UeIdentity::Kind::imsi, octets("abcdef"))),
              "imsi-abcdef");
}

TEST(Transport, EveryAddressFormIsReadAndWritten) {
    const std::pair<const char*, TransportAddress> forms[] = {
        {"c0000201", {ip("192.0.2.1"), AddressForm::raw}},
        {"20010db8000000000000000000000001", {ip("2001:db8::1"), AddressForm::raw}},
        {"350001c0000201", {ip("192.0.2.1"), AddressForm::short_nsap}},
        {"350001c000020100000000000000000000000000", {ip("192.0.2.1"), AddressForm::nsap}},
        {"35000020010db800000000000000000000000100", {ip("2001:db8::1"), AddressForm::nsap}},
        {"c000020120010db8000000000000000000000001", {ip("192.0.2.1"), AddressForm::dual, ip("2001:db8::1")}},
        {"00", {{}, AddressForm::unreadable}},
    };
    for (const auto& [hex, address] : forms) {
        EXPECT_EQ(TransportAddress::from_octets(octets(hex)), address) << hex;
        EXPECT_EQ(to_hex(address.to_octets()), hex);
    }
}

TEST(Transport, AFormThatCannotHoldTheAddressGivesWayToTheNearest) {
    EXPECT_EQ((TransportAddress{ip("2001:db8::1"), AddressForm::short_nsap}.to_octets().size()), 20U);
    EXPECT_EQ((TransportAddress{ip("192.0.2.1"), AddressForm::dual}.to_octets()), octets("c0000201"));
}

TEST(Transport, AnUnusableEndpointSpoilsOnlyItsRab) {
    const auto endpoint = [](const char* name) {
        const hnbap::RabUpdate rab = hnbap_vector<hnbap::TnlUpdateRequest>(name).rabs.at(0);
        return rab.new_transport.endpoint(rab.domain);
    };
    for (const char* name : {"tnl-update-binding-id-1-octets", "tnl-update-binding-id-beyond-root",
                             "tnl-update-address-beyond-root", "tnl-update-address-odd-bits"}) {
        EXPECT_EQ(endpoint(name), std::nullopt) << name;
    }
    EXPECT_NE(endpoint("tnl-update-binding-id-2-octets"), std::nullopt);
    EXPECT_NE(endpoint("tnl-update-future-sequence-member"), std::nullopt);
    EXPECT_EQ(asn1::TransportInfo::of({ip("192.0.2.1"), 1}, Domain::ps).endpoint(Domain::cs), std::nullopt);
}

}  // namespace
}  // namespace hnbgw::test
