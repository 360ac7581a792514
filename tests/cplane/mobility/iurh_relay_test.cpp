#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {
namespace {

struct IurhRelayTest : testing::Test, Handover {
    Peer iurh_of(const Peer& cell) { return rig.associate_iurh(cell.endpoint); }

    static void expect_relayed(const Peer& from, const Peer& to, const rna::Message& message) {
        from.send(message);
        EXPECT_EQ(to.next_pdu(sctp::ppid::rna), rna::encode(message));
        EXPECT_TRUE(from.quiet());
    }

    Peer source_iurh = iurh_of(source);
    Peer target_iurh = iurh_of(target);
};

TEST_F(IurhRelayTest, PassesEveryKindOfMessageUnchanged) {
    expect_relayed(source_iurh, target_iurh, rna::SetupRequest{source.id, target.id});
    expect_relayed(target_iurh, source_iurh, rna::SetupFailure{.sender = target.id, .receiver = source.id});
    expect_relayed(target_iurh, source_iurh, rna::SetupResponse{target.id, source.id});
    expect_relayed(source_iurh, target_iurh, rna::Connect{call.context, {1, 2}, source.id, target.id});
    expect_relayed(target_iurh, source_iurh, rna::DirectTransfer{call.context, {3}, source.id});
    expect_relayed(target_iurh, source_iurh, rna::ConnectionlessTransfer{{4}, target.id, source.id});
    expect_relayed(target_iurh, source_iurh,
                   rna::ErrorIndication{.cause = rna::Cause::semantic_error, .receiver = source.id});
    expect_relayed(source_iurh, target_iurh,
                   rna::Disconnect{call.context, rna::Cause::network_release, {}, target.id});
    EXPECT_EQ(rig.count(Count::iurh_messages_relayed), 8U);
}

TEST_F(IurhRelayTest, IsOfferedToCellsWithAndWithoutDirectIurh) {
    hnbap::HnbRegisterRequest request = registration(3);
    third.send(request);
    EXPECT_EQ(third.next<hnbap::HnbRegisterAccept>().iurh_address, ip("198.51.100.9"));
    request.iurh_address = third.address();
    third.send(request);
    EXPECT_EQ(third.next<hnbap::HnbRegisterAccept>().iurh_address, ip("198.51.100.9"));
}

TEST_F(IurhRelayTest, AnswersForAReceiverThatIsNotThere) {
    source_iurh.send(rna::SetupRequest{source.id, third.id});
    EXPECT_EQ(source_iurh.next<rna::SetupFailure>().receiver, rna::Node(source.id));
    source_iurh.send(rna::Connect{call.context, {1}, source.id, third.id});
    EXPECT_EQ(source_iurh.next<rna::Disconnect>().cause, rna::Cause::connect_failed);
    expect_relayed(target_iurh, source_iurh, rna::SetupRequest{target.id, source.id});
    target_iurh.vanish();
    EXPECT_FALSE(rig.state().cells.find(target.association)->iurh);
    source_iurh.send(rna::DirectTransfer{call.context, {1}, target.id});
    EXPECT_EQ(source_iurh.next<rna::ErrorIndication>().context, call.context);
    source_iurh.send(rna::Disconnect{call.context, rna::Cause::network_release, {}, target.id});
    EXPECT_TRUE(source_iurh.quiet());
}

TEST_F(IurhRelayTest, NoCellCanSpeakInAnothersName) {
    const Peer impostor = iurh_of(third);
    impostor.send(rna::SetupRequest{source.id, target.id});
    impostor.next<rna::SetupFailure>();
    impostor.send(rna::DirectTransfer{call.context, {1}, target.id});
    EXPECT_TRUE(target_iurh.quiet());
}

TEST_F(IurhRelayTest, ClosedCellsOfDifferentCsgsAreKeptApart) {
    const Peer one = rig.add_cell(4, csg_registration(4, hnbap::AccessMode::closed, 7));
    const Peer other = rig.add_cell(5, csg_registration(5, hnbap::AccessMode::closed, 8));
    const Peer one_iurh = iurh_of(one);
    const Peer other_iurh = iurh_of(other);
    one_iurh.send(rna::SetupRequest{one.id, other.id});
    one_iurh.next<rna::SetupFailure>();
    EXPECT_TRUE(other_iurh.quiet());
}

TEST_F(IurhRelayTest, GarbageGetsErrorIndication) {
    source_iurh.send_pdu(sctp::ppid::rna, Bytes{0xff});
    EXPECT_FALSE(source_iurh.quiet());
    EXPECT_TRUE(target_iurh.quiet());
    EXPECT_EQ(rig.count(Count::iurh_messages_refused), 1U);
}

TEST_F(IurhRelayTest, ANewAssociationReplacesTheOldAndAStrangersIsClosed) {
    expect_relayed(source_iurh, target_iurh, rna::SetupRequest{source.id, target.id});
    const Peer renewed = iurh_of(source);
    expect_relayed(renewed, target_iurh, rna::SetupRequest{source.id, target.id});
    EXPECT_TRUE(source_iurh.link().closed);

    const Peer stranger = iurh_of(rig.associate(9));
    rig.advance(rig.state().settings.timers.registration);
    EXPECT_TRUE(stranger.link().closed);
    expect_relayed(target_iurh, renewed, rna::SetupResponse{target.id, source.id});
}

TEST_F(IurhRelayTest, AnAssociationOutlivesItsCellsIuhAssociation) {
    expect_relayed(target_iurh, source_iurh, rna::SetupRequest{target.id, source.id});
    target.vanish();
    target = rig.add_cell(2);
    expect_relayed(source_iurh, target_iurh, rna::SetupRequest{source.id, target.id});
}

TEST_F(IurhRelayTest, RegisteringAnewDoesNotLetACellPileUpAssociations) {
    expect_relayed(target_iurh, source_iurh, rna::SetupRequest{target.id, source.id});
    target = rig.add_cell(2);
    expect_relayed(iurh_of(target), source_iurh, rna::SetupRequest{target.id, source.id});
    EXPECT_TRUE(target_iurh.link().closed);
}

TEST_F(IurhRelayTest, ACellIdentitysFormerHolderGetsNoneOfItsMessages) {
    expect_relayed(target_iurh, source_iurh, rna::SetupRequest{target.id, source.id});
    const Peer moved = rig.add_cell(8, registration(2));
    source_iurh.send(rna::SetupRequest{source.id, moved.id});
    source_iurh.next<rna::SetupFailure>();
    EXPECT_TRUE(target_iurh.quiet());
}

TEST_F(IurhRelayTest, ARefusedRequestDoesNotEndAnAbandonedRelocation) {
    expect_relayed(source_iurh, target_iurh, rna::Connect{call.context, {1}, source.id, target.id});
    prepare(target);
    source_iurh.send(rna::Disconnect{call.context, rna::Cause::network_release, {}, target.id});
    third.send(tnl_update(call.context, source));
    third.next<hnbap::TnlUpdateFailure>();
    EXPECT_EQ(downlink(), "1+2");
}

TEST_F(IurhRelayTest, TheSourcesDisconnectLetsAnotherTargetTakeOver) {
    expect_relayed(source_iurh, target_iurh, rna::Connect{call.context, {1}, source.id, target.id});
    prepare(target);
    source_iurh.send(rna::Disconnect{call.context, rna::Cause::network_release, {}, target.id});
    prepare(third);
    target.next<hnbap::UeDeRegister>();
    EXPECT_EQ(downlink(), "1+3");
}

}  // namespace
}  // namespace hnbgw::rig
