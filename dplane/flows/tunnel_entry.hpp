#pragma once

#include "dplane/flows/flow_entry.hpp"

namespace hnbgw::dplane {

/// One direction of a GTP-U flow.
struct alignas(64) TunnelEntry {
    RecordRef ref;
    std::uint32_t teid = 0;  ///< The gateway's. Fixed while the entry has a record

    // The owner's.
    FastPathRoute route;
    std::uint32_t to_teid = 0;
    AddressIndex local = 0;
    std::uint8_t dscp = 0;
    Ownership ownership;
    Volume volume;

    // Other workers count here, with atomic additions.
    std::atomic<std::uint64_t> non_owner_packets{0};
    std::atomic<std::uint64_t> non_owner_bytes{0};

    /// Where packets from that side's peer go, if they only need new headers. Otherwise null.
    [[nodiscard]] static const Leg* sole_receiver(const FlowRecord& record, Side from,
                                                  const RelayPolicy& policy) {
        const Leg& cell = record.downlink == Downlink::serving ? record.serving : record.target;
        const Leg& to = from == Side::cell ? record.core : cell;
        const bool is_bicast = from == Side::core && record.downlink == Downlink::both;
        return record.peer(from).signalled && to.signalled && !is_bicast &&
                       policy.allows_fast_path(record, from)
                   ? &to
                   : nullptr;
    }

    /// Returns false, and changes nothing, if packets from that side need the whole record.
    bool cache_route(const FlowRecord& record, Side from, const RelayPolicy& policy) {
        const Leg* const to = sole_receiver(record, from, policy);
        if (to == nullptr || !FastPathRoute::suits(record.peer(from), *to)) {
            return false;
        }
        route = FastPathRoute::between(record.peer(from), *to);
        to_teid = to->association;
        local = to->local;
        dscp = policy.dscp(record);
        return true;
    }

    /// The work of any worker that relays a packet by the record: it counts, and the owner prepares the
    /// fast path for the next packet.
    void account(RecordRef::Value seen, const FlowRecord& record, std::size_t size, WorkerId worker,
                 const RelayPolicy& policy) {
        if (ownership.claim(worker) != worker) {
            non_owner_packets.fetch_add(1, std::memory_order_relaxed);
            non_owner_bytes.fetch_add(size, std::memory_order_relaxed);
            return;
        }
        volume.add(size);
        if (seen.fast_path_owner() != worker && cache_route(record, sender_of(teid), policy)) {
            ref.enable_fast_path(seen, worker);
        }
    }

    /// A TEID's lowest bit says which side it was given to.
    [[nodiscard]] static Side sender_of(std::uint32_t teid) { return static_cast<Side>(teid & 1U); }
};
static_assert(sizeof(TunnelEntry) == 64);

}  // namespace hnbgw::dplane
