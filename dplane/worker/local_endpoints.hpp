#pragma once

#include <optional>
#include <span>
#include <vector>

#include "dplane/flows/identifiers.hpp"

namespace hnbgw::dplane {

/// The gateway's own addresses and UDP ports. Never changed, so every thread may read it.
class LocalEndpoints {
public:
    LocalEndpoints(const UserPlaneSettings& settings, std::span<const LocalAddress> addresses);

    [[nodiscard]] const WireAddress& address(AddressIndex index) const { return addresses_[index].address; }
    /// The address by which peers on that side know it.
    [[nodiscard]] const WireAddress& advertised(AddressIndex index, Side side) const {
        return advertised_[index][side];
    }
    [[nodiscard]] std::uint32_t v4_field(AddressIndex index) const { return v4_fields_[index]; }

    /// Among one port's addresses.
    [[nodiscard]] std::optional<AddressIndex> find(PortIndex port, const WireAddress& address) const;
    /// The same, but `max_addresses` for none, which keeps the answer in a register.
    [[nodiscard]] unsigned find_v4(PortIndex port, std::uint32_t field) const {
        for (unsigned at = first_bucket(field);; at = (at + 1) % buckets_.size()) {
            const Bucket& bucket = buckets_[at];
            if (bucket.field == field && bucket.port == port) [[likely]] {
                return bucket.index;
            }
            if (bucket.port == Bucket::empty) {
                return max_addresses;
            }
        }
    }

    /// Inline, for the fast path.
    [[nodiscard]] std::optional<AddressIndex> find_v6(PortIndex port, const WireAddress& address) const {
        for (const Address& local : addresses_) {
            if (local.address == address && local.port == port) {
                return &local - addresses_.data();
            }
        }
        return std::nullopt;
    }

    /// A bit for each Side that the port serves.
    [[nodiscard]] unsigned sides_of(PortIndex port) const { return sides_[port]; }
    [[nodiscard]] bool faces(PortIndex port, Side side) const {
        return (sides_of(port) >> static_cast<unsigned>(side) & 1U) != 0;
    }

    [[nodiscard]] bool is_multiplex_port(std::uint16_t udp_port) const { return udp_port == mux_port_; }
    [[nodiscard]] bool is_user_plane_port(std::uint16_t udp_port) const;
    /// What is sent there would come back to a worker.
    [[nodiscard]] bool is_own(const WireAddress& address, std::uint16_t udp_port) const;
    /// The same, by way of the NAT.
    [[nodiscard]] bool is_advertised(const WireAddress& address, std::uint16_t udp_port) const;
    [[nodiscard]] bool can_be_peer(const WireAddress& address, std::uint16_t udp_port) const {
        return address.is_unicast() && !is_own(address, udp_port);
    }

private:
    struct Address {
        WireAddress address;
        PortIndex port;
    };

    struct Bucket {
        static constexpr PortIndex empty = 0xff;

        std::uint32_t field = 0;
        PortIndex port = empty;
        AddressIndex index = 0;
    };

    /// A port's addresses are mostly consecutive, so their low bits seldom collide.
    [[nodiscard]] unsigned first_bucket(std::uint32_t field) const { return swap32(field) % buckets_.size(); }

    std::array<Bucket, 2 * max_addresses> buckets_;
    std::array<std::uint32_t, max_addresses> v4_fields_{};
    std::array<std::uint8_t, max_ports> sides_{};
    std::vector<Address> addresses_;
    std::vector<PerSide<WireAddress>> advertised_;
    RtpPortRange rtp_ports_;
    std::optional<std::uint16_t> mux_port_;
};

}  // namespace hnbgw::dplane
