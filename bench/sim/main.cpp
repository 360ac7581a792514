#include <csignal>

#include "bench/sim/directed/director.hpp"
#include "bench/sim/run/capture.hpp"
#include "bench/sim/scenario/scenario.hpp"
#include "shared/descriptor_limit.hpp"
#include "shared/log.hpp"

namespace hnbgw::sim {
namespace {

constexpr int interrupted_status = 130;

void simulate(const Options& options, Results& results) {
    for (const int number : {SIGINT, SIGTERM}) {
        std::signal(number, [](int /*number*/) { World::stop_requested = true; });
    }
    EventLoop loop;
    const auto transport = value_or_fault(sctp::open_transport(loop, options.sctp));
    const auto on_fault = std::bind_front(&Results::add_fault, &results);
    World world{{loop.timers(), *transport, on_fault}, options, loop, results};
    const auto play = [&] { options.directed ? run_directed(world) : run_scenario(world); };
    options.capture.empty() ? play() : capture_during(play, loop, options.capture);
}

int run(const Options& options) {
    log::set_level(log::Level::error);
    raise_descriptor_limit();
    Results results;
    results.tolerates_loss = options.traffic.tolerate_loss;
    try {
        simulate(options, results);
    } catch (const std::exception& error) {
        results.add_fault(error.what());
    }
    const bool passed = print_report(results, options.json);
    return results.interrupted ? interrupted_status : passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace
}  // namespace hnbgw::sim

int main(int argc, char** argv) {
    return hnbgw::sim::run(hnbgw::sim::parse_options(argc, argv));
}
