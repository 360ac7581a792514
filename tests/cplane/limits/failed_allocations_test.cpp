// Fails each allocation of a bearer set-up and of each way of relocation in turn.

#include "cplane/runtime/memory_reserve.hpp"
#include "tests/cplane/limits/heap.hpp"
#include "tests/cplane/mobility/mover.hpp"

namespace hnbgw::rig {
namespace {

/// `play` throws, or returns false, if the gateway refuses a step.
struct Procedure {
    const char* name;
    bool (*play)(Mover&);
    RelocationWay way = RelocationWay::tnl_update;
    OnTnlUpdate mode = OnTnlUpdate::bicast;
    bool needs_new_entries = false;  ///< As an ordinary call does, which a first shortage refuses
};

void PrintTo(const Procedure& procedure, std::ostream* out) {
    *out << procedure.name;
}

bool has_completed(const Mover& m) {
    return m.ended(RelocationOutcome::completed) == 1;
}

bool set_up_call(Mover& m) {
    std::ignore = m.rig.add_call(m.target, 7);
    return true;
}

bool undo_modification(Mover& m) {
    ranap::RabSetup rab = rab_setup(Domain::ps, data_rab);
    rab.transport = asn1::TransportInfo::of({ip("203.0.113.2"), 77}, Domain::ps);
    m.call.core.ps.send(ranap::RabAssignmentRequest{.setup = {rab}});
    m.source.next<ranap::RabAssignmentRequest>();
    m.source.send(m.call.context, Domain::ps, ranap::RabAssignmentResponse{.failed = {{data_rab}}});
    const auto flow = m.rig.flows.flows.find(m.call.flow.ps);
    EXPECT_TRUE(flow == m.rig.flows.flows.end() || flow->second.state.core.association != 77);
    return m.call.core.ps.next<ranap::RabAssignmentResponse>().failed.size() == 1;
}

bool relocate(Mover& m) {
    m.reach(RelocationPhase::prepared);
    m.complete();
    m.rig.advance(6s);
    return has_completed(m);
}

bool relocate_over_iurh(Mover& m) {
    const Peer source = m.rig.associate_iurh(m.source.endpoint);
    const Peer target = m.rig.associate_iurh(m.target.endpoint);
    source.send(rna::Connect{m.call.context, {1}, m.source.id, m.target.id});
    target.next<rna::Connect>();
    m.answer();
    target.send(rna::ConnectionlessTransfer{{2}, m.target.id, m.source.id});
    m.complete();
    source.send(rna::Disconnect{m.call.context, rna::Cause::network_release, {}, m.target.id});
    return has_completed(m);
}

bool relocate_without_source(Mover& m) {
    m.reach(RelocationPhase::unconfirmed);
    m.complete();
    return has_completed(m);
}

bool let_guard_expire(Mover& m) {
    m.reach(RelocationPhase::prepared);
    m.rig.advance(11s);
    return m.ended(RelocationOutcome::timed_out) == 1 && m.rig.flows.flows.contains(m.call.flow.cs);
}

bool relocate_inbound(Mover& m) {
    ContextId context;
    for (const Domain domain : all_domains) {
        const CoreConnection core = m.rig.offer(inbound_request(m.target, domain));
        context = next_arrival(m.target, domain).context;
        m.target.send(context, domain, acknowledge(m.target, domain));
        if (core.next<ranap::RelocationRequestAcknowledge>().accepted.empty()) {
            return false;
        }
    }
    for (const Domain domain : all_domains) {
        m.target.send(context, domain, ranap::RelocationComplete{});
    }
    return has_completed(m);
}

bool relocate_outbound(Mover& m) {
    ranap::RelocationRequired required = relocation_required(m.target);
    required.target->rnc = RncId(99);
    for (const Domain domain : all_domains) {
        m.source.send(m.call.context, domain, required);
    }
    for (const Domain domain : all_domains) {
        m.call.core[domain].send(ranap::RelocationCommand{});
        m.call.core[domain].send(ranap::IuReleaseCommand{ranap::Cause::successful_relocation});
        m.source.send(release_complete(m.call.context, domain));
    }
    return has_completed(m);
}

const std::array procedures{
    Procedure{.name = "call_set_up", .play = set_up_call, .needs_new_entries = true},
    Procedure{"modification_undone", undo_modification},
    Procedure{"tnl_update_bicast", relocate},
    Procedure{"tnl_update_switch", relocate, RelocationWay::tnl_update, OnTnlUpdate::switch_over},
    Procedure{"tnl_update_complete", relocate, RelocationWay::tnl_update, OnTnlUpdate::complete},
    Procedure{"private_messages", relocate, RelocationWay::private_messages},
    Procedure{"iurh", relocate_over_iurh},
    Procedure{"ranap", relocate, RelocationWay::ranap},
    Procedure{"core_inbound", relocate_inbound},
    Procedure{"core_outbound", relocate_outbound},
    Procedure{"source_lost", relocate_without_source},
    Procedure{"guard_expiry", let_guard_expire, RelocationWay::ranap},
};

/// One go at a procedure, beside a call that has no part in it.
struct Attempt : Mover {
    explicit Attempt(const Procedure& procedure)
        : Mover(procedure.way, mobility_settings(procedure.mode)), play_(procedure.play) {}

