#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <vector>

#include "shared/bytes.hpp"

namespace hnbgw::dplane {

/// How a device's thread directs the workers that use its queues. Each reads one word before it receives.
class QueueGate {
public:
    struct alignas(4) Order {
        std::uint16_t serial = 0;
        bool closed = false;    ///< Keep out of the driver
        bool announce = false;  ///< Send the announcements once

        friend bool operator==(const Order&, const Order&) = default;
    };

    explicit QueueGate(unsigned workers) : seen_(workers) {}

    void give(Order order) {
        order.serial = read().serial + 1;
        order_.store(order, std::memory_order_release);
    }
    /// Every worker has left the driver since the last order, and follows it.
    [[nodiscard]] bool is_followed() const {
        return std::ranges::all_of(seen_, [this](const auto& seen) { return seen.load() == read().serial; });
    }

    // For workers.
    [[nodiscard]] Order read() const { return order_.load(std::memory_order_acquire); }
    void acknowledge(unsigned worker, Order order) { seen_[worker].store(order.serial); }

    /// Frames that teach switches where the port is. Fixed before the workers start.
    std::vector<Bytes> announcements;

private:
    alignas(64) std::atomic<Order> order_{};
    std::deque<std::atomic<std::uint16_t>> seen_;
};

}  // namespace hnbgw::dplane
