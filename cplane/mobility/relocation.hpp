#pragma once

#include <variant>

#include "cplane/state/relocation_log.hpp"
#include "cplane/state/ue_table.hpp"

namespace hnbgw {

enum class RelocationPhase : std::uint8_t {
    requested,    ///< The target has yet to give its endpoints
    prepared,     ///< Both cells may send, and the UE is on its way
    unconfirmed,  ///< The source was lost, so the target serves before it has seen the UE
    ended,
};
[[nodiscard]] inline std::string_view describe(RelocationPhase phase) {
    return name_among(phase, "requested", "prepared", "unconfirmed", "ended");
}

enum class RelocationEvent : std::uint8_t { target_ready, source_lost, completed, aborted };

[[nodiscard]] inline Machine<RelocationPhase, RelocationEvent> machine_of(RelocationEvent /*any*/) {
    using enum RelocationPhase;
    using enum RelocationEvent;
    static constexpr Transition<RelocationPhase, RelocationEvent> table[]{
        {{requested}, target_ready, prepared, "the target gives its endpoints"},
        {{prepared}, source_lost, unconfirmed, "the source is lost"},
        {{prepared, unconfirmed}, completed, ended, "Relocation Complete"},
        {{requested, prepared, unconfirmed}, aborted, ended, "failed, cancelled or timed out"},
    };
    return {"relocation", table};
}

// What only one way has.

struct ByTnlUpdate {
    bool abandoned = false;  ///< The source has closed its Iurh connection, so another target may take over
};

struct ByPrivateMessages {};

struct ByRanap {
    struct Leg {
        bool requested = false;
        asn1::SecretBytes required;  ///< The source's request, while the core may yet have to take it over
        Bytes command;               ///< For the source, once the target has acknowledged
    };

    UeId arriving;  ///< The UE's new context at the target, until the UE has moved there
    PerDomain<Leg> legs;
    unsigned iu_instances = 1;  ///< How many domains the source says it will move
};

/// A UE's move between two of our cells.
struct Relocation {
    using Way = std::variant<ByTnlUpdate, ByPrivateMessages, ByRanap>;

    RelocationId id;
    Chain<Relocation>::Links links;  ///< At its target
    std::uint64_t serial = 0;        ///< Its key
    Current<RelocationPhase> phase;
    Way way;
    UeId ue;
    CellId target;
    std::string source_identity;       ///< For the log, as the source may be gone by then
    sctp::AssociationId place_holder;  ///< The source, if it was the one to ask
    TimePoint started;
    TimePoint deadline = never;
    PerDomain<bool> was_open;
    bool for_emergency = false;  ///< The target would not have the UE but for an emergency RAB
    bool ue_sent_off = false;    ///< By Relocation Commit or Command, so the source can no longer reach it
    PerDomain<std::vector<RabId>> taken;              ///< The RABs that the target has set up, in order
    std::vector<asn1::SecretBytes> held_from_target;  ///< RUA ahead of its Relocation Complete
    PerDomain<std::vector<asn1::SecretBytes>> held_from_core;  ///< RANAP for a UE that is between cells

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::relocation, id.number}; }
    [[nodiscard]] RelocationWay kind() const { return static_cast<RelocationWay>(way.index()); }
    [[nodiscard]] UeId arriving() const {
        return kind() == RelocationWay::ranap ? std::get<ByRanap>(way).arriving : UeId();
    }
    [[nodiscard]] bool abandoned() const {
        return kind() == RelocationWay::tnl_update && std::get<ByTnlUpdate>(way).abandoned;
    }
    void set_abandoned(bool abandoned) {
        if (auto* own = std::get_if<ByTnlUpdate>(&way)) {
            own->abandoned = abandoned;
        }
    }
    void take(Domain domain, RabId rab) {
        if (!std::ranges::binary_search(taken[domain], rab)) {
            taken[domain].insert(std::ranges::upper_bound(taken[domain], rab), rab);
        }
    }
};

class RelocationTable : public RecordTable<std::uint64_t, Relocation> {
public:
    /// Enters it at its target, where it holds a place unless the UE has a context there. One that is
    /// restored has its serial.
    Relocation& add(Relocation made, Ue& ue, Cell& target) {
        last_serial_ = made.serial != 0 ? std::max(last_serial_, made.serial) : last_serial_ + 1;
        made.serial = made.serial != 0 ? made.serial : last_serial_;
        Relocation& relocation = insert(made.serial);
        made.id = ue.relocation = relocation.id;
        made.ue = ue.id;
        made.target = target.id;
        link(target.incoming, relocation = std::move(made));
        target.awaited_ue_count += is_awaited(relocation, ue) ? 1 : 0;
        return relocation;
    }
    void remove(Relocation& relocation, Ue& ue, Cell& target) {
        target.awaited_ue_count -= is_awaited(relocation, ue) ? 1 : 0;
        unlink(target.incoming, relocation);
        ue.relocation = {};
        erase(relocation.serial, relocation);
    }

    /// The UE's relocation if `cell` is its target, else null. `ue` may be null.
    [[nodiscard]] Relocation* towards(const Ue* ue, const Cell& cell) {
        Relocation* relocation = ue != nullptr ? get(ue->relocation) : nullptr;
        return relocation != nullptr && relocation->target == cell.id ? relocation : nullptr;
    }

private:
    static bool is_awaited(const Relocation& relocation, const Ue& ue) {
        return relocation.kind() != RelocationWay::ranap && ue.cell != relocation.target;
    }

    /// By the clock, so that a successor gives none that a restored wait still names.
    std::uint64_t last_serial_ = Clock::now().time_since_epoch().count();
};

}  // namespace hnbgw
