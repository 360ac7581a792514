#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <set>

#include "tests/asn1/corpus/corpus.hpp"

namespace hnbgw::test {
namespace {

using asn1::Protocol;
using nlohmann::json;

/// Request Type and the RNSAP relocation parameters: a gateway has no reason to open them.
bool stays_closed(const json& ie) {
    return ie.is_object() && ie.contains("name") &&
           (ie["name"] == "RequestType" || ie["name"] == "RNSAPRelocationParameters");
}

json without_closed_values(json fields) {
    for (const char* container : {"ies", "extensions"}) {
        for (std::size_t i = 0; fields.contains(container) && i < fields[container].size(); ++i) {
            if (stays_closed(fields[container][i])) {
                fields[container][i].erase("value");
            }
        }
    }
    return fields;
}

void expect_json_as_its_kind_says(const Vector& vector) {
    const json result = json::parse(asn1::decode_to_json(vector.protocol, vector.pdu));
    ASSERT_EQ(result.contains("error"), vector.kind == "undecodable") << result;
    if (vector.kind != "undecodable") {
        EXPECT_EQ(without_closed_values(result["fields"]), without_closed_values(json::parse(vector.fields)));
        EXPECT_EQ(result["hex"] == to_hex(vector.pdu), vector.canonical);
    }
}

/// Whether a receiver is to act on the vector, as far as its kind and name tell.
bool is_to_be_acted_on(const Vector& vector) {
    static const std::set<std::string> tolerated{"tnl-update-future-sequence-member",
                                                 "disconnect-normal-without-payload"};
    if (vector.kind == "valid" || vector.kind == "extension" || vector.kind == "draft-variant") {
        return !vector.name.starts_with("private-");
    }
    return vector.kind == "unknown-ie" ? !vector.name.ends_with("-reject") : tolerated.contains(vector.name);
}

template <typename Decoded>
void expect_reaction_as_its_kind_says(const Vector& vector, const Decoded& decoded) {
    ASSERT_EQ(decoded.message.has_value(), is_to_be_acted_on(vector)) << decoded.reason;
    const bool silent = decoded.message
                            ? !vector.name.ends_with("-notify")
                            : vector.name.ends_with("-ignore") || vector.name.starts_with("private-");
    EXPECT_EQ(decoded.answer.empty(), silent);
    EXPECT_EQ(decoded.reason.empty(), decoded.message && silent);
}

void expect_all_as_their_kinds_say(const std::vector<Vector>& vectors) {
    for (const Vector& vector : vectors) {
        SCOPED_TRACE(vector.name);
        expect_json_as_its_kind_says(vector);
        if (vector.protocol == Protocol::hnbap) {
            expect_reaction_as_its_kind_says(vector, hnbap::decode(vector.pdu));
        } else if (vector.protocol == Protocol::rua) {
            expect_reaction_as_its_kind_says(vector, rua::decode(vector.pdu));
        } else {
            const auto message = ranap::decode(vector.pdu);
            ASSERT_TRUE(message) << message.error().message;
            const json name = json::parse(vector.fields)["message"];
            EXPECT_EQ(ranap::name_of(*message),
                      name.is_null() ? "unknown RANAP message" : name.get<std::string>());
        }
    }
}

TEST(Vectors, EachBehavesAsItsKindSays) {
    ASSERT_EQ(project_vectors().size(), 223U);
    expect_all_as_their_kinds_say(project_vectors());
}

TEST(Vectors, EachFromRealEquipmentBehavesAsItsKindSays) {
    if (field_vectors().empty()) {
        GTEST_SKIP() << "../shared/vectors/field.jsonl is not there";
    }
    expect_all_as_their_kinds_say(field_vectors());
}

TEST(Vectors, TypedMessagesEncodeToTheOctetsOfTheIndependentCodec) {
    // Each of these says something in a way that the structs do not keep.
    const std::set<std::string> normalised{
        "hnb-register-lower-bounds",  // Empty optional lists
        "tnl-update-binding-id-1-octets",
        "tnl-update-binding-id-2-octets",
        "tnl-update-binding-id-3-octets",
        "tnl-update-address-odd-bits",
        "connect-selector-localptmsi",
        "connect-selector-tmsiofdifferentplmn",  // The dummy bit
        "paging-cs-lai",
        "error-indication",  // IEs without a member
        "reset-from-rnc",    // The ignored RNC-ID beside an extended one
    };
    for (const Vector& vector : project_vectors()) {
        if (vector.kind != "valid" || !is_to_be_acted_on(vector)) {
            continue;
        }
        const Bytes encoded =
            vector.protocol == Protocol::hnbap ? hnbap::encode(hnbap::decode(vector.pdu).message.value())
            : vector.protocol == Protocol::rua ? rua::encode(rua::decode(vector.pdu).message.value())
                                               : ranap::encode(ranap::decode(vector.pdu).value());
        EXPECT_EQ(encoded != vector.pdu, normalised.contains(vector.name)) << vector.name;
    }
}

/// Collects the JSON pointers at which two documents differ.
std::set<std::string> differences(ByteView a, ByteView b) {
    const auto fields = [](ByteView pdu) {
        return json::parse(asn1::decode_to_json(Protocol::ranap, pdu)).at("fields");
    };
    std::set<std::string> paths;
    for (const json& change : json::diff(fields(a), fields(b))) {
        paths.insert(change["path"].get<std::string>());
    }
    return paths;
}

/// Changes every endpoint, which also changes its length. Returns how many there were.
template <typename Rabs>
std::size_t move_endpoints(Rabs& rabs) {
    std::size_t count = 0;
    for (auto& rab : rabs) {
        if (rab.transport) {
            const bool was_raw = rab.transport->address.form == asn1::AddressForm::raw;
            rab.transport->address = {ip("203.0.113.77"),
                                      was_raw ? asn1::AddressForm::nsap : asn1::AddressForm::raw};
            rab.transport->association ^= 0x5554U;
            ++count;
        }
    }
    return count;
}

/// Returns how many endpoints it rewrote.
template <typename T, typename Rabs>
std::size_t expect_only_transport_to_change(const Vector& vector, const ranap::Message& decoded,
                                            Rabs T::*rabs) {
    const T* received = std::get_if<T>(&decoded);
    if (received == nullptr) {
        return 0;
    }
    T changed = *received;
    const std::size_t count = move_endpoints(changed.*rabs);
    const Bytes rewritten = ranap::encode(changed);
    EXPECT_EQ(ranap_as<T>(rewritten), changed);

    const std::set<std::string> paths = differences(vector.pdu, rewritten);
    EXPECT_EQ(paths.size(), 2 * count);
    for (const std::string& path : paths) {
        EXPECT_TRUE(path.ends_with("/transportLayerAddress") ||
                    path.find("/iuTransportAssociation/") != std::string::npos)
            << path;
    }

    T restored = ranap_as<T>(rewritten);
    for (std::size_t i = 0; i < (restored.*rabs).size(); ++i) {
        (restored.*rabs)[i].transport = (received->*rabs)[i].transport;
    }
    EXPECT_EQ(ranap::encode(restored) == vector.pdu, vector.canonical);
    return count;
}

std::size_t rewrite_all(const std::vector<Vector>& vectors) {
    std::size_t count = 0;
    for (Vector vector : vectors) {
        SCOPED_TRACE(vector.name);
        if (vector.name == "direct-payload-256-rab-request") {
            vector.pdu = std::get<rua::DirectTransfer>(rua::decode(vector.pdu).message.value()).ranap;
        } else if (vector.protocol != Protocol::ranap) {
            continue;
        }
        const ranap::Message message = ranap::decode(vector.pdu).value();
        count += expect_only_transport_to_change(vector, message, &ranap::RabAssignmentRequest::setup);
        count += expect_only_transport_to_change(vector, message, &ranap::RabAssignmentResponse::accepted);
        count += expect_only_transport_to_change(vector, message, &ranap::RelocationRequest::rabs);
        count +=
            expect_only_transport_to_change(vector, message, &ranap::RelocationRequestAcknowledge::accepted);
    }
    return count;
}

TEST(Vectors, RewritingEndpointsLeavesAllElseUntouched) {
    EXPECT_GT(rewrite_all(project_vectors()), 256U + 20U);
}

TEST(Vectors, RewritingEndpointsOfRealEquipmentLeavesAllElseUntouched) {
    if (field_vectors().empty()) {
        GTEST_SKIP() << "../shared/vectors/field.jsonl is not there";
    }
    EXPECT_GT(rewrite_all(field_vectors()), 10U);
}

TEST(Vectors, RewritingAnInitialUeMessageChangesOnlyConnectionAndRnc) {
    const Bytes& pdu = vector_pdu(Protocol::ranap, "initial-ue-ps-csg-extensions");
    auto message = ranap_as<ranap::InitialUeMessage>(pdu);
    EXPECT_EQ(message.rnc.rnc, RncId(37558));
    message.connection = IuSigConId(1);
    message.rnc.rnc = RncId(5000);
    EXPECT_EQ(differences(pdu, ranap::encode(message)),
              (std::set<std::string>{"/ies/5/value", "/ies/6/value/rNC-ID", "/extensions/1/value"}));

    // The Extended RNC-ID goes when it is not needed, and comes back between the same neighbours.
    message.rnc.rnc = RncId(23);
    auto plain = ranap_as<ranap::InitialUeMessage>(ranap::encode(message));
    EXPECT_EQ(plain.rnc.rnc, RncId(23));
    plain.rnc.rnc = message.rnc.rnc = RncId(5000);
    EXPECT_EQ(ranap::encode(plain), ranap::encode(message));
}

TEST(Json, PrintsNumbersOfAnyWidth) {
    // A Private Message whose global id is 2.25.(2^70).
    const std::string text = asn1::decode_to_json(
        Protocol::rua, octets("00064014 000000 80 0c 698180808080808080808000 40 01 00"));
    EXPECT_NE(text.find("[2, 25, 1180591620717411303424]"), std::string::npos) << text;
}

TEST(Json, OpensOurPrivateMessagesAndRna) {
    const json cancel =
        json::parse(asn1::decode_to_json(Protocol::hnbap, hnbap::encode(hnbap_samples().back())));
    EXPECT_EQ(cancel["fields"]["privateIEs"][0]["name"], "RelayedRelocationCancel");
    EXPECT_EQ(cancel["fields"]["privateIEs"][0]["value"]["header"]["context"], "87c67f");

    const json transfer = json::parse(asn1::decode_to_json(Protocol::rna, rna::encode(rna_samples()[4])));
    EXPECT_EQ(transfer["fields"]["ies"][2]["value"]["extension-HNB-RNL-ID"]["value"]["rnc-ID"], 23);
}

}  // namespace
}  // namespace hnbgw::test
