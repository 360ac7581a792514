#pragma once

#include <algorithm>
#include <forward_list>
#include <vector>

#include "cplane/ss7/sccp_service.hpp"
#include "cplane/state/bearer.hpp"
#include "cplane/state/kept.hpp"
#include "cplane/state/record_table.hpp"

namespace hnbgw {

enum class ConnectionState : std::uint8_t {
    offered,     ///< Opened by the core, which has yet to say what for
    allocating,  ///< A cell has yet to answer the core's Relocation Request
    open,
    releasing,  ///< The cell has yet to finish the core's Iu Release
    detached,   ///< The cell's half is gone, and the core has yet to release its own
    ended,
};
[[nodiscard]] inline std::string_view describe(ConnectionState state) {
    return name_among(state, "offered", "allocating", "open", "releasing", "detached", "ended");
}

enum class ConnectionEvent : std::uint8_t {
    allocate,
    allocated,
    not_allocated,
    release,
    // The reasons for which the cell's half ends.
    hand_in_refused,
    hand_in_timed_out,
    cell_let_go,
    cell_gone,
    core_released,
    core_refused,
    given_up,
    ue_deregistered,
    ue_gone,
};

[[nodiscard]] inline Machine<ConnectionState, ConnectionEvent> machine_of(ConnectionEvent /*any*/) {
    using enum ConnectionState;
    using enum ConnectionEvent;
    static constexpr StateSet at_cell{allocating, open, releasing};
    static constexpr StateSet any{offered, allocating, open, releasing, detached};
    static constexpr Transition<ConnectionState, ConnectionEvent> table[]{
        {{offered}, allocate, allocating, "Relocation Request"},
        {{allocating}, allocated, open, "Relocation Request Acknowledge"},
        {{allocating}, not_allocated, releasing, "Relocation Failure"},
        {{allocating, open}, release, releasing, "Iu Release Command"},
        {{offered}, hand_in_refused, detached, "the gateway refuses the hand-in"},
        {{allocating}, hand_in_timed_out, detached, "the cell does not answer"},
        {at_cell, cell_let_go, detached, "RUA Disconnect with RANAP"},
        {at_cell, cell_gone, ended, "the cell drops it"},
        {any, core_released, ended, "SCCP ends"},
        {any, core_refused, ended, "the core refuses it"},
        {any, given_up, ended, "a timeout, a reset or a fault"},
        {at_cell, ue_deregistered, ended, "the gateway de-registers the UE"},
        {at_cell, ue_gone, ended, "the UE leaves without it"},
    };
    return {"connection", table};
}

/// A relocation that runs through the core, which the gateway only watches.
struct CoreRelocation {
    bool inbound = false;
    TimePoint started;
    std::optional<ranap::TargetRnc> target{};  ///< Outbound, if that is this gateway again
};

/// An Iu signalling connection: SCCP towards the core, and one domain of a UE context towards the cell.
struct Connection {
    ConnectionId id;
    Chain<Connection>::Links links;  ///< At its node
    ss7::ConnectionRef reference;
    Domain domain = Domain::cs;
    Current<ConnectionState> state;
    /// The source of a prepared relocation has disconnected. Only the target can save the connection now.
    bool left_by_source = false;
    std::uint32_t node = 0;  ///< In its domain's pool
    UeId ue;                 ///< None while offered or detached
    /// Cells choose identifiers without regard to each other, so the core may know another one.
    IuSigConId id_at_cell;
    IuSigConId id_at_core;
    TimePoint deadline = never;  ///< The bearers' next while open, else that of the state
    std::vector<Bearer> bearers;
    /// RABs whose release the gateway itself asked of the cell. The core must not see the answer.
    std::forward_list<RabId> withdrawn;
    /// Only if the gateway may have to play the core to another cell.
    std::unique_ptr<KeptForTarget> kept;
    std::unique_ptr<CoreRelocation> core_relocation;

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::connection, id.number}; }
    [[nodiscard]] KeptForTarget& keep() {
        if (!kept) {
            kept = std::make_unique<KeptForTarget>();
        }
        return *kept;
    }

    /// The flow must be one of its own.
    [[nodiscard]] Bearer& bearer_of(FlowId flow) { return *std::ranges::find(bearers, flow, &Bearer::flow); }
    [[nodiscard]] Bearer* find_bearer(RabId id) {
        const auto found = std::ranges::find(bearers, id, &Bearer::id);
        return found != bearers.end() ? &*found : nullptr;
    }
};

}  // namespace hnbgw
