#pragma once

#include <boost/lockfree/spsc_queue.hpp>

#include "dplane/ports/port.hpp"

namespace hnbgw::dplane {

struct QueuedFrame {
    rte_mbuf* frame = nullptr;
    PortIndex port = 0;
};

/// Carries frames from one thread to one other. They count as held meanwhile, and any left at the end go
/// with their pool.
inline constexpr unsigned frame_ring_capacity = 512;
using FrameRing = boost::lockfree::spsc_queue<QueuedFrame, boost::lockfree::capacity<frame_ring_capacity>>;

}  // namespace hnbgw::dplane
