#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {
namespace {

struct CoreRelocationTest : testing::Test, Handover {
    /// Only the call that was there before is left, once the core has released `core`.
    void expect_no_trace(const CoreConnection& core) const {
        EXPECT_EQ(rig.flows.flows.size(), 2U);
        core.end();
        EXPECT_EQ(rig.state().ues.size(), 1U);
        EXPECT_EQ(rig.state().connections.size(), 2U);
    }

    void require_macro() const {
        ranap::RelocationRequired required = relocation_required(target);
        required.target->rnc = RncId(99);
        for (const Domain domain : all_domains) {
            source.send(call.context, domain, required);
            EXPECT_EQ(call.core[domain].next<ranap::RelocationRequired>(), required);
        }
    }
};

TEST_F(CoreRelocationTest, InboundFindsItsCellAndAnchorsBothDomainsUnderOneContext) {
    std::set<ContextId> contexts;
    for (const Domain domain : all_domains) {
        call.core[domain] = rig.offer(inbound_request(target, domain));
        call.flow[domain] = rig.flows.flows.rbegin()->first;
        const FlowEndpoints ours = rig.flows.endpoints(call.flow[domain]);
        const auto [context, request] = next_arrival(target, domain);
        contexts.insert(call.context = context);
        EXPECT_EQ(request.rabs.at(0).transport.value().endpoint(domain), ours.uplink);

        target.send(call.context, domain, acknowledge(target, domain));
        const auto answer = call.core[domain].next<ranap::RelocationRequestAcknowledge>();
        EXPECT_EQ(answer.accepted.at(0).transport.value().endpoint(domain), ours.downlink);
    }
    EXPECT_EQ(contexts.size(), 1U);
    EXPECT_EQ(downlink(), "2");
    for (const Domain domain : all_domains) {
        target.send(call.context, domain, ranap::RelocationDetect{});
        target.send(call.context, domain, ranap::RelocationComplete{});
        call.core[domain].next<ranap::RelocationDetect>();
        call.core[domain].next<ranap::RelocationComplete>();
    }
    EXPECT_EQ(ended(RelocationOutcome::completed), 1U);

    prepare(third);
    third.send(hnbap::RelocationComplete{call.context});
    expect_released(target);
}

TEST_F(CoreRelocationTest, WhicheverDomainComesSecondIsInDirectTransfer) {
    rig.offer(inbound_request(target, Domain::ps));
    const ContextId context = target.next<rua::Connect>().context;
    rig.offer(inbound_request(target, Domain::cs));
    const auto second = target.next<rua::DirectTransfer>();
    EXPECT_EQ(second.context, context);
    EXPECT_EQ(second.domain, Domain::cs);
}

TEST_F(CoreRelocationTest, InboundOutlivesTheContextThatTheUeHasJustLeftAtTheCell) {
    const ContextId left = Rig::add_ue(target, 2);
    const CoreConnection core = rig.offer(inbound_request(target, Domain::cs));
    const ContextId arriving = next_arrival(target, Domain::cs).context;
    target.send(hnbap::UeDeRegister{left, hnbap::Cause::ue_relocated});
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    core.next<ranap::RelocationRequestAcknowledge>();
}

TEST_F(CoreRelocationTest, TheRequestMayFollowAnEmptyConnectionRequest) {
    const CoreConnection core(rig, rig.sccp.offer(msc, {}));
    EXPECT_TRUE(core.link().accepted);
    core.send(inbound_request(target, Domain::cs));
    target.next<rua::Connect>();
}

TEST_F(CoreRelocationTest, InboundToAnUnknownOrForbiddenCellFails) {
    Peer unknown = target;
    unknown.id.cell = CellIdentity(77);
    const CoreConnection first = rig.offer(inbound_request(unknown, Domain::cs));
    EXPECT_EQ(first.next<ranap::RelocationFailure>().cause, ranap::Cause::relocation_failure_in_target);
    expect_no_trace(first);

    const Peer closed = rig.add_cell(4, csg_registration(4, hnbap::AccessMode::closed, 7));
    ranap::RelocationRequest request = inbound_request(closed, Domain::cs);
    request.csg_id = CsgId(8);
    const CoreConnection second = rig.offer(request);
    EXPECT_EQ(second.next<ranap::RelocationFailure>().cause, ranap::Cause::relocation_target_not_allowed);
    expect_no_trace(second);
    EXPECT_TRUE(closed.quiet());
}

TEST_F(CoreRelocationTest, InboundWithoutRoomForItsSecondBearerKeepsNothing) {
    ranap::RelocationRequest request = inbound_request(target, Domain::ps);
    request.rabs.push_back(rab_setup(Domain::ps, RabId(6)));
    rig.flows.failing_call = 2;
    const CoreConnection core = rig.offer(request);
    EXPECT_EQ(core.next<ranap::RelocationFailure>().cause, ranap::Cause::no_resource_available);
    expect_no_trace(core);
}

TEST_F(CoreRelocationTest, InboundThatTheCellFailsOrIgnoresKeepsNothing) {
    const CoreConnection failed = rig.offer(inbound_request(target, Domain::cs));
    target.send(target.next<rua::Connect>().context, Domain::cs, ranap::RelocationFailure{});
    failed.next<ranap::RelocationFailure>();
    expect_no_trace(failed);
    target.next<rua::Disconnect>();
    target.next<hnbap::UeDeRegister>();

    const CoreConnection ignored = rig.offer(inbound_request(target, Domain::cs));
    rig.advance(rig.state().settings.timers.relocation_guard);
    EXPECT_EQ(ignored.next<ranap::RelocationFailure>().cause, ranap::Cause::trelocalloc_expiry);
    expect_no_trace(ignored);
    EXPECT_EQ(ended(RelocationOutcome::failed) + ended(RelocationOutcome::timed_out), 2U);
}

TEST_F(CoreRelocationTest, InboundCannotAimTheDownlinkAtAnotherCell) {
    const CoreConnection core = rig.offer(inbound_request(target, Domain::ps));
    target.send(target.next<rua::Connect>().context, Domain::ps, acknowledge(third, Domain::ps));
    const auto answer = core.next<ranap::RelocationRequestAcknowledge>();
    EXPECT_TRUE(answer.accepted.empty());
    EXPECT_EQ(answer.failed.at(0).id, data_rab);
    expect_no_trace(core);
}

TEST_F(CoreRelocationTest, OutboundPassesThroughAndEndsWithTheCoresRelease) {
    require_macro();
    target.send(tnl_update(call.context, target));
    target.next<hnbap::TnlUpdateFailure>();
    for (const Domain domain : all_domains) {
        call.core[domain].send(ranap::RelocationCommand{});
        source.next<ranap::RelocationCommand>();
        call.core[domain].send(ranap::IuReleaseCommand{ranap::Cause::successful_relocation});
        source.next<ranap::IuReleaseCommand>();
        source.send(release_complete(call.context, domain));
        call.core[domain].next<ranap::IuReleaseComplete>();
        call.core[domain].end();
    }
    source.send(hnbap::UeDeRegister{call.context, hnbap::Cause::ue_relocated});
    EXPECT_TRUE(rig.empty());
    EXPECT_EQ(ended(RelocationOutcome::completed), 1U);
}

TEST_F(CoreRelocationTest, AfterAFailedOrCancelledOutboundTheCallCanMoveLocally) {
    require_macro();
    call.core.cs.send(ranap::RelocationPreparationFailure{});
    source.next<ranap::RelocationPreparationFailure>();
    source.send(call.context, Domain::ps, ranap::RelocationCancel{});
    call.core.ps.next<ranap::RelocationCancel>();
    call.core.ps.send(ranap::RelocationCancelAcknowledge{});
    source.next<ranap::RelocationCancelAcknowledge>();
    prepare(target);
}

}  // namespace
}  // namespace hnbgw::rig
