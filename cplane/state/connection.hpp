#pragma once

#include <algorithm>
#include <forward_list>
#include <memory>
#include <string_view>
#include <vector>

#include "cplane/runtime/timers.hpp"
#include "cplane/ss7/sccp_service.hpp"
#include "cplane/state/bearer.hpp"
#include "cplane/state/hooks.hpp"
#include "cplane/state/kept.hpp"

namespace hnbgw {

struct CoreNode;
struct Ue;

enum class ConnectionState : std::uint8_t {
    offered,     ///< Opened by the core, which has yet to say what for
    allocating,  ///< A cell has yet to answer the core's Relocation Request
    open,
    releasing,  ///< The cell has yet to finish the core's Iu Release
    detached,   ///< The cell's half is gone, and the core has yet to release its own
};
[[nodiscard]] std::string_view describe(ConnectionState state);

/// A relocation that runs through the core, which the gateway only watches.
struct CoreRelocation {
    bool inbound = false;
    TimePoint started;
    std::optional<ranap::TargetRnc> target{};  ///< Outbound, if that is this gateway again
};

/// An Iu signalling connection: SCCP towards the core, and one domain of a UE context towards the cell.
struct Connection : ListHook<CoreNode> {
    ss7::ConnectionRef reference;
    Domain domain = Domain::cs;
    ConnectionState state = ConnectionState::open;
    /// The source of a prepared relocation has disconnected. Only the target can save the connection now.
    bool left_by_source = false;
    CoreNode* node = nullptr;
    Ue* ue = nullptr;  ///< None while offered or detached
    /// Cells choose identifiers without regard to each other, so the core may know another one.
    IuSigConId id_at_cell;
    IuSigConId id_at_core;
    Timer timer;  ///< The bearers' next deadline while open, else that of the state

    std::vector<Bearer> bearers;
    /// RABs whose release the gateway itself asked of the cell. The core must not see the answer.
    std::forward_list<RabId> withdrawn;
    /// Only if the gateway may have to play the core to another cell.
    std::unique_ptr<KeptForTarget> kept;
    std::unique_ptr<CoreRelocation> core_relocation;

    [[nodiscard]] KeptForTarget& keep() {
        if (!kept) {
            kept = std::make_unique<KeptForTarget>();
        }
        return *kept;
    }

    /// The flow must be one of its own.
    [[nodiscard]] Bearer& bearer_of(FlowId flow) {
        return *std::find_if(bearers.begin(), bearers.end(),
                             [flow](const Bearer& any) { return any.flow == flow; });
    }
    [[nodiscard]] Bearer* find_bearer(RabId id) {
        for (Bearer& bearer : bearers) {
            if (bearer.id == id) {
                return &bearer;
            }
        }
        return nullptr;
    }
};

}  // namespace hnbgw
