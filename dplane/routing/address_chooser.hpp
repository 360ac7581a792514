#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "dplane/routing/kernel_tables.hpp"
#include "dplane/routing/local_address.hpp"
#include "dplane/routing/routed_port.hpp"
#include "shared/flow.hpp"

namespace hnbgw::dplane {

using AddressFilter = std::function<bool(AddressIndex)>;

/// Decides which of the gateway's addresses a peer is given.
class AddressChooser {
public:
    AddressChooser(std::span<const RoutedPort> ports, KernelTables& kernel);

    [[nodiscard]] std::span<const LocalAddress> addresses() const { return addresses_; }
    /// Among addresses that suit the peer equally, the next one that is `preferred`, if any is.
    [[nodiscard]] Result<AddressIndex> choose(Side side, const IpAddress& peer,
                                              const AddressFilter& preferred = {});
    /// Fails where no route or neighbour could ever carry packets between the two.
    [[nodiscard]] Result<> check_reach(AddressIndex from, const IpAddress& peer);

private:
    /// How well a port reaches a peer; later is better.
    enum class Reach : std::uint8_t { unknown, by_gateway, by_route, on_link };
    struct Way {
        PortIndex port = 0;
        Reach reach = Reach::unknown;
        /// An address in the subnet by which packets leave.
        IpAddress near;
    };

    /// The addresses of one family that face one side.
    struct Candidates {
        std::vector<PortIndex> ports;
        std::vector<AddressIndex> addresses;
        bool all_alike = true;
    };

    [[nodiscard]] Candidates find_candidates(Side side, IpFamily family) const;
    [[nodiscard]] Way way_from(PortIndex port, const IpAddress& peer);
    [[nodiscard]] std::vector<AddressIndex> narrow(const Candidates& candidates, const IpAddress& peer);
    [[nodiscard]] AddressIndex take_turn(Side side, std::span<const AddressIndex> equals,
                                         const AddressFilter& preferred);

    std::span<const RoutedPort> ports_;
    KernelTables& kernel_;
    std::vector<LocalAddress> addresses_;
    std::vector<IpPrefix> prefixes_;
    std::array<std::array<Candidates, 2>, 2> candidates_;  ///< By side, then family
    /// By side, then the first address of a group. Were the sides to share one, each could get only half.
    std::array<std::array<unsigned, max_addresses>, 2> turns_{};
};

}  // namespace hnbgw::dplane
