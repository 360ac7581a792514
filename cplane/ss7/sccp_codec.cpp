#include "cplane/ss7/sccp_codec.hpp"

#include <algorithm>
#include <array>

namespace hnbgw::ss7::sccp {
namespace {

/// Parameter names, Q.713 table 2.
enum class Field : std::uint8_t {
    end = 0x00,
    destination = 0x01,
    source = 0x02,
    called = 0x03,
    calling = 0x04,
    protocol_class = 0x05,
    more = 0x06,
    sequencing = 0x08,
    credit = 0x09,
    cause = 0x0a,  ///< Of any kind: it is never an optional parameter, so its name is not sent
    data = 0x0f,
    segmentation = 0x10,
    hop_counter = 0x11,
};

/// Lists of fields, each up to its first `end`.
using Fields = std::array<Field, 5>;

struct Layout {
    Type type;
    Fields fixed;
    Fields variable;
    Fields optional;     ///< Those that we use. Each type that has an optional part has some
    unsigned width = 1;  ///< Of the pointers, and of the length of the data
};

constexpr Fields addresses_and_data{Field::called, Field::calling, Field::data};

/// Q.713 4
constexpr std::array<Layout, 14> layouts{{
    {Type::data, {Field::destination, Field::more}, {Field::data}, {}},
    {Type::connection_request,
     {Field::source, Field::protocol_class},
     {Field::called},
     {Field::calling, Field::data}},
    {Type::connection_confirm, {Field::destination, Field::source, Field::protocol_class}, {}, {Field::data}},
    {Type::connection_refused, {Field::destination, Field::cause}, {}, {Field::data}},
    {Type::released, {Field::destination, Field::source, Field::cause}, {}, {Field::data}},
    {Type::release_complete, {Field::destination, Field::source}, {}, {}},
    {Type::error, {Field::destination, Field::cause}, {}, {}},
    {Type::inactivity_test,
     {Field::destination, Field::source, Field::protocol_class, Field::sequencing, Field::credit},
     {},
     {}},
    {Type::unitdata, {Field::protocol_class}, addresses_and_data, {}},
    {Type::unitdata_service, {Field::cause}, addresses_and_data, {}},
    {Type::extended_unitdata,
     {Field::protocol_class, Field::hop_counter},
     addresses_and_data,
     {Field::segmentation}},
    {Type::extended_unitdata_service,
     {Field::cause, Field::hop_counter},
     addresses_and_data,
     {Field::segmentation}},
    {Type::long_unitdata,
     {Field::protocol_class, Field::hop_counter},
     addresses_and_data,
     {Field::segmentation},
     2},
    {Type::long_unitdata_service,
     {Field::cause, Field::hop_counter},
     addresses_and_data,
     {Field::segmentation},
     2},
}};

constexpr std::uint8_t return_option = 0x80;  // 3.6
constexpr std::uint8_t first_segment = 0x80;  // 3.17
constexpr std::uint8_t max_hops = 15;         // 3.18

const Layout* layout_of(Type type) {
    const auto* found = std::find_if(layouts.begin(), layouts.end(),
                                     [&](const Layout& layout) { return layout.type == type; });
    return found == layouts.end() ? nullptr : found;
}

std::span<const Field> used(const Fields& fields) {
    return {fields.begin(), std::find(fields.begin(), fields.end(), Field::end)};
}

unsigned fixed_size(Field field) {
    if (field == Field::destination || field == Field::source) {
        return 3;
    }
    return field == Field::sequencing ? 2 : 1;
}

/// Numbers are sent with the least significant octet first, 1.7.
std::uint32_t read_little_endian(ByteView octets) {
    std::uint32_t value = 0;
    for (std::size_t at = octets.size(); at-- > 0;) {
        value = value << 8U | octets[at];
    }
    return value;
}

void store_little_endian(Bytes& out, std::size_t at, std::size_t value, unsigned octets) {
    out.resize(std::max(out.size(), at + octets));
    for (unsigned index = 0; index < octets; ++index) {
        out[at + index] = static_cast<std::uint8_t>(value >> (8 * index));
    }
}

void append_little_endian(Bytes& out, std::size_t value, unsigned octets) {
    store_little_endian(out, out.size(), value, octets);
}

std::optional<ByteView> slice(ByteView octets, std::size_t at, std::size_t size) {
    return at + size <= octets.size() ? std::optional(octets.subspan(at, size)) : std::nullopt;
}

/// The value that follows a length of `width` octets.
std::optional<ByteView> counted(ByteView octets, std::size_t at, unsigned width) {
    const auto length = slice(octets, at, width);
    return length ? slice(octets, at + width, read_little_endian(*length)) : std::nullopt;
}

bool read_field(Field field, ByteView value, Ss7Variant variant, Message& message) {
    switch (field) {
        case Field::destination:
            message.destination = ConnectionRef(read_little_endian(value));
            return true;
        case Field::source:
            message.source = ConnectionRef(read_little_endian(value));
            return true;
        case Field::called:
            return (message.called = read_address(value, variant)).has_value();
        case Field::calling:
            return (message.calling = read_address(value, variant)).has_value();
        case Field::protocol_class:
            message.protocol_class = value[0] & 0x0fU;
            message.return_on_error = (value[0] & return_option) != 0;
            return true;
        case Field::more:
            message.more = (value[0] & 1U) != 0;
            return true;
        case Field::cause:
            message.cause = value[0];
            return true;
        case Field::data:
            message.data = value;
            return true;
        case Field::segmentation:
            if (value.size() == 4) {
                message.segmentation =
                    Segmentation{(value[0] & first_segment) != 0, static_cast<std::uint8_t>(value[0] & 0x0fU),
                                 read_little_endian(value.subspan(1))};
            }
            return value.size() == 4;
        default:
            return true;
    }
}

void write_field(Field field, const Message& message, Ss7Variant variant, Bytes& out) {
    switch (field) {
        case Field::destination:
            return append_little_endian(out, message.destination.value, 3);
        case Field::source:
            return append_little_endian(out, message.source.value, 3);
        case Field::called:
            return write_address(out, message.called.value_or(Address{}), variant);
        case Field::calling:
            return write_address(out, message.calling.value_or(Address{}), variant);
        case Field::protocol_class:
            return out.push_back(message.protocol_class | (message.return_on_error ? return_option : 0));
        case Field::more:
            return out.push_back(message.more ? 1 : 0);
        case Field::cause:
            return out.push_back(message.cause);
        case Field::hop_counter:
            return out.push_back(max_hops);
        case Field::data:
            out.insert(out.end(), message.data.begin(), message.data.end());
            return;
        case Field::segmentation:
            out.push_back((message.segmentation->first ? first_segment : 0) |
                          message.segmentation->remaining);
            return append_little_endian(out, message.segmentation->reference, 3);
        default:
            return append_little_endian(out, 0, fixed_size(field));
    }
}

void write_counted(Field field, const Message& message, Ss7Variant variant, unsigned width, Bytes& out) {
    const std::size_t length_at = out.size();
    append_little_endian(out, 0, width);
    write_field(field, message, variant, out);
    store_little_endian(out, length_at, out.size() - length_at - width, width);
}

bool is_present(Field field, const Message& message) {
    return (field == Field::data && !message.data.empty()) || (field == Field::calling && message.calling) ||
           (field == Field::segmentation && message.segmentation);
}

/// Parameters that are not understood are skipped, Q.714 1.1.4.
bool read_optional_part(ByteView octets, std::size_t at, const Fields& wanted, Ss7Variant variant,
                        Message& message) {
    while (at < octets.size() && Field{octets[at]} != Field::end) {
        const Field field{octets[at]};
        const auto value = counted(octets, at + 1, 1);
        if (!value || (std::count(wanted.begin(), wanted.end(), field) != 0 &&
                       !read_field(field, *value, variant, message))) {
            return false;
        }
        at += 2 + value->size();
    }
    return at <= octets.size();
}

}  // namespace

std::optional<Message> decode(ByteView octets, Ss7Variant variant) {
    const Layout* layout = octets.empty() ? nullptr : layout_of(Type{octets[0]});
    if (layout == nullptr) {
        return std::nullopt;
    }
    Message message{.type = layout->type};
    std::size_t at = 1;
    for (const Field field : used(layout->fixed)) {
        const auto value = slice(octets, at, fixed_size(field));
        if (!value || !read_field(field, *value, variant, message)) {
            return std::nullopt;
        }
        at += value->size();
    }
    // A pointer counts from its own last octet, 2.3. This gives 0 for none, or if it is cut off.
    const auto follow_pointer = [&]() -> std::size_t {
        const std::size_t distance =
            read_little_endian(slice(octets, at, layout->width).value_or(ByteView()));
        at += layout->width;
        return distance == 0 ? 0 : at - 1 + distance;
    };
    for (const Field field : used(layout->variable)) {
        const std::size_t start = follow_pointer();
        const auto value = counted(octets, start, field == Field::data ? layout->width : 1);
        if (start == 0 || !value || !read_field(field, *value, variant, message)) {
            return std::nullopt;
        }
    }
    const std::size_t start = used(layout->optional).empty() ? 0 : follow_pointer();
    if (at > octets.size() ||
        (start != 0 && !read_optional_part(octets, start, layout->optional, variant, message))) {
        return std::nullopt;
    }
    return message;
}

Bytes encode(const Message& message, Ss7Variant variant) {
    const Layout& layout = *layout_of(message.type);
    Bytes out;
    out.reserve(32 + message.data.size());
    out.push_back(static_cast<std::uint8_t>(message.type));
    for (const Field field : used(layout.fixed)) {
        write_field(field, message, variant, out);
    }
    std::size_t pointer_at = out.size();
    const auto optional = used(layout.optional);
    out.resize(out.size() + layout.width * (used(layout.variable).size() + (optional.empty() ? 0 : 1)));
    const auto point_here = [&] {
        store_little_endian(out, pointer_at, out.size() - (pointer_at + layout.width - 1), layout.width);
        pointer_at += layout.width;
    };
    for (const Field field : used(layout.variable)) {
        point_here();
        write_counted(field, message, variant, field == Field::data ? layout.width : 1, out);
    }
    if (std::any_of(optional.begin(), optional.end(),
                    [&](Field field) { return is_present(field, message); })) {
        point_here();
        for (const Field field : optional) {
            if (is_present(field, message)) {
                out.push_back(static_cast<std::uint8_t>(field));
                write_counted(field, message, variant, 1, out);
            }
        }
        out.push_back(static_cast<std::uint8_t>(Field::end));
    }
    return out;
}

}  // namespace hnbgw::ss7::sccp
