#pragma once

#include <deque>

#include "cplane/config/settings.hpp"
#include "cplane/iuh/access_policy.hpp"
#include "cplane/iuh/registration_pacer.hpp"
#include "cplane/mobility/guess_limiter.hpp"
#include "cplane/state/cell_table.hpp"
#include "cplane/state/core_node.hpp"
#include "cplane/state/counters.hpp"
#include "cplane/state/paging_memory.hpp"
#include "cplane/state/s_rnti_pool.hpp"
#include "cplane/state/ue_table.hpp"
#include "shared/flow_programmer.hpp"

namespace hnbgw {

/// The world outside the procedures, which tests replace.
struct Services {
    Timers& timers;
    sctp::Transport& transport;
    ss7::SccpService& sccp;
    FlowProgrammer& flows;
};

struct BarredUe {
    ContextId key;
    TimePoint deadline;
};

/// All signalling state. Procedures are functions over it, and only the event loop calls them.
struct State : Services {
    State(Services services, Settings initial) : Services(services), settings(std::move(initial)) {}
    State(const State&) = delete;
    State& operator=(const State&) = delete;

    [[nodiscard]] TimePoint now() const { return timers.now(); }
    [[nodiscard]] asn1::GlobalRncId global_rnc_id() const {
        return {settings.gateway.plmn, settings.gateway.rnc_id};
    }

    [[nodiscard]] OnTnlUpdate tnl_update_mode(const Cell& target) const {
        return target.rule != nullptr && target.rule->on_tnl_update ? *target.rule->on_tnl_update
                                                                    : settings.relocation.on_tnl_update;
    }

    Settings settings;
    AccessPolicy access{settings.access};

    CellTable cells;
    UeTable ues;
    PerDomain<CorePool> pools;
    SteadyMap<ss7::ConnectionRef, Connection> connections;
    SteadyMap<FlowId, Connection*> flow_owners;

    SRntiPool s_rntis{settings.gateway.rnc_id};
    PerDomain<PagingMemory> pagings;
    RecentMap<Imsi, FullCellId> last_cells{settings.iuh.max_ues};
    /// By their hash, the HNB Identities that one association has lately taken from another.
    RecentMap<std::uint64_t, bool> replaced_identities{settings.iuh.max_cells};
    /// Named in a Reset Resource that may be repeated or still under way, so not given again yet.
    RecentMap<IuSigConId, bool> reset_signalling_ids{100'000};
    GuessLimiter guesses;
    RegistrationPacer cell_registrations;
    TokenBucket overload_reports;
    std::size_t waiting_for_workers = 0;  ///< Messages to cells that wait for a grace period
    Timer membership_expiry;              ///< Runs while UEs that a list shuts out have connections
    std::deque<BarredUe> barred_ues;      ///< In the order of their deadlines
    Timer memory_shortage;                ///< Runs while the reserve is known not to be whole
    bool shutting_down = false;

    SignallingCounters counters;
    RelocationStatistics relocations;
    /// By the real clock, as `now` stands still for a turn of the loop.
    TimePoint message_read_at;
};

}  // namespace hnbgw
