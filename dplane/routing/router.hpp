#pragma once

#include <deque>
#include <map>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "dplane/fair_limiter.hpp"
#include "dplane/routing/kernel_tables.hpp"
#include "dplane/routing/next_hop_table.hpp"
#include "dplane/routing/routed_port.hpp"
#include "shared/time.hpp"
#include "shared/userplane.hpp"

namespace hnbgw::dplane {

/// Keeps the next-hop table true to the settings and the kernel, for the peers that bearers use.
class Router final : public KernelObserver {
public:
    /// How long a next hop outlives its last user. Frames that wait for a neighbour have gone by then.
    static constexpr Duration linger = 10s;
    static constexpr Duration path_mtu_lifetime = 10min;  ///< RFC 8201 4

    Router(std::span<const RoutedPort> ports, KernelTables& kernel, NextHopTable& table,
           KnownPeers& known_peers, std::uint32_t capacity = max_next_hops - 1);

    [[nodiscard]] Result<NextHopId> acquire(PortIndex from, const IpAddress& peer);
    void release(NextHopId id);
    /// No id is freed for the next `linger`.
    void postpone_reuse() { reuse_from_ = now_ + linger; }
    [[nodiscard]] PoolReport usage() const {
        return {"next_hops", hops_.size() - 1 - free_ids_.size(), capacity_};
    }

    /// A few times a second: retries neighbours, and forgets what is old.
    void tick(TimePoint now);
    /// Asks anew for a bounded number of routes that may have changed. True if more remain.
    bool follow_routes();
    /// Whether a next hop has been resolved or lost since the last call, so that held frames can go.
    [[nodiscard]] bool take_changes_for_workers() { return std::exchange(changes_for_workers_, false); }

    void on_routes_changed(const std::optional<IpPrefix>& within) override;
    void on_neighbour(const NeighbourKey& key, const NeighbourState& state) override;
    void on_packet_too_big(const IpAddress& source, const IpAddress& peer, unsigned mtu) override;
    void on_notifications_lost() override;

private:
    struct Neighbour {
        NeighbourState state;
        std::unordered_set<std::uint32_t> hops;
        bool retry_queued = false;
    };
    using Neighbours = std::map<NeighbourKey, Neighbour>;

    struct Hop {
        IpAddress peer;
        PortIndex from = 0;
        PortIndex leaves_by = 0;
        bool exists = false;
        bool lingering = false;
        unsigned mtu = 0;
        unsigned path_mtu = 0;  ///< Zero unless a router has complained lately
        std::uint32_t users = 0;
        TimePoint last_released{};
        Neighbours::value_type* neighbour = nullptr;
    };

    /// Where routes may have changed.
    struct Changes {
        bool everywhere = false;
        bool neighbours_too = false;
        std::vector<IpPrefix> within;

        [[nodiscard]] bool any() const { return everywhere || !within.empty(); }
        [[nodiscard]] bool cover(const IpAddress& peer) const;
    };

    [[nodiscard]] IpAddress representative(PortIndex from, const IpAddress& peer) const;
    [[nodiscard]] std::optional<PortIndex> port_of(unsigned interface) const;
    [[nodiscard]] std::optional<KernelRoute> find_route(const Hop& hop);
    void resolve(std::uint32_t id);
    void attach(std::uint32_t id, const NeighbourKey& key);
    void detach(std::uint32_t id);
    void publish(std::uint32_t id, const std::optional<MacAddress>& destination);
    void update(Neighbours::value_type& neighbour, const NeighbourState& state);
    void retry_neighbours();
    void forget_path_mtus();
    void free_unused();

    std::span<const RoutedPort> ports_;
    KernelTables& kernel_;
    NextHopTable& table_;
    KnownPeers& known_peers_;
    std::uint32_t capacity_;

    std::deque<Hop> hops_{1};
    std::vector<std::unordered_map<IpAddress, std::uint32_t>> ids_;  ///< By port
    std::vector<std::uint32_t> free_ids_;
    std::deque<std::pair<TimePoint, std::uint32_t>> lingering_;
    std::deque<std::pair<TimePoint, std::uint32_t>> narrow_paths_;
    Neighbours neighbours_;
    std::deque<std::pair<TimePoint, NeighbourKey>> retries_;

    Changes sweeping_;
    Changes after_sweep_;
    std::uint32_t sweep_position_ = 0;
    TimePoint now_{};
    TimePoint reuse_from_{};
    bool changes_for_workers_ = false;
};

}  // namespace hnbgw::dplane
