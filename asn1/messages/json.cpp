#include "asn1/json.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "asn1/per/framing.hpp"

namespace hnbgw::asn1 {
namespace {

using per::Kind;
using per::Value;

/// A number of any size, from big-endian digits of `digit_bits` bits each.
std::string decimal(ByteView digits, unsigned digit_bits) {
    constexpr std::uint64_t limb_base = 1'000'000'000;
    std::vector<std::uint32_t> limbs{0};
    for (std::uint64_t carry : digits) {
        for (std::uint32_t& limb : limbs) {
            carry += std::uint64_t{limb} << digit_bits;
            limb = carry % limb_base;
            carry /= limb_base;
        }
        if (carry != 0) {
            limbs.push_back(carry);
        }
    }
    return fmt::format("{}{:09}", limbs.back(), fmt::join(limbs.rbegin() + 1, limbs.rend(), ""));
}

/// A bit string's bits, moved to the low end of its octets.
Bytes right_aligned(const Value& value) {
    const unsigned spare = 8 * value.octets().size() - value.number;
    Bytes octets;
    unsigned previous = 0;
    for (const std::uint8_t octet : value.octets()) {
        octets.push_back((previous << 8U | octet) >> spare);
        previous = octet;
    }
    return octets;
}

/// X.690 8.19: arcs in groups of seven bits, with the first two folded into one.
std::string arcs_of(ByteView content) {
    if (content.empty() || content.back() >= 0x80) {
        throw per::Malformed("OBJECT IDENTIFIER is cut short");
    }
    std::vector<std::string> arcs;
    Bytes groups;
    for (const std::uint8_t octet : content) {
        groups.push_back(octet & 0x7fU);
        if (octet >= 0x80) {
            continue;
        }
        if (!arcs.empty()) {
            arcs.push_back(decimal(groups, 7));
        } else if (groups.size() <= 4) {
            const unsigned long folded = std::stoul(decimal(groups, 7));
            const unsigned long first = std::min(folded / 40, 2UL);
            arcs = {std::to_string(first), std::to_string(folded - 40 * first)};
        } else {
            throw per::Malformed("OBJECT IDENTIFIER has an implausible second arc");
        }
        groups.clear();
    }
    return fmt::format("[{}]", fmt::join(arcs, ", "));
}

/// Prints a PDU, and encodes afresh every open type that it opens. The text is written directly: it holds
/// only names from our modules, hex and numbers, and those may be wider than any JSON library takes.
class JsonPrinter {
public:
    explicit JsonPrinter(const per::Syntax& syntax) : syntax_(syntax) {}

    std::string print_pdu(ByteView octets) {
        const per::Pdu pdu = per::decode_pdu(arena_, syntax_, octets);
        header_ = pdu.header;
        add(R"({{"fields": {{"pdu": "{}", "procedureCode": {}, "criticality": )",
            pdu.tree.type->members[pdu.tree.number].name, header_.code);
        print(pdu.tree.chosen()[per::part::criticality]);
        if (const auto* entry = syntax_.message(header_.kind, header_.code)) {
            add(R"(, "message": "{}")", entry->name);
            Value& message = pdu.body.open(*entry->type);
            print_message(message);
            pdu.body.close(message);
        } else {
            add(R"(, "message": null, "raw": "{}")", to_hex(pdu.body.octets()));
        }
        add(R"(}}, "hex": "{}"}})", to_hex(pdu.tree.encode()));
        return std::move(text_);
    }

private:
    /// IEs may hold IEs without end. Real messages go three deep.
    static constexpr int deepest_nesting = 16;

    template <typename... Args>
    void add(fmt::format_string<Args...> format, Args&&... args) {
        text_ += fmt::format(format, std::forward<Args>(args)...);
    }

    void separate() {
        if (text_.back() != '{' && text_.back() != '[') {
            text_ += ", ";
        }
    }

    void key(std::string_view name) {
        separate();
        add(R"("{}": )", name);
    }

    void print_message(const Value& message) {
        const bool is_private = message.type == &per::framing().private_message;
        key(is_private ? "privateIEs" : "ies");
        print(message[per::part::ies]);
        if (!is_private && message[per::part::extensions].present) {
            key("extensions");
            print(message[per::part::extensions]);
        }
    }

