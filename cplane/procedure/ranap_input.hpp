#pragma once

#include <optional>

#include "asn1/ranap.hpp"

namespace hnbgw {

/// Nothing if the PDU is undecodable or another message.
template <typename Wanted>
[[nodiscard]] std::optional<Wanted> decode_as(ByteView pdu) {
    auto message = ranap::decode(pdu);
    Wanted* wanted = message ? std::get_if<Wanted>(&*message) : nullptr;
    return wanted != nullptr ? std::optional(std::move(*wanted)) : std::nullopt;
}

/// The answer to a message that the gateway cannot act on. An Error Indication gets none.
[[nodiscard]] inline std::optional<ranap::ErrorIndication> error_for(ByteView pdu, ranap::Cause cause) {
    ranap::ErrorIndication error{.cause = cause};
    if (const auto header = ranap::peek(pdu)) {
        if (header->procedure == ranap::Procedure::error_indication) {
            return std::nullopt;
        }
        error.diagnostics = {static_cast<std::uint8_t>(header->procedure), header->kind, header->criticality};
    }
    return error;
}

}  // namespace hnbgw
