#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "dplane/flows/call.hpp"
#include "dplane/steering/steering.hpp"
#include "shared/keyed_hash.hpp"

namespace hnbgw::dplane {

/// Hands out positions in a table. A freed one rests while a thousand others are freed, if the table has
/// that room; fresh ones are taken only as needed, so the resident part of the table stays small.
class SlotPool {
public:
    static constexpr std::uint32_t resting = 1024;

    explicit SlotPool(std::uint32_t size) : size_(size) {}

    [[nodiscard]] std::optional<std::uint32_t> take();
    /// Takes the slot of a restored flow. These come first, in ascending order.
    void restore(std::uint32_t slot);
    void give_back(std::uint32_t slot) { freed_.push_back(slot); }
    [[nodiscard]] std::size_t taken() const { return fresh_ - freed_.size(); }

private:
    std::uint32_t size_;
    std::uint32_t fresh_ = 0;
    std::deque<std::uint32_t> freed_;
};

/// A TEID is the index of its entry below a tag. The tag is a secret permutation of how often the entry has
/// been used, so it looks random, and all other tags come before one comes again.
class TeidScheme {
public:
    explicit TeidScheme(std::uint32_t entries, std::uint64_t secret = random_secret());

    /// Whether a table of some size can have given this TEID to that entry.
    [[nodiscard]] static bool can_name(std::uint32_t teid, std::uint32_t entry);
    [[nodiscard]] std::uint32_t index_mask() const { return index_mask_; }

    /// May be beyond the table.
    [[nodiscard]] std::uint32_t entry_of(std::uint32_t teid) const { return teid & index_mask_; }
    [[nodiscard]] std::uint32_t teid(std::uint32_t entry, std::uint32_t use) const;

private:
    unsigned index_bits_;
    std::uint32_t index_mask_;
    std::uint64_t secret_;
};

/// The even ports whose pair lies within the configured range.
struct RtpPortRange {
    explicit RtpPortRange(const UserPlaneSettings& settings);

    /// Either port of a pair. `pairs` or more if it is outside.
    [[nodiscard]] std::uint32_t pair_of(std::uint16_t port) const { return (port - first) / 2; }
    [[nodiscard]] bool contains(std::uint16_t port) const { return pair_of(port) < pairs; }

    std::uint32_t first;
    std::uint32_t pairs;
};

/// An even port whose pair is within the range, and is not GTP-U's or the multiplex's.
[[nodiscard]] bool is_usable_rtp_port(const UserPlaneSettings& settings, std::uint16_t port);

/// Each address's free RTP ports: in random order at first, then in the order in which they were freed.
class RtpPortPool {
public:
    RtpPortPool(const UserPlaneSettings& settings, std::size_t addresses);

    /// The first that is `preferred`, or else the first.
    [[nodiscard]] std::optional<RtpPort> take(AddressIndex address, const PortFilter& preferred = {});
    void give_back(RtpPort port);
    /// Before anything is taken: leaves out the ports of restored calls, and puts those that were freed
    /// lately last, in the order given.
    void restore(const std::function<bool(RtpPort)>& is_taken, std::span<const std::uint16_t> freed);
    /// In pairs.
    [[nodiscard]] PoolReport usage() const { return {"rtp_ports", taken_, usable_.size() * free_.size()}; }

private:
    std::deque<std::uint16_t>& free_ports(AddressIndex address);

    std::vector<std::uint16_t> usable_;
    std::size_t taken_ = 0;
    std::vector<std::optional<std::deque<std::uint16_t>>> free_;
};

}  // namespace hnbgw::dplane
