#pragma once

#include "cplane/mobility/guess_limiter.hpp"
#include "cplane/mobility/same_context.hpp"

namespace hnbgw {

/// Relocation that the cells arrange over Iurh, of which the gateway sees TNL Update and Relocation
/// Complete: TS 25.469 8.9 and 8.11, TS 25.467 5.7.2. A refusal has changed nothing.
struct TnlUpdateWay : SameContextWay {
    GuessLimiter& guesses;
    RabAssignment& rabs;

    /// Sends the Response itself, and leaves the Failure to the caller.
    [[nodiscard]] Verdict<> on_tnl_update(Cell& cell, const hnbap::TnlUpdateRequest& request);
    [[nodiscard]] Verdict<> on_relocation_complete(Cell& cell, const hnbap::RelocationComplete& message);

private:
    Verdict<Ue*> claimed_ue(const Cell& cell, ContextId context);
    Verdict<> with_claimed_ue(const Cell& cell, ContextId context, auto procedure);
    Verdict<> update_transport(Cell& cell, Ue& ue, const hnbap::TnlUpdateRequest& request);
    Verdict<> prepare_target(Cell& cell, Ue& ue, const std::vector<OfferedRab>& offered);
    Verdict<> report_arrival(Cell& cell, Ue& ue);
    Relocation& begin_prepared(Cell& cell, Ue& ue);
};

}  // namespace hnbgw
