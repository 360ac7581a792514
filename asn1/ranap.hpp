#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "asn1/ranap_ies.hpp"

/// The messages of RANAP that a gateway opens, TS 25.413 9.1. One with an `original` can be decoded, changed
/// and encoded, and all that was not changed passes through. Its RAB lists hold at most 256 items.
namespace hnbgw::ranap {

/// Any code from 0 to 255 may be received.
enum class Procedure : std::uint8_t {
    rab_assignment = 0,
    iu_release = 1,
    relocation_preparation = 2,
    relocation_resource_allocation = 3,
    relocation_cancel = 4,
    srns_context_transfer = 5,
    security_mode_control = 6,
    data_volume_report = 7,
    reset = 9,
    rab_release_request = 10,
    iu_release_request = 11,
    relocation_detect = 12,
    relocation_complete = 13,
    paging = 14,
    common_id = 15,
    cn_invoke_trace = 16,
    location_reporting_control = 17,
    location_report = 18,
    initial_ue_message = 19,
    direct_transfer = 20,
    overload_control = 21,
    error_indication = 22,
    srns_data_forward = 23,
    forward_srns_context = 24,
    cn_deactivate_trace = 26,
    reset_resource = 27,
    enhanced_relocation_complete = 43,
};

struct Header {
    PduKind kind = PduKind::initiating;
    Procedure procedure = Procedure::rab_assignment;
    asn1::Criticality criticality = asn1::Criticality::reject;
    bool operator==(const Header&) const = default;
};

/// Reads the first three octets and checks nothing behind them.
[[nodiscard]] std::optional<Header> peek(ByteView pdu);

struct Reset {
    Cause cause = Cause::unspecified;
    Domain domain = Domain::cs;
    std::optional<GlobalRncId> rnc{};
    std::optional<GlobalCnId> cn{};
    bool operator==(const Reset&) const = default;
};

struct ResetAcknowledge {
    Domain domain = Domain::cs;
    std::optional<GlobalRncId> rnc{};
    std::optional<GlobalCnId> cn{};
    bool operator==(const ResetAcknowledge&) const = default;
};

struct ResetResource {
    Domain domain = Domain::cs;
    Cause cause = Cause::unspecified;
    std::vector<ConnectionRange> connections;  ///< 1 to 250
    std::optional<GlobalRncId> rnc{};
    std::optional<GlobalCnId> cn{};
    bool operator==(const ResetResource&) const = default;
};

struct ResetResourceAcknowledge {
    Domain domain = Domain::cs;
    std::vector<ConnectionRange> connections;  ///< 1 to 250
    std::optional<GlobalRncId> rnc{};
    std::optional<GlobalCnId> cn{};
    bool operator==(const ResetResourceAcknowledge&) const = default;
};

struct Overload {
    std::optional<std::uint8_t> steps{};  ///< 1 to 16
    std::optional<GlobalRncId> rnc{};
    std::optional<Domain> domain{};
    std::optional<GlobalCnId> cn{};
    std::optional<std::uint8_t> priority_classes{};  ///< If present, only their traffic is to be cut
    bool operator==(const Overload&) const = default;
};

struct ErrorIndication {
    std::optional<Cause> cause{};
    std::optional<CriticalityDiagnostics> diagnostics{};
    std::optional<Domain> domain{};
    std::optional<GlobalRncId> rnc{};
    std::optional<GlobalCnId> cn{};
    bool operator==(const ErrorIndication&) const = default;
};

struct Paging {
    Domain domain = Domain::cs;
    std::optional<Imsi> imsi{};  ///< Mandatory; nothing if it is unreadable
    std::optional<TemporaryId> temporary_id{};
    std::optional<std::variant<Lai, Rai>> area{};  ///< Nothing if it is absent or unreadable
    std::optional<PagingCause> cause{};
    std::optional<GlobalCnId> cn{};
    std::vector<CsgId> csg_ids{};
    bool operator==(const Paging&) const = default;
};

struct CommonId {
    std::optional<Imsi> imsi{};  ///< Mandatory; nothing if it is unreadable
    std::optional<CsgMembership> membership{};
    // These three are unopened, and fit for a Relocation Request as they are.
    Bytes shared_areas{};  ///< SNA Access Information
    Bytes ue_behaviour{};  ///< UESBI-Iu
    Bytes selected_plmn{};
    bool operator==(const CommonId&) const = default;
};

struct InitialUeMessage {
    Domain domain = Domain::cs;
    Lai lai{};
    std::optional<Rac> rac{};  ///< For the packet domain
    Sai sai{};
    Bytes nas;
    IuSigConId connection{};
    GlobalRncId rnc{};
    std::optional<Plmn> selected_plmn{};
    std::optional<CsgId> csg_id{};
    bool hybrid_cell = false;
    Original original{};
    bool operator==(const InitialUeMessage&) const = default;
};

struct DirectTransfer {
    Bytes nas;
    std::optional<Lai> lai{};
    std::optional<Rac> rac{};
    std::optional<Sai> sai{};
    std::optional<Sapi> sapi{};
    bool operator==(const DirectTransfer&) const = default;
};

struct IuReleaseRequest {
    Cause cause = Cause::unspecified;
    bool operator==(const IuReleaseRequest&) const = default;
};

struct IuReleaseCommand {
    Cause cause = Cause::unspecified;
    bool operator==(const IuReleaseCommand&) const = default;
};

struct IuReleaseComplete {
    std::vector<RabItem> reported{};
    Original original{};
    bool operator==(const IuReleaseComplete&) const = default;
};

struct RabAssignmentRequest {
    std::vector<RabSetup> setup{};
    std::vector<RabCause> release{};
    Bytes aggregate_rates{};  ///< UE Aggregate Maximum Bit Rate, unopened
    Original original{};
    bool operator==(const RabAssignmentRequest&) const = default;
};

struct RabAssignmentResponse {
    std::vector<RabAccepted> accepted{};
    std::vector<RabItem> released{};
    std::vector<RabItem> queued{};
    std::vector<RabCause> failed{};
    std::vector<RabCause> release_failed{};
    Original original{};
    bool operator==(const RabAssignmentResponse&) const = default;
};

struct RabReleaseRequest {
    std::vector<RabCause> rabs;
    Original original{};
    bool operator==(const RabReleaseRequest&) const = default;
};

struct SecurityModeCommand {
    SecretBytes integrity;  ///< Opaque, and fit for a Relocation Request as it is
    SecretBytes encryption{};
    KeyStatus key_status = KeyStatus::new_key;
    bool operator==(const SecurityModeCommand&) const = default;
};

struct SecurityModeComplete {
    std::uint8_t integrity_algorithm = 0;
    std::optional<std::uint8_t> encryption_algorithm{};
    bool operator==(const SecurityModeComplete&) const = default;
};

struct SecurityModeReject {
    Cause cause = Cause::unspecified;
    bool operator==(const SecurityModeReject&) const = default;
};

struct RelocationRequired {
    RelocationType type = RelocationType::ue_involved;
    Cause cause = Cause::unspecified;
    std::optional<GlobalRncId> source{};  ///< Mandatory; nothing if it is a service area, as towards GSM
    std::optional<TargetRnc> target{};    ///< Mandatory; nothing if it is a GSM cell or an eNB
    SecretBytes container{};              ///< See SourceToTarget
    std::optional<CsgId> csg_id{};
    bool hybrid_cell = false;
    Original original{};
    bool operator==(const RelocationRequired&) const = default;
};

struct RelocationCommand {
    Bytes container{};
    std::vector<RabItem> released{};
    std::vector<RabForwarding> forwarding{};
    Original original{};
    bool operator==(const RelocationCommand&) const = default;
};

struct RelocationPreparationFailure {
    Cause cause = Cause::unspecified;
    bool operator==(const RelocationPreparationFailure&) const = default;
};

struct RelocationRequest {
    std::optional<Imsi> imsi{};
    Cause cause = Cause::unspecified;
    Domain domain = Domain::cs;
    SecretBytes container;  ///< See SourceToTarget
    std::vector<RabSetup> rabs{};
    SecretBytes integrity{};
    SecretBytes encryption{};
    IuSigConId connection{};
    std::optional<GlobalCnId> cn{};
    std::optional<CsgId> csg_id{};
    std::optional<CsgMembership> membership{};
    // As in Common ID and RAB Assignment Request.
    Bytes shared_areas{};
    Bytes ue_behaviour{};
    Bytes selected_plmn{};
    Bytes aggregate_rates{};
    Original original{};
    bool operator==(const RelocationRequest&) const = default;
};

struct RelocationRequestAcknowledge {
    Bytes container{};
    std::vector<RabAccepted> accepted{};
    std::vector<RabCause> failed{};
    std::optional<std::uint8_t> integrity_algorithm{};
    std::optional<std::uint8_t> encryption_algorithm{};
    std::optional<CsgId> csg_id{};
    Original original{};
    bool operator==(const RelocationRequestAcknowledge&) const = default;
};

struct RelocationFailure {
    Cause cause = Cause::unspecified;
    bool operator==(const RelocationFailure&) const = default;
};

struct RelocationCancel {
    Cause cause = Cause::unspecified;
    bool operator==(const RelocationCancel&) const = default;
};

struct RelocationCancelAcknowledge {
    bool operator==(const RelocationCancelAcknowledge&) const = default;
};

struct RelocationDetect {
    bool operator==(const RelocationDetect&) const = default;
};

struct RelocationComplete {
    bool operator==(const RelocationComplete&) const = default;
};

struct ForwardSrnsContext {
    std::vector<RabContext> rabs;
    Original original{};
    bool operator==(const ForwardSrnsContext&) const = default;
};

struct DataVolumeReport {
    std::vector<RabItem> reported{};
    Original original{};
    bool operator==(const DataVolumeReport&) const = default;
};

struct InvokeTrace {
    Bytes reference;  ///< Unopened
    Original original{};
    bool operator==(const InvokeTrace&) const = default;
};

struct DeactivateTrace {
    Bytes reference;  ///< Unopened
    bool operator==(const DeactivateTrace&) const = default;
};

struct LocationReportingControl {
    LocationRequest request;
    std::optional<PeriodicLocation> periodic{};
    Original original{};
    bool operator==(const LocationReportingControl&) const = default;
};

struct LocationReport {
    Bytes area{};  ///< Unopened; see area_identity
    std::optional<Cause> cause{};
    std::optional<LocationRequest> request{};
    bool operator==(const LocationReport&) const = default;
};

/// Any other message. Its octets are not examined, and encode as they came.
struct Other {
    Header header;
    Original original{};
    bool operator==(const Other&) const = default;
};

using Message = std::variant<
    Reset, ResetAcknowledge, ResetResource, ResetResourceAcknowledge, Overload, ErrorIndication, Paging,
    CommonId, InitialUeMessage, DirectTransfer, IuReleaseRequest, IuReleaseCommand, IuReleaseComplete,
    RabAssignmentRequest, RabAssignmentResponse, RabReleaseRequest, SecurityModeCommand, SecurityModeComplete,
    SecurityModeReject, RelocationRequired, RelocationCommand, RelocationPreparationFailure,
    RelocationRequest, RelocationRequestAcknowledge, RelocationFailure, RelocationCancel,
    RelocationCancelAcknowledge, RelocationDetect, RelocationComplete, ForwardSrnsContext, DataVolumeReport,
    InvokeTrace, DeactivateTrace, LocationReportingControl, LocationReport, Other>;

/// Fails if an IE of the struct is repeated, undecodable, or needed and missing. Other IEs and the order are
/// for the two ends to judge.
[[nodiscard]] Result<Message> decode(ByteView pdu);
/// A value outside its range is the caller's fault: it is logged, and the result is empty. If the message
/// holds keys, so does the result, and it is the caller's to wipe.
[[nodiscard]] Bytes encode(const Message& message);
/// The name in the specification, such as "RAB-AssignmentRequest".
[[nodiscard]] std::string_view name_of(const Message& message);
[[nodiscard]] std::string_view name_of(const Header& header);

}  // namespace hnbgw::ranap
