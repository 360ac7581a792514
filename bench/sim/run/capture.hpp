#pragma once

#include <string>

#include "cplane/runtime/event_loop.hpp"

namespace hnbgw::sim {

/// While `run` runs the loop, writes the SCTP and UDP packets on all interfaces of this network namespace to
/// a pcap file. Faults if it may not capture, or if the file is not whole.
void capture_during(const std::function<void()>& run, EventLoop& loop, const std::string& path);

}  // namespace hnbgw::sim
