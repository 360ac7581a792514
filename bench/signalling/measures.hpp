#pragma once

#include <map>

#include "bench/signalling/network.hpp"

namespace hnbgw::bench {

/// By name, the values of each run.
using Figures = std::map<std::string, std::vector<double>>;

[[nodiscard]] inline double microseconds(Duration time) {
    return std::chrono::duration<double, std::micro>(time).count();
}

/// CPU for each procedure with `ues` UEs and with 1,000, and memory and the longest pause with `ues`.
[[nodiscard]] Figures measure_scale(std::uint32_t ues, unsigned runs, unsigned batches);
/// The same but the pause, of a running daemon that has no cells yet.
[[nodiscard]] Figures measure_footprint(pid_t daemon, std::uint32_t ues, unsigned runs, unsigned batches);
/// Sets up bearers on a running daemon, lists them for hnbgw-load, and then takes commands, a line each:
/// "prepare" puts every bearer into bicast, "steadily" begins 10,000 handovers a second, and "complete" ends
/// either. "singly" plays 1,000 whole handovers, one at a time. At first and after each command it prints how
/// many handovers it has completed.
void roam(const Population& population, const std::string& bearers_path);
/// One run of handovers against a running daemon, by turns with round trips to `serve_echo`. It
/// prints a line when its calls are up, and begins when it reads one.
[[nodiscard]] Figures measure_switchover(Duration length);
/// Spins on the clock. Gives the quantiles of the time from a moment drawn at random until this thread next
/// ran, which is the least that a switch would wait for a worker on this core.
[[nodiscard]] Figures measure_pauses(Duration length);
/// Sends SCTP messages back as they came, for ever.
void serve_echo();
/// Takes the options of Google Benchmark.
void measure_codec(int argc, char** argv);

}  // namespace hnbgw::bench
