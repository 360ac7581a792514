#pragma once

#include <deque>

#include "bench/sim/nodes/cell.hpp"
#include "bench/sim/nodes/core_node.hpp"

namespace hnbgw::sim {

/// Everything around the gateway: the cells, the core and the macro network.
class Network {
public:
    /// Faults if an address is not this host's or is in use.
    explicit Network(World& its_world);

    /// Waits for the gateway's link to the core, registers the cells, plays `calls`, and de-registers the
    /// cells. Records faults and throws none.
    Task<> run(std::function<Task<>()> calls);

    [[nodiscard]] Cell& cell(std::size_t index) { return cells.at(index % cells.size()); }
    /// Sites are the cells, by their index, and then the macro network.
    [[nodiscard]] std::uint32_t macro_site() const { return cells.size(); }

    World& world;
    Waiter script = world.new_waiter();  ///< Of the run as a whole
    peers::Stp stp{world, world.options.stp, world.options.point_codes, [this] { script.wake(); }};
    PerDomain<CoreNode> core{{world, stp, Domain::cs, script}, {world, stp, Domain::ps, script}};
    MediaHost core_media{world.loop, world.options.core_media, world.results.traffic};
    std::optional<MediaHost> macro_media;
    std::deque<Cell> cells;

private:
    Task<> start_core();
    Task<> start_cells();
};

}  // namespace hnbgw::sim
