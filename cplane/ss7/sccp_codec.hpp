#pragma once

#include <optional>

#include "cplane/ss7/sccp_address.hpp"
#include "cplane/ss7/sccp_service.hpp"

/// The messages of SCCP classes 0 to 2, Q.713.
namespace hnbgw::ss7::sccp {

/// Table 1
enum class Type : std::uint8_t {
    connection_request = 0x01,
    connection_confirm = 0x02,
    connection_refused = 0x03,
    released = 0x04,
    release_complete = 0x05,
    data = 0x06,  ///< DT1
    unitdata = 0x09,
    unitdata_service = 0x0a,
    error = 0x0f,
    inactivity_test = 0x10,
    extended_unitdata = 0x11,
    extended_unitdata_service = 0x12,
    long_unitdata = 0x13,
    long_unitdata_service = 0x14,
};

/// 3.11
namespace release_cause {
inline constexpr std::uint8_t user_originated = 0x03;
inline constexpr std::uint8_t remote_procedure_error = 0x04;
inline constexpr std::uint8_t inconsistent_data = 0x05;
inline constexpr std::uint8_t inactivity = 0x0d;
inline constexpr std::uint8_t unqualified = 0x0f;
}  // namespace release_cause

/// 3.12
namespace return_cause {
inline constexpr std::uint8_t subsystem_congestion = 0x02;
inline constexpr std::uint8_t unequipped_user = 0x04;
inline constexpr std::uint8_t network_congestion = 0x06;
inline constexpr std::uint8_t cannot_reassemble = 0x0a;
inline constexpr std::uint8_t segmentation_unsupported = 0x0d;
inline constexpr std::uint8_t segmentation_failure = 0x0e;
}  // namespace return_cause

/// 3.14
namespace error_cause {
inline constexpr std::uint8_t unassigned_destination = 0x00;
inline constexpr std::uint8_t inconsistent_source = 0x01;
inline constexpr std::uint8_t point_code_mismatch = 0x02;
inline constexpr std::uint8_t class_mismatch = 0x03;
}  // namespace error_cause

/// 3.15
namespace refusal_cause {
inline constexpr std::uint8_t user_originated = 0x03;
inline constexpr std::uint8_t no_resources = 0x07;
inline constexpr std::uint8_t unequipped_user = 0x13;
}  // namespace refusal_cause

/// The most that a parameter with a length of one octet holds.
inline constexpr std::size_t max_data = 255;

/// 3.17
struct Segmentation {
    bool first = false;
    std::uint8_t remaining = 0;
    std::uint32_t reference = 0;

    friend bool operator==(const Segmentation&, const Segmentation&) = default;
};

/// Any message. Members that its type lacks are left alone by `decode` and ignored by `encode`.
struct Message {
    Type type{};
    ConnectionRef destination{};
    ConnectionRef source{};
    std::uint8_t protocol_class = 0;
    bool return_on_error = false;
    std::uint8_t cause = 0;
    bool more = false;  ///< Another DT1 of the same message follows
    std::optional<Address> called{};
    std::optional<Address> calling{};
    std::optional<Segmentation> segmentation{};
    ByteView data{};
};

/// The message views `octets`.
[[nodiscard]] std::optional<Message> decode(ByteView octets, Ss7Variant variant = Ss7Variant::itu);
/// The data must fit its type: `max_data`, and less where an optional part follows it.
[[nodiscard]] Bytes encode(const Message& message, Ss7Variant variant = Ss7Variant::itu);

/// The 272 octets of an MTP3 message less its routing label, Q.703 2.3.8.
[[nodiscard]] constexpr std::size_t most_in_mtp(Ss7Variant variant) {
    return variant == Ss7Variant::ansi ? 265 : 268;
}

}  // namespace hnbgw::ss7::sccp
