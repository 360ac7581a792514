#pragma once

#include "cplane/procedure/procedure.hpp"

namespace hnbgw {

/// Of one IMSI or other identity. Every look-up of a phone visits them all.
inline constexpr std::size_t max_contexts_per_phone = 32;
/// Of what a target has to say to the source, which the gateway must keep for a while.
inline constexpr std::size_t max_kept_answer = 8192;
/// Any stack's send buffer takes this much.
inline constexpr std::size_t max_neighbour_message = 64 * 1024;

/// Whether there is room for something new. A function that says no has counted that, and the caller refuses.
struct Room : Procedure {
    Timers& timers;
    sctp::Transport& transport;
    Timer memory_shortage{};  ///< Runs while the reserve is known not to be whole

    /// What serves a running call or an emergency goes on until the memory reserve is low.
    [[nodiscard]] bool has_memory(bool urgent);
    /// While memory is short, a table may only fill the places that others have left.
    [[nodiscard]] bool has_memory_in(const auto& table, bool urgent = false) {
        return has_memory(urgent || !table.at_peak());
    }
    /// For a further context of a phone that has `contexts`.
    [[nodiscard]] bool for_namesake(std::size_t contexts) {
        return counted_unless(contexts < max_contexts_per_phone, Count::namesakes_refused);
    }
    /// For a message from another cell, which must not overflow this one's send queue and so cut it off. Once
    /// anything waits there, the room is for senders that have sent little, and for what the receiver awaits.
    [[nodiscard]] bool for_neighbour(Cell& sender, sctp::AssociationId receiver, std::size_t octets,
                                     bool is_awaited = false);
    [[nodiscard]] bool to_keep(std::size_t octets) {
        return counted_unless(octets <= max_kept_answer, Count::neighbour_messages_refused);
    }
    [[nodiscard]] bool counted_unless(bool has_room, Count refusals);

    /// Counts one message against iuh.messages_per_second. Past that, the association is not read for a
    /// while, which holds the sender back through its window and loses nothing.
    void charge(Throttle& throttle, std::size_t bytes);

private:
    void watch_reserve();
};

}  // namespace hnbgw
