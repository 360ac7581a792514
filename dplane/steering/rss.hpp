#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "shared/address.hpp"

namespace hnbgw::dplane {

/// What a device's receive-side scaling has.
struct RssShape {
    unsigned key_size = 0;
    unsigned table_size = 0;
    unsigned queues = 0;

    [[nodiscard]] bool can_be_planned() const;
};

/// A Toeplitz key and an indirection table under which the gateway's address and UDP port choose the queue.
///
/// Each bit that is set in a key copies a window of the input into the hash. So a key with two of them makes
/// the table's index the low bits of the destination address, XORed with those of the destination port.
/// Where a packet comes from does not count, and a bearer keeps its queue through a handover.
class RssPlan {
public:
    using Addresses = std::vector<IpPrefix>;

    RssPlan() = default;
    /// Puts the GTP-U of each address on one queue, fragments too, and a subnet's addresses on different
    /// ones. `ports` holds the addresses of each port of the device.
    [[nodiscard]] static RssPlan by_address(const RssShape& shape, std::span<const Addresses> ports);
    /// For a device that hashes the TEID. Whichever word of the input that is, it reaches the index.
    [[nodiscard]] static RssPlan by_teid(const RssShape& shape, std::span<const Addresses> ports);

    [[nodiscard]] const std::vector<std::uint8_t>& key() const { return key_; }
    [[nodiscard]] const std::vector<std::uint16_t>& table() const { return table_; }

    /// The part of the index that the addresses make.
    [[nodiscard]] unsigned index_of(const IpAddress& peer, const IpAddress& local) const;
    [[nodiscard]] unsigned queue_of(unsigned address_index, std::uint16_t local_port) const {
        return table_[address_index ^ index_of(local_port)];
    }

    /// In every subnet there is an address for every queue, whoever the peer is.
    [[nodiscard]] bool spreads_addresses() const { return spreads_addresses_; }
    /// Each queue has its share of the table, to within a tenth.
    [[nodiscard]] bool is_even() const;

private:
    RssPlan(const RssShape& shape, std::span<const Addresses> ports);

    void add_window(unsigned first_bit);
    [[nodiscard]] unsigned index_of(std::uint16_t local_port) const;
    [[nodiscard]] bool spread(const std::vector<IpAddress>& subnet);
    void assign(unsigned index, unsigned queue);

    unsigned queues_ = 0;
    unsigned index_bits_ = 0;
    std::vector<unsigned> windows_;
    std::vector<std::uint8_t> key_;
    std::vector<std::uint16_t> table_;
    bool has_both_families_ = false;
    bool spreads_addresses_ = false;
};

}  // namespace hnbgw::dplane
