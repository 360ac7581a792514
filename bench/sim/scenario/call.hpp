#pragma once

#include "bench/sim/scenario/phone.hpp"

namespace hnbgw::sim {

/// Registers the phone, opens its connections, sets up their bearers and starts the traffic.
Task<> start_call(Phone& phone, Cell& cell);

/// Has its core nodes ask the phone for its identity, which shows that signalling reaches its cell.
Task<> check_signalling(Phone& phone);

/// The source answers Iu Release Command in each domain.
Task<> answer_iu_release(const Phone& phone, UeContext& context);

/// The core releases the connections of `core_leg`, and the cell of `leg` de-registers the phone.
Task<> release_from_core(const Phone& phone, CoreLeg& core_leg, CellLeg& leg, ranap::Cause cause);

/// Stops the traffic, waits for the last packets, and releases everything.
Task<> end_call(Phone& phone);

}  // namespace hnbgw::sim
