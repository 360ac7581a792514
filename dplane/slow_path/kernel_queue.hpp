#pragma once

#include <array>

#include "dplane/fair_limiter.hpp"
#include "dplane/ports/frame_ring.hpp"
#include "dplane/slow_path/host_frame.hpp"

namespace hnbgw::dplane {

/// One worker's frames on their way to the kernel. A flood fills only the lane of its own kind, and in that
/// lane only half, if it comes from few sources. The last quarter is for known peers.
class KernelQueue {
public:
    static constexpr unsigned lane_count = static_cast<unsigned>(HostFrame::Kind::other) + 1;
    static constexpr unsigned capacity = lane_count * frame_ring_capacity;

    /// For the worker. False if the frame is refused.
    [[nodiscard]] bool push(QueuedFrame queued, HostFrame::Kind kind, Sender sender);
    /// For the thread that writes to the kernel: up to an equal part of `batch` from each lane.
    [[nodiscard]] std::size_t pop(std::span<QueuedFrame> batch);

private:
    struct Lane {
        FrameRing frames;
        /// By a hash of the source: frames admitted since the lane was last less than half full.
        std::array<std::uint8_t, 256> admitted{};
        bool congested = false;
    };

    std::array<Lane, lane_count> lanes_;
};

}  // namespace hnbgw::dplane
