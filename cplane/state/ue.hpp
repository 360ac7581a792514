#pragma once

#include <memory>

#include "asn1/hnbap_ies.hpp"
#include "cplane/sctp/transport.hpp"
#include "cplane/ss7/sccp_service.hpp"
#include "cplane/state/deadlines.hpp"
#include "cplane/state/machine.hpp"
#include "cplane/state/record_table.hpp"

namespace hnbgw {

enum class UeState : std::uint8_t {
    registered,
    arriving,  ///< Made by the gateway at the target of a RANAP relocation
    leaving,   ///< Left behind by one, until the cell has finished its Iu releases
    ended,
};
[[nodiscard]] inline std::string_view describe(UeState state) {
    return name_among(state, "registered", "arriving", "leaving", "ended");
}

enum class UeEvent : std::uint8_t { arrived, not_arrived, moved_on, released };

[[nodiscard]] inline Machine<UeState, UeEvent> machine_of(UeEvent /*any*/) {
    using enum UeState;
    using enum UeEvent;
    static constexpr Transition<UeState, UeEvent> table[]{
        {{arriving, registered}, arrived, registered, "a domain completes its relocation"},
        {{arriving}, not_arrived, leaving, "the relocation comes to nothing"},
        {{registered}, moved_on, leaving, "the UE has a new context at the target"},
        {{registered, arriving, leaving}, released, ended, "de-registered or lost"},
    };
    return {"UE", table};
}

struct Departure {
    PerDomain<bool> awaited;
    hnbap::Cause cause = hnbap::Cause::ue_relocated;
    sctp::AssociationId place_holder;  ///< At a target, the source whose relocation came to nothing
    std::optional<ss7::ConnectionRef>
        volumes_for;  ///< At a source, the connection that its last report goes to
};

/// A UE context, which one cell owns.
struct Ue {
    UeId id;
    Chain<Ue>::Links links;  ///< At its cell
    ContextId context;       ///< As its cell knows it
    ContextId key;           ///< The same, or if the cell made that up, a number of over 24 bits
    CellId cell;
    PerDomain<ConnectionId> connections;
    RelocationId relocation;  ///< Its arriving context, if it has one, names the same
    Current<UeState> state;
    hnbap::UeCapabilities capabilities;
    bool emergency = false;  ///< It registered for an emergency call, or has made one since it was last idle
    bool registered_for_emergency = false;
    /// The cell made its Context-ID up, so other UEs may have the same. It ends with its last connection.
    bool unregistered = false;
    bool barred = false;  ///< A changed list shuts it out, as soon as it has no connection
    std::optional<asn1::CsgMembership> membership;  ///< As last told to the cell
    hnbap::UeIdentity identity;
    std::optional<Imsi> imsi;    ///< From the identity, or else from the core
    TimePoint deadline = never;  ///< For its departure, or else for its stay while barred
    std::unique_ptr<Departure> departure;

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::ue, id.number}; }
    [[nodiscard]] bool idle() const { return !connections.cs && !connections.ps; }
};

}  // namespace hnbgw
