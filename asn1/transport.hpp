#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "shared/address.hpp"
#include "shared/flow.hpp"

namespace hnbgw::asn1 {

/// How an IP address is laid out in a Transport Layer Address (TS 25.413 9.2.2.1, TS 25.414 5.1.3.1).
enum class AddressForm : std::uint8_t {
    unreadable,  ///< No IP address at all. Written as a single zero octet
    raw,         ///< 4 or 16 octets
    short_nsap,  ///< 7 octets. An IPv6 address is written as `nsap`
    nsap,        ///< 20 octets
    dual,        ///< IPv4, then IPv6. Written as `raw` unless it has both
};

struct TransportAddress {
    IpAddress ip;
    AddressForm form = AddressForm::raw;
    /// The second address of the dual form, whose `ip` is the IPv4 one.
    std::optional<IpAddress> ipv6{};

    [[nodiscard]] static TransportAddress from_octets(ByteView octets);
    [[nodiscard]] Bytes to_octets() const;
    bool operator==(const TransportAddress&) const = default;
};
[[nodiscard]] std::string describe(const TransportAddress& address);

enum class AssociationKind : std::uint8_t {
    unreadable,  ///< Absent, too short for a port, or from a later release. Written as a zero Binding ID
    teid,
    udp_port,  ///< The first two octets of a Binding ID
};

/// One end of a bearer as it is signalled.
struct TransportInfo {
    TransportAddress address;
    AssociationKind kind = AssociationKind::unreadable;
    std::uint32_t association = 0;

    /// With a TEID for the packet domain and a port for the circuit domain.
    [[nodiscard]] static TransportInfo of(const BearerEndpoint& endpoint, Domain domain,
                                          AddressForm form = AddressForm::raw);
    /// Nothing if a part is unreadable, or the association is not of the kind that `domain` uses.
    [[nodiscard]] std::optional<BearerEndpoint> endpoint(Domain domain) const;
    bool operator==(const TransportInfo&) const = default;
};
[[nodiscard]] std::string describe(const TransportInfo& info);

}  // namespace hnbgw::asn1
