#pragma once

#include <vector>

#include "dplane/ports/port.hpp"
#include "shared/time.hpp"

namespace hnbgw::dplane {

/// One worker's frames that wait for a neighbour's MAC address, oldest first.
class NeighbourQueue {
public:
    static constexpr unsigned capacity = 1024;
    /// So that a few dead peers leave room for the others.
    static constexpr unsigned capacity_per_hop = 128;
    /// As long as the kernel tries by default: three solicitations, a second apart.
    static constexpr Duration timeout = 3s;

    struct Entry {
        rte_mbuf* frame = nullptr;
        NextHopId hop;
        TimePoint deadline;
    };

    NeighbourQueue() { entries_.reserve(capacity); }

    [[nodiscard]] bool empty() const { return entries_.empty(); }
    /// From any thread.
    [[nodiscard]] unsigned size() const { return size_.get(); }
    [[nodiscard]] bool holds_for(NextHopId hop) const { return counts_[hop.value] != 0; }

    /// False if there is no room.
    [[nodiscard]] bool hold(NextHopId hop, rte_mbuf* frame, TimePoint now) {
        if (entries_.size() == capacity || counts_[hop.value] == capacity_per_hop) {
            return false;
        }
        ++counts_[hop.value];
        entries_.push_back({frame, hop, now + timeout});
        size_.add();
        return true;
    }

    /// Offers each entry in turn, and forgets those for which `take` returns true. It also tells `take`
    /// whether an earlier entry for the same hop has stayed.
    template <typename Take>
    void offer(Take take) {
        std::erase_if(entries_, [&](const Entry& entry) {
            const bool taken = take(entry, passed_over_[entry.hop.value]);
            counts_[entry.hop.value] -= taken ? 1 : 0;
            passed_over_[entry.hop.value] = passed_over_[entry.hop.value] || !taken;
            return taken;
        });
        for (const Entry& entry : entries_) {
            passed_over_[entry.hop.value] = false;
        }
        size_.set(entries_.size());
    }

private:
    std::vector<Entry> entries_;
    BasicCounter<unsigned> size_;
    std::vector<std::uint8_t> counts_ = std::vector<std::uint8_t>(max_next_hops);
    std::vector<bool> passed_over_ = std::vector<bool>(max_next_hops);
};

}  // namespace hnbgw::dplane
