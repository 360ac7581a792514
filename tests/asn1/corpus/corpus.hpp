#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "asn1/hnbap.hpp"
#include "asn1/json.hpp"
#include "asn1/ranap.hpp"
#include "asn1/rna.hpp"
#include "asn1/rua.hpp"

/// The PDUs and messages that the codec's tests share.
namespace hnbgw::test {

struct Vector {
    std::string name;
    std::string kind;
    asn1::Protocol protocol = asn1::Protocol::hnbap;
    Bytes pdu;
    std::string fields;  ///< JSON
    bool canonical = true;
};

[[nodiscard]] const std::vector<Vector>& project_vectors();
/// Captures of real equipment, with the RANAP inside RUA as vectors of its own. They are not ours to
/// publish, so this is empty unless ../shared is beside the checkout.
[[nodiscard]] const std::vector<Vector>& field_vectors();
[[nodiscard]] const Bytes& vector_pdu(asn1::Protocol protocol, std::string_view name);

/// Every message at least once, with every member set.
[[nodiscard]] std::vector<hnbap::Message> hnbap_samples();
[[nodiscard]] std::vector<rua::Message> rua_samples();
[[nodiscard]] std::vector<rna::Message> rna_samples();
[[nodiscard]] std::vector<ranap::Message> ranap_samples();

[[nodiscard]] inline Bytes octets(std::string_view hex) {
    return from_hex(hex).value();
}

[[nodiscard]] inline IpAddress ip(std::string_view text) {
    return IpAddress::parse(text).value();
}

/// Throws, and so fails the test, unless the PDU is a RANAP message of that type.
template <typename T>
[[nodiscard]] T ranap_as(ByteView pdu) {
    return std::get<T>(ranap::decode(pdu).value());
}

template <typename T>
[[nodiscard]] T ranap_vector(std::string_view name) {
    return ranap_as<T>(vector_pdu(asn1::Protocol::ranap, name));
}

template <typename T>
[[nodiscard]] T hnbap_as(ByteView pdu) {
    return std::get<T>(hnbap::decode(pdu).message.value());
}

template <typename T>
[[nodiscard]] T hnbap_vector(std::string_view name) {
    return hnbap_as<T>(vector_pdu(asn1::Protocol::hnbap, name));
}

}  // namespace hnbgw::test
