#pragma once

#include <deque>
#include <vector>

#include "dplane/ports/ethdev/device_plan.hpp"
#include "dplane/runtime/buffers.hpp"
#include "shared/device_name.hpp"

namespace hnbgw::dplane {

/// One worker's queues on a DPDK device.
class alignas(64) EthdevQueue final : public PortQueue {
public:
    struct Address {
        std::uint16_t device = 0;
        std::uint16_t queue = 0;
        int wake_descriptor = -1;
    };

    /// What frames need before a worker can take them.
    enum class Mending : std::uint8_t { none, checksums, chains };

    /// One for each worker, each with its share of the queues.
    [[nodiscard]] static std::deque<EthdevQueue> share_out(const DeviceName& device, Mending mending,
                                                           std::span<const Address> receive,
                                                           std::span<const Address> transmit,
                                                           const QueueAssignment& assignment,
                                                           const Buffers& buffers);

    EthdevQueue(Mending mending, Address transmit, const FrameSource& source)
        : mending_(mending), transmit_(transmit), source_(source) {}

    unsigned receive(Frames frames, Counters& counters) override;
    unsigned transmit(Frames frames) override;
    bool prepare(rte_mbuf* frame) override;
    bool add_wake_descriptors(std::vector<int>& descriptors) const override;

private:
    unsigned gather_chains(Frames frames, Counters& counters) const;

    Mending mending_;
    std::vector<Address> receive_;
    Address transmit_;
    const FrameSource& source_;
    std::size_t turn_ = 0;
};

}  // namespace hnbgw::dplane
