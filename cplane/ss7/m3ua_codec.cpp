#include "cplane/ss7/m3ua_codec.hpp"

#include <algorithm>
#include <array>

namespace hnbgw::ss7::m3ua {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::size_t common_header_size = 8;
constexpr std::size_t parameter_header_size = 4;
constexpr std::size_t max_quoted = 40;  // 3.8.1

/// The first and last type of each class.
constexpr std::array<std::pair<Type, Type>, 6> classes{{
    {Type::error, Type::notify},
    {Type::data, Type::data},
    {Type::destination_unavailable, Type::destination_restricted},
    {Type::asp_up, Type::heartbeat_ack},
    {Type::asp_active, Type::asp_inactive_ack},
    {Type::register_request, Type::deregister_response},
}};

std::size_t with_padding(std::size_t size) {
    return (size + 3) & ~std::size_t{3};
}

std::size_t parameter_length(ByteView rest) {
    return read_big_endian(rest.subspan(2, 2));
}

/// The last parameter may come without its padding.
ByteView after_parameter(ByteView rest) {
    return rest.subspan(std::min(rest.size(), with_padding(parameter_length(rest))));
}

}  // namespace

std::string describe(ErrorCode code) {
    switch (code) {
        case ErrorCode::invalid_version:
            return "invalid version";
        case ErrorCode::unsupported_class:
            return "unsupported message class";
        case ErrorCode::unsupported_type:
            return "unsupported message type";
        case ErrorCode::unsupported_traffic_mode:
            return "unsupported traffic mode";
        case ErrorCode::management_blocking:
            return "refused by management blocking";
        case ErrorCode::asp_identifier_required:
            return "ASP identifier required";
        case ErrorCode::invalid_asp_identifier:
            return "invalid ASP identifier";
        case ErrorCode::unexpected_message:
            return "unexpected message";
        case ErrorCode::protocol_error:
            return "protocol error";
        case ErrorCode::invalid_parameter_value:
            return "invalid parameter value";
        case ErrorCode::parameter_field_error:
            return "parameter field error";
        case ErrorCode::missing_parameter:
            return "missing parameter";
        case ErrorCode::invalid_routing_context:
            return "invalid routing context";
        case ErrorCode::no_configured_as:
            return "no application server is configured for this ASP";
    }
    return fmt::format("error {:#04x} of RFC 4666 3.8.1", static_cast<unsigned>(code));
}

std::optional<Parameters> Parameters::parse(ByteView octets) {
    for (ByteView rest = octets; !rest.empty(); rest = after_parameter(rest)) {
        if (rest.size() < parameter_header_size || parameter_length(rest) < parameter_header_size ||
            parameter_length(rest) > rest.size()) {
            return std::nullopt;
        }
    }
    return Parameters(octets);
}

std::optional<ByteView> Parameters::find(Tag tag) const {
    for (ByteView rest = octets_; !rest.empty(); rest = after_parameter(rest)) {
        if (read_big_endian(rest.first(2)) == static_cast<std::uint16_t>(tag)) {
            return rest.first(parameter_length(rest)).subspan(parameter_header_size);
        }
    }
    return std::nullopt;
}

std::optional<std::uint32_t> Parameters::number(Tag tag) const {
    const std::optional<ByteView> value = find(tag);
    return value && value->size() >= 4 ? std::optional(read_big_endian(value->first(4))) : std::nullopt;
}

std::optional<Parameters> Parameters::nested(Tag tag) const {
    const std::optional<ByteView> value = find(tag);
    return value ? parse(*value) : std::nullopt;
}

std::vector<std::uint32_t> Parameters::numbers(Tag tag) const {
    const ByteView listed = find(tag).value_or(ByteView());
    std::vector<std::uint32_t> values;
    for (std::size_t at = 0; at + 4 <= listed.size(); at += 4) {
        values.push_back(read_big_endian(listed.subspan(at, 4)));
    }
    return values;
}

std::vector<Parameters> Parameters::all_nested(Tag tag) const {
    std::vector<Parameters> all;
    for (ByteView rest = octets_; !rest.empty(); rest = after_parameter(rest)) {
        if (read_big_endian(rest.first(2)) == static_cast<std::uint16_t>(tag)) {
            all.push_back(Parameters(rest).nested(tag).value_or(Parameters(ByteView())));
        }
    }
    return all;
}

