#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>

#include "asn1/common.hpp"
#include "asn1/payload.hpp"

/// RUA, TS 25.468, which carries RANAP between a cell and the gateway.
namespace hnbgw::rua {

using asn1::CriticalityDiagnostics;
using asn1::CsgMembership;

/// The group is in the high nibble. A cause from a later release reads as `unspecified`.
enum class Cause : std::uint8_t {
    normal = 0x00,
    connect_failed,
    network_release,
    unspecified,

    transport_resource_unavailable = 0x10,
    transport_unspecified,

    transfer_syntax_error = 0x20,
    abstract_syntax_error_reject,
    abstract_syntax_error_ignore_and_notify,
    message_not_compatible_with_receiver_state,
    semantic_error,
    protocol_unspecified,
    falsely_constructed_message,

    processing_overload = 0x30,
    hardware_failure,
    o_and_m_intervention,
    misc_unspecified,
};
[[nodiscard]] std::string_view describe(Cause cause);

enum class EstablishmentCause : std::uint8_t { emergency_call, normal_call };

/// The Intra Domain NAS Node Selector, TS 25.331 10.3.1.6.
struct NodeSelector {
    /// What the UE took the parameter from. The last two are not GSM-MAP.
    enum class Basis : std::uint8_t {
        local_ptmsi,
        tmsi_of_same_plmn,
        tmsi_of_different_plmn,
        imsi_paging_response,
        imsi_ue_initiated,
        imei,
        spare2,
        spare1,
        ansi41,
        later
    };

    Basis basis = Basis::local_ptmsi;
    std::uint16_t parameter = 0;  ///< 10 bits: 23 to 14 of a TMSI. 14 bits for `ansi41`, 15 for `later`
    bool operator==(const NodeSelector&) const = default;
};

struct Connect {
    Domain domain = Domain::cs;
    ContextId context;
    std::optional<NodeSelector> selector{};
    EstablishmentCause cause = EstablishmentCause::normal_call;
    asn1::Payload ranap;
    std::optional<CsgMembership> membership{};
    bool operator==(const Connect&) const = default;
};

struct DirectTransfer {
    Domain domain = Domain::cs;
    ContextId context;
    asn1::Payload ranap;
    bool operator==(const DirectTransfer&) const = default;
};

struct Disconnect {
    Domain domain = Domain::cs;
    ContextId context;
    Cause cause = Cause::unspecified;
    /// To be sent exactly when the cause is `normal`. Cells vary, so the decoder does not insist.
    asn1::Payload ranap{};
    bool operator==(const Disconnect&) const = default;
};

struct ConnectionlessTransfer {
    asn1::Payload ranap;
    bool operator==(const ConnectionlessTransfer&) const = default;
};

struct ErrorIndication {
    Cause cause = Cause::unspecified;
    std::optional<CriticalityDiagnostics> diagnostics{};
    bool operator==(const ErrorIndication&) const = default;
};

using Message = std::variant<Connect, DirectTransfer, Disconnect, ConnectionlessTransfer, ErrorIndication>;

/// The connection that a refused message was meant for.
struct RefusedConnection {
    Domain domain = Domain::cs;
    ContextId context;
    bool was_disconnect = false;  ///< A Disconnect must not be answered with another
};

struct Decoded : asn1::Decoded<Message> {
    /// Only without a message, and only if domain and context could be read.
    std::optional<RefusedConnection> refused{};
};

[[nodiscard]] Decoded decode(ByteView pdu);
[[nodiscard]] Decoded decode_with(asn1::Strictness strictness, ByteView pdu);
/// A value outside its range is the caller's fault: it is logged, and the result is empty.
[[nodiscard]] Bytes encode(const Message& message);
[[nodiscard]] std::string_view name_of(const Message& message);

}  // namespace hnbgw::rua
