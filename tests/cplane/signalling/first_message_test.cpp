#include "tests/cplane/rig/relocation_messages.hpp"
#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

using hnbap::AccessMode;

rua::Connect connect_with(ContextId context, const ranap::InitialUeMessage& initial) {
    return {.domain = initial.domain, .context = context, .ranap = ranap::encode(initial)};
}

ranap::InitialUeMessage claiming(std::optional<std::uint32_t> csg, bool hybrid = false) {
    auto initial = initial_ue_message(Domain::cs, IuSigConId(1));
    initial.csg_id = csg ? std::optional(CsgId(*csg)) : std::nullopt;
    initial.hybrid_cell = hybrid;
    return initial;
}

/// A cell with a CSG-capable UE, which the gateway leaves to the core to check.
struct Claimant : World {
    Claimant(std::optional<AccessMode> mode, std::optional<std::uint32_t> csg)
        : cell(add_cell(1, csg_registration(1, mode, csg))) {
        auto request = ue_request(1);
        request.capabilities.csg = hnbap::CsgCapability::capable;
        cell.send(request);
        context = cell.next<hnbap::UeRegisterAccept>().context;
    }

    /// What the core gets.
    std::optional<ranap::InitialUeMessage> send(const ranap::InitialUeMessage& initial,
                                                bool emergency = false) {
        auto connect = connect_with(context, initial);
        connect.cause = emergency ? rua::EstablishmentCause::emergency_call : connect.cause;
        const auto core = try_connect(cell, connect);
        EXPECT_EQ(heard(cell), core ? "" : "Disconnect(connect-failed)");
        return core ? std::optional(core->next<ranap::InitialUeMessage>()) : std::nullopt;
    }

    Peer cell;
    ContextId context;
};

TEST(CsgClaim, MustBeWhatTheCellRegistered) {
    Claimant closed(AccessMode::closed, 5);
    EXPECT_EQ(closed.send(claiming(5)), claiming(5));
    EXPECT_EQ(closed.send(claiming(999)), std::nullopt);
    EXPECT_EQ(closed.send(claiming(5, true)), std::nullopt);
    EXPECT_EQ(closed.count(Count::csg_claims_refused), 2U);
    EXPECT_EQ(Claimant(AccessMode::hybrid, 5).send(claiming(5, true)), claiming(5, true));
    EXPECT_EQ(Claimant(AccessMode::hybrid, 5).send(claiming(999, true)), std::nullopt);
    EXPECT_EQ(Claimant(AccessMode::open, {}).send(claiming(5)), std::nullopt);
    EXPECT_EQ(Claimant({}, {}).send(claiming({}, true)), std::nullopt);
    EXPECT_EQ(Claimant(AccessMode::open, 5).send(claiming(5)), claiming({})) << "an open cell has no CSG";
}

TEST(CsgClaim, CannotBeLeftOutForAUeThatOnlyTheCoreChecks) {
    EXPECT_EQ(Claimant(AccessMode::closed, 5).send(claiming({})), claiming(5));
    EXPECT_EQ(Claimant(AccessMode::hybrid, 5).send(claiming(5)), claiming(5, true));
    Claimant world(AccessMode::closed, 5);
    world.context = World::add_ue(world.cell, 2);
    EXPECT_EQ(world.send(claiming({})), claiming({})) << "the gateway has checked this one";
}

TEST(CsgClaim, IsCorrectedForAnEmergencyCallAndWhereTheGatewayIsLenient) {
    Claimant world(AccessMode::closed, 5);
    EXPECT_EQ(world.send(claiming(999, true), true), claiming(5));
    world.reconfigure([](Settings& settings) { settings.iuh.lenient = true; });
    EXPECT_EQ(world.send(claiming(999, true)), claiming(5));
}

TEST(CsgClaim, IsCheckedInALateInitialMessageToo) {
    Claimant world(AccessMode::closed, 5);
    const CoreConnection core = world.try_connect(world.cell, {.context = world.context}).value();
    core.link().sent.clear();
    world.cell.send(world.context, Domain::cs, claiming(999));
    EXPECT_EQ(heard(world.cell) + "/" + heard(core), "ErrorIndication/");
    auto initial = claiming(5);
    initial.connection = IuSigConId(0xffffff);
    world.cell.send(world.context, Domain::cs, initial);
    EXPECT_EQ(core.next<ranap::InitialUeMessage>().connection, IuSigConId(world.context.value & 0x7fffffU));
}

TEST(CsgClaim, InARelocationRequestAcknowledgeIsCorrected) {
    World world;
    const Peer cell = world.add_cell(1, csg_registration(1, AccessMode::hybrid, 5));
    const CoreConnection core = world.offer(inbound_request(cell, Domain::ps, imsi(1)));
    auto answer = acknowledge(cell, Domain::ps);
    answer.csg_id = CsgId(999);
    cell.send(cell.next<rua::Connect>().context, Domain::ps, answer);
    EXPECT_EQ(core.next<ranap::RelocationRequestAcknowledge>().csg_id, CsgId(5));
}

