#include "asn1/rna.hpp"

#include "asn1/mapping/reception.hpp"

namespace hnbgw::asn1::mapping {

template <>
struct Form<rna::Cause> : GroupedCause<rna::Cause> {};

/// An RNC is a later addition, and comes as an IE within the CHOICE.
template <>
struct Form<rna::Node> {
    static constexpr std::uint16_t rnc_ie = 10;

    static rna::Node read(const Value& choice) {
        const Value& chosen = require_known(choice).chosen();
        if (choice.number == 0) {
            return mapping::read<GlobalCellId>(chosen);
        }
        if (per::id_of(chosen) != rnc_ie) {
            throw NotUnderstood("the kind of node is from a later release");
        }
        return mapping::read<GlobalRncId>(
            chosen[per::part::value].open(per::rna_syntax().ies.type_of(rnc_ie)));
    }

    static void write(Value& choice, const rna::Node& node) {
        Value& chosen = choice.choose(node.index());
        if (const auto* cell = std::get_if<GlobalCellId>(&node)) {
            return mapping::write(chosen, *cell);
        }
        Value& rnc = choice.arena->make(per::rna_syntax().ies.type_of(rnc_ie));
        mapping::write(rnc, std::get<GlobalRncId>(node));
        write_member(chosen, per::part::id, rnc_ie);
        write_member(chosen, per::part::criticality, Criticality::reject);
        chosen.put(per::part::value).close(rnc);
    }
};

}  // namespace hnbgw::asn1::mapping

namespace hnbgw::rna {
namespace {

/// TS 25.471 9.3.
std::vector<asn1::mapping::MessageRow> rna_messages() {
    using namespace asn1::mapping;
    using enum asn1::Criticality;
    using enum asn1::PduKind;
    using enum Presence;
    using Rows = RowsOf<Message>;
    // clang-format off
    return {
        Rows::message<SetupRequest>(initiating, 1, reject, {
            ie<&SetupRequest::sender>(5, reject),
            ie<&SetupRequest::receiver>(6, reject),
        }),
        Rows::message<SetupResponse>(successful, 1, reject, {
            ie<&SetupResponse::sender>(5, reject),
            ie<&SetupResponse::receiver>(6, reject),
        }),
        Rows::message<SetupFailure>(unsuccessful, 1, reject, {
            ie<&SetupFailure::cause>(1, ignore, defaulted),
            ie<&SetupFailure::backoff_seconds>(4, ignore, optional),
            ie<&SetupFailure::diagnostics>(2, ignore, optional),
            ie<&SetupFailure::sender>(5, reject).echoing(6),
            ie<&SetupFailure::receiver>(6, reject).echoing(5),
        }),
        Rows::message<Connect>(initiating, 2, ignore, {
            ie<&Connect::context>(7, reject),
            ie<&Connect::rnsap>(3, reject, optional),
            ie<&Connect::sender>(5, reject),
            ie<&Connect::receiver>(6, reject),
        }),
        Rows::message<DirectTransfer>(initiating, 3, ignore, {
            ie<&DirectTransfer::context>(7, reject),
            ie<&DirectTransfer::rnsap>(3, reject),
            ie<&DirectTransfer::receiver>(6, reject),
        }),
        Rows::message<Disconnect>(initiating, 4, ignore, {
            ie<&Disconnect::context>(7, reject),
            ie<&Disconnect::cause>(1, reject),
            ie<&Disconnect::rnsap>(3, reject, optional),
            ie<&Disconnect::receiver>(6, reject),
        }),
        Rows::message<ConnectionlessTransfer>(initiating, 5, ignore, {
            ie<&ConnectionlessTransfer::rnsap>(3, reject),
            ie<&ConnectionlessTransfer::sender>(5, reject),
            ie<&ConnectionlessTransfer::receiver>(6, reject),
        }),
        Rows::message<ErrorIndication>(initiating, 6, ignore, {
            ie<&ErrorIndication::cause>(1, ignore, optional),
            ie<&ErrorIndication::diagnostics>(2, ignore, optional),
            ie<&ErrorIndication::context>(7, ignore, optional).echoing(7),
            ie<&ErrorIndication::receiver>(6, ignore, defaulted).echoing(5),
        }),
    };
    // clang-format on
}

const asn1::mapping::MessageTable& rna_table() {
    static const asn1::mapping::MessageTable table{
        .syntax = asn1::per::rna_syntax(), .messages = rna_messages(), .error_indication_code = 6};
    return table;
}

}  // namespace

std::string_view describe(Cause cause) {
    return asn1::mapping::cause_name(rna_table().syntax, static_cast<std::uint8_t>(cause));
}

Decoded decode(ByteView pdu) {
    return asn1::mapping::receive<Message>(rna_table(), pdu);
}

Bytes encode(const Message& message) {
    return asn1::mapping::encode(rna_table(), message);
}

std::string_view name_of(const Message& message) {
    return rna_table().name_of(rna_table().at(message.index()));
}

std::optional<Node> sender_of(const Message& message) {
    const auto sender = [](const auto& any) -> std::optional<Node> {
        if constexpr (requires { any.sender; }) {
            return any.sender;
        } else {
            return std::nullopt;
        }
    };
    return std::visit(sender, message);
}

std::optional<Node> receiver_of(const Message& message) {
    const auto receiver = [](const auto& any) -> std::optional<Node> {
        if constexpr (requires { any.receiver; }) {
            return any.receiver;
        } else {
            return std::nullopt;
        }
    };
    return std::visit(receiver, message);
}

}  // namespace hnbgw::rna
