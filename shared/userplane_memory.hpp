#pragma once

#include <cstddef>

#include "shared/userplane_settings.hpp"

/// How much memory the user plane takes. Its pools are sized from here, and so is the check for huge pages.
namespace hnbgw::memory {

inline constexpr unsigned cached_mbufs = 256;  ///< Of each pool, for each thread
inline constexpr unsigned large_mbufs = 256;   ///< For each worker
inline constexpr unsigned large_mbuf_room = 16128;
/// What a worker's queues to the kernel and for unresolved neighbours hold.
inline constexpr unsigned slow_path_mbufs = 3584;

[[nodiscard]] unsigned mbuf_room(unsigned mtu);
[[nodiscard]] unsigned ordinary_mbuf_room(const UserPlaneSettings& settings);
/// The mbufs that one worker may have out at once, so that no queue which is full can stop reception.
[[nodiscard]] unsigned mbufs_in_flight(const UserPlaneSettings& settings);

// In octets. DPDK's own needs and rounding come on top.
[[nodiscard]] std::size_t for_pool(std::size_t mbufs, unsigned room);
[[nodiscard]] std::size_t for_each_worker(const UserPlaneSettings& settings);
/// Nothing for a port whose device has no pool of its own, or that shares it with an earlier port.
[[nodiscard]] std::size_t for_device_of(const UserPlaneSettings& settings, std::size_t port);
[[nodiscard]] std::size_t for_all_buffers(const UserPlaneSettings& settings);
[[nodiscard]] std::size_t for_flow_table(const UserPlaneSettings& settings);

}  // namespace hnbgw::memory
