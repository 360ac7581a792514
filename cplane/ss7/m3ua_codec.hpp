#pragma once

#include <optional>
#include <vector>

#include "cplane/ss7/mtp.hpp"
#include "shared/result.hpp"

/// The messages of M3UA, RFC 4666 3.
namespace hnbgw::ss7::m3ua {

/// The class in the high octet and the type in the low one, 3.1.2.
enum class Type : std::uint16_t {
    error = 0x0000,
    notify = 0x0001,
    data = 0x0101,
    destination_unavailable = 0x0201,
    destination_available = 0x0202,
    destination_audit = 0x0203,
    congestion = 0x0204,
    user_part_unavailable = 0x0205,
    destination_restricted = 0x0206,
    asp_up = 0x0301,
    asp_down = 0x0302,
    heartbeat = 0x0303,
    asp_up_ack = 0x0304,
    asp_down_ack = 0x0305,
    heartbeat_ack = 0x0306,
    asp_active = 0x0401,
    asp_inactive = 0x0402,
    asp_active_ack = 0x0403,
    asp_inactive_ack = 0x0404,
    register_request = 0x0901,
    register_response = 0x0902,
    deregister_request = 0x0903,
    deregister_response = 0x0904,
};

/// 3.2
enum class Tag : std::uint16_t {
    routing_context = 0x0006,
    diagnostic = 0x0007,
    heartbeat_data = 0x0009,
    traffic_mode = 0x000b,
    error_code = 0x000c,
    status = 0x000d,
    asp_identifier = 0x0011,
    affected_point_code = 0x0012,
    network_appearance = 0x0200,
    user_and_cause = 0x0204,
    congestion_indications = 0x0205,
    routing_key = 0x0207,
    registration_result = 0x0208,
    deregistration_result = 0x0209,
    local_key_id = 0x020a,
    destination_point_code = 0x020b,
    protocol_data = 0x0210,
    registration_status = 0x0212,
    deregistration_status = 0x0213,
};

/// 3.8.1
enum class ErrorCode : std::uint32_t {
    invalid_version = 0x01,
    unsupported_class = 0x03,
    unsupported_type = 0x04,
    unsupported_traffic_mode = 0x05,
    unexpected_message = 0x06,
    protocol_error = 0x07,
    management_blocking = 0x0d,
    asp_identifier_required = 0x0e,
    invalid_asp_identifier = 0x0f,
    invalid_parameter_value = 0x11,
    parameter_field_error = 0x12,
    missing_parameter = 0x16,
    invalid_routing_context = 0x19,
    no_configured_as = 0x1a,
};
[[nodiscard]] std::string describe(ErrorCode code);

/// Values of the Status parameter, 3.8.2.
namespace status {
inline constexpr std::uint32_t as_inactive = 0x0001'0002;
inline constexpr std::uint32_t as_active = 0x0001'0003;
inline constexpr std::uint32_t as_pending = 0x0001'0004;
inline constexpr std::uint32_t alternate_asp_active = 0x0002'0002;
}  // namespace status

/// Values of the Traffic Mode Type parameter, 3.7.1.
namespace mode {
inline constexpr std::uint32_t override = 1;
inline constexpr std::uint32_t loadshare = 2;
inline constexpr std::uint32_t broadcast = 3;
}  // namespace mode

inline constexpr std::uint8_t service_sccp = 3;  // Q.704 14.2.1
inline constexpr std::size_t routing_label_size = 12;

/// A checked run of parameters, viewed in place: a message's, or those nested in one parameter.
class Parameters {
public:
    [[nodiscard]] static std::optional<Parameters> parse(ByteView octets);

    [[nodiscard]] ByteView octets() const { return octets_; }
    [[nodiscard]] std::optional<ByteView> find(Tag tag) const;
    /// The first 32-bit number in a parameter.
    [[nodiscard]] std::optional<std::uint32_t> number(Tag tag) const;
    /// All of them.
    [[nodiscard]] std::vector<std::uint32_t> numbers(Tag tag) const;
    [[nodiscard]] std::optional<Parameters> nested(Tag tag) const;
    /// Of each parameter with this tag. One that does not parse counts as empty.
    [[nodiscard]] std::vector<Parameters> all_nested(Tag tag) const;

private:
    explicit Parameters(ByteView octets) : octets_(octets) {}
    ByteView octets_;
};

struct Message {
    Type type;
    Parameters parameters;
};

/// The error is the one to send back.
[[nodiscard]] Result<Message, ErrorCode> decode(ByteView octets);

/// Collects parameters, for a message or for nesting.
class Builder {
public:
    Builder& add(Tag tag, ByteView value);
    /// Adds nothing if there is no value.
    Builder& add_number(Tag tag, std::optional<std::uint32_t> value);
    Builder& add_numbers(Tag tag, const std::vector<std::uint32_t>& values);
    Builder& add_transfer(const Transfer& transfer, std::uint8_t network_indicator);

    [[nodiscard]] ByteView octets() const { return octets_; }
    [[nodiscard]] Bytes message(Type type) const;

private:
    Bytes octets_;
};

[[nodiscard]] Bytes encode(Type type, ByteView parameters = {});

/// The Error that answers a message, 3.8.1.
[[nodiscard]] Bytes encode_error(ErrorCode code, ByteView offending);

/// An Affected Point Code parameter, 3.4.1.
struct Affected {
    std::vector<std::uint32_t> entries;  ///< Each a mask and a point code

    [[nodiscard]] bool covers(PointCode code) const;
};
[[nodiscard]] Result<Affected, ErrorCode> read_affected(const Parameters& parameters);

/// Reads a Protocol Data parameter, 3.3.1. Gives nothing unless it is SCCP between such point codes.
[[nodiscard]] std::optional<Transfer> read_transfer(ByteView protocol_data,
                                                    Ss7Variant variant = Ss7Variant::itu);

/// Stream 0 is for management, 1.4.7.
[[nodiscard]] constexpr std::uint16_t stream_for(const Transfer& transfer) {
    return 1 + transfer.link_selection % link_selections;
}

}  // namespace hnbgw::ss7::m3ua
