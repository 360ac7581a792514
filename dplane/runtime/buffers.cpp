#include "dplane/runtime/buffers.hpp"

#include <rte_errno.h>
#include <rte_mbuf_pool_ops.h>

#include <algorithm>

#include "dplane/runtime/eal.hpp"
#include "shared/userplane_memory.hpp"

namespace hnbgw::dplane {
namespace {

/// Like rte_pktmbuf_pool_create, which has no flags.
rte_mempool* create_pool(unsigned count, unsigned room, int numa_node, unsigned flags) {
    static unsigned serial = 0;
    rte_pktmbuf_pool_private sizes{.mbuf_data_room_size =
                                       static_cast<std::uint16_t>(RTE_PKTMBUF_HEADROOM + room)};
    rte_mempool* pool = rte_mempool_create_empty(
        fmt::format("frames{}", serial++).c_str(), count, sizeof(rte_mbuf) + sizes.mbuf_data_room_size,
        room == memory::large_mbuf_room ? 0 : memory::cached_mbufs, sizeof sizes, numa_node, flags);
    if (pool == nullptr) {
        return nullptr;
    }
    rte_pktmbuf_pool_init(pool, &sizes);
    if (rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), nullptr) != 0 ||
        rte_mempool_populate_default(pool) < 0) {
        rte_mempool_free(pool);
        return nullptr;
    }
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
    return pool;
}

}  // namespace

int numa_node_of_worker(const UserPlaneSettings& settings, unsigned worker) {
    // Without huge pages DPDK has one heap, whose pages the kernel places where they are first used.
    return settings.cores.empty() || !settings.hugepages ? any_numa_node
                                                         : numa_node_of(settings.cores[worker]);
}

rte_mbuf* FrameSource::allocate(std::size_t length) const {
    return length > memory::large_mbuf_room ? nullptr
                                            : rte_pktmbuf_alloc(length <= ordinary_room ? ordinary : large);
}

rte_mbuf* FrameSource::copy(ByteView frame) const {
    rte_mbuf* copy = allocate(frame.size());
    if (copy != nullptr) {
        set_length(copy, frame.size());
        std::memcpy(octets_of(copy).data(), frame.data(), frame.size());
    }
    return copy;
}

rte_mbuf* FrameSource::gather(rte_mbuf* chain) const {
    if (rte_pktmbuf_linearize(chain) == 0) {
        return chain;
    }
    rte_mbuf* whole = allocate(chain->pkt_len);
    if (whole != nullptr) {
        set_length(whole, chain->pkt_len);
        std::uint8_t* end = octets_of(whole).data();
        for (rte_mbuf* segment = chain; segment != nullptr; segment = segment->next) {
            end = std::copy_n(octets_of(segment).data(), segment->data_len, end);
        }
    }
    rte_pktmbuf_free(chain);
    return whole;
}

Result<Buffers> Buffers::create(const UserPlaneSettings& settings) {
    Buffers buffers;
    buffers.hugepages_ = settings.hugepages;
    buffers.workers_ = worker_count_of(settings);
    buffers.in_flight_ = memory::mbufs_in_flight(settings);
    const unsigned room = memory::ordinary_mbuf_room(settings);
    for (unsigned worker = 0; worker < buffers.workers_; ++worker) {
        const int node = numa_node_of_worker(settings, worker);
        const auto ordinary = buffers.add_pool(buffers.in_flight_, room, node);
        const auto large =
            ordinary ? buffers.add_pool(memory::large_mbufs, memory::large_mbuf_room, node) : ordinary;
        if (!large) {
            return failure_of(large);
        }
        buffers.sources_.push_back({*ordinary, *large, room});
    }
    return buffers;
}

Result<rte_mempool*> Buffers::add_device_pool(unsigned mtu, unsigned posted, int numa_node) {
    return add_pool(posted + workers_ * in_flight_, memory::mbuf_room(mtu), numa_node);
}

Result<rte_mempool*> Buffers::add_pool(unsigned count, unsigned room, int numa_node) {
    // No hardware reads small pages, so mbufs may straddle them: half the memory, and dense as af_xdp needs.
    const unsigned flags = hugepages_ ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG;
    rte_mempool* pool = create_pool(count, room, numa_node, flags);
    if (pool == nullptr && numa_node != any_numa_node) {
        pool = create_pool(count, room, any_numa_node, flags);
    }
    if (pool == nullptr) {
        return fail("no memory for {} MiB of packet buffers. {}{}",
                    memory::for_pool(count, room) / mebibyte + 1,
                    hugepages_ ? "Reserve more huge pages (sysctl vm.nr_hugepages)"
                               : "Add \"-m\" and a number of MiB to userplane.eal_arguments",
                    dpdk_log_suffix());
    }
    pools_.emplace_back(pool, rte_mempool_free);
    return pool;
}

void Buffers::add_pools(std::vector<PoolReport>& reports, unsigned spare) const {
    PoolReport ordinary{"mbufs"};
    PoolReport large{"large_mbufs"};
    PoolReport devices{"device_mbufs", 0, 0};
    for (std::size_t at = 0; at < pools_.size(); ++at) {
        PoolReport& report = at >= 2 * sources_.size() ? devices : at % 2 == 0 ? ordinary : large;
        report.add(rte_mempool_in_use_count(pools_[at].get()), pools_[at]->size);
    }
    ordinary.in_use -= std::min<std::uint64_t>(ordinary.in_use, spare);
    reports.insert(reports.end(), {ordinary, large, devices});
}

}  // namespace hnbgw::dplane
