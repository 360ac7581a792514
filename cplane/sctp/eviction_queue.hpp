#pragma once

#include <map>
#include <set>

#include "shared/address.hpp"

namespace hnbgw::sctp {

/// Chooses which of the peers that have yet to prove themselves makes way for a newcomer. No address has a
/// quota, since any number of cells may share one; but one that crowds the queue pushes out only its own.
class EvictionQueue {
public:
    /// A lower serial is an older one. Does nothing if it is here already.
    void add(std::uint64_t serial, const IpAddress& address);
    /// Does nothing if it is not here.
    void remove(std::uint64_t serial);

    [[nodiscard]] std::size_t size() const { return origins_.size(); }
    /// The oldest of the origin that has most, if that is over a quarter; else the oldest of all.
    /// It must not be empty.
    [[nodiscard]] std::uint64_t victim() const;

private:
    std::map<std::uint64_t, IpAddress> origins_;
    std::map<IpAddress, std::set<std::uint64_t>> serials_;
    std::set<std::pair<std::size_t, IpAddress>> by_count_;
};

}  // namespace hnbgw::sctp
