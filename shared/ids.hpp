#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "shared/bytes.hpp"
#include "shared/format.hpp"
#include "shared/result.hpp"

namespace hnbgw {

/// A number that cannot be mixed up with one of another kind.
template <typename Tag, typename Number>
struct Id {
    Number value{};

    constexpr Id() = default;
    constexpr explicit Id(Number number) : value(number) {}
    friend constexpr auto operator<=>(Id, Id) = default;
};

template <typename Tag, typename Number>
[[nodiscard]] std::string describe(Id<Tag, Number> id) {
    return std::to_string(id.value);
}

using ContextId = Id<struct ContextIdTag, std::uint32_t>;        ///< 24 bits, TS 25.469 9.2.9
using CellIdentity = Id<struct CellIdentityTag, std::uint32_t>;  ///< 28 bits
using CsgId = Id<struct CsgIdTag, std::uint32_t>;                ///< 27 bits
using RncId = Id<struct RncIdTag, std::uint16_t>;                ///< Extended above 4095
using Lac = Id<struct LacTag, std::uint16_t>;
using Rac = Id<struct RacTag, std::uint8_t>;
using Sac = Id<struct SacTag, std::uint16_t>;
using RabId = Id<struct RabIdTag, std::uint8_t>;             ///< Unique within one UE's domain
using IuSigConId = Id<struct IuSigConIdTag, std::uint32_t>;  ///< 24 bits
using Teid = Id<struct TeidTag, std::uint32_t>;

enum class Domain : std::uint8_t { cs, ps };
inline constexpr std::array all_domains{Domain::cs, Domain::ps};
[[nodiscard]] std::string_view describe(Domain domain);

/// One value for each core network domain.
template <typename T>
struct PerDomain {
    T cs{};
    T ps{};

    T& operator[](Domain domain) { return domain == Domain::cs ? cs : ps; }
    const T& operator[](Domain domain) const { return domain == Domain::cs ? cs : ps; }
    friend bool operator==(const PerDomain&, const PerDomain&) = default;
};

/// The standard that a signalling network follows: point codes have 14 bits with the ITU and 24 with ANSI.
enum class Ss7Variant : std::uint8_t { itu, ansi };

/// A signalling point code.
struct PointCode {
    std::uint32_t value = 0;
    Ss7Variant variant = Ss7Variant::itu;  ///< Only says how it is written

    /// Dotted 3.8.3 ("0.23.5") or decimal.
    [[nodiscard]] static Result<PointCode> parse(std::string_view text);
    /// With ANSI, 8.8.8 ("245-16-1") or decimal.
    [[nodiscard]] static Result<PointCode> parse_as(Ss7Variant variant, std::string_view text);
    /// Nothing if the number is too large for the variant.
    [[nodiscard]] static std::optional<PointCode> from_number(Ss7Variant variant, std::uint32_t number);
    friend constexpr bool operator==(PointCode a, PointCode b) { return a.value == b.value; }
    friend constexpr auto operator<=>(PointCode a, PointCode b) { return a.value <=> b.value; }
};
[[nodiscard]] std::string describe(PointCode code);

/// MCC and MNC in their wire form, TS 24.008 10.5.1.3.
struct Plmn {
    std::array<std::uint8_t, 3> octets{};

    /// "001-01" or "310-410".
    [[nodiscard]] static Result<Plmn> parse(std::string_view text);
    friend bool operator==(const Plmn&, const Plmn&) = default;
};
[[nodiscard]] std::string describe(const Plmn& plmn);

/// An IMSI of 5 to 16 digits, as much as the three to eight octets on the wire hold.
class Imsi {
public:
    [[nodiscard]] static Result<Imsi> parse(std::string_view digits);
    [[nodiscard]] static Result<Imsi> from_bcd(ByteView octets);

    [[nodiscard]] static std::optional<Imsi> from_packed(std::uint64_t nibbles);
    [[nodiscard]] Bytes to_bcd() const;
    [[nodiscard]] std::string digits() const;
    /// The digits as nibbles from the top, filled up with 0xf: equal exactly when the IMSIs are.
    [[nodiscard]] std::uint64_t packed() const { return nibbles_; }
    friend constexpr auto operator<=>(Imsi, Imsi) = default;

private:
    constexpr explicit Imsi(std::uint64_t nibbles) : nibbles_(nibbles) {}
    std::uint64_t nibbles_;
};
[[nodiscard]] inline std::string describe(Imsi imsi) {
    return imsi.digits();
}

}  // namespace hnbgw

template <typename Tag, typename Number>
struct std::hash<hnbgw::Id<Tag, Number>> {
    std::size_t operator()(hnbgw::Id<Tag, Number> id) const noexcept { return id.value; }
};

template <>
struct std::hash<hnbgw::PointCode> {
    std::size_t operator()(hnbgw::PointCode code) const noexcept { return code.value; }
};

template <>
struct std::hash<hnbgw::Imsi> {
    std::size_t operator()(hnbgw::Imsi imsi) const noexcept { return imsi.packed(); }
};
