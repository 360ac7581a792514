#pragma once

#include "bench/sim/run/world.hpp"

namespace hnbgw::sim {

/// The run that the options describe: the network comes up, and every phone makes a call and is handed
/// back and forth, all at the same time.
void run_scenario(World& world);

}  // namespace hnbgw::sim
