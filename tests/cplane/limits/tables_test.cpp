// The bounds on cells, UEs, connections, bearers and pagings.

#include "cplane/procedure/room.hpp"
#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {
namespace {

hnbap::UeRegisterRequest phone(unsigned number,
                               hnbap::RegistrationCause cause = hnbap::RegistrationCause::normal) {
    return {hnbap::UeIdentity::of(imsi(number)), cause};
}

/// Registers phones until one is refused as overload, and returns how many were not.
/// Each connects, as an idle one would make room for the next.
unsigned register_until_refused(Rig& rig, const Peer& cell, unsigned first, hnbap::RegistrationCause cause) {
    for (unsigned count = 0;; ++count) {
        cell.send(phone(first + count, cause));
        const hnbap::Message answer = hnbap::decode(cell.next_pdu(sctp::ppid::hnbap)).message.value();
        if (const auto* reject = std::get_if<hnbap::UeRegisterReject>(&answer)) {
            EXPECT_EQ(reject->cause, hnbap::Cause::overload);
            return count;
        }
        rig.connect(cell, std::get<hnbap::UeRegisterAccept>(answer).context, Domain::cs);
    }
}

TEST(Limit, UesOfACellAndOfTheGateway) {
    Settings settings = default_settings();
    settings.iuh.max_ues = 4800;
    Rig rig(settings);
    const Peer first = rig.add_cell(1);
    EXPECT_EQ(register_until_refused(rig, first, 0, hnbap::RegistrationCause::normal), 4096U);
    EXPECT_EQ(register_until_refused(rig, first, 10'000, hnbap::RegistrationCause::emergency_call), 257U);
    const Peer second = rig.add_cell(2);
    EXPECT_EQ(register_until_refused(rig, second, 20'000, hnbap::RegistrationCause::normal),
              4800U - 4096 - 257);
    EXPECT_EQ(register_until_refused(rig, second, 30'000, hnbap::RegistrationCause::emergency_call), 301U);
    EXPECT_EQ(rig.count(Count::ue_registrations_rejected), 4U);
}

TEST(Limit, ContextsOfOneImsiAtACell) {
    Rig rig;
    const Peer cell = rig.add_cell(1);
    for (std::uint32_t tmsi = 0; tmsi <= max_contexts_per_phone; ++tmsi) {
        cell.send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of_tmsi(tmsi, {plmn, Lac(1)})});
        rig.connect(cell, cell.next<hnbap::UeRegisterAccept>().context, Domain::cs)
            .send(ranap::CommonId{imsi(1)});
        cell.next<ranap::CommonId>();
    }
    cell.next<rua::Disconnect>();
    EXPECT_EQ(cell.next<hnbap::UeDeRegister>().cause, hnbap::Cause::overload);
    EXPECT_EQ(rig.state().ues.size(), max_contexts_per_phone);
    EXPECT_EQ(rig.count(Count::namesakes_refused), 1U);
    EXPECT_EQ(rig.inconsistency(), "");
}

TEST(Limit, SRntiPrefixes) {
    Settings settings = default_settings();
    settings.gateway.rnc_id = RncId(5000);  // Extended, which leaves 64 blocks of 1,024
    Rig rig(settings);
    for (unsigned number = 1; number <= 65; ++number) {
        hnbap::HnbRegisterRequest request = registration(number);
        request.capacity = 1000;
        const Peer cell = rig.associate(number);
        cell.send(request);
        EXPECT_EQ(cell.next<hnbap::HnbRegisterAccept>().s_rnti_prefix.has_value(), number <= 64);
    }
    EXPECT_EQ(rig.count(Count::srnti_prefixes_refused), 1U);
}

TEST(Limit, ResetsOfACell) {
    Handover h;
    const rua::ConnectionlessTransfer reset{ranap::encode(ranap::Reset{})};
    for (unsigned count = 0; count < 64; ++count) {
        h.third.send(reset);
        h.third.next_connectionless<ranap::ResetAcknowledge>();
    }
    h.third.send(rua::ConnectionlessTransfer{ranap::encode(ranap::ResetResource{.connections = {{}}})});
    EXPECT_EQ(h.third.next_connectionless<ranap::ErrorIndication>().cause,
              ranap::Cause::no_resource_available);
    EXPECT_EQ(h.rig.count(Count::resets_refused), 1U);
    h.rig.advance(50ms);
    h.third.send(reset);
    h.third.next_connectionless<ranap::ResetAcknowledge>();
}

TEST(Limit, ConnectionsThatWaitForARelease) {
    Handover h;
    const ContextId context = Rig::add_ue(h.third, 2);
    for (unsigned count = 0; count < 1000; ++count) {
        h.rig.connect(h.third, context, Domain::cs);
        h.third.send(release_complete(context, Domain::cs));
        h.rig.sccp.offer(msc, {});
    }
    h.rig.advance(h.rig.state().settings.timers.release);
    EXPECT_EQ(h.rig.count(Count::releases_timed_out), 2000U);
    EXPECT_EQ(h.rig.sccp.open_count(), 2U);
}

TEST(Limit, RabsOfAConnectionAndTheWaitForThem) {
    Handover h;
    ranap::RabAssignmentRequest request;
    for (unsigned id = 0; id < max_rabs; ++id) {
        request.setup.push_back(rab_setup(Domain::ps, RabId(id)));
    }
    h.call.core.ps.send(request);
    h.call.core.ps.send(request);
    EXPECT_EQ(h.rig.flows.flows.size(), max_rabs + 1) << "a known RAB ID is a modification";
    h.rig.advance(h.rig.state().settings.timers.rab_assignment);
    EXPECT_EQ(h.call.core.ps.next<ranap::RabAssignmentResponse>().failed.size(), max_rabs);
    EXPECT_EQ(h.rig.count(Count::bearers_timed_out), max_rabs);
    EXPECT_EQ(h.rig.flows.flows.size(), 2U);
}

TEST(Limit, TheComplexityOfAMessage) {
    Handover h;
    // An HNB Register Request with as many IEs as 64 KiB hold, each unknown and to be reported.
    constexpr unsigned count = 13'000;
    Bytes body{0x00};
    append_big_endian(body, count, 2);
    for (unsigned id = 1000; id < 1000 + count; ++id) {
        append_big_endian(body, id, 2);
        body.insert(body.end(), {0x00, 0x01, 0x00});
    }
    Bytes pdu{0x00, 0x01, 0x00, 0xc3};
    pdu.insert(pdu.end(), body.begin(), body.begin() + 3 * 16384);
    append_big_endian(pdu, 0x8000 | (body.size() - 3 * 16384), 2);
    pdu.insert(pdu.end(), body.begin() + 3 * 16384, body.end());
    h.third.send_pdu(sctp::ppid::hnbap, pdu);
    EXPECT_EQ(h.third.next<hnbap::HnbRegisterReject>().diagnostics.value().ies.size(), 256U);
    EXPECT_EQ(h.rig.count(Count::iuh_messages_refused), 1U);
}

struct PagingLimit : testing::Test {
    static Settings last_cell_first() {
        Settings settings = default_settings();
        settings.paging.last_cell_first = true;
        return settings;
    }

    Rig rig{last_cell_first()};
    State& state = const_cast<State&>(rig.state());  // To fill tables faster than messages would
    Peer last = rig.add_cell(1);
    Peer other = rig.add_cell(2);
};

TEST_F(PagingLimit, RememberedAndHeldPagings) {
    PagingMemory& memory = state.pagings.cs;
    for (unsigned number = 1; number <= PagingMemory::capacity; ++number) {
        const Imsi paged = imsi(number);
        memory.by_imsi.touch(paged, state.now(), 1h);
        memory.held.add(paged);
    }
    std::ignore = Rig::add_ue(last, 0);
    rig.send_unitdata(msc, ranap::Paging{.imsi = imsi(0)});
    other.next_connectionless<ranap::Paging>();
    EXPECT_EQ(rig.count(Count::messages_not_held), 1U);
    EXPECT_EQ(rig.count(Count::records_displaced), 1U);
    EXPECT_EQ(memory.by_imsi.size() + memory.held.size(), 2 * PagingMemory::capacity);
}

TEST_F(PagingLimit, ALongPagingIsNotHeld) {
    std::ignore = Rig::add_ue(last, 0);
    rig.send_unitdata(msc, ranap::Paging{.imsi = imsi(0), .csg_ids = std::vector<CsgId>(200)});
    other.next_connectionless<ranap::Paging>();
    EXPECT_EQ(rig.count(Count::messages_not_held), 1U);
}

TEST(Limit, LastCells) {
    Settings settings = PagingLimit::last_cell_first();
    settings.iuh.max_ues = 100;
    Rig rig(settings);
    const Peer cell = rig.add_cell(1);
    for (unsigned number = 0; number < 150; ++number) {
        cell.send(hnbap::UeDeRegister{Rig::add_ue(cell, number)});
    }
    EXPECT_EQ(rig.state().last_cells.size(), 100U);
    EXPECT_EQ(rig.count(Count::records_displaced), 50U);
}

/// libstdc++ hashes eight octets at a time. Where two words in a row both differ from another string's in the
/// top bit of their mixed form, the differences cancel.
std::string colliding_identity(unsigned number) {
    constexpr std::uint64_t inverse_of_multiplier = 0x5f7a0ea7e59b19bdU;
    std::string identity;
    for (unsigned word = 0; word < 24; ++word) {
        std::uint64_t plain = (std::uint64_t{number >> (word / 2) & 1U} << 63U) * inverse_of_multiplier;
        plain = (plain ^ plain >> 47U) * inverse_of_multiplier;
        identity.append(reinterpret_cast<const char*>(&plain), sizeof plain);
    }
    return identity;
}

TEST(Limit, IdentitiesThatAreMadeToCollideShareNoBucket) {
    SteadyMap<std::string, unsigned> map;
    for (unsigned number = 0; number < 4096; ++number) {
        ASSERT_EQ(std::hash<std::string>()(colliding_identity(number)),
                  std::hash<std::string>()(colliding_identity(0)));
        map.add(colliding_identity(number));
    }
    for (std::size_t part = 0; part < map.part_count(); ++part) {
        unsigned entries = 0;
        const auto count = [&](unsigned /*value*/) { ++entries; };
        map.visit_part(part, map.part_count(), count);
        ASSERT_LT(entries, 32U);
    }
}

}  // namespace
}  // namespace hnbgw::rig
