#pragma once

#include <deque>
#include <vector>

#include "dplane/ports/ethdev/queue_control.hpp"
#include "dplane/ports/port.hpp"
#include "dplane/runtime/buffers.hpp"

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
    enum class Fixup : std::uint8_t { none, checksums, chains };

    /// What all of a device's queues have in common.
    struct Device {
        QueueControl& control;
        Fixup fixup = Fixup::none;
        /// A bond sends LACP only when it is asked to transmit, so it is asked even without frames.
        bool speaks_lacp = false;
    };

    /// One for each worker, each with its share of the queues.
    [[nodiscard]] static std::deque<EthdevQueue> share_out(const Device& device,
                                                           std::span<const Address> receive,
                                                           std::span<const Address> transmit,
                                                           const QueueAssignment& assignment,
                                                           const Buffers& buffers);

    EthdevQueue(const Device& device, unsigned worker, Address transmit, const FrameSource& source)
        : device_(device), worker_(worker), transmit_(transmit), source_(source) {}

    unsigned receive(Frames frames, Counters& counters) override;
    unsigned transmit(Frames frames) override;
    bool add_wake_descriptors(std::vector<int>& descriptors) const override;

private:
    void follow(QueueControl::Command command, Counters& counters);
    unsigned gather_chains(Frames frames, Counters& counters) const;

    Device device_;
    QueueControl::Command command_;
    unsigned worker_;
    bool has_first_transmit_queue_ = false;
    std::vector<Address> receive_;
    Address transmit_;
    const FrameSource& source_;
    std::size_t turn_ = 0;
};

}  // namespace hnbgw::dplane