    void print(const Value& value) {
        switch (value.type->kind) {
            case Kind::boolean:
                return add("{}", value.number != 0);
            case Kind::integer:
                return add("{}", value.number);
            case Kind::enumerated:
                return value.known() ? add(R"("{}")", value.type->members[value.number].name)
                                     : add(R"({{"unknownEnum": {}}})", value.number - value.type->upper - 1);
            case Kind::bit_string:
            case Kind::octet_string:
                return value.number % 8 == 0 ? add(R"("{}")", to_hex(value.octets()))
                                             : add(R"({{"bits": {}, "uint": {}}})", value.number,
                                                   decimal(right_aligned(value), 8));
            case Kind::open_type:
                return add(R"({{"raw": "{}"}})", to_hex(value.octets()));
            case Kind::object_identifier:
                return add("{}", arcs_of(value.octets()));
            case Kind::sequence:
                return print_sequence(value);
            case Kind::list:
                return print_list(value);
            case Kind::choice:
                return print_choice(value);
        }
    }

    void print_list(const Value& list) {
        text_ += '[';
        for (const Value& element : list.children) {
            separate();
            print(element);
        }
        text_ += ']';
    }

    void print_choice(const Value& choice) {
        if (!choice.known()) {
            return add(R"({{"unknownChoice": "{}"}})", to_hex(choice.chosen().octets()));
        }
        text_ += '{';
        key(choice.type->members[choice.number].name);
        print(choice.chosen());
        text_ += '}';
    }

    void print_sequence(const Value& sequence) {
        const std::vector<per::Member>& members = sequence.type->members;
        const per::Catalogue::Entry* ie = members[0].name == "id" ? look_up(sequence) : nullptr;
        text_ += '{';
        for (std::size_t i = 0; i < members.size(); ++i) {
            if (!sequence[i].present) {
                continue;
            }
            key(members[i].name);
            if (ie != nullptr && members[i].type->kind == Kind::open_type) {
                print_opened(sequence[i], content_type(*ie, sequence, members[i].name));
            } else {
                print(sequence[i]);
            }
            if (ie != nullptr && i == per::part::id) {
                add(R"(, "name": "{}")", ie->name);
            }
        }
        text_ += '}';
    }

    [[nodiscard]] const per::Catalogue::Entry* look_up(const Value& field) const {
        const bool is_private = field[per::part::id].type->kind == Kind::choice;
        const auto id = per::id_of(field);
        return id ? (is_private ? syntax_.private_ies : syntax_.ies).find(*id) : nullptr;
    }

    /// The type of one value of an IE, or OpenType if it is to stay closed.
    [[nodiscard]] const per::Type& content_type(const per::Catalogue::Entry& ie, const Value& field,
                                                std::string_view member) const {
        const bool is_pair = ie.type->name == "SetupPair";
        // In Relocation Preparation a transparent container may be that of another radio technology.
        constexpr std::uint8_t relocation_preparation = 2;
        const bool is_foreign =
            header_.code == relocation_preparation && ie.name.ends_with("TransparentContainer");
        if (is_foreign || is_pair != (field.type->name == "PairField")) {
            return per::framing().open_type;
        }
        return is_pair ? *ie.type->members[member == "firstValue" ? 0 : 1].type : *ie.type;
    }

    void print_opened(Value& open, const per::Type& type) {
        if (type.kind == Kind::open_type) {
            return print(open);
        }
        if (++depth_ > deepest_nesting) {
            throw per::Malformed("IEs are nested too deeply");
        }
        const Value& content = open.open(type);
        print(content);
        open.close(content);
        --depth_;
    }

    const per::Syntax& syntax_;
    per::Arena arena_;
    per::PduHeader header_;
    std::string text_;
    int depth_ = 0;
};

struct KnownProtocol {
    std::string_view name;
    const per::Syntax& (*syntax)();
};

/// In the order of Protocol.
constexpr std::array<KnownProtocol, 4> known_protocols{{{"hnbap", per::hnbap_syntax},
                                                        {"rua", per::rua_syntax},
                                                        {"ranap", per::ranap_syntax},
                                                        {"rna", per::rna_syntax}}};

}  // namespace

std::optional<Protocol> parse_protocol(std::string_view name) {
    for (std::size_t i = 0; i < known_protocols.size(); ++i) {
        if (known_protocols[i].name == name) {
            return static_cast<Protocol>(i);
        }
    }
    return std::nullopt;
}

std::string decode_to_json(Protocol protocol, ByteView pdu) {
    try {
        return JsonPrinter(known_protocols.at(static_cast<std::size_t>(protocol)).syntax()).print_pdu(pdu);
    } catch (const per::Malformed& fault) {
        return fmt::format(R"({{"error": "{}"}})", fault.what());
    }
}

}  // namespace hnbgw::asn1
