#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

hnbap::HnbRegisterRequest iurh_cell(unsigned number, hnbap::AccessMode mode,
                                    std::optional<std::uint32_t> csg) {
    auto request = csg_registration(number, mode, csg);
    request.psc = 100 + number;
    request.iurh_address = ip(fmt::format("192.0.2.{}", number));
    request.uras = {4, 5};
    return request;
}

TEST(ConfigurationTransfer, AnswersForEachNeighbourFromWhatItRegistered) {
    using hnbap::AccessMode;
    World world;
    const Peer asker = world.add_cell(1, iurh_cell(1, AccessMode::closed, 7));
    const Peer hybrid = world.add_cell(2, iurh_cell(2, AccessMode::hybrid, 8));
    const Peer closed = world.add_cell(3, iurh_cell(3, AccessMode::closed, 8));
    const Peer without_iurh = world.add_cell(4);
    const Peer gone = world.add_cell(5, iurh_cell(5, AccessMode::open, {}));
    gone.vanish();
    const asn1::GlobalCellId abroad{Plmn::parse("001-02").value(), hybrid.id.cell};

    asker.send(hnbap::ConfigTransferRequest{{hybrid.id, closed.id, without_iurh.id, gone.id, abroad}});
    const auto unknown = hnbap::Cause::no_neighbour_information_available;
    const std::vector<hnbap::NeighbourInfo> expected{
        {hybrid.id,
         hnbap::CellConfiguration{102, CsgId(8), AccessMode::hybrid, {hybrid.address()}, {}, {4, 5}}},
        {closed.id, hnbap::Cause::iurh_connection_not_allowed},
        {without_iurh.id, unknown},
        {gone.id, unknown},
        {abroad, unknown}};
    EXPECT_EQ(asker.next<hnbap::ConfigTransferResponse>().neighbours, expected);
}

TEST(ConfigurationTransfer, OffersTheGatewaysRelayAfterTheNeighboursOwnAddress) {
    World world([](Settings& settings) { settings.iurh.listen = {{ip("198.51.100.9")}, 25471}; });
    const Peer asker = world.add_cell(1, iurh_cell(1, hnbap::AccessMode::open, {}));
    const Peer other = world.add_cell(2, iurh_cell(2, hnbap::AccessMode::open, {}));
    asker.send(hnbap::ConfigTransferRequest{std::vector(32, other.id)});
    const auto last = asker.next<hnbap::ConfigTransferResponse>().neighbours.at(31);
    EXPECT_EQ(std::get<hnbap::CellConfiguration>(last.configuration).iurh_addresses,
              (std::vector{other.address(), ip("198.51.100.9")}));
}

TEST(ConfigurationTransfer, OffersOnlyTheRelayIfEitherCellGaveNoAddress) {
    World world([](Settings& settings) { settings.iurh.listen = {{ip("198.51.100.9")}, 25471}; });
    const Peer direct = world.add_cell(1, iurh_cell(1, hnbap::AccessMode::open, {}));
    const Peer relayed = world.add_cell(2);
    for (const auto& [asker, other] : {std::pair(direct, relayed), std::pair(relayed, direct)}) {
        asker.send(hnbap::ConfigTransferRequest{{other.id}});
        const auto answer = asker.next<hnbap::ConfigTransferResponse>().neighbours.at(0);
        EXPECT_EQ(std::get<hnbap::CellConfiguration>(answer.configuration).iurh_addresses,
                  std::vector{ip("198.51.100.9")});
    }
}

TEST(ConfigurationTransfer, DoesNotCountTheAskerAmongThoseWithTheIdentity) {
    World world;
    const auto add = [&](unsigned number) {
        auto request = iurh_cell(number, hnbap::AccessMode::open, {});
        request.cell = CellIdentity(0);
        request.lac = Lac(number);
        return world.add_cell(number, request);
    };
    const Peer asker = add(10);
    asker.send(hnbap::ConfigTransferRequest{{add(11).id}});
    const auto answer = asker.next<hnbap::ConfigTransferResponse>().neighbours.at(0);
    EXPECT_EQ(std::get<hnbap::CellConfiguration>(answer.configuration).psc, 111);
}

TEST(URntiQuery, NamesTheCellThatHoldsThePrefixOrTheRncThatIsNotOurs) {
    for (const auto& [rnc, s_rnti_bits] : {std::pair(23U, 20U), std::pair(50000U, 16U)}) {
        World world([own = RncId(rnc)](Settings& settings) { settings.gateway.rnc_id = own; });
        const Peer asker = world.add_cell(1);
        const auto owner_of = [&](std::uint32_t u_rnti) {
            asker.send(hnbap::URntiQueryRequest{u_rnti});
            return asker.next<hnbap::URntiQueryResponse>().owner;
        };
        for (const unsigned number : {2, 3}) {
            auto request = iurh_cell(number, hnbap::AccessMode::open, {});
            request.capacity = 100;
            request.cell = CellIdentity(0);  // The prefix tells them apart
            request.sac = Sac(number);
            const Peer cell = world.associate(number);
            cell.send(request);
            const auto given = cell.next<hnbap::HnbRegisterAccept>().s_rnti_prefix.value();
            const std::uint32_t first = rnc << s_rnti_bits | given.value << (s_rnti_bits - given.bits);
            const auto owner = std::get<hnbap::NeighbourInfo>(owner_of(first + 99));
            EXPECT_EQ(std::get<hnbap::CellConfiguration>(owner.configuration).psc, request.psc);
            if (number == 3) {
                cell.vanish();
                EXPECT_TRUE(std::holds_alternative<hnbap::UnknownURnti>(owner_of(first)));
            }
        }
        EXPECT_EQ(std::get<RncId>(owner_of((rnc + 1) << s_rnti_bits)), RncId(rnc + 1));
    }
}

}  // namespace
}  // namespace hnbgw::rig
