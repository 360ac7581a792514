#pragma once

#include "bench/sim/run/world.hpp"

namespace hnbgw::sim {

/// A run with --directed: phones come and go, and nodes fail and return on command.
void run_directed(World& world);

}  // namespace hnbgw::sim
