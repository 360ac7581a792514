#pragma once

#include "bench/sim/nodes/network.hpp"

namespace hnbgw::sim {

using peers::endpoint_in, peers::rab_of;

/// The leg of a phone's call in one cell, or in the macro network.
struct CellLeg {
    std::unique_ptr<UeContext> context;  ///< None in the macro network
    std::unique_ptr<Termination> media;
    PerDomain<BearerEndpoint> uplink{};

    [[nodiscard]] Cell& cell() const { return context->cell; }
    void aim(Domain domain, const BearerEndpoint& endpoint) {
        uplink[domain] = endpoint;
        media->end(domain).aim(endpoint);
    }
    [[nodiscard]] PerDomain<asn1::TransportInfo> downlink() const;
};

/// The core's leg of a phone's call and data session. Only a relocation through the core replaces it.
struct CoreLeg {
    PerDomain<std::unique_ptr<IuConnection>> connections;  ///< None in the macro network
    std::unique_ptr<Termination> media;

    [[nodiscard]] ranap::RabSetup rab(Domain domain) const;
};

/// One phone and what every node holds for it. Its script plays cells and core in turn, and so can check
/// at one end what it sent at the other.
struct Phone {
    Phone(Network& its_network, std::uint32_t its_index, Service service);

    [[nodiscard]] bool uses(Domain domain) const { return std::ranges::count(domains, domain) != 0; }
    [[nodiscard]] IuConnection& core(Domain domain) const { return *core_leg.connections[domain]; }
    [[nodiscard]] CellLeg new_cell_leg(Cell& cell);
    [[nodiscard]] CoreLeg new_core_leg(std::uint32_t site);
    /// Keys that differ from phone to phone and domain to domain.
    [[nodiscard]] asn1::SecretBytes integrity_information(Domain domain) const;

    /// Faults if a cell or a core node has a message about the phone that the script has not read.
    void expect_no_more() const;
    void record(const Fault& fault) const { world.add_fault("phone {}, {}: {}", imsi, doing, fault.what()); }

    template <typename... Args>
    void narrate(fmt::format_string<Args...> format, Args&&... args) const {
        if (narrated) {
            world.narrate(format, std::forward<Args>(args)...);
        }
    }

    Network& network;
    World& world = network.world;
    std::uint32_t index;
    Imsi imsi = peers::imsi(index + 1);
    std::vector<Domain> domains;  ///< Those in which it has a connection
    bool has_bearers;
    bool narrated = false;
    std::string doing;                ///< For faults
    std::uint64_t core_messages = 0;  ///< All that the core has got about this phone
    Waiter script = world.new_waiter();
    Traffic traffic{index, world.options.traffic, world.results.traffic, world.timers, script};

    /// `former` stays open through the next handover, to catch late or stray packets.
    CellLeg serving, target, former;
    /// `other_core_leg` is the one that a relocation through the core is preparing, or has left.
    CoreLeg core_leg, other_core_leg;
};

}  // namespace hnbgw::sim
