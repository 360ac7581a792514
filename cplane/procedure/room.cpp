#include "cplane/procedure/room.hpp"

#include <algorithm>

#include "cplane/runtime/memory_reserve.hpp"

namespace hnbgw {

bool Room::counted_unless(bool has_room, Count refusals) {
    if (!has_room) {
        counters.add(refusals);
    }
    return has_room;
}

bool Room::has_memory(bool urgent) {
    using enum MemoryReserve::Level;
    const MemoryReserve::Level level = MemoryReserve::level();
    if (level != whole && !memory_shortage.running()) {
        log::warning(
            "memory has run out, so the gateway takes on no more than it has: raise its memory limit");
        watch_reserve();
    }
    return counted_unless(urgent ? level != low : level == whole, Count::memory_refusals);
}

/// Tries to refill the reserve each second, until it is whole.
void Room::watch_reserve() {
    timers.start(memory_shortage, 1s, [this] {
        MemoryReserve::refill();
        if (MemoryReserve::level() == MemoryReserve::Level::whole) {
            log::info("there is enough memory again");
        } else {
            watch_reserve();
        }
    });
}

bool Room::for_neighbour(Cell& sender, sctp::AssociationId receiver, std::size_t octets, bool is_awaited) {
    constexpr std::size_t octets_per_charge = 256;
    const Rate little = Rate::per_second(64);
    const bool has_sent_little = !sender.to_neighbours.empty(little, now());
    const std::size_t queue = settings.iuh.send_queue_bytes;
    const std::size_t backlog = transport.backlog(receiver);
    const bool has_room = octets <= std::min(queue / 2, max_neighbour_message) &&
                          (backlog == 0 || ((has_sent_little || is_awaited) && backlog + octets < queue / 4));
    if (has_room && has_sent_little) {
        sender.to_neighbours.spend(little, now(), 1 + octets / octets_per_charge);
    }
    return counted_unless(has_room, Count::neighbour_messages_refused);
}

void Room::charge(Throttle& throttle, std::size_t bytes) {
    // Decoding and relaying cost by the octet.
    constexpr std::size_t bytes_per_charge = 1024;
    const Rate rate = Rate::per_second(settings.iuh.messages_per_second);
    throttle.messages.spend(rate, now(), 1 + bytes / bytes_per_charge);
    if (const Duration pause = throttle.messages.wait(rate, now()); pause != Duration::zero()) {
        counters.add(Count::iuh_throttled);
        transport.set_reading(throttle.association, false);
        deadlines.start(throttle, pause);
    }
}

}  // namespace hnbgw
