#include "dplane/ports/memif/connection.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include <cerrno>

namespace hnbgw::dplane::memif {

Connection::~Connection() {
    for (const Octets region : regions_) {
        munmap(region.data(), region.size());
    }
}

Result<> Connection::add_region(const AddRegion& region, FileDescriptor memory) {
    struct stat file {};
    if (region.index != regions_.size() || regions_.size() == max_regions) {
        return fail("a region is out of order");
    }
    if (fstat(memory.get(), &file) != 0 || region.size > static_cast<std::uint64_t>(file.st_size)) {
        return fail("a region is larger than its memory");
    }
    void* const start = mmap(nullptr, region.size, PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0);
    if (start == MAP_FAILED) {
        return fail("cannot map a region: {}", std::strerror(errno));
    }
    // Huge pages can be unmapped only whole.
    struct statfs pages {};
    fstatfs(memory.get(), &pages);
    const std::size_t page = pages.f_type == HUGETLBFS_MAGIC ? pages.f_bsize : 1;
    regions_.emplace_back(static_cast<std::uint8_t*>(start), (region.size + page - 1) / page * page);
    return {};
}

Result<> Connection::add_ring(const AddRing& ring, FileDescriptor interrupt, unsigned most_rings) {
    std::vector<SharedRing>& rings = (ring.flags & AddRing::to_server) != 0 ? to_server_ : to_client_;
    if (ring.index != rings.size() || rings.size() == most_rings) {
        return fail("a ring is out of order, or one too many");
    }
    if (ring.region >= regions_.size() || ring.log2_size > max_log2_ring_size ||
        ring.offset % alignof(RingHeader) != 0 ||
        ring.offset + sizeof(RingHeader) + (sizeof(Descriptor) << ring.log2_size) >
            regions_[ring.region].size()) {
        return fail("a ring does not fit its region");
    }
    fcntl(interrupt.get(), F_SETFL, O_NONBLOCK);
    rings.push_back({reinterpret_cast<RingHeader*>(&regions_[ring.region][ring.offset]),
                     static_cast<std::uint16_t>(1U << ring.log2_size), std::move(interrupt)});
    return {};
}

Result<> Connection::complete(unsigned queues) {
    if (to_client_.size() != queues) {
        return fail("the client receives on {} queues, and the port's 'queues' is {}", to_client_.size(),
                    queues);
    }
    for (const std::span<const SharedRing> rings : {to_server(), to_client()}) {
        for (const SharedRing& ring : rings) {
            if (ring.header->cookie != RingHeader::right_cookie) {
                return fail("a ring has the wrong cookie");
            }
        }
    }
    for (const SharedRing& ring : to_server_) {
        ring.header->flags.store(RingHeader::receiver_polls, std::memory_order_relaxed);
    }
    return {};
}

}  // namespace hnbgw::dplane::memif
