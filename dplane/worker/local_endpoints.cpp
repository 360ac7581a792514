#include "dplane/worker/local_endpoints.hpp"

#include <algorithm>

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {

LocalEndpoints::LocalEndpoints(const UserPlaneSettings& settings, std::span<const LocalAddress> addresses)
    : rtp_ports_(settings), mux_port_(settings.mux_port) {
    for (std::size_t port = 0; port < settings.ports.size(); ++port) {
        const PortRole role = settings.ports[port].faces;
        sides_[port] = unsigned{role != PortRole::core} << static_cast<unsigned>(Side::cell) |
                       unsigned{role != PortRole::cells} << static_cast<unsigned>(Side::core);
    }
    for (const LocalAddress& local : addresses) {
        const auto index = static_cast<AddressIndex>(addresses_.size());
        addresses_.push_back({WireAddress(local.address), local.port});
        const PortRole told = settings.ports[local.port].advertise_to;
        const WireAddress outside(local.advertised.value_or(local.address));
        advertised_.push_back({told != PortRole::core ? outside : address(index),
                               told != PortRole::cells ? outside : address(index)});
        if (local.address.is_v4()) {
            v4_fields_[index] = address(index).v4_field();
            unsigned at = first_bucket(v4_fields_[index]);
            while (buckets_[at].port != Bucket::empty) {
                at = (at + 1) % buckets_.size();
            }
            buckets_[at] = {v4_fields_[index], local.port, index};
        }
    }
}

std::optional<AddressIndex> LocalEndpoints::find(PortIndex port, const WireAddress& address) const {
    if (address.is_v4()) {
        const unsigned index = find_v4(port, address.v4_field());
        return index == max_addresses ? std::nullopt : std::optional<AddressIndex>(index);
    }
    return find_v6(port, address);
}

bool LocalEndpoints::is_user_plane_port(std::uint16_t udp_port) const {
    return udp_port == gtpu::port || rtp_ports_.contains(udp_port) || is_multiplex_port(udp_port);
}

bool LocalEndpoints::is_own(const WireAddress& address, std::uint16_t udp_port) const {
    return is_user_plane_port(udp_port) &&
           std::any_of(addresses_.begin(), addresses_.end(),
                       [&](const Address& local) { return local.address == address; });
}

bool LocalEndpoints::is_advertised(const WireAddress& address, std::uint16_t udp_port) const {
    return is_user_plane_port(udp_port) &&
           std::any_of(advertised_.begin(), advertised_.end(), [&](const PerSide<WireAddress>& known) {
               return known.cell == address || known.core == address;
           });
}

}  // namespace hnbgw::dplane
