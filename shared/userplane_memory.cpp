#include "shared/userplane_memory.hpp"

#include <algorithm>
#include <bit>

#include "shared/device_name.hpp"

namespace hnbgw::memory {
namespace {

/// How many rings of `descriptors` a queue of the port has, from its device's own pool: one for each member
/// of a bond.
std::size_t rings_of(const PortSettings& port) {
    const auto device = DeviceName::parse(port.device);
    const bool has_pool = port.driver == PortDriver::dpdk && device &&
                          device->kind != DeviceKind::af_packet && device->kind != DeviceKind::memif_server;
    return has_pool ? std::max<std::size_t>(1, device->members().size()) : 0;
}

}  // namespace

unsigned mbuf_room(unsigned mtu) {
    constexpr unsigned link_overhead = 26;  // Ethernet with two tags and the CRC
    return std::max(2048U, (mtu + link_overhead + 1023) / 1024 * 1024);
}

unsigned ordinary_mbuf_room(const UserPlaneSettings& settings) {
    unsigned mtu = 0;
    for (const PortSettings& port : settings.ports) {
        mtu = std::max<unsigned>(mtu, port.mtu);
    }
    return mbuf_room(mtu);
}

unsigned mbufs_in_flight(const UserPlaneSettings& settings) {
    constexpr unsigned two_bursts = 128;
    const unsigned for_other_workers = worker_count_of(settings) > 1 ? 4096 : 0;
    // Each thread's cache may keep more than its size of any pool.
    const unsigned cached = 2 * (1 + worker_count_of(settings)) * cached_mbufs;
    unsigned count = cached + slow_path_mbufs + settings.reassembly_datagrams + for_other_workers;
    for (const PortSettings& port : settings.ports) {
        count += two_bursts + rings_of(port) * std::bit_ceil<unsigned>(port.descriptors);
    }
    return count;
}

std::size_t for_pool(std::size_t mbufs, unsigned room) {
    constexpr unsigned bookkeeping = 320;  // The object's header, the mbuf and its headroom
    return mbufs * (room + bookkeeping);
}

std::size_t for_each_worker(const UserPlaneSettings& settings) {
    return for_pool(mbufs_in_flight(settings), ordinary_mbuf_room(settings)) +
           for_pool(large_mbufs, large_mbuf_room);
}

std::size_t for_device_of(const UserPlaneSettings& settings, std::size_t port) {
    const PortSettings& own = settings.ports[port];
    const auto shares = [&](const PortSettings& other) { return other.device == own.device; };
    if (rings_of(own) == 0 || std::ranges::any_of(std::span(settings.ports).first(port), shares)) {
        return 0;
    }
    const unsigned queues = std::min<unsigned>(own.queues.value_or(UINT16_MAX), worker_count_of(settings));
    const std::size_t posted = queues * rings_of(own) * std::bit_ceil<unsigned>(own.descriptors);
    return for_pool(posted + worker_count_of(settings) * mbufs_in_flight(settings), mbuf_room(own.mtu));
}

std::size_t for_all_buffers(const UserPlaneSettings& settings) {
    std::size_t size = worker_count_of(settings) * for_each_worker(settings);
    for (std::size_t port = 0; port < settings.ports.size(); ++port) {
        size += for_device_of(settings, port);
    }
    return size;
}

std::size_t for_flow_table(const UserPlaneSettings& settings) {
    // Two lines and a record for a bearer, with room for changes; a line and counters for a pair of RTP
    // ports.
    constexpr std::size_t for_bearer = 2 * 64 + 128 * 9 / 8;
    constexpr std::size_t for_pair = 64 + 8;
    constexpr std::size_t for_call = 128;
    std::size_t pairs = 0;
    for (const PortSettings& port : settings.ports) {
        pairs += port.addresses.size() * ((settings.rtp_port_max - settings.rtp_port_min) / 2);
    }
    return settings.max_bearers * for_bearer + pairs * for_pair +
           std::min<std::size_t>(settings.max_bearers, pairs / 2) * for_call;
}

}  // namespace hnbgw::memory
