#pragma once

#include <optional>
#include <vector>

#include "dplane/fair_limiter.hpp"
#include "dplane/runtime/buffers.hpp"
#include "dplane/runtime/doorbell.hpp"
#include "dplane/slow_path/kernel_link.hpp"
#include "dplane/slow_path/kernel_queue.hpp"

namespace hnbgw::dplane {

/// One port as one worker sees it.
struct PortWiring {
    PortQueue* queue = nullptr;
    ChecksumMode checksums = ChecksumMode::software;
    HostPath host_path = HostPath::responder;
    MacAddress mac{};
    unsigned mtu = 0;
    std::vector<IpPrefix> addresses;
    const std::atomic<bool>* link_up = nullptr;
    /// Set if another worker transmits for this one.
    FrameRing* transmitter = nullptr;
    Doorbell* transmitter_doorbell = nullptr;
};

/// Everything that a WorkerIo is connected to. All of it outlives the worker.
struct WorkerWiring {
    unsigned index = 0;
    std::optional<unsigned> core;
    IdleMode idle = IdleMode::sleep;
    unsigned reassembly_budget = 0;
    const NextHopTable* next_hops = nullptr;
    const KnownPeers* known_peers = nullptr;
    const FrameSource* source = nullptr;
    Doorbell* doorbell = nullptr;
    std::vector<PortWiring> ports;
    /// Frames to transmit for the kernel and for other workers.
    std::vector<FrameRing*> inboxes;
    KernelQueue* to_kernel = nullptr;
    Doorbell* tap_doorbell = nullptr;
};

}  // namespace hnbgw::dplane
