#pragma once

#include "bench/peers/fault.hpp"
#include "shared/address.hpp"
#include "shared/ids.hpp"

/// The numbering plan of the simulated network, where no option gives another.
namespace hnbgw::peers {

inline constexpr Plmn plmn{{0x00, 0xf1, 0x10}};
inline constexpr RncId rnc_id{23};
inline constexpr PointCode gateway_point_code{189};  // 0.23.5
inline constexpr PointCode msc{185};                 // 0.23.1
inline constexpr PointCode sgsn{188};                // 0.23.4
inline constexpr std::uint16_t iuh_port = 29169;
inline constexpr std::uint16_t m3ua_port = 2905;
inline constexpr RabId voice_rab{1};
inline constexpr RabId data_rab{5};

[[nodiscard]] constexpr RabId rab_of(Domain domain) {
    return domain == Domain::cs ? voice_rab : data_rab;
}

[[nodiscard]] inline Imsi imsi(std::uint32_t number) {
    return value_or_fault(Imsi::parse(fmt::format("00101{:010}", number)));
}

[[nodiscard]] inline IpAddress ip(std::string_view text) {
    return value_or_fault(IpAddress::parse(text));
}

[[nodiscard]] inline IpAddress address_after(const IpAddress& first, std::uint32_t steps) {
    const ByteView octets = first.octets();
    Bytes sum = to_bytes(octets.first(octets.size() - 4));
    append_big_endian(sum, read_big_endian(octets.last(4)) + steps, 4);
    return IpAddress::from_octets(sum).value_or(first);
}

}  // namespace hnbgw::peers
