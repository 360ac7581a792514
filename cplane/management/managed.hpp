#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cplane/gateway/gateway.hpp"
#include "cplane/management/counters.hpp"
#include "cplane/management/job.hpp"
#include "cplane/management/reloader.hpp"
#include "cplane/management/signalling_tap.hpp"
#include "cplane/management/static_bearers.hpp"
#include "cplane/management/supervision.hpp"
#include "cplane/runtime/event_loop.hpp"
#include "cplane/ss7/stack.hpp"
#include "shared/userplane.hpp"

namespace hnbgw::management {

/// The parts of a running gateway that commands and metrics look at.
struct Managed {
    EventLoop& loop;
    Gateway& gateway;
    UserPlane& userplane;
    ss7::Stack& ss7;
    SignallingTap& transport;
    StaticBearers& static_bearers;
    Reloader& reloader;
    Counters& counters;
    Supervision* supervision = nullptr;  ///< Null unless calls are kept
    TimePoint started = Clock::now();
    bool capturing_packets = false;
};

/// What keeps the gateway from serving. Empty if it is healthy.
[[nodiscard]] std::vector<std::string> health_problems(const Managed& managed);

/// Starts on one request line of the control socket.
[[nodiscard]] Result<Job> dispatch(Managed& managed, std::string_view line);

/// Prometheus's text format.
[[nodiscard]] Job metrics(const Managed& managed);

}  // namespace hnbgw::management
