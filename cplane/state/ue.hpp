#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "asn1/hnbap_ies.hpp"
#include "cplane/state/connection.hpp"
#include "cplane/state/relocation.hpp"

namespace hnbgw {

enum class UeState : std::uint8_t {
    registered,
    arriving,  ///< Made by the gateway at the target of a RANAP relocation
    leaving,   ///< Left behind by one, until the cell has finished its Iu releases
};
[[nodiscard]] std::string_view describe(UeState state);

struct Departure {
    PerDomain<bool> awaited;
    hnbap::Cause cause = hnbap::Cause::ue_relocated;
    Timer timer;
    PlaceClaims::Claim place;  ///< At a target, that of the source whose relocation came to nothing
    std::shared_ptr<UnsentVolumes> volumes;  ///< At a source, where its last report goes
};

/// A UE context, which one cell owns.
struct Ue : ListHook<Cell> {
    ContextId context;  ///< As its cell knows it
    UeState state = UeState::registered;
    hnbap::UeCapabilities capabilities;
    bool emergency = false;  ///< It registered for an emergency call, or has made one since it was last idle
    bool registered_for_emergency = false;
    /// The cell made its Context-ID up, so other UEs may have the same. It ends with its last connection.
    bool unregistered = false;
    bool barred = false;  ///< A changed list shuts it out, as soon as it has no connection
    std::optional<asn1::CsgMembership> membership;  ///< As last told to the cell
    hnbap::UeIdentity identity;
    std::optional<Imsi> imsi;  ///< From the identity, or else from the core
    Cell* cell = nullptr;
    PerDomain<Connection*> connections;
    std::shared_ptr<Relocation> relocation;  ///< Shared with its arriving context, if it has one
    std::unique_ptr<Departure> departure;

    [[nodiscard]] bool idle() const { return connections.cs == nullptr && connections.ps == nullptr; }

    /// The domains that its cell takes to be connected.
    [[nodiscard]] PerDomain<bool> open_at_cell() const {
        const auto is_open = [](const Connection* own) { return own != nullptr && !own->left_by_source; };
        return {is_open(connections.cs), is_open(connections.ps)};
    }

    /// `visit` may end the connection that it is given.
    template <typename Visitor>
    void for_each_connection(Visitor visit) const {
        for (Connection* connection : {connections.cs, connections.ps}) {
            if (connection != nullptr) {
                visit(*connection);
            }
        }
    }

    template <typename Visitor>
    void for_each_bearer(Visitor visit) const {
        for_each_connection([&](Connection& connection) {
            for (Bearer& bearer : connection.bearers) {
                visit(connection, bearer);
            }
        });
    }
};

}  // namespace hnbgw
