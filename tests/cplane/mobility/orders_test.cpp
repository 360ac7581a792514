#include "tests/cplane/mobility/ranap_relocation.hpp"

namespace hnbgw::rig {
namespace {

using ranap::LocationEvent;
using ranap::LocationReportingControl;

/// What must go on after a RANAP relocation that the core has not seen, TS 25.467 A.7 to A.9.
struct Orders : RanapRelocation {
    /// The serving cell gets it as it is.
    void order(Domain domain, const ranap::Message& message) const {
        call.core[domain].send(message);
        EXPECT_EQ(serving.next<rua::DirectTransfer>().ranap, ranap::encode(message));
    }

    /// Returns what the new cell is sent besides Relocation Request. The old one has yet to release.
    std::vector<ranap::Message> move_to(const Peer& cell) {
        require(serving, cell);
        acknowledge_both(serving, cell);
        arrive(cell);
        left = std::exchange(call.context, arriving);
        former = std::exchange(serving, cell);
        former.link().sent.clear();
        std::vector<ranap::Message> sent;
        while (!cell.quiet()) {
            sent.push_back(decode_ranap(cell.next<rua::DirectTransfer>().ranap));
        }
        return sent;
    }

    void move_and_report(const Peer& cell, const std::vector<ranap::DataVolume>& volumes) {
        move_to(cell);
        const Bytes complete =
            ranap::encode(ranap::IuReleaseComplete{{{data_rab, volumes}, {RabId(9), {{5}}}}});
        former.send(release_complete(left, Domain::cs));
        former.send(rua::DirectTransfer{Domain::ps, left, complete});
        former.send(rua::Disconnect{Domain::ps, left, rua::Cause::normal, complete});
        former.link().sent.clear();
    }

    template <typename Message>
    Message through_gateway(const Message& message) const {
        serving.send(call.context, Domain::ps, message);
        return call.core.ps.next<Message>();
    }

