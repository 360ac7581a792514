#include "dplane/ports/memif/ring.hpp"

#include <sys/eventfd.h>

#include <algorithm>

namespace hnbgw::dplane::memif {
namespace {

/// In slots. Descriptors are needed to prefetch buffers, so they come twice as far ahead.
constexpr unsigned prefetch_distance = 16;
/// The processor's own prefetcher follows a longer frame.
constexpr std::size_t most_prefetched = 512;

template <bool to_write>
[[gnu::always_inline]] inline void fetch_line(const volatile void* line) {
#if defined(__x86_64__)
    if constexpr (to_write) {
        // The compiler uses this only for CPUs that list it, but the older ones that DPDK runs on ignore it.
        asm volatile("prefetchw (%0)" : : "r"(line));
        return;
    }
#endif
    __builtin_prefetch(const_cast<const void*>(line), to_write ? 1 : 0);
}

}  // namespace

Ring::Ring(const SharedRing& shared, std::span<const Octets> regions)
    : header_(shared.header),
      descriptors_(reinterpret_cast<Descriptor*>(shared.header + 1)),
      regions_(regions),
      interrupt_(shared.interrupt.get()),
      mask_(shared.size - 1U),
      tail_(header_->tail.load(std::memory_order_relaxed)),
      head_(tail_) {}

inline Ring::Buffer Ring::buffer(unsigned ahead) const {
    const volatile Descriptor& slot = descriptor(ahead);
    const std::size_t region = slot.region;
    const std::size_t offset = slot.offset;
    const std::size_t length = slot.length;
    const bool is_inside = region < regions_.size() && offset + length <= regions_[region].size();
    return {is_inside ? regions_[region].subspan(offset, length) : Octets{},
            (slot.flags & Descriptor::continued) != 0};
}

/// How many the server has. The head is in the client's cache too, so it is read only when they run short.
inline unsigned Ring::slots() {
    if (header_ != nullptr && static_cast<std::uint16_t>(head_ - tail_) < 2 * max_burst) {
        head_ = header_->head.load(std::memory_order_acquire);
    }
    return static_cast<std::uint16_t>(head_ - tail_);
}

template <bool to_write>
[[gnu::always_inline]] inline void Ring::prefetch(unsigned position, unsigned slots,
                                                  std::size_t most_octets) {
    for (const unsigned end = std::min(position + prefetch_distance, slots); prefetched_ < end;
         ++prefetched_) {
        if (prefetched_ + prefetch_distance < slots) {
            fetch_line<to_write>(&descriptor(prefetched_ + prefetch_distance));
        }
        const Octets octets = buffer(prefetched_).octets;
        const std::size_t size = std::min({octets.size(), most_octets, most_prefetched});
        for (std::size_t at = 0; at < size; at += RTE_CACHE_LINE_SIZE) {
            fetch_line<to_write>(&octets[at]);
        }
    }
}

inline void Ring::release(unsigned slots) {
    tail_ += slots;
    prefetched_ -= std::min(prefetched_, slots);
    header_->tail.store(tail_, std::memory_order_release);
}

unsigned Ring::receive(Frames frames, const FrameSource& source, Counters& counters) {
    const unsigned filled = slots();
    const unsigned wanted = std::min<unsigned>(filled, frames.size());
    if (wanted == 0 || rte_pktmbuf_alloc_bulk(source.ordinary, frames.data(), wanted) != 0) {
        return 0;
    }
    unsigned count = 0;
    for (; count < wanted; ++count) {
        prefetch<false>(count, filled, most_prefetched);
        const auto [octets, continued] = buffer(count);
        if (continued || octets.empty() || octets.size() > source.ordinary_room) [[unlikely]] {
            rte_pktmbuf_free_bulk(&frames[count], wanted - count);
            break;
        }
        set_length(frames[count], octets.size());
        std::memcpy(octets_of(frames[count]).data(), octets.data(), octets.size());
    }
    release(count);
    return count == wanted ? count : count + receive_chain(frames.subspan(count), source, counters);
}

/// Takes or drops the one frame at the tail, whatever its descriptors say.
unsigned Ring::receive_chain(Frames frames, const FrameSource& source, Counters& counters) {
    std::array<std::uint8_t, longest_datagram> whole;
    std::size_t size = 0;
    unsigned used = 0;
    bool is_intact = true;
    bool continued = true;
    for (const unsigned filled = slots(); continued && used < filled; ++used) {
        const Buffer part = buffer(used);
        if (size + part.octets.size() <= whole.size()) {
            std::copy(part.octets.begin(), part.octets.end(), whole.begin() + size);
        }
        size += part.octets.size();
        is_intact = is_intact && !part.octets.empty();
        continued = part.continued;
    }
    release(used);
    is_intact = is_intact && !continued;
    frames[0] = is_intact && size <= whole.size() ? source.copy({whole.data(), size}) : nullptr;
    if (frames[0] != nullptr) {
        return 1;
    }
    counters.received.add();
    counters.count(!is_intact ? Drop::truncated : size > whole.size() ? Drop::too_big : Drop::no_buffer);
    return 0;
}

unsigned Ring::transmit(Frames frames) {
    const unsigned empty = slots();
    unsigned used = 0;
    unsigned sent = 0;
    for (; sent < frames.size() && used < empty; ++sent) {
        const Octets frame = octets_of(frames[sent]);
        prefetch<true>(used, empty, frame.size());
        if (const Octets room = buffer(used).octets; frame.size() <= room.size()) [[likely]] {
            std::memcpy(room.data(), frame.data(), frame.size());
            descriptor(used).flags = 0;
            descriptor(used++).length = frame.size();
        } else if (const unsigned taken = transmit_chain(frame, used, empty); taken != 0) {
            used += taken;
        } else {
            break;
        }
    }
    if (used != 0) {
        release(used);
        if ((header_->flags.load(std::memory_order_relaxed) & RingHeader::receiver_polls) == 0) {
            eventfd_write(interrupt_, 1);
        }
    }
    return sent;
}

unsigned Ring::transmit_chain(ByteView frame, unsigned first, unsigned slots) {
    unsigned end = first;
    for (std::size_t room = 0; room < frame.size(); ++end) {
        const std::size_t more = end < slots ? buffer(end).octets.size() : 0;
        if (more == 0) {
            return 0;
        }
        room += more;
    }
    for (unsigned slot = first; slot < end; ++slot) {
        const Octets room = buffer(slot).octets;
        const std::size_t size = std::min(room.size(), frame.size());
        std::copy_n(frame.begin(), size, room.begin());
        frame = frame.subspan(size);
        descriptor(slot).flags = slot + 1 < end ? Descriptor::continued : 0;
        descriptor(slot).length = size;
    }
    return end - first;
}

}  // namespace hnbgw::dplane::memif
