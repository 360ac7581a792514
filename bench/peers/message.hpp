#pragma once

#include "asn1/hnbap.hpp"
#include "asn1/ranap.hpp"
#include "asn1/rna.hpp"
#include "asn1/rua.hpp"
#include "bench/peers/fault.hpp"
#include "cplane/sctp/transport.hpp"

namespace hnbgw::peers {

/// Anything that the gateway sends to a cell or a core node.
using Message = std::variant<hnbap::Message, rua::Message, rna::Message, ranap::Message>;

[[nodiscard]] Result<Message> decode(std::uint32_t ppid, ByteView pdu);
/// Faults if it cannot.
[[nodiscard]] ranap::Message decode_ranap(ByteView pdu);
/// Such as "RUA Disconnect".
[[nodiscard]] std::string title_of(const Message& message);
/// The same, with its cause if it has one.
[[nodiscard]] std::string summary_of(const Message& message);

template <typename Visitor>
auto visit_body(const Message& message, const Visitor& visitor) {
    return std::visit([&](const auto& of_protocol) { return std::visit(visitor, of_protocol); }, message);
}

/// Null if it is another message.
template <typename Wanted>
[[nodiscard]] const Wanted* as(const Message& message) {
    if constexpr (std::is_constructible_v<hnbap::Message, Wanted>) {
        return std::get_if<Wanted>(std::get_if<hnbap::Message>(&message));
    } else if constexpr (std::is_constructible_v<rua::Message, Wanted>) {
        return std::get_if<Wanted>(std::get_if<rua::Message>(&message));
    } else if constexpr (std::is_constructible_v<rna::Message, Wanted>) {
        return std::get_if<Wanted>(std::get_if<rna::Message>(&message));
    } else {
        return std::get_if<Wanted>(std::get_if<ranap::Message>(&message));
    }
}

/// Faults if it is another message. RANAP is taken out of a RUA Direct Transfer.
template <typename Wanted>
Wanted expect_type(const Message& message) {
    if (const Wanted* wanted = as<Wanted>(message)) {
        return *wanted;
    }
    if (const auto* transfer = as<rua::DirectTransfer>(message)) {
        return expect_type<Wanted>(decode_ranap(transfer->ranap));
    }
    throw Fault("got an unexpected {}", summary_of(message));
}

/// The gateway's endpoint in a message. Faults if there is none.
[[nodiscard]] BearerEndpoint endpoint_in(const std::optional<asn1::TransportInfo>& transport, Domain domain);

/// The same, in a list that must hold just that RAB.
template <typename Rab>
[[nodiscard]] BearerEndpoint endpoint_in(const std::vector<Rab>& rabs, Domain domain, RabId id) {
    require(rabs.size() == 1 && rabs[0].id == id, "the {} RAB is missing from a list of {}", domain,
            rabs.size());
    return endpoint_in(rabs[0].transport, domain);
}

}  // namespace hnbgw::peers
