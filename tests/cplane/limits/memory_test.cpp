// A heap that is full, and what is left in it when it is freed.

#include "cplane/runtime/memory_reserve.hpp"
#include "tests/cplane/limits/heap.hpp"
#include "tests/cplane/mobility/mover.hpp"

namespace hnbgw::rig {
namespace {

using Level = MemoryReserve::Level;

struct FullHeap : testing::Test, Mover {
    FullHeap() : Mover(RelocationWay::ranap) {}

    /// Registers UEs at the third cell until one is refused. Returns the last that was not.
    ContextId fill() {
        heap.cap = heap.in_use + (64 << 10);
        ContextId last;
        for (unsigned number = 100; rig.count(Count::ue_registrations_rejected) == 0; ++number) {
            third.send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(imsi(number))});
            last = rig.count(Count::ue_registrations_rejected) == 0
                       ? third.next<hnbap::UeRegisterAccept>().context
                       : last;
        }
        EXPECT_EQ(third.next<hnbap::UeRegisterReject>().cause, hnbap::Cause::overload);
        return last;
    }

    MemoryReserve reserve{8 * MemoryReserve::piece_size};
};

TEST_F(FullHeap, RefusesWhatIsNewAndServesWhatItHas) {
    const ContextId last = fill();
    EXPECT_EQ(MemoryReserve::level(), Level::drawn);
    third.send(rua::Connect{.context = last, .ranap = ranap::encode(initial_ue_message(Domain::cs, {}))});
    EXPECT_EQ(third.next<rua::Disconnect>().cause, rua::Cause::connect_failed);
    call.core.ps.send(ranap::RabAssignmentRequest{.setup = {rab_setup(Domain::ps, RabId(6))}});
    EXPECT_EQ(call.core.ps.next<ranap::RabAssignmentResponse>().failed.at(0).cause,
              ranap::Cause::no_resource_available);
    EXPECT_TRUE(rig.associate(4).link().closed);
    EXPECT_EQ(rig.count(Count::memory_refusals), 4U);

    third.send(hnbap::UeDeRegister{last});
    std::ignore = Rig::add_ue(third, 2);
    third.send(
        hnbap::UeRegisterRequest{hnbap::UeIdentity::of(imsi(3)), hnbap::RegistrationCause::emergency_call});
    third.next<hnbap::UeRegisterAccept>();
    reach(RelocationPhase::prepared);
    complete();
    EXPECT_EQ(situation(), "completed 2");
}

TEST_F(FullHeap, RecoversWhenThereIsRoomAgain) {
    fill();
    // Or the few octets that the last procedure has freed might make room for the piece again.
    heap.cap -= MemoryReserve::piece_size / 2;
    rig.advance(5s);
    EXPECT_EQ(MemoryReserve::level(), Level::drawn);
    heap.cap += 4 << 20;
    rig.advance(1s);
    EXPECT_EQ(MemoryReserve::level(), Level::whole);
    std::ignore = rig.add_call(rig.add_cell(4), 2);
}

TEST_F(FullHeap, ALowReserveEndsOnlyTheCellThatDrawsOnIt) {
    while (MemoryReserve::level() != Level::low) {
        fail_one_allocation();
    }
    source.send(call.context, Domain::cs, relocation_required(target));
    EXPECT_EQ(source.next<ranap::RelocationPreparationFailure>().cause, ranap::Cause::no_resource_available);
    EXPECT_FALSE(rig.offer(inbound_request(target, Domain::cs)).open());

    heap.watched = &rig.in_gateway;
    heap.failing = 1;
    third.send(hnbap::URntiQueryRequest{});
    heap.watched = nullptr;
    third.next<hnbap::URntiQueryResponse>();
    EXPECT_TRUE(third.next<hnbap::HnbDeRegister>().backoff_seconds);
    expect_signalling_at(source, call.context);
}

TEST(Reserve, IsNotForWorkThatCanFailCleanly) {
    const MemoryReserve reserve(MemoryReserve::piece_size);
    const MemoryReserve::Bypass bypass;
    EXPECT_THROW(fail_one_allocation(), std::bad_alloc);
    EXPECT_EQ(MemoryReserve::level(), Level::whole);
}

TEST(ReserveDeathTest, OnceSpentTheProcessSaysSoAndExits) {
    const MemoryReserve reserve(MemoryReserve::piece_size);
    fail_one_allocation();
    EXPECT_EXIT(fail_one_allocation(), testing::ExitedWithCode(1), "out of memory");
}

TEST(Keys, AreInNoBlockThatTheProceduresFree) {
    constexpr std::array<std::uint8_t, 16> key{9, 8,    7,    6,    5,    4,    3,    2,
                                               1, 0xa1, 0xb2, 0xc3, 0xd4, 0xe5, 0xf6, 0x17};
    const Bytes keyed = to_bytes(key);
    Mover m(RelocationWay::ranap);
    heap.secret = key;
    heap.watched = &m.rig.in_gateway;
    m.rig.deliver([&] { std::ignore = to_bytes(key); });
    ASSERT_EQ(std::exchange(heap.secrets_freed, 0), 1U) << "a plain copy is found";

    m.source.send(hnbap::relocation::Request{.header = m.header, .ranap = keyed});
    m.target.send(hnbap::relocation::Response{m.header, {}, keyed});
    m.source.send(hnbap::relocation::Commit{m.header, {}, keyed});
    m.source.send(hnbap::relocation::Cancel{m.header});
    EXPECT_EQ(m.target.next<hnbap::relocation::Request>().ranap, keyed);
    EXPECT_EQ(std::exchange(heap.secrets_freed, 0), 0U) << "private messages";

    const Peer iurh = m.rig.associate_iurh(m.source.endpoint);
    iurh.send(rna::Connect{m.call.context, keyed, m.source.id, m.target.id});
    EXPECT_EQ(std::exchange(heap.secrets_freed, 0), 0U) << "RNA";

    ranap::RelocationRequest inbound = inbound_request(m.third, Domain::cs);
    inbound.integrity = ranap::security_information({0}, key);
    m.rig.offer(inbound).end();
    m.call.core.cs.send(ranap::SecurityModeCommand{inbound.integrity});
    m.source.send(m.call.context, Domain::cs, ranap::SecurityModeComplete{});
    EXPECT_EQ(std::exchange(heap.secrets_freed, 0), 0U) << "from the core";

    // A container has its keys behind the fields that the gateway reads.
    ranap::RelocationRequired required = relocation_required(m.third);
    required.container.insert(required.container.end(), key.begin(), key.end());
    m.third.link().sent.clear();
    m.source.send(m.call.context, Domain::cs, required);
    EXPECT_EQ(
        expect_type<ranap::RelocationRequest>(decode_ranap(m.third.next<rua::Connect>().ranap)).integrity,
        inbound.integrity);
    m.source.vanish();
    EXPECT_EQ(heap.secrets_freed, 0U) << "RANAP relocation";
    heap.watched = nullptr;
    heap.secret = {};
}

}  // namespace
}  // namespace hnbgw::rig
