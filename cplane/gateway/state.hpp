#pragma once

#include "cplane/access/access_policy.hpp"
#include "cplane/core/paging.hpp"
#include "cplane/iurh/links.hpp"
#include "cplane/mobility/guess_limiter.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/waits.hpp"
#include "cplane/state/s_rnti_pool.hpp"

namespace hnbgw {

/// The world outside the procedures, which tests replace.
struct Services {
    Timers& timers;
    sctp::Transport& transport;
    ss7::SccpService& sccp;
    FlowProgrammer& flows;
};

/// All tables, as management reads them. A procedure is given only those that it needs.
struct State : Services {
    Settings settings;
    Deadlines deadlines;
    Waits waits;
    AccessPolicy access{settings.access};
    CellTable cells{};
    ConnectionTable connections{};
    UeTable ues{cells, connections};
    RelocationTable relocations{};
    CorePools pools{};
    IurhLinks iurh_links{};
    SRntiPool s_rntis{settings.gateway.rnc_id};
    PerDomain<PagingMemory> pagings{};
    RecentMap<Imsi, FullCellId> last_cells{settings.iuh.max_ues};
    GuessLimiter guesses{};
    FollowUps follow_ups{};
    SignallingCounters counters{};
    RelocationLog relocation_log{flows};
    bool shutting_down = false;

    [[nodiscard]] TimePoint now() const { return timers.now(); }
};

}  // namespace hnbgw
