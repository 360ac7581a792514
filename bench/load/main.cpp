#include <sched.h>

#include <algorithm>
#include <iostream>
#include <sstream>

#include "bench/load/sprints.hpp"

namespace hnbgw::load {
namespace {

std::string latencies_as_json(const Latencies& latencies) {
    const auto microseconds = [&](double share) { return latencies.quantile(share) / 1e3; };
    return latencies.empty()
               ? "{}"
               : fmt::format(R"({{"p50": {}, "p99": {}, "p99.9": {}, "max": {}}})", microseconds(0.5),
                             microseconds(0.99), microseconds(0.999), microseconds(1));
}

using Generators = std::deque<Generator>;

double in_seconds(Duration time) {
    return std::chrono::duration<double>(time).count();
}

/// Takes the generators' counters. With sprints, the rate is theirs.
std::string report(Generators& generators, Duration took, const Sprints& sprints = {}) {
    Counters counters = generators.front().take_counters();
    std::uint64_t moves = generators.front().moves();
    for (auto other = std::next(generators.begin()); other != generators.end(); ++other) {
        const Counters more = other->take_counters();
        for (const auto count : {&Counters::sent, &Counters::correct, &Counters::wrong, &Counters::downlink,
                                 &Counters::copies}) {
            counters.*count += more.*count;
        }
        moves += other->moves();
    }
    const double rate = sprints.count == 0
                            ? static_cast<double>(counters.correct) / in_seconds(took)
                            : static_cast<double>(sprints.correct) / in_seconds(sprints.time + 1ns);
    return fmt::format(R"({{"seconds": {}, "sent": {}, "correct": {}, "wrong": {}, "lost": {}, "rate": {}, )"
                       R"("idle": {}, "latency_us": {}, "downlink": {}, "copies": {}, "moves": {}, )"
                       R"("sprints": {}, "dry_sprints": {}}})",
                       in_seconds(took), counters.sent, counters.correct, counters.wrong,
                       static_cast<std::int64_t>(counters.sent - counters.correct - counters.wrong), rate,
                       in_seconds(std::chrono::nanoseconds(counters.idle_nanoseconds)) / in_seconds(took),
                       latencies_as_json(counters.latencies), counters.downlink, counters.copies, moves,
                       sprints.count, sprints.dry);
}

/// One generator has the only queue, and the relay another core; or one of several relays has this core.
bool sweep(Generators& generators) {
    const auto waiting = generators.size() == 1 ? Generator::Waiting::spins : Generator::Waiting::naps;
    return std::all_of(generators.begin(), generators.end(),
                       [&](Generator& each) { return each.sweep(waiting); });
}

Result<std::string> answer(Generators& generators, const std::string& line) {
    constexpr double longest_run = 3600;
    const TimePoint began = Clock::now();
    if (line == "sweep") {
        std::ignore = sweep(generators);  // The counters show what did not come back
        return report(generators, Clock::now() - began);
    }
    std::istringstream words(line);
    double seconds = 0;
    double rate = 0;
    const bool in_sprints = line.ends_with(" sprints");
    if (!(words >> seconds) || seconds < 0.001 || seconds > longest_run ||
        (!in_sprints && (!(words >> rate) || rate < 0))) {
        return fail("expected SECONDS RATE [average], SECONDS sprints or sweep, for 0.001 to {} seconds",
                    longest_run);
    }
    const auto length = std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
    if (in_sprints) {
        return sprint(generators, length).map([&](const Sprints& sprints) {
            return report(generators, Clock::now() - began, sprints);
        });
    }
    if (generators.size() > 1) {
        return fail("several queues are only for sprints");
    }
    const auto pace = line.ends_with(" average") ? Generator::Pace::on_average : Generator::Pace::regardless;
    return report(generators, generators.front().run(length, rate, pace));
}

Result<> serve_runs(Generators& generators) {
    const TimePoint began = Clock::now();
    if (!sweep(generators)) {
        return fail("packets do not come back");
    }
    std::cout << report(generators, Clock::now() - began) << std::endl;
    for (std::string line; std::getline(std::cin, line);) {
        const Result<std::string> json = answer(generators, line);
        if (!json) {
            return failure_of(json);
        }
        std::cout << *json << std::endl;
    }
    return {};
}

Result<> generate(const Options& options) {
    cpu_set_t core{};
    CPU_SET(options.core, &core);
    if (sched_setaffinity(0, sizeof core, &core) != 0) {
        return fail("there is no core {}", options.core);
    }
    const Result<Links> links = options.memif.empty() ? open_dpdk_link(options) : open_memif_link(options);
    if (!links) {
        return failure_of(links);
    }
    Generators generators;
    for (const std::unique_ptr<Link>& link : *links) {
        Result<Flows> flows = read_flows(options, generators.size());
        if (!flows) {
            return failure_of(flows);
        }
        generators.emplace_back(options, *link, std::move(*flows));
    }
    return serve_runs(generators);
}

}  // namespace
}  // namespace hnbgw::load

int main(int count, char** arguments) {
    using namespace hnbgw::load;
    const auto options = parse_options({arguments + 1, arguments + count});
    if (!options) {
        std::cerr << "hnbgw-load: " << options.error().message << "\n\n" << usage;
        return 2;
    }
    if (const auto done = generate(*options); !done) {
        std::cerr << "hnbgw-load: " << done.error().message << '\n';
        return 1;
    }
    return 0;
}