Result<Message, ErrorCode> decode(ByteView octets) {
    if (octets.size() < common_header_size) {
        return tl::unexpected(ErrorCode::protocol_error);
    }
    if (octets[0] != version) {
        return tl::unexpected(ErrorCode::invalid_version);
    }
    const auto type = static_cast<Type>(read_big_endian(octets.subspan(2, 2)));
    const auto* known = std::find_if(classes.begin(), classes.end(), [&](const auto& types) {
        return static_cast<unsigned>(types.first) >> 8U == octets[2];
    });
    if (known == classes.end()) {
        return tl::unexpected(ErrorCode::unsupported_class);
    }
    if (type < known->first || type > known->second) {
        return tl::unexpected(ErrorCode::unsupported_type);
    }
    // The length may or may not count the final padding, 3.1.4.
    const std::size_t length = read_big_endian(octets.subspan(4, 4));
    if (length < common_header_size || with_padding(length) != with_padding(octets.size())) {
        return tl::unexpected(ErrorCode::protocol_error);
    }
    const auto parameters = Parameters::parse(octets.subspan(common_header_size));
    if (!parameters || parameters->find(Tag::routing_context).value_or(ByteView()).size() % 4 != 0) {
        return tl::unexpected(ErrorCode::parameter_field_error);
    }
    return Message{type, *parameters};
}

Builder& Builder::add(Tag tag, ByteView value) {
    append_big_endian(octets_, static_cast<std::uint16_t>(tag), 2);
    append_big_endian(octets_, parameter_header_size + value.size(), 2);
    octets_.insert(octets_.end(), value.begin(), value.end());
    octets_.resize(with_padding(octets_.size()));
    return *this;
}

Builder& Builder::add_number(Tag tag, std::optional<std::uint32_t> value) {
    if (value) {
        append_big_endian(octets_, static_cast<std::uint16_t>(tag), 2);
        append_big_endian(octets_, parameter_header_size + 4, 2);
        append_big_endian(octets_, *value, 4);
    }
    return *this;
}

Builder& Builder::add_numbers(Tag tag, const std::vector<std::uint32_t>& values) {
    Bytes listed;
    for (const std::uint32_t value : values) {
        append_big_endian(listed, value, 4);
    }
    return values.empty() ? *this : add(tag, listed);
}

Builder& Builder::add_transfer(const Transfer& transfer, std::uint8_t network_indicator) {
    Bytes value;
    value.reserve(routing_label_size + transfer.data.size());
    append_big_endian(value, transfer.origin.value, 4);
    append_big_endian(value, transfer.destination.value, 4);
    value.push_back(service_sccp);
    value.push_back(network_indicator);
    value.push_back(0);  // Message priority, a national option
    value.push_back(transfer.link_selection);
    value.insert(value.end(), transfer.data.begin(), transfer.data.end());
    return add(Tag::protocol_data, value);
}

Bytes Builder::message(Type type) const {
    return encode(type, octets_);
}

Bytes encode(Type type, ByteView parameters) {
    const std::size_t length = common_header_size + with_padding(parameters.size());
    Bytes octets;
    octets.reserve(length);
    append_big_endian(octets, version << 24U | static_cast<std::uint16_t>(type), 4);
    append_big_endian(octets, length, 4);
    octets.insert(octets.end(), parameters.begin(), parameters.end());
    octets.resize(length);
    return octets;
}

Bytes encode_error(ErrorCode code, ByteView offending) {
    const auto quote = [](ByteView octets) { return octets.first(std::min(octets.size(), max_quoted)); };
    Builder error;
    error.add_number(Tag::error_code, static_cast<std::uint32_t>(code));
    const auto message = decode(offending);
    const auto contexts = message ? message->parameters.find(Tag::routing_context) : std::nullopt;
    if (contexts && !contexts->empty()) {
        error.add(Tag::routing_context, quote(*contexts));
    }
    if (!offending.empty()) {
        error.add(Tag::diagnostic, quote(offending));
    }
    return error.message(Type::error);
}

bool Affected::covers(PointCode code) const {
    return std::any_of(entries.begin(), entries.end(), [&](std::uint32_t entry) {
        // The mask counts the low bits that are left open.
        return ((entry ^ code.value) & 0xffffffU) >> std::min(entry >> 24U, 24U) == 0;
    });
}

Result<Affected, ErrorCode> read_affected(const Parameters& parameters) {
    const ByteView affected = parameters.find(Tag::affected_point_code).value_or(ByteView());
    if (affected.empty() || affected.size() % 4 != 0) {
        return tl::unexpected(affected.empty() ? ErrorCode::missing_parameter
                                               : ErrorCode::parameter_field_error);
    }
    return Affected{parameters.numbers(Tag::affected_point_code)};
}

std::optional<Transfer> read_transfer(ByteView protocol_data, Ss7Variant variant) {
    if (protocol_data.size() < routing_label_size || protocol_data[8] != service_sccp) {
        return std::nullopt;
    }
    const auto origin = PointCode::from_number(variant, read_big_endian(protocol_data.first(4)));
    const auto destination = PointCode::from_number(variant, read_big_endian(protocol_data.subspan(4, 4)));
    if (!origin || !destination) {
        return std::nullopt;
    }
    return Transfer{*origin, *destination, protocol_data[11], protocol_data.subspan(routing_label_size)};
}

}  // namespace hnbgw::ss7::m3ua
