#pragma once

#include <list>
#include <string>

#include "cplane/config/settings.hpp"
#include "cplane/state/connection.hpp"
#include "cplane/state/overload.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw {

enum class CoreNodeState : std::uint8_t {
    unreachable,
    resetting,  ///< It has yet to acknowledge our Reset
    ready,
    interrupted,  ///< The links to it are lost. Its connections are kept for a while
};
[[nodiscard]] std::string_view describe(CoreNodeState state);

/// An MSC or SGSN.
struct CoreNode {
    Domain domain = Domain::cs;
    CoreNodeSettings settings;
    CoreNodeState state = CoreNodeState::unreachable;
    bool retired = false;  ///< No longer configured. It keeps its connections and gets no new ones
    ss7::Route route = ss7::Route::confirmed;  ///< As last logged
    Timer timer;
    TimePoint outage_ends{};  ///< When the latest loss of its links stops excusing its absence
    OverloadControl load;
    OverloadControl class_load;  ///< Of the Overloads that concern only some priority classes

    List<Connection, CoreNode> connections;
    std::size_t connection_count = 0;
    SteadyMap<IuSigConId, Connection*> by_signalling_id;

    /// It has spoken, so it is attached again, and a further absence is its own.
    void heard() { outage_ends = {}; }
    [[nodiscard]] bool usable() const { return state == CoreNodeState::ready && !retired; }
};

/// The nodes of one domain. None is ever removed, so pointers to them stay good.
struct CorePool {
    std::list<CoreNode> nodes;
    std::size_t turn = 0;  ///< For round robin
};

}  // namespace hnbgw
