#include <fstream>

#include "tests/cplane/mobility/mover.hpp"

namespace hnbgw::rig {
namespace {

struct Restart : testing::Test, Handover {
    /// The flows, connections and associations are as a test has left them.
    void restart_with(const std::function<void(Settings&)>& change = [](Settings& /*same*/) {}) {
        rig.restarts_after_each_event = false;
        Settings settings = rig.state().settings;
        change(settings);
        ASSERT_TRUE(rig.replace_gateway(settings));
        rig.settle();
        EXPECT_EQ(rig.inconsistency(), "");
    }

    checkpoint::Store& saved = rig.save();
};

TEST_F(Restart, TellsNobodyAnything) {
    restart_with();
    EXPECT_TRUE(source.quiet() && target.quiet() && call.core.cs.quiet() && call.core.ps.quiet());
    EXPECT_TRUE(rig.sccp.unitdata.empty());
    EXPECT_EQ(rig.flows.flows.size(), 2U);
}

TEST_F(Restart, AFlowThatIsGoneEndsItsRabAlone) {
    rig.flows.flows.erase(call.flow.ps);
    restart_with();
    EXPECT_EQ(call.core.ps.next<ranap::RabReleaseRequest>().rabs.at(0).id, data_rab);
    EXPECT_TRUE(call.core.cs.quiet() && rig.gateway.owns(call.flow.cs));
}

TEST_F(Restart, AConnectionThatIsGoneIsEndedAtTheCell) {
    call.core.ps.link().open = false;
    restart_with();
    EXPECT_EQ(source.next<rua::Disconnect>().domain, Domain::ps);
    EXPECT_EQ(rig.flows.flows.size(), 1U);
}

TEST_F(Restart, ACellWhoseAssociationIsGoneIsLost) {
    source.link().closed = true;
    restart_with();
    EXPECT_TRUE(rig.empty());
    EXPECT_EQ(rig.state().cells.registered_count(), 2U);
}

TEST_F(Restart, AnotherRncIdEndsAllCellsAndResetsTheCore) {
    restart_with([](Settings& settings) { settings.gateway.rnc_id = RncId(24); });
    EXPECT_EQ(source.next<hnbap::HnbDeRegister>().cause, hnbap::Cause::o_and_m_intervention);
    EXPECT_TRUE(rig.empty() && rig.state().cells.empty());
    EXPECT_EQ(rig.next_unitdata<ranap::Reset>(msc).rnc->rnc, RncId(24));
}

TEST_F(Restart, OtherListsAndNodesCountAsAReload) {
    restart_with([](Settings& settings) {
        settings.access.cells = CellAdmission::listed;
        settings.access.cell_rules = {{.identity = "cell1"}};
        settings.pools.ps.nodes.clear();
    });
    EXPECT_EQ(target.next<hnbap::HnbDeRegister>().cause, hnbap::Cause::unauthorised_hnb);
    EXPECT_TRUE(source.quiet() && call.core.ps.open() && rig.state().pools.ps.nodes.front().retired);
}

TEST_F(Restart, AnAnswerThatHasWaitedComesBeforeItsDeadline) {
    target.send(tnl_update(call.context, target));
    rig.save();
    std::destroy_at(&rig.gateway);
    rig.timers.advance(15s);
    std::construct_at(&rig.gateway, Services{rig.timers, rig.transport, rig.sccp, rig.flows},
                      mobility_settings());
    restart_with();
    rig.gateway.postpone_deadlines(rig.timers.now() + 1s);
    rig.advance(900ms);
    target.send(hnbap::RelocationComplete{call.context});
    EXPECT_EQ(ended(RelocationOutcome::completed), 1U);
}

TEST_F(Restart, ANodeThatIsNoLongerConfiguredKeepsItsGlobalTitle) {
    Settings settings = rig.state().settings;
    const ss7::Addressing by_title{ss7::GlobalTitle{"4912"}, ss7::RouteOn::global_title, PointCode{7}};
    settings.pools.cs.nodes.front().addressing = by_title;
    rig.gateway.reconfigure(settings);
    rig.save();
    restart_with([](Settings& next) { next.pools.cs.nodes.clear(); });
    EXPECT_EQ(rig.state().pools.cs.nodes.front().settings.addressing, by_title);
}

TEST_F(Restart, ADrainedNodeStaysDrained) {
    ASSERT_TRUE(rig.gateway.drain_core_node("msc0", true));
    rig.restart();
    EXPECT_FALSE(rig.state().pools.cs.nodes.front().settings.allow_attach);
}

TEST_F(Restart, NoSRntiPrefixIsGivenTwice) {
    std::set<std::uint32_t> firsts;
    for (unsigned number = 10; number < 50; ++number) {
        hnbap::HnbRegisterRequest request = registration(number);
        request.capacity = 16U << number % 6;
        const Peer cell = rig.associate(number);
        cell.send(request);
        const hnbap::SRntiPrefix prefix = cell.next<hnbap::HnbRegisterAccept>().s_rnti_prefix.value();
        for (std::uint32_t at = 0; at < *request.capacity; at += 16) {
            ASSERT_TRUE(firsts.insert((prefix.value << (20 - prefix.bits)) + at).second);
        }
        rig.restart();
    }
}

/// A RANAP relocation whose Relocation Commands wait for the workers, with a standing order and an Iurh link.
struct EveryKindOfRecord : Mover {
    EveryKindOfRecord() : Mover(RelocationWay::ranap) {
        rig.restarts_after_each_event = false;
        rig.associate_iurh(source.endpoint).send(rna::SetupRequest{source.id, target.id});
        call.core.cs.send(ranap::LocationReportingControl{{ranap::LocationEvent::change_of_area}});
        request();
        rig.hold_grace = true;
        answer();
        source.link().sent.clear();
        target.link().sent.clear();
    }
};

/// Every later release must pass this with the same file. HNBGW_WRITE_SAMPLE names a file for a new
/// version's.
TEST(CheckpointSample, OfVersion1IsRestoredAndItsHandoverCompletes) {
    EveryKindOfRecord m;
    m.rig.save();
    const auto store = checkpoint::Store::open(m.rig.checkpoint_file.get()).value();
    std::ofstream written(std::getenv("HNBGW_WRITE_SAMPLE") != nullptr ? std::getenv("HNBGW_WRITE_SAMPLE")
                                                                       : "/dev/null");
    for (unsigned kind = 64; kind < 96; ++kind) {
        ASSERT_TRUE(store->restore(checkpoint::Kind(kind), [&](checkpoint::Slot slot, ByteView record) {
            written << kind << ' ' << to_hex(record) << std::endl;
            store->erase(slot);
            return Result<>();
        }));
    }
    std::ifstream sample(HNBGW_SOURCE_DIR "/tests/cplane/mobility/checkpoint-1.txt");
    std::set<unsigned> kinds;
    std::string hex;
    for (unsigned kind = 0; sample >> kind >> hex; kinds.insert(kind)) {
        checkpoint::Slot slot;
        store->put(slot, checkpoint::Kind(kind), from_hex(hex).value());
    }
    store->commit();
    ASSERT_EQ(kinds.size(), 8U);

    ASSERT_TRUE(m.rig.replace_gateway(m.rig.state().settings));
    const State& state = m.rig.state();
    EXPECT_EQ(m.rig.inconsistency(), "");
    EXPECT_EQ(state.cells.find("cell1")->registration, registration(1));
    EXPECT_TRUE(state.cells.find("cell1")->iurh);
    const Relocation& relocation = state.relocations.all().begin()->second;
    EXPECT_EQ(state.ues[relocation.ue].imsi, imsi(1));
    const ContextId left = state.ues[relocation.ue].context;
    m.context_at_target = state.ues[relocation.arriving()].context;
    m.rig.hold_grace = false;
    m.rig.settle();
    m.source.next<ranap::RelocationCommand>();
    m.source.next<ranap::RelocationCommand>();
    m.complete();
    EXPECT_EQ(m.source.next<rua::DirectTransfer>().context, left);
    EXPECT_EQ(m.situation(), "completed 2");
    EXPECT_TRUE(m.call.core.ps.quiet() && m.rig.sccp.unitdata.empty());
}

}  // namespace
}  // namespace hnbgw::rig
