#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "asn1/common.hpp"
#include "asn1/transport.hpp"

/// The information elements of RANAP that a gateway opens, TS 25.413 9.2.
namespace hnbgw::ranap {

using asn1::CriticalityDiagnostics;
using asn1::CsgMembership;
using asn1::GlobalRncId;
using asn1::Lai;
using asn1::Original;
using asn1::PduKind;
using asn1::Rai;
using asn1::SecretBytes;
using asn1::TransportInfo;

/// Any number from 1 to 512 (9.2.1.4). A cause that is missing or unknown in form reads as `unspecified`.
enum class Cause : std::uint16_t {
    rab_pre_empted = 1,
    trelocoverall_expiry = 2,
    trelocprep_expiry = 3,
    treloccomplete_expiry = 4,
    tqueuing_expiry = 5,
    relocation_triggered = 6,
    trelocalloc_expiry = 7,
    unable_to_establish_during_relocation = 8,
    unknown_target_rnc = 9,
    relocation_cancelled = 10,
    successful_relocation = 11,
    algorithms_not_supported = 12,
    radio_interface_procedure_failure = 14,
    utran_generated_reason = 15,
    user_inactivity = 16,
    time_critical_relocation = 17,
    invalid_rab_parameters_value = 19,
    iu_up_failure = 28,
    relocation_failure_in_target = 29,
    invalid_rab_id = 30,
    no_remaining_rab = 31,
    interaction_with_other_procedure = 32,
    request_superseded = 39,
    ue_generated_signalling_release = 40,
    resource_optimisation_relocation = 41,
    relocation_desirable_for_radio_reasons = 43,
    relocation_not_supported_in_target = 44,
    radio_connection_with_ue_lost = 46,
    relocation_target_not_allowed = 50,
    no_radio_resources_in_target_cell = 53,
    signalling_transport_resource_failure = 65,
    iu_transport_connection_failed_to_establish = 66,
    normal_release = 83,
    transfer_syntax_error = 97,
    semantic_error = 98,
    message_not_compatible_with_receiver_state = 99,
    abstract_syntax_error_reject = 100,
    abstract_syntax_error_ignore_and_notify = 101,
    falsely_constructed_message = 102,
    om_intervention = 113,
    no_resource_available = 114,
    unspecified = 115,
    network_optimisation = 116,
    gtp_resources_unavailable = 263,
};
/// Such as "normal-release", or "cause-77" for one without a name here.
[[nodiscard]] std::string describe(Cause cause);

enum class Sapi : std::uint8_t { sapi0, sapi3 };
enum class KeyStatus : std::uint8_t { old_key, new_key };
enum class RelocationType : std::uint8_t { ue_not_involved, ue_involved };
enum class PagingCause : std::uint8_t {
    conversational_call,
    streaming_call,
    interactive_call,
    background_call,
    low_priority_signalling,
    high_priority_signalling
};

struct Sai {
    Plmn plmn;
    Lac lac;
    Sac sac;
    bool operator==(const Sai&) const = default;
};

struct GlobalCnId {
    Plmn plmn;
    std::uint16_t id = 0;  ///< At most 4095
    bool operator==(const GlobalCnId&) const = default;
};

/// A TMSI for the circuit domain, a P-TMSI for the packet domain.
struct TemporaryId {
    Domain domain = Domain::cs;
    std::uint32_t value = 0;
    bool operator==(const TemporaryId&) const = default;
};

/// One Iu signalling connection, or all from `first` to `last`.
struct ConnectionRange {
    IuSigConId first;
    std::optional<IuSigConId> last{};
    bool operator==(const ConnectionRange&) const = default;
};

struct TargetRnc {
    Lai lai;
    std::optional<Rac> rac{};
    RncId rnc;
    bool operator==(const TargetRnc&) const = default;
};

enum class LocationEvent : std::uint8_t {
    stop_change_of_area,
    direct,
    change_of_area,
    stop_direct,
    periodic,
    stop_periodic
};
enum class ReportArea : std::uint8_t { service_area, geographical_area };

/// The Request Type (9.2.1.16).
struct LocationRequest {
    LocationEvent event = LocationEvent::direct;
    ReportArea area = ReportArea::service_area;
    std::optional<std::uint8_t> accuracy{};
    bool operator==(const LocationRequest&) const = default;
};

struct PeriodicLocation {
    std::int64_t reports = 1;
    std::int64_t seconds = 1;
    bool operator==(const PeriodicLocation&) const = default;
};

/// Builds an Area Identity (9.2.3.10).
[[nodiscard]] Bytes area_identity(const Sai& area);

/// Builds the Integrity Protection Information or the Encryption Information, which have one form.
[[nodiscard]] SecretBytes security_information(const std::vector<std::uint8_t>& permitted_algorithms,
                                               const std::array<std::uint8_t, 16>& key);

/// What a gateway reads of the Source RNC to Target RNC Transparent Container (9.2.1.28).
struct SourceToTarget {
    Bytes rrc_container{};
    std::uint8_t iu_instances = 1;  ///< 2 if both domains relocate
    RelocationType type = RelocationType::ue_involved;
    std::optional<CellIdentity> target_cell{};

