#include <sys/epoll.h>
#include <sys/signalfd.h>

#include <csignal>

#include "bench/sim/directed/director.hpp"
#include "bench/sim/run/capture.hpp"
#include "bench/sim/scenario/scenario.hpp"
#include "shared/descriptor_limit.hpp"
#include "shared/log.hpp"

namespace hnbgw::sim {
namespace {

constexpr int interrupted_status = 130;

/// SIGINT and SIGTERM come there instead.
FileDescriptor open_stop_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    return FileDescriptor(signalfd(-1, &signals, SFD_CLOEXEC));
}

void simulate(const Options& options, Results& results) {
    const FileDescriptor signals = open_stop_signals();
    EventLoop loop;
    std::optional<Capture> capture;
    if (!options.capture.empty()) {
        capture.emplace(loop, options.capture);
    }
    const auto transport = value_or_fault(sctp::open_transport(loop, options.sctp));
    const auto on_fault = std::bind_front(&Results::add_fault, &results);
    World world{{loop.timers(), *transport, on_fault}, options, loop, results};
    const auto on_signal = [&](std::uint32_t) {
        world.stop_requested = true;
        loop.unwatch(signals.get());
    };
    require(loop.watch(signals.get(), EPOLLIN, on_signal), "cannot watch for signals");
    options.directed ? run_directed(world) : run_scenario(world);
    if (capture) {
        capture->finish();
    }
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
    const auto options = hnbgw::sim::parse_options(argc, argv);
    return options ? hnbgw::sim::run(*options) : options.error();
}
