#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <vector>

#include "shared/bytes.hpp"

namespace hnbgw::dplane {

/// How a device's thread directs the workers that use its queues. Each reads one word before it receives.
class QueueControl {
public:
    struct alignas(4) Command {
        std::uint16_t serial = 0;
        bool closed = false;    ///< Keep out of the driver
        bool announce = false;  ///< Send the announcements once

        friend bool operator==(const Command&, const Command&) = default;
    };

    explicit QueueControl(unsigned workers) : seen_(workers) {}

    void send(Command command) {
        command.serial = read().serial + 1;
        command_.store(command, std::memory_order_release);
    }
    /// Every worker has left the driver since the last command, and follows it.
    [[nodiscard]] bool is_followed() const {
        return std::ranges::all_of(seen_, [this](const auto& seen) { return seen.load() == read().serial; });
    }

    // For workers.
    [[nodiscard]] Command read() const { return command_.load(std::memory_order_acquire); }
    void acknowledge(unsigned worker, Command command) { seen_[worker].store(command.serial); }

    /// Frames that teach switches where the port is. Fixed before the workers start.
    std::vector<Bytes> announcements;

private:
    alignas(64) std::atomic<Command> command_{};
    std::deque<std::atomic<std::uint16_t>> seen_;
};

}  // namespace hnbgw::dplane
