#pragma once

#include <string_view>
#include <vector>

#include "dplane/ports/port.hpp"
#include "shared/userplane_settings.hpp"

struct rte_eth_dev_info;

namespace hnbgw::dplane {

/// How to configure a device, given what it can do.
struct DevicePlan {
    std::uint16_t receive_queues = 1;
    std::uint16_t transmit_queues = 1;
    std::uint16_t receive_descriptors = 0;
    std::uint16_t transmit_descriptors = 0;
    std::uint64_t receive_offloads = 0;
    std::uint64_t transmit_offloads = 0;
    std::uint64_t rss_fields = 0;  ///< Zero for no RSS
    ChecksumMode checksums = ChecksumMode::software;
    bool may_chain = false;  ///< A frame within the MTU may arrive in several mbufs

    [[nodiscard]] std::vector<std::string_view> offload_names() const;
};

/// `queues` is how many are wanted each way; a device that has fewer gives what it has.
[[nodiscard]] Result<DevicePlan> plan_device(const rte_eth_dev_info& capabilities,
                                             const PortSettings& settings, unsigned queues);

/// Which worker uses which queue. Queues go round the workers, starting at `offset`.
struct QueueAssignment {
    unsigned workers = 1;
    unsigned offset = 0;

    [[nodiscard]] unsigned owner(unsigned queue) const { return (queue + offset) % workers; }
    /// The first queue that is this worker's, if the device has that many.
    [[nodiscard]] unsigned first_queue(unsigned worker) const {
        return (worker + workers - offset % workers) % workers;
    }
    /// The worker itself if it has a transmit queue, or else the one that sends for it.
    [[nodiscard]] unsigned transmitter(unsigned worker, unsigned queues) const {
        return owner(first_queue(worker) % queues);
    }
};

}  // namespace hnbgw::dplane
