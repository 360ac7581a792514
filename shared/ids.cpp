#include "shared/ids.hpp"

#include <bit>

#include "shared/text.hpp"

namespace hnbgw {
namespace {

constexpr std::uint8_t filler = 0xf;

std::uint8_t bcd_pair(char low, char high) {
    const auto nibble = [](char digit) { return digit == 'f' ? filler : digit - '0'; };
    return static_cast<std::uint8_t>(nibble(high) << 4U | nibble(low));
}

/// Of a point code's first and last part. The middle one has 8.
unsigned outer_bits(Ss7Variant variant) {
    return variant == Ss7Variant::ansi ? 8 : 3;
}

}  // namespace

std::string_view describe(Domain domain) {
    return domain == Domain::cs ? "cs" : "ps";
}

Result<PointCode> PointCode::parse(std::string_view text) {
    return parse_as(Ss7Variant::itu, text);
}

Result<PointCode> PointCode::parse_as(Ss7Variant variant, std::string_view text) {
    const unsigned outer = outer_bits(variant);
    const std::uint32_t most = (1U << (2 * outer + 8)) - 1;
    if (const auto decimal = parse_number(text, most)) {
        return PointCode{static_cast<std::uint32_t>(*decimal), variant};
    }
    if (const auto parts = split(text, ".-"); parts.size() == 3) {
        const auto zone = parse_number(parts[0], (1U << outer) - 1);
        const auto area = parse_number(parts[1], 255);
        const auto point = parse_number(parts[2], (1U << outer) - 1);
        if (zone && area && point) {
            return PointCode{static_cast<std::uint32_t>((*zone << 8U | *area) << outer | *point), variant};
        }
    }
    return fail("'{}' is not a point code: write {} to {}, or 0 to {}", printable(text),
                PointCode{0, variant}, PointCode{most, variant}, most);
}

std::optional<PointCode> PointCode::from_number(Ss7Variant variant, std::uint32_t number) {
    return number >> (2 * outer_bits(variant) + 8) == 0 ? std::optional(PointCode{number, variant})
                                                        : std::nullopt;
}

std::string describe(PointCode code) {
    const unsigned outer = outer_bits(code.variant);
    return fmt::format("{1}{0}{2}{0}{3}", code.variant == Ss7Variant::ansi ? '-' : '.',
                       code.value >> (outer + 8), code.value >> outer & 0xffU,
                       code.value & ((1U << outer) - 1));
}

Result<Plmn> Plmn::parse(std::string_view text) {
    const auto parts = split(text, "- ");
    if (parts.size() != 2 || parts[0].size() != 3 || parts[1].size() < 2 || parts[1].size() > 3 ||
        !all_digits(parts[0]) || !all_digits(parts[1])) {
        return fail("'{}' is not a PLMN: write MCC-MNC with all digits, such as 001-01", printable(text));
    }
    const std::string_view mcc = parts[0];
    const std::string_view mnc = parts[1];
    return Plmn{{bcd_pair(mcc[0], mcc[1]), bcd_pair(mcc[2], mnc.size() == 3 ? mnc[2] : 'f'),
                 bcd_pair(mnc[0], mnc[1])}};
}

std::string describe(const Plmn& plmn) {
    const auto [first, second, third] = plmn.octets;
    std::string text = fmt::format("{:x}{:x}{:x}-{:x}{:x}", first & 0xfU, first >> 4U, second & 0xfU,
                                   third & 0xfU, third >> 4U);
    if (second >> 4U != filler) {
        text += fmt::format("{:x}", second >> 4U);
    }
    return text;
}

Result<Imsi> Imsi::parse(std::string_view digits) {
    if (digits.size() < 5 || digits.size() > 16 || !all_digits(digits)) {
        return fail("'{}' is not an IMSI: write all its digits and nothing else", printable(digits));
    }
    std::uint64_t nibbles = 0;
    for (std::size_t at = 0; at < 16; ++at) {
        nibbles = nibbles << 4U | static_cast<unsigned>(at < digits.size() ? digits[at] - '0' : filler);
    }
    return Imsi(nibbles);
}

Result<Imsi> Imsi::from_bcd(ByteView octets) {
    constexpr std::string_view hexadecimal = "0123456789abcdef";
    std::string digits;
    for (const std::uint8_t octet : octets) {
        digits += {hexadecimal[octet & 0xfU], hexadecimal[octet >> 4U]};
    }
    digits.erase(digits.find_last_not_of('f') + 1);
    return parse(digits);
}

std::optional<Imsi> Imsi::from_packed(std::uint64_t nibbles) {
    const unsigned fillers = std::countr_one(nibbles) / 4;
    for (unsigned at = fillers; at < 16; ++at) {
        if ((nibbles >> 4 * at & 0xfU) > 9) {
            return std::nullopt;
        }
    }
    return fillers <= 11 ? std::optional(Imsi(nibbles)) : std::nullopt;
}

std::string Imsi::digits() const {
    std::string text = fmt::format("{:016x}", nibbles_);
    text.erase(text.find_last_not_of('f') + 1);
    return text;
}

Bytes Imsi::to_bcd() const {
    const std::string text = digits() + 'f';
    Bytes octets;
    for (std::size_t at = 0; at + 1 < text.size(); at += 2) {
        octets.push_back(bcd_pair(text[at], text[at + 1]));
    }
    return octets;
}

}  // namespace hnbgw
