#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "asn1/hnbap_ies.hpp"
#include "asn1/hnbap_relocation.hpp"

/// The messages of HNBAP, TS 25.469 9.1.
namespace hnbgw::hnbap {

struct HnbRegisterRequest {
    std::string identity;  ///< 1 to 255 octets as the cell sent them, not necessarily printable
    Location location{};
    Plmn plmn{};
    CellIdentity cell{};
    Lac lac{};
    Rac rac{};
    Sac sac{};
    std::optional<CsgId> csg_id{};
    std::optional<Sac> broadcast_sac{};
    std::optional<AccessMode> access_mode{};
    std::optional<std::uint16_t> psc{};
    std::optional<IpAddress> iurh_address{};
    std::optional<TunnelInformation> tunnel{};
    bool cell_fach_mobility = false;
    std::vector<NeighbourIdentity> neighbours{};
    std::vector<std::uint16_t> uras{};
    std::optional<std::uint16_t> capacity{};
    bool operator==(const HnbRegisterRequest&) const = default;
};

struct HnbRegisterAccept {
    RncId rnc_id;
    std::optional<std::uint16_t> mux_port{};  ///< 1024 or above
    std::optional<IpAddress> iurh_address{};
    std::optional<SRntiPrefix> s_rnti_prefix{};
    bool operator==(const HnbRegisterAccept&) const = default;
};

struct HnbRegisterReject {
    Cause cause = Cause::unspecified;
    std::optional<CriticalityDiagnostics> diagnostics{};
    std::optional<std::uint16_t> backoff_seconds{};  ///< At most 3600; present exactly with `overload`
    bool operator==(const HnbRegisterReject&) const = default;
};

struct HnbDeRegister {
    Cause cause = Cause::unspecified;
    std::optional<std::uint16_t> backoff_seconds{};  ///< At most 3600; present exactly with `overload`
    bool operator==(const HnbDeRegister&) const = default;
};

struct UeRegisterRequest {
    UeIdentity identity;
    RegistrationCause cause = RegistrationCause::normal;
    UeCapabilities capabilities{};
    bool operator==(const UeRegisterRequest&) const = default;
};

struct UeRegisterAccept {
    UeIdentity identity;
    ContextId context;
    std::optional<CsgMembership> membership{};
    bool operator==(const UeRegisterAccept&) const = default;
};

struct UeRegisterReject {
    UeIdentity identity;
    Cause cause = Cause::unspecified;
    std::optional<CriticalityDiagnostics> diagnostics{};
    bool operator==(const UeRegisterReject&) const = default;
};

struct UeDeRegister {
    ContextId context;
    Cause cause = Cause::unspecified;
    bool operator==(const UeDeRegister&) const = default;
};

struct ErrorIndication {
    Cause cause = Cause::unspecified;
    std::optional<CriticalityDiagnostics> diagnostics{};
    bool operator==(const ErrorIndication&) const = default;
};

struct CsgMembershipUpdate {
    ContextId context;
    CsgMembership membership = CsgMembership::member;
    bool operator==(const CsgMembershipUpdate&) const = default;
};

struct TnlUpdateRequest {
    ContextId context;
    std::vector<RabUpdate> rabs{};  ///< Mandatory as published, but an early draft lets a cell leave it out
    UpdateCause cause = UpdateCause::relocation_preparation;
    bool operator==(const TnlUpdateRequest&) const = default;
};

struct TnlUpdateResponse {
    ContextId context;
    bool operator==(const TnlUpdateResponse&) const = default;
};

struct TnlUpdateFailure {
    ContextId context;
    Cause cause = Cause::unspecified;
    std::optional<CriticalityDiagnostics> diagnostics{};
    bool operator==(const TnlUpdateFailure&) const = default;
};

struct ConfigTransferRequest {
    std::vector<GlobalCellId> neighbours;  ///< 1 to 32
    bool operator==(const ConfigTransferRequest&) const = default;
};

struct ConfigTransferResponse {
    std::vector<NeighbourInfo> neighbours;    ///< 1 to 32
    std::vector<NeighbourInfo> additional{};  ///< At most 128
    bool operator==(const ConfigTransferResponse&) const = default;
};

struct RelocationComplete {
    ContextId context;
    bool operator==(const RelocationComplete&) const = default;
};

struct URntiQueryRequest {
    std::uint32_t u_rnti = 0;  ///< 12 bits of RNC-ID, then 20 of S-RNTI
    bool operator==(const URntiQueryRequest&) const = default;
};

struct URntiQueryResponse {
    std::variant<NeighbourInfo, RncId, UnknownURnti> owner;
    bool operator==(const URntiQueryResponse&) const = default;
};

using Message =
    std::variant<HnbRegisterRequest, HnbRegisterAccept, HnbRegisterReject, HnbDeRegister, UeRegisterRequest,
                 UeRegisterAccept, UeRegisterReject, UeDeRegister, ErrorIndication, CsgMembershipUpdate,
                 TnlUpdateRequest, TnlUpdateResponse, TnlUpdateFailure, ConfigTransferRequest,
                 ConfigTransferResponse, RelocationComplete, URntiQueryRequest, URntiQueryResponse,
                 relocation::Request, relocation::Response, relocation::Commit, relocation::Complete,
                 relocation::Failure, relocation::Cancel>;
using Decoded = asn1::Decoded<Message>;

[[nodiscard]] Decoded decode(ByteView pdu);
[[nodiscard]] Decoded decode_with(asn1::Strictness strictness, ByteView pdu);
/// A value outside its range is the caller's fault: it is logged, and the result is empty.
[[nodiscard]] Bytes encode(const Message& message);
/// The name in the specification, such as "HNBRegisterRequest".
[[nodiscard]] std::string_view name_of(const Message& message);

}  // namespace hnbgw::hnbap
