#include "dplane/flows/identifiers.hpp"

#include <algorithm>
#include <random>

#include "dplane/wire/gtpu.hpp"
#include "shared/keyed_hash.hpp"

namespace hnbgw::dplane {

std::optional<std::uint32_t> SlotPool::take() {
    if (freed_.size() < resting && fresh_ < size_) {
        return fresh_++;
    }
    if (freed_.empty()) {
        return std::nullopt;
    }
    const std::uint32_t slot = freed_.front();
    freed_.pop_front();
    return slot;
}

TeidScheme::TeidScheme(std::uint32_t entries)
    : index_bits_(std::bit_width(entries - 1)),
      index_mask_((1U << index_bits_) - 1),
      secret_(random_secret()) {}

std::uint32_t TeidScheme::teid(std::uint32_t entry, std::uint32_t use) const {
    const unsigned tag_bits = 32 - index_bits_;
    const std::uint32_t tag_mask = ~0U >> index_bits_;
    std::uint64_t key = secret_ + entry;
    std::uint32_t tag = use;
    // Each step can be undone, so different uses get different tags.
    for (unsigned round = 0; round < 4; ++round) {
        key = scramble(key ^ secret_ << 1U);
        tag = (tag * (key | 1U) + (key >> 32U)) & tag_mask;
        tag ^= tag >> (tag_bits / 2);
    }
    return tag << index_bits_ | entry;
}

RtpPortRange::RtpPortRange(const UserPlaneSettings& settings)
    : first(std::max(2U, (settings.rtp_port_min + 1U) & ~1U)),
      pairs(settings.rtp_port_max < first ? 0 : (settings.rtp_port_max + 1 - first) / 2) {}

RtpPortPool::RtpPortPool(const UserPlaneSettings& settings, std::size_t addresses) : free_(addresses) {
    const RtpPortRange range(settings);
    for (std::uint32_t pair = 0; pair < range.pairs; ++pair) {
        if (pair != range.pair_of(gtpu::port) && pair != range.pair_of(settings.mux_port.value_or(0))) {
            usable_.push_back(range.first + 2 * pair);
        }
    }
}

std::optional<RtpPort> RtpPortPool::take(AddressIndex address, const PortFilter& preferred) {
    std::deque<std::uint16_t>& ports = free_ports(address);
    if (ports.empty()) {
        return std::nullopt;
    }
    auto chosen = preferred ? std::find_if(ports.begin(), ports.end(), std::cref(preferred)) : ports.end();
    chosen = chosen != ports.end() ? chosen : ports.begin();
    const RtpPort port{address, *chosen};
    ports.erase(chosen);
    ++taken_;
    return port;
}

void RtpPortPool::give_back(RtpPort port) {
    free_ports(port.address).push_back(port.number);
    --taken_;
}

std::deque<std::uint16_t>& RtpPortPool::free_ports(AddressIndex address) {
    std::optional<std::deque<std::uint16_t>>& ports = free_[address];
    if (!ports) {
        ports.emplace(usable_.begin(), usable_.end());
        std::shuffle(ports->begin(), ports->end(), std::mt19937_64(random_secret()));
    }
    return *ports;
}

}  // namespace hnbgw::dplane
