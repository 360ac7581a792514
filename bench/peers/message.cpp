#include "bench/peers/message.hpp"

namespace hnbgw::peers {

Result<Message> decode(std::uint32_t ppid, ByteView pdu) {
    const auto result_of = [](auto decoded) -> Result<Message> {
        if (!decoded.message) {
            return fail("got a message that it cannot decode: {}", decoded.reason);
        }
        return Message(std::move(*decoded.message));
    };
    switch (ppid) {
        case sctp::ppid::hnbap:
            return result_of(hnbap::decode(pdu));
        case sctp::ppid::rua:
            return result_of(rua::decode(pdu));
        case sctp::ppid::rna:
            return result_of(rna::decode(pdu));
        default:
            return fail("got a message with payload protocol {}", ppid);
    }
}

ranap::Message decode_ranap(ByteView pdu) {
    return value_or_fault(ranap::decode(pdu));
}

std::string title_of(const Message& message) {
    constexpr std::array protocols{"HNBAP", "RUA", "RNA", "RANAP"};
    return fmt::format("{} {}", protocols.at(message.index()),
                       std::visit([](const auto& any) { return name_of(any); }, message));
}

std::string summary_of(const Message& message) {
    const auto cause = [](const auto& body) -> std::string {
        if constexpr (requires { describe(body.cause); }) {
            return fmt::format(" ({})", describe(body.cause));
        }
        return {};
    };
    return title_of(message) + visit_body(message, cause);
}

BearerEndpoint endpoint_in(const std::optional<asn1::TransportInfo>& transport, Domain domain) {
    const auto endpoint = transport ? transport->endpoint(domain) : std::nullopt;
    require(endpoint.has_value(), "the gateway gave no usable endpoint for the {} RAB", domain);
    return *endpoint;
}

}  // namespace hnbgw::peers