TEST(SignallingId, NeverReachesTheCoreWithItsTopBitAndStaysUnique) {
    World world;
    const Peer cell = world.add_cell(1);
    std::set<IuSigConId> seen;
    for (const std::uint32_t chosen : {0x800001, 0x000001, 0xffffff, 0x7fffff, 0x800000, 0x800001}) {
        const auto connect = connect_with(World::add_ue(cell, seen.size()),
                                          initial_ue_message(Domain::ps, IuSigConId(chosen)));
        const auto initial = world.try_connect(cell, connect).value().next<ranap::InitialUeMessage>();
        EXPECT_EQ(initial, initial_ue_message(Domain::ps, initial.connection));
        EXPECT_LT(initial.connection.value, 0x800000U);
        EXPECT_TRUE(seen.insert(initial.connection).second);
    }
}

TEST(SignallingId, IsTranslatedInResetResourceBothWaysAndThenRests) {
    World world;
    const Peer cell = world.add_cell(1);
    const IuSigConId at_cell(0xabcdef);
    const auto connect = connect_with(World::add_ue(cell, 1), initial_ue_message(Domain::cs, at_cell));
    const auto open = [&] {
        return world.try_connect(cell, connect).value().next<ranap::InitialUeMessage>().connection;
    };
    const IuSigConId first = open();
    cell.send(connectionless(ranap::ResetResource{.connections = {{at_cell}}}));
    EXPECT_EQ(world.next_unitdata<ranap::ResetResource>(msc).connections.at(0).first, first);
    EXPECT_EQ(cell.next_connectionless<ranap::ResetResourceAcknowledge>().connections.at(0).first, at_cell);

    const IuSigConId second = open();
    world.send_unitdata(msc, ranap::ResetResource{.connections = {{first}, {at_cell}}});
    EXPECT_EQ(heard(cell), "");
    world.send_unitdata(msc, ranap::ResetResource{.connections = {{second}}});
    EXPECT_EQ(heard(cell), "Disconnect(network-release)");
}

TEST(InitialUeMessage, ThatLacksIesIsStillCheckedAndOneThatRepeatsThemIsRefused) {
    Claimant world(AccessMode::hybrid, 5);
    const auto connect = [&](std::string_view hex) {
        return world.try_connect(world.cell, {.context = world.context, .ranap = octets(hex)});
    };
    // Only the NAS PDU and the identifier.
    EXPECT_EQ(connect("00134011 000002 00104003020518 004f4003800007").value().next_pdu(),
              octets("00134020 400002 00104003020518 004f4003000007 0001 00cb0004000000a0 00eb000100"));
    EXPECT_FALSE(connect("00134018 000003 00104003020518 004f4003000007 004f4003800007"));
}

TEST(InitialUeMessage, ThatIsUndecodablePassesUnlessItMayHideAClaim) {
    Claimant world({}, {});
    const auto relayed = [&](std::string_view hex, unsigned phone) {
        const auto core = world.try_connect(
            world.cell, {.context = World::add_ue(world.cell, phone), .ranap = octets(hex)});
        EXPECT_EQ(heard(world.cell), core ? "" : "Disconnect(connect-failed)");
        return core ? core->next_pdu() : Bytes();
    };
    const std::string_view without_nas = "0013400a 000001 004f4003000007";
    EXPECT_EQ(relayed(without_nas, 2), octets(without_nas));
    const Bytes second = relayed(without_nas, 3);
    EXPECT_EQ(second.size(), 14U);
    EXPECT_NE(second, octets(without_nas)) << "its identifier is taken";
    EXPECT_EQ(relayed("00134006 a5a5a5a5a5a5", 4), octets("00134006 a5a5a5a5a5a5"));
    EXPECT_EQ(relayed("0013400a 000001 004f4003800007", 5), Bytes());
    EXPECT_EQ(relayed("0013400d 400000 0000 00cb0004000000a0", 6), Bytes());
    EXPECT_EQ(relayed("0013400a 400000 0000 00eb000100", 7), Bytes());

    Claimant closed(AccessMode::closed, 5);
    EXPECT_FALSE(closed.try_connect(closed.cell, {.context = closed.context, .ranap = octets(without_nas)}))
        << "the core would not check this UE";
}

TEST(InitialUeMessage, ThatIsUndecodableAndLateGetsTheIdentifierOfItsConnection) {
    Claimant world({}, {});
    const CoreConnection core = world.try_connect(world.cell, {.context = world.context}).value();
    core.link().sent.clear();
    world.cell.send(rua::DirectTransfer{
        .domain = Domain::cs, .context = world.context, .ranap = octets("0013400a 000001 004f4003123456")});
    EXPECT_EQ(core.next_pdu(),
              octets(fmt::format("0013400a 000001 004f4003{:06x}", world.context.value & 0x7fffffU)));
}

}  // namespace
}  // namespace hnbgw::rig
