#pragma once

#include <list>
#include <map>
#include <tuple>

#include "cplane/sctp/user/wire.hpp"

namespace hnbgw::sctp {

/// Packets that wait, in one queue for each origin. All but `add` need it not to be empty.
class FairQueue {
public:
    struct Held {
        Hop hop;
        Bytes octets;
        TimePoint since;
    };
    enum class End : std::uint8_t { oldest, newest };

    /// A repetition replaces its original, and counts as the newest if `renew`. Answering each would make the
    /// wait longer, and so bring more of them.
    void add(const Hop& hop, const Packet& packet, TimePoint now, bool renew);
    /// From the queue whose turn it is.
    Held take_in_turn(End end);
    /// Of all queues.
    Held take(End end);

    [[nodiscard]] bool empty() const { return by_age_.empty(); }
    [[nodiscard]] TimePoint oldest_since() const { return by_age_.front().held.since; }
    /// Bytes of memory.
    [[nodiscard]] std::size_t cost() const { return cost_; }

private:
    /// What a repetition has in common with its original.
    using DuplicateKey = std::tuple<IpAddress, std::uint16_t, std::uint16_t, Chunk, std::uint32_t>;
    struct Entry;
    using Place = std::list<Entry>::iterator;
    struct Entry {
        Held held;
        std::map<DuplicateKey, Place>::iterator in_index;
        std::list<Place>::iterator in_queue;
    };
    struct Queue {
        std::list<Place> places;
        std::list<IpAddress>::iterator in_round_robin;
    };

    Held remove(Place place);

    std::list<Entry> by_age_;
    std::map<DuplicateKey, Place> index_;
    std::map<IpAddress, Queue> queues_;
    std::list<IpAddress> round_robin_;
    std::size_t cost_ = 0;
};

}  // namespace hnbgw::sctp
