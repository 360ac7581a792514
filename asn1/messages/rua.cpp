#include "asn1/rua.hpp"

#include "asn1/mapping/reception.hpp"

namespace hnbgw::asn1::mapping {

template <>
struct Form<rua::Cause> : GroupedCause<rua::Cause> {};

/// Three nested CHOICEs: the version, the kind of core network, and the routing basis.
template <>
struct Form<rua::NodeSelector> {
    using Basis = rua::NodeSelector::Basis;

    static rua::NodeSelector read(const Value& version) {
        if (version.number != 0) {
            return {Basis::later, mapping::read<std::uint16_t>(version.chosen())};
        }
        const Value& network = unwrap(version.chosen());
        if (network.number != 0) {
            return {Basis::ansi41, mapping::read<std::uint16_t>(network.chosen())};
        }
        const Value& basis = network.chosen()["routingbasis"];
        return {static_cast<Basis>(basis.number), mapping::read<std::uint16_t>(basis.chosen())};
    }

    static void write(Value& version, const rua::NodeSelector& selector) {
        if (selector.basis == Basis::later) {
            return mapping::write(version.choose(1), selector.parameter);
        }
        Value& network = wrap(version.choose(0));
        if (selector.basis == Basis::ansi41) {
            return mapping::write(network.choose(1), selector.parameter);
        }
        Value& gsm_map = network.choose(0);
        gsm_map.put("dummy");
        mapping::write(gsm_map.put("routingbasis").choose(static_cast<std::size_t>(selector.basis)),
                       selector.parameter);
    }
};

}  // namespace hnbgw::asn1::mapping

namespace hnbgw::rua {
namespace {

constexpr std::uint16_t context_ie = 3;
constexpr std::uint16_t domain_ie = 7;

template <typename T>
std::optional<RefusedConnection> connection_of(const T& message) {
    if constexpr (requires { message.context; }) {
        return RefusedConnection{message.domain, message.context, std::is_same_v<T, Disconnect>};
    } else {
        return std::nullopt;
    }
}

/// TS 25.468 9.3.2 and 9.3.3.
std::vector<asn1::mapping::MessageRow> rua_messages() {
    using namespace asn1::mapping;
    using enum asn1::Criticality;
    using enum asn1::PduKind;
    using enum Presence;
    using Rows = RowsOf<Message>;
    // clang-format off
    return {
        Rows::message<Connect>(initiating, 1, ignore, {
            ie<&Connect::domain>(7, reject),
            ie<&Connect::context>(3, reject),
            ie<&Connect::selector>(5, ignore, optional),
            ie<&Connect::cause>(6, reject).dispensable(),
            ie<&Connect::ranap>(4, reject),
            ie<&Connect::membership>(9, ignore, extension),
        }),
        Rows::message<DirectTransfer>(initiating, 2, ignore, {
            ie<&DirectTransfer::domain>(7, reject),
            ie<&DirectTransfer::context>(3, reject),
            ie<&DirectTransfer::ranap>(4, reject),
        }),
        Rows::message<Disconnect>(initiating, 3, ignore, {
            ie<&Disconnect::domain>(7, reject),
            ie<&Disconnect::context>(3, reject),
            ie<&Disconnect::cause>(1, reject).dispensable(),
            ie<&Disconnect::ranap>(4, reject, optional),
        }),
        Rows::message<ConnectionlessTransfer>(initiating, 4, ignore, {
            ie<&ConnectionlessTransfer::ranap>(4, reject),
        }),
        Rows::message<ErrorIndication>(initiating, 5, ignore, {
            ie<&ErrorIndication::cause>(1, ignore, defaulted),
            ie<&ErrorIndication::diagnostics>(2, ignore, optional),
        }),
    };
    // clang-format on
}

const asn1::mapping::MessageTable& rua_table() {
    static const asn1::mapping::MessageTable table{
        .syntax = asn1::per::rua_syntax(), .messages = rua_messages(), .error_indication_code = 5};
    return table;
}

}  // namespace

std::string_view describe(Cause cause) {
    return asn1::mapping::cause_name(rua_table().syntax, static_cast<std::uint8_t>(cause));
}

Decoded decode(ByteView pdu) {
    return decode_with(asn1::Strictness::strict, pdu);
}

Decoded decode_with(asn1::Strictness strictness, ByteView pdu) {
    Decoded decoded;
    const auto on_refusal = [&decoded](const Message& refused, const asn1::mapping::Verdict& verdict) {
        if (verdict.stored[domain_ie] && verdict.stored[context_ie]) {
            decoded.refused = std::visit([](const auto& message) { return connection_of(message); }, refused);
        }
    };
    asn1::mapping::receive(rua_table(), pdu, strictness, decoded, on_refusal);
    return decoded;
}

Bytes encode(const Message& message) {
    return asn1::mapping::encode(rua_table(), message);
}

std::string_view name_of(const Message& message) {
    return rua_table().name_of(rua_table().at(message.index()));
}

}  // namespace hnbgw::rua
