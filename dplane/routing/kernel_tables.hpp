#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "shared/address.hpp"

namespace hnbgw::dplane {

struct RouteQuery {
    IpAddress peer;
    std::optional<IpAddress> source{};  ///< For policy rules
    unsigned interface = 0;             ///< If set, only routes through it count
};

struct KernelRoute {
    unsigned interface = 0;  ///< Zero for a blackhole, unreachable or prohibit route
    IpAddress via;           ///< The peer itself if it is on the link
    std::optional<IpAddress> source{};
    unsigned mtu = 0;       ///< Zero if the route has none of its own
    bool is_local = false;  ///< The peer is this host
};

struct NeighbourKey {
    unsigned interface = 0;
    IpAddress address;

    friend bool operator==(const NeighbourKey&, const NeighbourKey&) = default;
    friend bool operator<(const NeighbourKey& a, const NeighbourKey& b) {
        return a.interface != b.interface ? a.interface < b.interface : a.address < b.address;
    }
};

struct NeighbourState {
    std::optional<MacAddress> mac{};
    /// The kernel has let the entry lapse, and does nothing about it until somebody uses it.
    bool lapsed = true;
};

class KernelObserver {
public:
    virtual ~KernelObserver() = default;

    /// Routes within the prefix may have changed, or any if there is none.
    virtual void on_routes_changed(const std::optional<IpPrefix>& within) = 0;
    virtual void on_neighbour(const NeighbourKey& key, const NeighbourState& state) = 0;
    /// A router says so of an IPv6 packet from `source`. Anybody can claim that.
    virtual void on_packet_too_big(const IpAddress& source, const IpAddress& peer, unsigned mtu) = 0;
    virtual void on_notifications_lost() = 0;
};

/// The kernel's routes and neighbours. Routes are asked for, not copied, so that rules, multipath routes and
/// next-hop objects mean exactly what they mean to the kernel.
class KernelTables {
public:
    [[nodiscard]] static Result<std::unique_ptr<KernelTables>> open();
    virtual ~KernelTables() = default;

    [[nodiscard]] virtual std::optional<KernelRoute> route(const RouteQuery& query) = 0;
    [[nodiscard]] virtual NeighbourState neighbour(const NeighbourKey& key) = 0;
    /// Makes the kernel resolve or confirm a lapsed neighbour, as a packet of its own would.
    virtual void solicit(const NeighbourKey& key) = 0;

    /// Subscribes to changes. A descriptor is readable when `read_notifications` has work.
    [[nodiscard]] virtual Result<std::vector<int>> watch() = 0;
    virtual void read_notifications(KernelObserver& observer) = 0;
};

}  // namespace hnbgw::dplane
