#pragma once

#include <cstdint>

#include "dplane/routing/next_hop_table.hpp"
#include "shared/address.hpp"

namespace hnbgw::dplane {

/// A position in the list of all ports' addresses, in the order of the settings.
using AddressIndex = std::uint8_t;

struct LocalAddress {
    IpAddress address;
    PortIndex port = 0;
    std::optional<IpAddress> advertised{};  ///< What NAT makes of it
};

}  // namespace hnbgw::dplane
