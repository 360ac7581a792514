#pragma once

#include <csignal>
#include <string>
#include <vector>

#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

/// Starts DPDK's Environment Abstraction Layer; later calls do nothing. It keeps no file, so
/// gateways do not meet each other or their own remains. Other threads leave the workers' cores if they can.
[[nodiscard]] Result<> start_eal(const UserPlaneSettings& settings);

/// What `start_eal` passes. DPDK takes its first thread to be on `control_cores`.
[[nodiscard]] std::vector<std::string> eal_arguments(const UserPlaneSettings& settings,
                                                     const std::vector<unsigned>& control_cores);

/// The warnings and errors that DPDK has printed, from any thread, since the last call.
[[nodiscard]] std::vector<std::string> take_dpdk_messages();
/// The same as the end of an error message.
[[nodiscard]] std::string dpdk_log_suffix();

[[nodiscard]] bool pin_this_thread(unsigned core);
/// Gives the calling thread an lcore ID, and has drivers that it calls allocate where the first thread would.
[[nodiscard]] bool register_control_thread();
[[nodiscard]] int numa_node_of(unsigned core);

/// Threads that start meanwhile never take the signals meant for the control thread.
class SignalsBlocked {
public:
    SignalsBlocked();
    SignalsBlocked(const SignalsBlocked&) = delete;
    ~SignalsBlocked();

private:
    sigset_t before_{};
};

}  // namespace hnbgw::dplane
