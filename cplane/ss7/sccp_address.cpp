#include "cplane/ss7/sccp_address.hpp"

namespace hnbgw::ss7::sccp {
namespace {

constexpr std::uint8_t route_on_subsystem = 0x40;  // 3.4.1
constexpr std::uint8_t national_address = 0x80;
constexpr std::uint8_t odd_digits = 0x80;  // 3.4.2.3.1
constexpr std::uint8_t bcd_odd = 1;        // 3.4.2.3.3
constexpr std::uint8_t bcd_even = 2;
constexpr std::uint8_t type_only = 2;  // The indicator whose form cannot tell an odd number of digits
constexpr std::size_t most_digit_octets = 16;
constexpr std::string_view signals = "0123456789abcdef";

/// ANSI has the point code and the subsystem the other way round, in the indicator as in the address.
std::uint8_t point_code_bit(Ss7Variant variant) {
    return variant == Ss7Variant::ansi ? 0x02 : 0x01;
}

std::uint8_t subsystem_bit(Ss7Variant variant) {
    return variant == Ss7Variant::ansi ? 0x01 : 0x02;
}

/// The octets that stand before the digits.
struct TitleForm {
    bool type = false;
    bool plan = false;
    bool nature = false;

    [[nodiscard]] std::size_t size() const { return (type ? 1 : 0) + (plan ? 1 : 0) + (nature ? 1 : 0); }
};

TitleForm form_of(std::uint8_t indicator, Ss7Variant variant) {
    if (variant == Ss7Variant::ansi) {
        return {indicator == 1 || indicator == 2, indicator == 1, false};
    }
    return {indicator >= 2 && indicator <= 4, indicator == 3 || indicator == 4,
            indicator == 1 || indicator == 4};
}

std::optional<GlobalTitle> read_title(ByteView octets, std::uint8_t indicator, Ss7Variant variant) {
    const TitleForm form = form_of(indicator, variant);
    if (form.size() == 0 || octets.size() <= form.size() || octets.size() > form.size() + most_digit_octets) {
        return std::nullopt;
    }
    GlobalTitle title{.indicator = indicator};
    std::size_t at = 0;
    bool odd = false;
    if (form.type) {
        title.translation_type = octets[at++];
    }
    if (form.plan) {
        title.numbering_plan = octets[at] >> 4U;
        odd = (octets[at++] & 0x0fU) == bcd_odd;
    }
    if (form.nature) {
        title.nature = octets[at] & 0x7fU;
        odd = form.plan ? odd : (octets[at] & odd_digits) != 0;
    }
    for (const std::uint8_t pair : octets.subspan(form.size())) {
        title.digits += signals[pair & 0x0fU];
        title.digits += signals[pair >> 4U];
    }
    title.digits.resize(title.digits.size() - (odd ? 1 : 0));
    return title;
}

void write_title(Bytes& out, const GlobalTitle& title, Ss7Variant variant) {
    const TitleForm form = form_of(title.indicator, variant);
    const bool odd = title.digits.size() % 2 != 0;
    if (form.type) {
        out.push_back(title.translation_type);
    }
    if (form.plan) {
        out.push_back(title.numbering_plan << 4U | (odd ? bcd_odd : bcd_even));
    }
    if (form.nature) {
        out.push_back(title.nature | (odd && !form.plan ? odd_digits : 0));
    }
    for (std::size_t at = 0; at < title.digits.size(); at += 2) {
        const std::size_t second = at + 1 < title.digits.size() ? signals.find(title.digits[at + 1]) : 0;
        out.push_back(second << 4U | signals.find(title.digits[at]));
    }
}

}  // namespace

PointCode read_point_code(ByteView octets, Ss7Variant variant) {
    const std::uint32_t low = octets[0] | octets[1] << 8U;
    return {variant == Ss7Variant::ansi ? low | octets[2] << 16U : low & 0x3fffU, variant};
}

void write_point_code(Bytes& out, PointCode code, Ss7Variant variant) {
    for (std::size_t at = 0; at < point_code_size(variant); ++at) {
        out.push_back(code.value >> (8 * at));
    }
}

std::optional<Address> read_address(ByteView octets, Ss7Variant variant) {
    if (octets.empty()) {
        return std::nullopt;
    }
    const std::uint8_t indicator = octets[0];
    // In an ANSI network, an address that is not marked as national has the ITU's form.
    const Ss7Variant form = (indicator & national_address) != 0 ? variant : Ss7Variant::itu;
    const std::size_t code_size = (indicator & point_code_bit(form)) != 0 ? point_code_size(form) : 0;
    const std::size_t subsystem_size = (indicator & subsystem_bit(form)) != 0 ? 1 : 0;
    const std::size_t title_at = 1 + code_size + subsystem_size;
    if (octets.size() < title_at) {
        return std::nullopt;
    }
    Address address;
    if (subsystem_size != 0) {
        address.subsystem = octets[form == Ss7Variant::ansi ? 1 : 1 + code_size];
    }
    if (code_size != 0 && form == variant) {
        address.point_code =
            read_point_code(octets.subspan(form == Ss7Variant::ansi ? 1 + subsystem_size : 1), form);
    }
    address.title = read_title(octets.subspan(title_at), indicator >> 2U & 0x0fU, form);
    if (address.title && form != variant && address.title->indicator != type_only) {
        address.title->indicator = 1;  // The nearest of ANSI's forms, for an answer
    }
    if (address.title && (indicator & route_on_subsystem) == 0) {
        address.route_on = RouteOn::global_title;
    }
    return address;
}

void write_address(Bytes& out, const Address& address, Ss7Variant variant) {
    const bool ansi = variant == Ss7Variant::ansi;
    out.push_back((ansi ? national_address : 0) |
                  (address.route_on == RouteOn::point_code ? route_on_subsystem : 0) |
                  (address.title ? address.title->indicator << 2U : 0) | subsystem_bit(variant) |
                  (address.point_code ? point_code_bit(variant) : 0));
    if (ansi) {
        out.push_back(address.subsystem);
    }
    if (address.point_code) {
        write_point_code(out, *address.point_code, variant);
    }
    if (!ansi) {
        out.push_back(address.subsystem);
    }
    if (address.title) {
        write_title(out, *address.title, variant);
    }
}

bool has_digits_of(const GlobalTitle& read, const GlobalTitle& configured) {
    const std::size_t size = configured.digits.size();
    const bool filled = read.indicator == type_only && read.digits.size() == size + 1 &&
                        (read.digits.back() == '0' || read.digits.back() == 'f');
    return (filled || read.digits.size() == size) && read.digits.starts_with(configured.digits);
}

}  // namespace hnbgw::ss7::sccp