    [[nodiscard]] static Result<SourceToTarget> decode(ByteView container);
    [[nodiscard]] SecretBytes encode() const;
    bool operator==(const SourceToTarget&) const = default;
};

/// Builds a Target RNC to Source RNC Transparent Container (9.2.1.30).
[[nodiscard]] Bytes target_to_source_container(ByteView rrc_container);

enum class UserPlaneMode : std::uint8_t { transparent, support };

/// Allocation priority levels run from 1, the highest, to 14 (9.2.1.3).
inline constexpr std::uint8_t no_priority = 15;

/// All that the core said about a RAB, as opaque octets: about 100 for AMR. They can be taken from a RAB
/// Assignment Request or a Relocation Request, and put into either.
class RabParameters {
public:
    struct Summary {
        /// Traffic class and maximum bit rates, extended ones too. A modification may leave out either
        /// member.
        std::optional<FlowQos> qos{};
        std::optional<UserPlaneMode> mode{};
        std::optional<std::uint8_t> priority{};  ///< The allocation priority level; present with `qos`
    };

    /// None, as in a modification of the transport alone.
    RabParameters() = default;
    /// AMR at 12.2, 7.95, 5.9 and 4.75 kbit/s with silence descriptors, in support mode.
    [[nodiscard]] static RabParameters amr_speech();
    /// An interactive IPv4 bearer. Rates are in bits a second, 1 to 256,000,000.
    [[nodiscard]] static RabParameters packet_data(std::uint32_t max_downlink_rate = 7'200'000,
                                                   std::uint32_t max_uplink_rate = 384'000);

    [[nodiscard]] RabParameters with_priority(std::uint8_t level) const;

    /// Decodes the octets, so call it once.
    [[nodiscard]] Summary summary() const;
    /// Takes over whatever a later RAB Assignment Request gives, and keeps the rest.
    void merge(const RabParameters& modification);
    /// Takes over the bit rates of `RabAccepted::assigned`, unless they are unreadable.
    void take_assigned(ByteView assigned);
    bool operator==(const RabParameters& other) const;

    /// Gives a checkpoint's archive the members. What it has read must be `readable` before any other use.
    void store_with(auto& archive) { archive(item_, from_relocation_); }
    [[nodiscard]] bool readable() const;

private:
    friend struct RabItemCodec;

    Bytes item_;  ///< The list item that they came in
    bool from_relocation_ = false;
};

/// A RAB that the core asks for. A Relocation Request needs transport, QoS and mode.
struct RabSetup {
    RabId id;
    std::optional<TransportInfo> transport{};  ///< The core's endpoint, for uplink
    RabParameters parameters{};
    bool operator==(const RabSetup&) const = default;
};

/// A RAB that the cell has set up or modified.
struct RabAccepted {
    RabId id;
    std::optional<TransportInfo> transport{};  ///< The cell's endpoint, for downlink
    /// The alternative endpoint that a Relocation Request Acknowledge may offer.
    std::optional<TransportInfo> second_transport{};
    /// The Assigned RAB Parameter Values, unopened, if the cell has chosen among the core's alternatives.
    Bytes assigned{};
    Original original{};
    bool operator==(const RabAccepted&) const = default;
};

/// A RAB that failed, or is to be released.
struct RabCause {
    RabId id;
    Cause cause = Cause::unspecified;
    Original original{};
    bool operator==(const RabCause&) const = default;
};

/// Downlink that did not reach the UE (9.2.3.12).
struct DataVolume {
    std::uint32_t octets = 0;
    std::optional<std::uint8_t> reference{};
    bool operator==(const DataVolume&) const = default;
};
inline constexpr std::size_t max_volumes = 2;

/// A RAB that is queued, released, not relocated or reported on.
struct RabItem {
    RabId id;
    std::vector<DataVolume> volumes{};  ///< Only if it is released or reported on
    Original original{};
    bool operator==(const RabItem&) const = default;
};

/// Where the source may forward a RAB's downlink during a relocation.
struct RabForwarding {
    RabId id;
    TransportInfo transport;
    std::optional<TransportInfo> second_transport{};
    Original original{};
    bool operator==(const RabForwarding&) const = default;
};

/// The next sequence numbers of a packet RAB.
struct RabContext {
    RabId id;
    std::optional<std::uint16_t> downlink_gtp{};
    std::optional<std::uint16_t> uplink_gtp{};
    std::optional<std::uint16_t> downlink_pdcp{};
    std::optional<std::uint16_t> uplink_pdcp{};
    Original original{};
    bool operator==(const RabContext&) const = default;
};

}  // namespace hnbgw::ranap
