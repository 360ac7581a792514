#pragma once

#include "dplane/ports/memif/connection.hpp"
#include "dplane/ports/port.hpp"
#include "dplane/runtime/buffers.hpp"

namespace hnbgw::dplane::memif {

/// The server's end of one ring, which either receives or transmits. Without a connection it has no slots.
///
/// Each descriptor and buffer was last touched by the client's core. Fetching them one after the other costs
/// several times as much as relaying the packet, so they are prefetched well before their turn.
class Ring {
public:
    Ring() = default;
    Ring(const SharedRing& shared, std::span<const Octets> regions);

    unsigned receive(Frames frames, const FrameSource& source, Counters& counters);
    /// Returns how many frames found room. They stay the caller's.
    unsigned transmit(Frames frames);

private:
    /// A descriptor, read once and checked.
    struct Buffer {
        Octets octets;  ///< Empty if it lies outside the shared memory
        bool continued;
    };

    [[nodiscard]] volatile Descriptor& descriptor(unsigned ahead) const {
        return descriptors_[(tail_ + ahead) & mask_];
    }
    [[nodiscard]] Buffer buffer(unsigned ahead) const;
    [[nodiscard]] unsigned slots();
    template <bool to_write>
    void prefetch(unsigned position, unsigned slots, std::size_t most_octets);
    void release(unsigned slots);

    unsigned receive_chain(Frames frames, const FrameSource& source, Counters& counters);
    /// Returns how many slots it took, or 0 if there are too few.
    unsigned transmit_chain(ByteView frame, unsigned first, unsigned slots);

    RingHeader* header_ = nullptr;
    volatile Descriptor* descriptors_ = nullptr;
    std::span<const Octets> regions_;
    int interrupt_ = -1;
    unsigned mask_ = 0;
    std::uint16_t tail_ = 0;
    std::uint16_t head_ = 0;   ///< As last seen
    unsigned prefetched_ = 0;  ///< Slots from the tail on
};

}  // namespace hnbgw::dplane::memif
