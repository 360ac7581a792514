#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

/// Cells 1 to 4 lie in routing areas 1/1, 1/1, 1/2 and 2/1. Cell 5 has not registered.
struct Areas : World {
    explicit Areas(bool last_cell_first = false)
        : World([=](Settings& settings) { settings.paging.last_cell_first = last_cell_first; }) {
        for (auto request :
             {csg_registration(1, hnbap::AccessMode::closed, 7),
              csg_registration(2, hnbap::AccessMode::hybrid, 7), registration(3), registration(4)}) {
            request.rac = Rac(request.cell.value == 3 ? 2 : 1);
            request.lac = Lac(request.cell.value == 4 ? 2 : 1);
            cells.push_back(add_cell(request.cell.value, request));
        }
        cells.push_back(associate(5));
    }

    /// The numbers of the cells that have been paged since the last call.
    [[nodiscard]] std::string paged() const {
        std::string numbers;
        for (std::size_t at = 0; at < cells.size(); ++at) {
            numbers += heard(cells[at]) == "Paging" ? std::to_string(at + 1) : "";
        }
        return numbers;
    }

    std::string page(std::optional<PagingArea> area, std::vector<CsgId> csgs = {}) {
        send_unitdata(msc, ranap::Paging{.imsi = imsi(1), .area = area, .csg_ids = std::move(csgs)});
        return paged();
    }

    std::vector<Peer> cells;
};

constexpr asn1::Lai first_area{plmn, Lac(1)};

TEST(Paging, ReachesTheRegisteredCellsOfItsArea) {
    Areas world;
    EXPECT_EQ(world.page({}), "1234");
    EXPECT_EQ(world.page(first_area), "123");
    EXPECT_EQ(world.page(asn1::Rai{first_area, Rac(1)}), "12");
    EXPECT_EQ(world.page(asn1::Lai{plmn, Lac(3)}), "");
    EXPECT_EQ(world.page(asn1::Lai{Plmn::parse("001-02").value(), Lac(1)}), "");
    EXPECT_EQ(world.count(Count::pagings_sent), 9U);
}

TEST(Paging, FollowsCellsThatMoveOrLeave) {
    Areas world;
    world.cells[0].send(hnbap::HnbDeRegister{});
    world.cells[3].send(registration(4));
    world.cells[3].next<hnbap::HnbRegisterAccept>();
    EXPECT_EQ(world.page(first_area), "234");
}

TEST(Paging, WithAnUnreadableAreaReachesAllCellsAsItCame) {
    Areas world;
    // The Paging Area ID is an alternative from a later release.
    const Bytes pdu = octets("000e401c 000003 0003400100 001740095000010100000000f1 00154003800100");
    world.sccp.user->on_unitdata(msc, pdu);
    EXPECT_EQ(world.cells[0].next<rua::ConnectionlessTransfer>().ranap, pdu);
    EXPECT_EQ(world.paged(), "234");
}

TEST(Paging, SkipsClosedCellsOutsideTheUesCsgs) {
    Areas world;
    EXPECT_EQ(world.page({}, {CsgId(8)}), "234");
    EXPECT_EQ(world.page({}, {CsgId(8), CsgId(7)}), "1234");
}

TEST(Paging, AnSgsnMayPageForTheCircuitDomainAndTheResponseGoesToAnMsc) {
    Areas world;
    world.send_unitdata(sgsn, ranap::Paging{.domain = Domain::cs, .imsi = imsi(1)});
    EXPECT_EQ(world.paged(), "1234");
    const Peer& cell = world.cells[3];
    const auto core = world.try_connect(cell, connect_request(World::add_ue(cell, 1), Domain::cs, "0627"));
    EXPECT_EQ(core.value().link().peer, msc);
}

TEST(Paging, TheResponseGoesToTheMscThatTheSgsnNames) {
    const Plmn other = Plmn::parse("001-02").value();
    World world([&](Settings& settings) {
        auto& nodes =
            settings.pools.cs.nodes = {{msc, "msc0"}, {PointCode{186}, "msc1"}, {PointCode{187}, "msc2"}};
        nodes[1].cn_id = nodes[2].cn_id = 7;
        nodes[2].plmn = other;
    });
    const Peer cell = world.add_cell(1);
    const auto response = connect_request(World::add_ue(cell, 1), Domain::cs, "0627");
    for (const Plmn& named : {plmn, plmn, other, other}) {
        world.send_unitdata(sgsn, ranap::Paging{.imsi = imsi(1), .cn = ranap::GlobalCnId{named, 7}});
        EXPECT_EQ(world.try_connect(cell, response).value().link().peer,
                  named == plmn ? PointCode{186} : PointCode{187});
    }
    world.send_unitdata(msc, ranap::Paging{.imsi = imsi(1), .cn = ranap::GlobalCnId{plmn, 8}});
    EXPECT_EQ(world.try_connect(cell, response).value().link().peer, msc) << "it need not have a cn_id";
}

TEST(Paging, ReachesAConnectedUeWhateverTheAreaAndTheCsgs) {
    Areas world;
    const ContextId context = World::add_ue(world.cells[0], 1);
    const asn1::Lai elsewhere{plmn, Lac(2)};
    EXPECT_EQ(world.page(elsewhere), "4");
    world.connect(world.cells[0], context, Domain::ps);
    EXPECT_EQ(world.page(elsewhere), "14");
    EXPECT_EQ(world.page(first_area), "123");
    EXPECT_EQ(world.page(first_area, {CsgId(8)}), "123");
}

TEST(Paging, TriesTheLastCellFirstAndThenTheArea) {
    Areas world(true);
    EXPECT_EQ(world.page(first_area), "123") << "no cell is known yet";
    world.cells[2].send(hnbap::UeDeRegister{World::add_ue(world.cells[2], 1)});
    EXPECT_EQ(world.page(first_area), "3");
    world.advance(1s);
    EXPECT_EQ(world.paged(), "123");
    EXPECT_EQ(world.page(first_area), "3");
    EXPECT_EQ(world.page(first_area), "123") << "the core has repeated it";
    EXPECT_EQ(world.page(asn1::Lai{plmn, Lac(2)}), "4") << "the last cell is outside the area";
    world.advance(1s);
    EXPECT_EQ(world.paged(), "");
}

TEST(Paging, AnAnswerFromTheLastCellSparesTheArea) {
    Areas world(true);
    const ContextId context = World::add_ue(world.cells[2], 1);
    EXPECT_EQ(world.page(first_area), "3");
    world.connect(world.cells[2], context, Domain::cs);
    world.advance(1s);
    EXPECT_EQ(world.paged(), "");
}

}  // namespace
}  // namespace hnbgw::rig
