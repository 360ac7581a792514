#pragma once

#include <map>

#include "dplane/routing/kernel_tables.hpp"
#include "dplane/routing/routed_port.hpp"
#include "tests/dplane/support/packets.hpp"

namespace hnbgw::dplane::test {

[[nodiscard]] inline IpPrefix prefix(std::string_view text) {
    return IpPrefix::parse(text).value();
}

/// A DPDK port; with an interface, one that follows the kernel.
[[nodiscard]] inline RoutedPort routed_port(std::initializer_list<std::string_view> addresses,
                                            unsigned interface = 0, PortRole faces = PortRole::both) {
    RoutedPort port{
        .settings = {.driver = PortDriver::dpdk, .faces = faces}, .mac = gateway_mac, .interface = interface};
    for (const std::string_view address : addresses) {
        port.settings.addresses.push_back(prefix(address));
    }
    return port;
}

/// Of its routes, the first that matches wins.
class FakeKernel final : public KernelTables {
public:
    std::optional<KernelRoute> route(const RouteQuery& query) override {
        ++route_queries;
        for (const auto& [destination, found] : routes) {
            if (destination.contains(query.peer) &&
                (query.interface == 0 || query.interface == found.interface)) {
                KernelRoute answer = found;
                answer.via = found.via.is_unspecified() ? query.peer : found.via;
                return answer;
            }
        }
        return std::nullopt;
    }
    NeighbourState neighbour(const NeighbourKey& key) override { return neighbours[key]; }
    void solicit(const NeighbourKey& key) override { ++solicitations[key]; }
    Result<std::vector<int>> watch() override { return {}; }
    void read_notifications(KernelObserver& /*observer*/) override {}

    std::vector<std::pair<IpPrefix, KernelRoute>> routes;
    std::map<NeighbourKey, NeighbourState> neighbours;
    std::map<NeighbourKey, unsigned> solicitations;
    unsigned route_queries = 0;
};

}  // namespace hnbgw::dplane::test
