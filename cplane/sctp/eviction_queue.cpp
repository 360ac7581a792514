#include "cplane/sctp/eviction_queue.hpp"

#include "cplane/runtime/origin.hpp"

namespace hnbgw::sctp {

void EvictionQueue::add(std::uint64_t serial, const IpAddress& address) {
    const IpAddress origin = origin_of(address);
    if (origins_.emplace(serial, origin).second) {
        std::set<std::uint64_t>& held = serials_[origin];
        by_count_.erase({held.size(), origin});
        held.insert(serial);
        by_count_.emplace(held.size(), origin);
    }
}

void EvictionQueue::remove(std::uint64_t serial) {
    const auto entry = origins_.extract(serial);
    if (!entry) {
        return;
    }
    const IpAddress& origin = entry.mapped();
    std::set<std::uint64_t>& held = serials_.at(origin);
    by_count_.erase({held.size(), origin});
    held.erase(serial);
    if (held.empty()) {
        serials_.erase(origin);
    } else {
        by_count_.emplace(held.size(), origin);
    }
}

std::uint64_t EvictionQueue::victim() const {
    const auto& [count, origin] = *by_count_.rbegin();
    return count > std::max<std::size_t>(1, size() / 4) ? *serials_.at(origin).begin()
                                                        : origins_.begin()->first;
}

}  // namespace hnbgw::sctp
