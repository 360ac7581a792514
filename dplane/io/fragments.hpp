#pragma once

#include <rte_ip_frag.h>

#include <memory>

#include "dplane/ports/port.hpp"
#include "dplane/runtime/buffers.hpp"
#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {

/// Puts one worker's incoming fragments together. When the budget is used up the oldest give way, so
/// datagrams that never complete cannot keep others out.
class Reassembler {
public:
    /// Far shorter than a host's, because a late user packet is worthless and identifications wrap quickly.
    static constexpr Duration timeout = 1s;

    /// `budget` is in fragments. Throws std::bad_alloc.
    Reassembler(unsigned budget, const FrameSource& source, Counters& counters);

    /// Takes the fragment. Returns the datagram that it completes, or null.
    [[nodiscard]] rte_mbuf* add(rte_mbuf* fragment, TimePoint now);
    void expire(TimePoint now);
    [[nodiscard]] bool empty() const { return held() == 0; }
    /// From any thread.
    [[nodiscard]] unsigned held() const { return held_.get(); }
    [[nodiscard]] unsigned budget() const { return budget_; }

private:
    [[nodiscard]] rte_mbuf* insert(rte_mbuf* fragment, const IpPacket& packet, TimePoint now);
    [[nodiscard]] rte_mbuf* finish(rte_mbuf* chain, bool is_v4);
    void free_death_row();

    unsigned budget_;
    BasicCounter<unsigned> held_;
    const FrameSource& source_;
    Counters& counters_;
    std::unique_ptr<rte_ip_frag_tbl, void (*)(rte_ip_frag_tbl*)> table_;
    rte_ip_frag_death_row death_row_{};
};

/// Cuts outgoing packets to size.
class Fragmenter {
public:
    explicit Fragmenter(const FrameSource& source);

    /// Takes a frame with its Ethernet header and finished checksums. Returns the fragments, which are valid
    /// until the next call, or why they cannot be made.
    [[nodiscard]] Result<Frames, Drop> cut(rte_mbuf* frame, unsigned longest_frame);

private:
    const FrameSource& source_;
    std::uint32_t identification_;
    std::array<rte_mbuf*, 32> fragments_{};
};

}  // namespace hnbgw::dplane
