#pragma once

#include <bitset>

#include "asn1/mapping/table.hpp"

/// Receives the messages that end at this node, with the error handling of TS 25.469 clause 10.
namespace hnbgw::asn1::mapping {

struct Verdict {
    bool act = false;
    Bytes answer{};
    std::optional<CriticalityDiagnostics> notify{};
    std::string reason{};
    /// By id: the IEs that were stored in the message, even if it was refused.
    std::bitset<64> stored{};
};

[[nodiscard]] Verdict examine(const MessageTable& table, ByteView pdu, Strictness strictness, void* variant);

/// Fills `decoded`. A refused message, as far as it could be read, is shown to `on_refusal`.
template <typename Message, typename OnRefusal>
void receive(const MessageTable& table, ByteView pdu, Strictness strictness, Decoded<Message>& decoded,
             OnRefusal on_refusal) {
    Verdict verdict = examine(table, pdu, strictness, &decoded.message.emplace());
    if (!verdict.act) {
        on_refusal(*decoded.message, verdict);
        decoded.message.reset();
    }
    decoded.answer = std::move(verdict.answer);
    decoded.notify = std::move(verdict.notify);
    decoded.reason = std::move(verdict.reason);
}

template <typename Message>
[[nodiscard]] Decoded<Message> receive(const MessageTable& table, ByteView pdu,
                                       Strictness strictness = Strictness::strict) {
    Decoded<Message> decoded;
    receive(table, pdu, strictness, decoded, [](const Message& /*refused*/, const Verdict& /*verdict*/) {});
    return decoded;
}

}  // namespace hnbgw::asn1::mapping
