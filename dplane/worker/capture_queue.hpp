#pragma once

#include <atomic>
#include <boost/lockfree/spsc_queue.hpp>
#include <vector>

#include "dplane/counters.hpp"
#include "shared/bytes.hpp"

namespace hnbgw::dplane {

/// Copies of packets on their way from one worker to an operator's capture.
class CaptureQueue {
public:
    enum class Point : std::uint8_t { received, sent };

    /// From the worker, for an Ethernet frame. Returns false if the queue is full.
    [[nodiscard]] bool copy(ByteView frame, Point point, std::optional<Drop> dropped = {});
    /// From the control thread.
    void read(std::vector<TappedPacket>& packets);

private:
    struct Copy {
        std::chrono::system_clock::time_point time;
        Point point;
        std::optional<Drop> dropped;
        std::uint32_t size;
        std::array<std::uint8_t, 1600> frame;
    };

    boost::lockfree::spsc_queue<Copy> copies_{1024};
};

}  // namespace hnbgw::dplane
