#pragma once

#include <vector>

#include "bench/sim/traffic/counters.hpp"
#include "shared/time.hpp"

namespace hnbgw::sim {

/// The calls of a directed run, by how they fared.
struct CallCounters {
    std::uint64_t running = 0;
    std::uint64_t completed = 0;
    std::uint64_t cleared = 0;    ///< Lost a node, and the gateway released the other side
    std::uint64_t kept = 0;       ///< Lost one core node, and went on with the other
    std::uint64_t abandoned = 0;  ///< Lost a node in the middle of a procedure
    std::uint64_t unclaimed_messages = 0;
};

/// All that a run found out.
struct Results {
    MediaCounters traffic;
    std::vector<std::string> site_names;

    std::optional<CallCounters> calls;
    PerDomain<std::uint64_t> resets;  ///< From the gateway
    std::uint64_t handovers = 0;
    std::uint64_t core_messages_during_handovers = 0;
    std::vector<Duration> switch_times;
    std::vector<Duration> first_downlink_times;
    std::vector<Duration> release_times;

    std::vector<std::string> faults;
    bool interrupted = false;
    bool tolerates_loss = false;

    /// Keeps the first few; the rest would only repeat them.
    void add_fault(std::string text) {
        constexpr std::size_t most_kept = 30;
        if (faults.size() < most_kept) {
            faults.push_back(std::move(text));
        }
    }
};

/// With a fault for each counter that should be zero and is not. Returns whether there is no fault at all.
/// The JSON of a directed run is one line.
bool print_report(const Results& results, bool as_json);

}  // namespace hnbgw::sim
