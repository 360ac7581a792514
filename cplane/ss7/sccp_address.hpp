#pragma once

#include <optional>

#include "cplane/ss7/addressing.hpp"
#include "shared/bytes.hpp"

/// Called and calling party addresses: Q.713 3.4, and ANSI T1.112.3 3.4.
namespace hnbgw::ss7::sccp {

/// 3.4.2.2, and TS 23.003 8.2
namespace subsystem {
inline constexpr std::uint8_t unknown = 0;
inline constexpr std::uint8_t management = 1;
inline constexpr std::uint8_t ranap = 142;
}  // namespace subsystem

struct Address {
    std::optional<PointCode> point_code;
    std::uint8_t subsystem = subsystem::unknown;
    std::optional<GlobalTitle> title{};
    RouteOn route_on = RouteOn::point_code;

    friend bool operator==(const Address&, const Address&) = default;
};

/// A title of an unknown form, or too long to be sent back, is left out.
[[nodiscard]] std::optional<Address> read_address(ByteView octets, Ss7Variant variant);
void write_address(Bytes& out, const Address& address, Ss7Variant variant);

/// As in addresses and in management messages.
[[nodiscard]] constexpr std::size_t point_code_size(Ss7Variant variant) {
    return variant == Ss7Variant::ansi ? 3 : 2;
}
[[nodiscard]] PointCode read_point_code(ByteView octets, Ss7Variant variant);
void write_point_code(Bytes& out, PointCode code, Ss7Variant variant);

/// Whether a title that was read has the digits of one that is configured.
[[nodiscard]] bool has_digits_of(const GlobalTitle& read, const GlobalTitle& configured);

}  // namespace hnbgw::ss7::sccp
