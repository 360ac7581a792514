#pragma once

#include <algorithm>

#include "asn1/hnbap.hpp"
#include "cplane/runtime/token_bucket.hpp"
#include "cplane/sctp/transport.hpp"
#include "cplane/state/deadlines.hpp"
#include "cplane/state/machine.hpp"
#include "cplane/state/overload.hpp"
#include "cplane/state/record_table.hpp"
#include "shared/flow.hpp"

namespace hnbgw {

struct CellRule;

enum class CellState : std::uint8_t { associated, registered, ended };
[[nodiscard]] inline std::string_view describe(CellState state) {
    return name_among(state, "associated", "registered", "ended");
}

enum class CellEvent : std::uint8_t { accepted, unregistered, closed };

[[nodiscard]] inline Machine<CellState, CellEvent> machine_of(CellEvent /*any*/) {
    using enum CellState;
    using enum CellEvent;
    static constexpr Transition<CellState, CellEvent> table[]{
        {{associated}, accepted, registered, "HNB Register Accept"},
        {{registered}, unregistered, associated, "de-registered, lost or registering anew"},
        {{associated}, closed, ended, "its association ends"},
    };
    return {"cell", table};
}

/// What tells one cell from another. Cells are shipped with equal cell identities, so that alone does not.
struct FullCellId {
    CellIdentity cell;
    Lac lac;
    Sac sac;
    Plmn plmn;
    Rac rac;

    [[nodiscard]] static FullCellId of(const hnbap::HnbRegisterRequest& request) {
        return {request.cell, request.lac, request.sac, request.plmn, request.rac};
    }
    friend bool operator==(const FullCellId&, const FullCellId&) = default;
};
/// As osmo-hnbgw writes it: "001-01-L10-R1-S1-C0".
[[nodiscard]] std::string describe(const FullCellId& id);

/// Paces the reading of one association.
struct Throttle {
    sctp::AssociationId association;
    TokenBucket messages{};
    TimePoint deadline = never;  ///< For reading to resume

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::reading, association.value}; }
};

/// An Iuh association, and the cell behind it once that has registered.
struct Cell {
    // A paging reads only these two, of every cell in its area.
    sctp::AssociationId association;
    OverloadControl paging_load;

    CellId id;
    Current<CellState> state;
    TimePoint deadline = never;  ///< For it to register
    sctp::Endpoint peer;
    std::optional<hnbap::HnbRegisterRequest> registration;
    TimePoint registered_at;
    IpAddress registered_from;
    std::uint32_t epoch = 0;  ///< Counts the registrations that have ended
    std::uint32_t place_in_location_area = 0;
    std::uint32_t place_in_routing_area = 0;
    std::uint32_t place_among_namesakes = 0;
    std::uint32_t place_among_namesakes_in_lac = 0;
    const CellRule* rule = nullptr;  ///< In the settings
    std::optional<hnbap::SRntiPrefix> s_rnti_prefix;
    std::optional<sctp::AssociationId> iurh;

    Chain<Ue> ues;    ///< The one that was used last is last
    UeId maybe_idle;  ///< All before it in `ues` were busy, and have not been idle since
    Chain<Relocation> incoming;
    bool has_barred = false;             ///< It has had a barred UE
    std::uint32_t awaited_ue_count = 0;  ///< On their way here, and without a context here
    std::uint32_t places_elsewhere = 0;  ///< That its relocations hold at other cells

    TrafficCounters settled_traffic;  ///< Of bearers that have ended or moved on
    Throttle throttle;
    TokenBucket resets;
    TokenBucket to_neighbours;

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::cell, id.number}; }
    [[nodiscard]] bool has_address(const IpAddress& address) const {
        return std::find(peer.addresses.begin(), peer.addresses.end(), address) != peer.addresses.end();
    }

    // The rest is for registered cells only.

    [[nodiscard]] asn1::GlobalCellId global_id() const { return {registration->plmn, registration->cell}; }

    [[nodiscard]] FullCellId full_id() const { return FullCellId::of(*registration); }

    /// A CSG-ID alone means closed (TS 25.469 8.2.2). A cell that knows nothing of CSGs has no mode.
    [[nodiscard]] std::optional<hnbap::AccessMode> access_mode() const {
        if (!registration->access_mode && registration->csg_id) {
            return hnbap::AccessMode::closed;
        }
        return registration->access_mode;
    }
    [[nodiscard]] bool is_closed() const { return access_mode() == hnbap::AccessMode::closed; }
    [[nodiscard]] std::optional<CsgId> csg() const {
        return access_mode() == hnbap::AccessMode::open ? std::nullopt : registration->csg_id;
    }
};

/// One registration of a cell, for what may outlive it.
struct RegistrationRef {
    sctp::AssociationId association;
    std::uint32_t epoch = 0;

    [[nodiscard]] static RegistrationRef of(const Cell& cell) { return {cell.association, cell.epoch}; }
};

}  // namespace hnbgw
