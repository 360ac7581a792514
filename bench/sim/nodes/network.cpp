#include "bench/sim/nodes/network.hpp"

namespace hnbgw::sim {

Network::Network(World& its_world) : world(its_world) {
    for (std::uint32_t index = 0; index < world.options.cells; ++index) {
        world.results.site_names.push_back(cells.emplace_back(world, index).name);
    }
    if (world.options.may_use(Way::core)) {
        macro_media.emplace(world.loop, world.options.macro_media, world.results.traffic);
        world.results.site_names.emplace_back("macro");
    }
}

Task<> Network::run(std::function<Task<>()> calls) {
    try {
        co_await start_core();
        co_await start_cells();
        co_await calls();
        std::ranges::for_each(cells, &Cell::leave);
        stp.close();
        world.narrate("The cells have de-registered");
    } catch (const Fault& fault) {
        world.results.add_fault(fault.what());
    }
}

Task<> Network::start_core() {
    world.narrate("The STP listens on {} and waits for the gateway", world.options.stp);
    co_await script.until([this] { return stp.is_active(); }, "the gateway's M3UA link");

    // A gateway that still has calls of an earlier run takes the core for the same, and sends no Reset.
    constexpr Duration time_for_gateway = 1s;
    const auto both_reset = [this] { return core.cs.gateway() && core.ps.gateway(); };
    const bool reset_by_gateway = co_await script.at_most(time_for_gateway, both_reset);
    if (const auto gateway = stp.gateway(); gateway && !reset_by_gateway) {
        core.cs.reset(*gateway);
        core.ps.reset(*gateway);
    }
    const std::string awaited = fmt::format("RANAP Reset with the MSC at {} and the SGSN at {}",
                                            world.options.point_codes.cs, world.options.point_codes.ps);
    co_await script.until(both_reset, awaited);
    world.narrate("M3UA is up, and RANAP Reset is acknowledged in both domains");
}

Task<> Network::start_cells() {
    constexpr std::size_t most_told = 4;
    for (Cell& each : cells) {
        co_await each.join();
        if (each.index < most_told) {
            world.narrate("{} has registered from {} and is part of RNC {}", each.name, each.media.address(),
                          each.rnc);
        }
    }
    if (cells.size() > most_told) {
        world.narrate("All {} cells have registered", cells.size());
    }
    if (world.options.garbage) {
        for (Cell& each : cells) {
            co_await each.send_garbage();
        }
        world.narrate("Each cell has sent undecodable signalling, and got Error Indication");
    }
    if (world.options.may_use(Way::iurh)) {
        for (Cell& each : cells) {
            co_await each.set_up_iurh(cell(each.index + 1));
        }
        world.narrate("Each cell has set up Iurh with its neighbour, through the gateway");
    }
}

}  // namespace hnbgw::sim
