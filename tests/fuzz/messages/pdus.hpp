#pragma once

#include "tests/asn1/corpus/corpus.hpp"
#include "tests/fuzz/harness/target.hpp"

/// What the targets for the four ASN.1 protocols share.
namespace hnbgw::fuzz {

/// Every message at least once, from our encoder.
[[nodiscard]] std::vector<Bytes> sample_pdus(asn1::Protocol protocol);
/// The target that runs `check`, and what `hnbgw-ctl decode` does, on each PDU.
[[nodiscard]] Target pdu_target(std::string_view name, void (*check)(ByteView));

/// What is accepted can be sent on, an answer is well formed, and two peers cannot trade answers for ever.
template <asn1::Protocol protocol, auto decode>
void check_reaction(ByteView pdu) {
    const auto decoded = decode(pdu);
    require(decoded.message || !decoded.reason.empty(), "a refusal has a reason");
    if (decoded.message) {
        const Bytes sent_on = encode(*decoded.message);
        require(!sent_on.empty(), "an accepted message can be encoded", name_of(*decoded.message));
        const auto again = decode(sent_on);
        require(again.message && encode(*again.message) == sent_on, "a message survives a round trip",
                again.reason);
    }
    if (!decoded.answer.empty()) {
        require(asn1::decode_to_json(protocol, decoded.answer).starts_with(R"({"fields")"),
                "an answer can be decoded", decoded.reason);
        require(decode(decoded.answer).answer.empty(), "an answer provokes none");
    }
}

}  // namespace hnbgw::fuzz