    bool succeeds() {
        bool succeeded = false;
        try {
            succeeded = play_(*this);
        } catch (const std::runtime_error&) {
            succeeded = false;
        }
        EXPECT_EQ(rig.inconsistency(), "");
        return succeeded;
    }

    void expect_nothing_left() {
        EXPECT_FALSE(source.link().closed && target.link().closed);
        rig.advance(2min);
        EXPECT_EQ(rig.inconsistency(), "");
        EXPECT_FALSE(under_way());

        EXPECT_TRUE(third.quiet() && bystander.core.cs.open() && bystander.core.ps.open());
        EXPECT_TRUE(rig.flows.flows.contains(bystander.flow.cs) &&
                    rig.flows.flows.contains(bystander.flow.ps));
        for (const Peer* cell : {&source, &target, &third}) {
            cell->vanish();
        }
        rig.advance(2min);
        EXPECT_TRUE(rig.empty() && rig.state().cells.all().empty());
        EXPECT_EQ(rig.state().waits.all().size(), 0U);
        EXPECT_EQ(Timer::running_count(), 0U);
    }

    Call bystander = rig.add_call(third, 9);

private:
    bool (*play_)(Mover&);
};

class FailedAllocations : public testing::TestWithParam<Procedure> {
protected:
    /// Calls `attempt` with 1, 2, ... until it says that there was no such allocation.
    static void fail_each(const std::function<bool(unsigned)>& attempt) {
        unsigned failed = 0;
        for (bool was_reached = true; was_reached && !HasFailure(); failed += was_reached ? 1 : 0) {
            SCOPED_TRACE(failed + 1);
            const auto leaks = [&] {
                const std::size_t before = heap.in_use;
                was_reached = attempt(failed + 1);
                return heap.in_use != before;
            };
            // Tables that are made on first use stay.
            const bool may_leak = leaks();
            EXPECT_FALSE(may_leak && leaks());
        }
        RecordProperty("failed", static_cast<int>(failed));
    }

    /// Returns whether the allocation was reached. The reserve has four pieces, so the second makes it low.
    static bool fail_on_heap(unsigned number, bool is_second) {
        const MemoryReserve reserve(4 * MemoryReserve::piece_size);
        Attempt attempt(GetParam());
        if (is_second) {
            // This leaves places in the tables, without which an ordinary call would be refused at once.
            attempt.target.send(hnbap::UeDeRegister{attempt.rig.add_call(attempt.target, 8).context});
            for (const unsigned cell : {1, 2}) {
                attempt.rig.associate_iurh({{ip("192.0.2.9")}, static_cast<std::uint16_t>(cell)});
            }
            attempt.rig.advance(1min);
            fail_one_allocation();
        }
        heap.watched = &attempt.rig.in_gateway;
        heap.failing = number;
        const bool succeeded = attempt.succeeds();
        heap.watched = nullptr;
        const bool was_reached = std::exchange(heap.failing, 0) == 0;
        const bool may_refuse = was_reached && (is_second || GetParam().needs_new_entries);
        EXPECT_TRUE(succeeded || (may_refuse && attempt.rig.count(Count::memory_refusals) > 0));
        attempt.expect_nothing_left();
        return was_reached;
    }
};

TEST_P(FailedAllocations, OfTheUserPlane) {
    fail_each([](unsigned number) {
        Attempt attempt(GetParam());
        attempt.rig.flows.failing_call = number;
        const bool succeeded = attempt.succeeds();
        const bool was_reached = std::exchange(attempt.rig.flows.failing_call, 0) == 0;
        EXPECT_TRUE(succeeded || was_reached);
        attempt.expect_nothing_left();
        return was_reached;
    });
}

TEST_P(FailedAllocations, OfTheHeap) {
    fail_each([](unsigned number) { return fail_on_heap(number, false); });
}

TEST_P(FailedAllocations, OfTheHeapSoThatTheReserveRunsLow) {
    fail_each([](unsigned number) { return fail_on_heap(number, true); });
}

INSTANTIATE_TEST_SUITE_P(Each, FailedAllocations, testing::ValuesIn(procedures),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace hnbgw::rig