    using Sent = std::vector<ranap::Message>;
    using Reported = std::vector<ranap::RabItem>;
    const ranap::InvokeTrace trace{{0x00, 0x12, 0x34}};
    const LocationReportingControl on_change{{LocationEvent::change_of_area}};
    Peer serving = source;
    Peer former = source;
    ContextId left;
};

TEST_F(Orders, ATraceFollowsTheUeUntilEitherDomainEndsIt) {
    const ranap::InvokeTrace other{{0x00, 0x56, 0x78}};
    order(Domain::cs, trace);
    order(Domain::cs, trace);
    order(Domain::ps, other);
    EXPECT_EQ(move_to(target), (Sent{trace, other}));
    order(Domain::ps, ranap::DeactivateTrace{trace.reference});
    EXPECT_EQ(move_to(third), Sent{other});
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(Orders, OnlyTheLatestTracesAreKept) {
    for (std::uint8_t number = 0; number < 20; ++number) {
        order(Domain::cs, ranap::InvokeTrace{{0, 0, number}});
    }
    EXPECT_EQ(move_to(target).size(), 4U);
}

TEST_F(Orders, AnOrderThatComesDuringTheMoveReachesTheTargetOnce) {
    require(source, target);
    target.send(arriving, Domain::cs, acknowledge(target, Domain::cs));
    order(Domain::cs, trace);
    EXPECT_EQ(target.next<ranap::InvokeTrace>(), trace);
    target.send(arriving, Domain::ps, acknowledge(target, Domain::ps));
    call.core.cs.send(on_change);
    EXPECT_TRUE(target.quiet());
    arrive(target);
    EXPECT_EQ(target.next<LocationReportingControl>(), on_change);
    EXPECT_TRUE(target.quiet());

    serving = target;
    call.context = arriving;
    EXPECT_EQ(move_to(third), (Sent{trace, on_change}));
}

TEST_F(Orders, AChangeOfServiceAreaIsReportedUntilTheCoreStopsThat) {
    hnbap::HnbRegisterRequest elsewhere = registration(4);
    elsewhere.sac = Sac(44);
    order(Domain::cs, on_change);
    EXPECT_EQ(move_to(target), Sent{on_change});
    EXPECT_TRUE(core_is_quiet());

    EXPECT_EQ(move_to(rig.add_cell(4, elsewhere)), Sent{on_change});
    EXPECT_EQ(call.core.cs.next<ranap::LocationReport>(),
              (ranap::LocationReport{ranap::area_identity({plmn, Lac(1), Sac(44)}), {}, on_change.request}));

    order(Domain::cs, LocationReportingControl{{LocationEvent::stop_change_of_area}});
    EXPECT_EQ(move_to(third), Sent{});
    EXPECT_TRUE(core_is_quiet());
}

TEST_F(Orders, PeriodicReportingGoesOnForTheReportsThatAreLeft) {
    LocationReportingControl periodic{{LocationEvent::periodic, ranap::ReportArea::geographical_area},
                                      {{2, 30}}};
    order(Domain::ps, periodic);
    through_gateway(ranap::LocationReport{.request = periodic.request});
    periodic.periodic->reports = 1;
    EXPECT_EQ(move_to(target), Sent{periodic});
    through_gateway(ranap::LocationReport{.request = periodic.request});
    EXPECT_EQ(move_to(third), Sent{});
}

TEST_F(Orders, ADirectRequestIsRepeatedOnlyWhileItIsUnanswered) {
    const LocationReportingControl direct{{LocationEvent::direct}};
    order(Domain::ps, direct);
    EXPECT_EQ(move_to(target), Sent{direct});
    through_gateway(ranap::LocationReport{.request = direct.request});
    EXPECT_EQ(move_to(third), Sent{});
}

TEST_F(Orders, RestrictionsOfTheSubscriberAreInTheRelocationRequest) {
    const Bytes own_plmn_only{0x00, 0x00, 0x00, 0xf1, 0x10};
    const Bytes one_mbit{0x50, 0x0f, 0x42, 0x3f};
    order(Domain::cs, ranap::CommonId{.imsi = imsi(1), .shared_areas = own_plmn_only});
    order(Domain::ps, ranap::RabAssignmentRequest{.aggregate_rates = one_mbit});
    const auto requests = require(source, target);
    EXPECT_EQ(requests.cs.shared_areas, own_plmn_only);
    EXPECT_EQ(requests.ps.aggregate_rates, one_mbit);
}

TEST_F(Orders, TheVolumesOfAllCellsAreAddedUpAtRabRelease) {
    move_and_report(target, {{1000}});
    move_and_report(third, {{200}});
    EXPECT_TRUE(core_is_quiet());
    order(Domain::ps, ranap::RabAssignmentRequest{.release = {{data_rab}}});
    EXPECT_EQ(through_gateway(ranap::RabAssignmentResponse{.released = {{data_rab, {{30}}}}}).released,
              (Reported{{data_rab, {{1230}}}}));
}

TEST_F(Orders, TheVolumesAreAddedUpAtIuReleaseEvenIfTheLastCellHasNone) {
    move_and_report(target, {{4'000'000'000, 1}, {7, 2}});
    move_and_report(third, {{4'000'000'000, 1}, {1, 3}});
    order(Domain::ps, ranap::IuReleaseCommand{});
    serving.send(release_complete(call.context, Domain::ps));
    EXPECT_EQ(call.core.ps.next<ranap::IuReleaseComplete>().reported,
              (Reported{{data_rab, {{4'294'967'295, 1}, {8, 2}}}}));
}

TEST_F(Orders, AVolumeIsReportedOnce) {
    move_and_report(target, {{1000}});
    const ranap::DataVolumeReport report{{{data_rab, {{30}}}}};
    EXPECT_EQ(through_gateway(report).reported, (Reported{{data_rab, {{1030}}}}));
    EXPECT_EQ(through_gateway(report), report);
}

TEST_F(Orders, TheVolumeOfARabThatTheCellDoesNotKnowIsNotLost) {
    move_and_report(target, {{1000}});
    order(Domain::ps, ranap::RabAssignmentRequest{.release = {{data_rab}}});
    const ranap::RabAssignmentResponse unknown{.release_failed = {{data_rab, ranap::Cause::invalid_rab_id}}};
    EXPECT_EQ(through_gateway(unknown), (ranap::RabAssignmentResponse{.released = {{data_rab, {{1000}}}}}));
}

TEST_F(Orders, ANewRabInheritsNoVolume) {
    move_and_report(target, {{1000}});
    rig.gateway.on_tunnel_lost(call.flow.ps, Side::core);
    call.core.ps.next<ranap::RabReleaseRequest>();
    rig.set_up_rab(target, call.context, Domain::ps, call.core.ps, data_rab);
    const ranap::DataVolumeReport report{{{data_rab, {{30}}}}};
    EXPECT_EQ(through_gateway(report), report);
}

}  // namespace
}  // namespace hnbgw::rig
