#pragma once

#include <string>
#include <vector>

#include "asn1/mapping/forms.hpp"

/// A protocol's table: its messages, their IEs, and the struct member that holds each. Decoding, encoding and
/// error handling all work from it, through untyped pointers, so that their code exists once.
namespace hnbgw::asn1::mapping {

enum class Presence : std::uint8_t {
    mandatory,
    defaulted,  ///< Mandatory on the wire, but the member's default serves if it is missing
    optional,
    advisory,   ///< Optional, and taken as absent if it is undecodable
    extension,  ///< Optional, and among the protocolExtensions
};

/// How a member is carried in an IE, unless its row names another way.
struct ByForm {
    static constexpr bool opened = true;

    template <typename T>
    static void read(const Value& value, T& member) {
        member = mapping::read<T>(value);
    }
    template <typename T>
    static void write(Value& value, const T& member) {
        mapping::write(value, member);
    }
    template <typename T>
    static bool absent(const T& member) {
        return is_absent(member);
    }
};

/// The member holds the IE's encoding.
struct Unopened : ByForm {
    static constexpr bool opened = false;
};

struct Carriage {
    bool opened;
    void (*read)(const Value& value, void* member);
    void (*write)(Value& value, const void* member);
    bool (*absent)(const void* member);
    bool (*same)(const void* a, const void* b);
};

template <typename T, typename Way>
inline constexpr Carriage carriage{
    Way::opened, [](const Value& value, void* member) { Way::read(value, *static_cast<T*>(member)); },
    [](Value& value, const void* member) { Way::write(value, *static_cast<const T*>(member)); },
    [](const void* member) { return Way::absent(*static_cast<const T*>(member)); },
    [](const void* a, const void* b) { return *static_cast<const T*>(a) == *static_cast<const T*>(b); }};

struct IeRow {
    std::uint16_t id = 0;
    Criticality criticality = Criticality::ignore;
    Presence presence = Presence::optional;
    const Carriage* carriage = nullptr;  ///< Null for an IE that only passes through
    void* (*locate)(void* message) = nullptr;
    /// Set for a conditional IE, which must be present exactly when this holds.
    bool (*condition)(const void* message) = nullptr;
    /// In a failure message or Error Indication: the IE of the refused message that this one repeats.
    std::optional<std::uint16_t> echoed_id{};
    /// To a lenient receiver the member's default serves in its place.
    bool is_dispensable = false;

    [[nodiscard]] IeRow exactly_if(bool (*test)(const void* message)) const;
    [[nodiscard]] IeRow echoing(std::uint16_t request_id) const;
    [[nodiscard]] IeRow dispensable() const;

    [[nodiscard]] const void* member_of(const void* message) const {
        return locate(const_cast<void*>(message));
    }
    [[nodiscard]] std::size_t container() const {
        return presence == Presence::extension ? per::part::extensions : per::part::ies;
    }
};

template <auto member>
void* locate_member(void* message) {
    return &(static_cast<typename MemberPointer<decltype(member)>::Owner*>(message)->*member);
}

template <auto member, typename Way = ByForm>
IeRow ie(std::uint16_t id, Criticality criticality, Presence presence = Presence::mandatory) {
    using T = typename MemberPointer<decltype(member)>::Type;
    return {id, criticality, presence, &carriage<T, Way>, &locate_member<member>};
}

/// An IE without a member. It is listed so that one added behind it lands in the right place.
inline IeRow passed(std::uint16_t id, Presence presence = Presence::optional) {
    return {.id = id, .presence = presence};
}

struct MessageRow {
    per::PduHeader header;
    std::vector<IeRow> ies;  ///< In wire order
    std::size_t index = 0;   ///< Of the struct in the protocol's variant
    void* (*emplace)(void* variant) = nullptr;
    void* (*original)(void* message) = nullptr;  ///< Null if the struct keeps none

    /// The row of the IE with this id in that container, or null.
    [[nodiscard]] const IeRow* find(std::size_t container, std::optional<std::uint16_t> id) const;
};

template <typename Variant>
struct RowsOf {
    template <typename T>
    static MessageRow message(PduKind kind, std::uint8_t code, Criticality criticality,
                              std::vector<IeRow> ies) {
        MessageRow row{{kind, code, criticality}, std::move(ies), Variant(std::in_place_type<T>).index()};
        row.emplace = [](void* variant) -> void* {
            return &static_cast<Variant*>(variant)->template emplace<T>();
        };
        if constexpr (requires { &T::original; }) {
            row.original = &locate_member<&T::original>;
        }
        return row;
    }
};

struct MessageTable {
    const per::Syntax& syntax;
    std::vector<MessageRow> messages;
    std::uint8_t error_indication_code = 0;
    /// The IEs that are understood in the iE-Extensions of other IEs.
    std::vector<std::uint16_t> nested_ids{};

    [[nodiscard]] const MessageRow* find(PduKind kind, std::uint8_t code) const;
    [[nodiscard]] const MessageRow& at(std::size_t index) const;
    [[nodiscard]] const per::Catalogue::Entry& entry(const MessageRow& row) const;
    [[nodiscard]] const per::Catalogue& ies_of(const MessageRow& row) const;
    /// A private message goes by the name of its one IE.
    [[nodiscard]] std::string_view name_of(const MessageRow& row) const;

    /// Decodes a field's value as far as its row asks.
    [[nodiscard]] const Value& content_of(const MessageRow& row, const IeRow& ie, const Value& field) const;
    /// Encodes the member that `ie` stands for into a field's open type.
    void fill(Value& open, const MessageRow& row, const IeRow& ie, const void* message) const;
    /// Empty, after logging, if a value is out of range.
    [[nodiscard]] Bytes encode(const MessageRow& row, const void* message) const;
};

/// Logs why a message cannot be encoded, and gives the empty result.
Bytes unencodable(std::string_view name, const Malformed& fault);

template <typename Variant>
[[nodiscard]] const void* address_of(const Variant& message) {
    return std::visit([](const auto& alternative) -> const void* { return &alternative; }, message);
}

template <typename Variant>
[[nodiscard]] Bytes encode(const MessageTable& table, const Variant& message) {
    return table.encode(table.at(message.index()), address_of(message));
}

}  // namespace hnbgw::asn1::mapping
