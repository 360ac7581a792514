#include <algorithm>
#include <random>

#include "shared/log.hpp"
#include "tests/cplane/mobility/handover.hpp"
#include "tests/cplane/rig/random_play.hpp"

// The six guarantees of the switch, as far as signalling answers for them, after each of many random events.
// That workers see a flow whole, lose nothing and keep order is for the flow table's own tests.
namespace hnbgw::rig {
namespace {

using Snapshot = std::map<FlowId, FakeFlows::Flow>;

std::vector<BearerEndpoint> downlinks_of(const FlowState& flow) {
    std::vector<BearerEndpoint> endpoints;
    if (flow.downlink != Downlink::target && flow.serving.signalled) {
        endpoints.push_back(flow.serving.endpoint);
    }
    if (flow.downlink != Downlink::serving) {
        endpoints.push_back(flow.target->endpoint);
    }
    return endpoints;
}

bool takes_uplink_from(const FlowState& flow, const BearerEndpoint& from) {
    return flow.serving.endpoint == from || (flow.target && flow.target->endpoint == from) ||
           (flow.former && flow.former->endpoint == from);
}

class Guarantees {
public:
    explicit Guarantees(unsigned seed)
        : random_(seed), play_([this](unsigned bound) { return static_cast<unsigned>(random_() % bound); }) {}

    void check_one_step() {
        const Snapshot before = rig_.flows.flows;
        const unsigned changes_before = rig_.flows.changes_applied;
        const bool spoke_early = a_target_has_spoken_early();
        const bool all_settled = every_bearer_is_established() && !spoke_early;
        const std::string_view event = play_.step();
        SCOPED_TRACE(event);
        ASSERT_EQ(rig_.inconsistency(), "");  // 5: nothing is freed while in use, and nothing leaks

        const Snapshot& after = rig_.flows.flows;
        for (const auto& [flow, was] : before) {
            if (const auto now = after.find(flow); now != after.end()) {
                check_flow(was.state, now->second.state, spoke_early);
            }
        }
        check_mail(event, changes_before);
        if ((event == "update" || event == "arrive" || event == "answer relocation") && all_settled) {
            check_core_is_unaware();
            // 1 and 3: a request is one change to the table, or two if it both prepares and completes.
            const bool completes = rig_.state().settings.relocation.on_tnl_update == OnTnlUpdate::complete;
            EXPECT_LE(rig_.flows.changes_applied - changes_before, completes ? 2U : 1U);
        }
    }

    [[nodiscard]] const RelocationLog& statistics() const { return rig_.state().relocation_log; }

    void check_nothing_is_left() {
        rig_.gateway.shut_down();
        rig_.flows.end_grace();
        EXPECT_TRUE(rig_.empty());
        EXPECT_FALSE(rig_.timers.next_deadline());
    }

private:
    [[nodiscard]] bool every_bearer_is_established() const {
        for (const auto& entry : rig_.state().connections.all()) {
            const Connection& connection = entry.second;
            if (connection.core_relocation ||
                std::any_of(connection.bearers.begin(), connection.bearers.end(),
                            [](const Bearer& bearer) { return bearer.state != BearerState::established; })) {
                return false;
            }
        }
        return true;
    }

    /// What it said goes to the core when it completes.
    [[nodiscard]] bool a_target_has_spoken_early() const {
        const auto& all = rig_.state().relocations.all();
        return std::any_of(all.begin(), all.end(),
                           [](const auto& entry) { return !entry.second.held_from_target.empty(); });
    }

    static void check_flow(const FlowState& was, const FlowState& now, bool may_move_twice) {
        // 6: the core's endpoint stays. The play never changes it by RAB Assignment.
        EXPECT_EQ(was.core, now.core);
        // 2: uplink that is on its way from the serving cell is never cut off by a switch. Only the last
        // endpoint lingers, and a target's early RAB Assignment Response moves it again.
        EXPECT_TRUE(may_move_twice || !was.serving.signalled || takes_uplink_from(now, was.serving.endpoint));
        // 2: only bicast duplicates, and never to one endpoint.
        const std::vector<BearerEndpoint> downlinks = downlinks_of(now);
        EXPECT_TRUE(downlinks.size() < 2 || (now.downlink == Downlink::both && downlinks[0] != downlinks[1]));
    }

    void check_mail(std::string_view event, unsigned changes_before) const {
        for (const Peer& cell : play_.cells) {
            for (const FakeTransport::Sent& sent : cell.link().sent) {
                const auto message =
                    sent.ppid == sctp::ppid::hnbap ? hnbap::decode(sent.pdu).message : std::nullopt;
                if (message) {
                    check_message(*message, event, changes_before);
                }
            }
        }
    }

    void check_message(const hnbap::Message& message, std::string_view event, unsigned changes_before) const {
        // 3: a failed request has changed nothing.
        if (std::holds_alternative<hnbap::TnlUpdateFailure>(message)) {
            EXPECT_EQ(rig_.flows.changes_applied, changes_before);
        }
        // 4: a response or a release of the source waits for the workers.
        const auto* release = std::get_if<hnbap::UeDeRegister>(&message);
        if (std::holds_alternative<hnbap::TnlUpdateResponse>(message) ||
            std::holds_alternative<hnbap::relocation::Response>(message) ||
            (release != nullptr && release->cause == hnbap::Cause::ue_relocated)) {
            EXPECT_EQ(event, "grace");
        }
    }

    /// 6: the core gets no message, unless it has to take the relocation over.
    void check_core_is_unaware() const {
        EXPECT_TRUE(rig_.sccp.unitdata.empty());
        for (const auto& entry : rig_.sccp.connections) {
            for (const Bytes& pdu : entry.second.sent) {
                EXPECT_EQ(ranap::name_of(decode_ranap(pdu)), "RelocationRequired");
            }
        }
    }

    std::mt19937 random_;
    RandomPlay play_;
    Rig& rig_ = play_.rig;
};

TEST(SwitchGuarantees, HoldAfterEveryEventOfRandomInterleavings) {
    log::set_level(log::Level::error);
    std::array<std::array<std::uint64_t, relocation_outcome_count>, relocation_way_count> ended{};
    for (unsigned seed = 1; seed <= 150 && !HasFailure(); ++seed) {
        SCOPED_TRACE(fmt::format("seed {}", seed));
        Guarantees guarantees(seed);
        for (int step = 0; step < 200 && !HasFailure(); ++step) {
            guarantees.check_one_step();
        }
        guarantees.check_nothing_is_left();
        for (std::size_t way = 0; way < relocation_way_count; ++way) {
            for (std::size_t outcome = 0; outcome < relocation_outcome_count; ++outcome) {
                ended[way][outcome] += guarantees.statistics().ended[way][outcome];
            }
        }
    }
    log::set_level(log::Level::info);
    // The play is worth something only if it reaches every end of every way between our cells.
    for (const auto way :
         {RelocationWay::tnl_update, RelocationWay::private_messages, RelocationWay::ranap}) {
        for (std::size_t outcome = 0; outcome < relocation_outcome_count; ++outcome) {
            const auto named = static_cast<RelocationOutcome>(outcome);
            const bool needs_iurh = way == RelocationWay::tnl_update && named == RelocationOutcome::cancelled;
            EXPECT_TRUE(needs_iurh || ended[static_cast<std::size_t>(way)][outcome] > 0)
                << describe(way) << " never ended as " << describe(named);
        }
    }
}

}  // namespace
}  // namespace hnbgw::rig
