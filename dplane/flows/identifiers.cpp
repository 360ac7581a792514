#include "dplane/flows/identifiers.hpp"

#include <algorithm>
#include <random>

#include "dplane/wire/gtpu.hpp"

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

void SlotPool::restore(std::uint32_t slot) {
    while (fresh_ < slot) {
        freed_.push_back(fresh_++);
    }
    ++fresh_;
}

TeidScheme::TeidScheme(std::uint32_t entries, std::uint64_t secret)
    : index_bits_(std::bit_width(entries - 1)), index_mask_((1U << index_bits_) - 1), secret_(secret) {}

bool TeidScheme::can_name(std::uint32_t teid, std::uint32_t entry) {
    const std::uint32_t fewest_entries = std::bit_ceil(std::max(2 * SlotPool::resting, entry + 1));
    return teid != 0 && teid % fewest_entries == entry;
}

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

bool is_usable_rtp_port(const UserPlaneSettings& settings, std::uint16_t port) {
    const RtpPortRange range(settings);
    const std::uint32_t pair = range.pair_of(port);
    return range.contains(port) && pair != range.pair_of(gtpu::port) &&
           pair != range.pair_of(settings.mux_port.value_or(0));
}

RtpPortPool::RtpPortPool(const UserPlaneSettings& settings, std::size_t addresses) : free_(addresses) {
    const RtpPortRange range(settings);
    for (std::uint32_t pair = 0; pair < range.pairs; ++pair) {
        if (const std::uint16_t port = range.first + 2 * pair; is_usable_rtp_port(settings, port)) {
            usable_.push_back(port);
        }
    }
}

void RtpPortPool::restore(const std::function<bool(RtpPort)>& is_taken,
                          std::span<const std::uint16_t> freed) {
    std::vector<std::uint16_t> rank(UINT16_MAX + 1);
    for (std::size_t position = 0; position < freed.size(); ++position) {
        rank[freed[position]] = position + 1;
    }
    std::vector<std::uint16_t> order = usable_;
    std::shuffle(order.begin(), order.end(), std::mt19937_64(random_secret()));
    std::ranges::stable_sort(order, {}, [&](std::uint16_t port) { return rank[port]; });
    for (std::size_t address = 0; address < free_.size(); ++address) {
        std::deque<std::uint16_t>& ports = free_[address].emplace();
        std::ranges::copy_if(order, std::back_inserter(ports), [&](std::uint16_t port) {
            return !is_taken({static_cast<AddressIndex>(address), port});
        });
        taken_ += order.size() - ports.size();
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
