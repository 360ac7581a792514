#pragma once

#include <rte_mbuf.h>

#include <memory>
#include <vector>

#include "dplane/wire/octets.hpp"
#include "shared/bytes.hpp"
#include "shared/userplane.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

inline constexpr int any_numa_node = SOCKET_ID_ANY;

[[nodiscard]] int numa_node_of_worker(const UserPlaneSettings& settings, unsigned worker);

[[nodiscard]] inline Octets octets_of(rte_mbuf* frame) {
    return {rte_pktmbuf_mtod(frame, std::uint8_t*), frame->data_len};
}

inline void set_length(rte_mbuf* frame, std::size_t length) {
    frame->data_len = static_cast<std::uint16_t>(length);
    frame->pkt_len = frame->data_len;
}

/// Where one worker, or whoever works for it, gets empty mbufs.
struct FrameSource {
    rte_mempool* ordinary = nullptr;
    rte_mempool* large = nullptr;
    unsigned ordinary_room = 0;

    /// Null if there is none, or none so long.
    [[nodiscard]] rte_mbuf* allocate(std::size_t length) const;
    [[nodiscard]] rte_mbuf* copy(ByteView frame) const;
    /// Takes a chain of mbufs and returns its contents in a single one, or null.
    [[nodiscard]] rte_mbuf* gather(rte_mbuf* chain) const;
};

/// Owns every mbuf pool. Each is on the NUMA node of whatever fills it, where that node has memory.
class Buffers {
public:
    [[nodiscard]] static Result<Buffers> create(const UserPlaneSettings& settings);

    [[nodiscard]] const FrameSource& source(unsigned worker) const { return sources_[worker]; }
    /// For a device whose receive queues keep `posted` mbufs to themselves.
    [[nodiscard]] Result<rte_mempool*> add_device_pool(unsigned mtu, unsigned posted, int numa_node);
    /// The `spare` mbufs that ports keep empty for the next arrivals count as free.
    void add_pools(std::vector<PoolReport>& reports, unsigned spare) const;

private:
    [[nodiscard]] Result<rte_mempool*> add_pool(unsigned count, unsigned room, int numa_node);

    bool hugepages_ = false;
    unsigned workers_ = 0;
    unsigned in_flight_ = 0;
    /// Each worker's ordinary and large one, then those of devices.
    std::vector<std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>> pools_;
    std::vector<FrameSource> sources_;
};

}  // namespace hnbgw::dplane
