#pragma once

#include "cplane/sctp/transport.hpp"
#include "shared/userplane.hpp"

namespace hnbgw::sctp {

/// With the names under which they are published.
[[nodiscard]] inline std::vector<NamedCount> named(const Counters& counters) {
    return {{"associations_displaced", counters.associations_displaced},
            {"associations_refused", counters.associations_refused},
            {"send_queue_overflows", counters.send_queue_overflows},
            {"messages_unfinished", counters.messages_unfinished},
            {"window_overruns", counters.window_overruns},
            {"handshakes_forgotten", counters.handshakes_forgotten},
            {"packets_dropped", counters.packets_dropped},
            {"messages_replayed", counters.messages_replayed},
            {"messages_quarantined", counters.messages_quarantined}};
}

}  // namespace hnbgw::sctp
