#include "asn1/hnbap_ies.hpp"

#include <algorithm>

#include "asn1/per/schema.hpp"

namespace hnbgw::hnbap {
namespace {

constexpr std::size_t tmsi_size = 4;

Bytes tmsi_in_area(std::uint32_t tmsi, const Lai& lai) {
    Bytes octets;
    append_big_endian(octets, tmsi, tmsi_size);
    append_big_endian(octets, read_big_endian(lai.plmn.octets), lai.plmn.octets.size());
    append_big_endian(octets, lai.lac.value, 2);
    return octets;
}

}  // namespace

std::string_view describe(AccessMode mode) {
    return asn1::per::type_named("AccessMode").members.at(static_cast<std::size_t>(mode)).name;
}

UeIdentity UeIdentity::of(Kind kind, ByteView octets) {
    UeIdentity identity{kind};
    identity.size = std::min(octets.size(), identity.octets.size());
    std::copy_n(octets.begin(), identity.size, identity.octets.begin());
    return identity;
}

UeIdentity UeIdentity::of(Imsi imsi) {
    return of(Kind::imsi, imsi.to_bcd());
}

UeIdentity UeIdentity::of_tmsi(std::uint32_t tmsi, const Lai& lai) {
    return of(Kind::tmsi_lai, tmsi_in_area(tmsi, lai));
}

UeIdentity UeIdentity::of_ptmsi(std::uint32_t ptmsi, const Rai& rai) {
    Bytes octets = tmsi_in_area(ptmsi, rai.lai);
    octets.push_back(rai.rac.value);
    return of(Kind::ptmsi_rai, octets);
}

std::optional<Imsi> UeIdentity::imsi() const {
    if (kind != Kind::imsi) {
        return std::nullopt;
    }
    const Result<Imsi> parsed = Imsi::from_bcd(view());
    return parsed ? std::optional(*parsed) : std::nullopt;
}

std::optional<std::uint32_t> UeIdentity::tmsi() const {
    if (kind != Kind::tmsi_lai && kind != Kind::ptmsi_rai) {
        return std::nullopt;
    }
    return read_big_endian(ByteView(octets).first(tmsi_size));
}

std::string describe(const UeIdentity& identity) {
    static constexpr std::array names{"imsi", "tmsi",      "ptmsi",    "imei",
                                      "esn",  "imsi-ds41", "imsi-esn", "tmsi-ds41"};
    const char* name = names.at(static_cast<std::size_t>(identity.kind));
    const auto& octets = identity.octets;
    if (const auto imsi = identity.imsi()) {
        return fmt::format("{}-{}", name, *imsi);
    }
    if (const auto tmsi = identity.tmsi()) {
        const std::string rac =
            identity.kind == UeIdentity::Kind::ptmsi_rai ? fmt::format("-{}", octets[9]) : "";
        return fmt::format("{}-{:08x}-{}-{}{}", name, *tmsi, Plmn{{octets[4], octets[5], octets[6]}},
                           read_big_endian(ByteView(octets).subspan(7, 2)), rac);
    }
    constexpr std::size_t imei_digits = 15;
    const std::string hex = to_hex(identity.view());
    return fmt::format("{}-{}", name,
                       identity.kind == UeIdentity::Kind::imei ? hex.substr(0, imei_digits) : hex);
}

}  // namespace hnbgw::hnbap
