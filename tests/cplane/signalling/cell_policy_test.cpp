#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

constexpr std::string_view admitted = "HNBRegisterAccept";
constexpr std::string_view wrong_place = "HNBRegisterReject(unauthorised-Location)";
constexpr std::string_view wrong_cell = "HNBRegisterReject(unauthorised-HNB)";
constexpr std::string_view wrong_parameter = "HNBRegisterReject(hNB-parameter-mismatch)";

Tuning listing(const std::vector<CellRule>& rules) {
    return [rules](Settings& settings) { settings.access = {.cell_rules = rules}; };
}

std::string answer_under(const CellRule& rule, const hnbap::HnbRegisterRequest& request = registration(1)) {
    return World(listing({rule})).try_register(1, request);
}

TEST(CellPolicy, ByDefaultOnlyListedCellsRegister) {
    EXPECT_EQ(World(listing({})).try_register(1, registration(1)), wrong_cell);
    EXPECT_EQ(answer_under({.identity = "cell1"}), admitted);
    EXPECT_EQ(answer_under({.cell_identity = CellIdentity(1)}), admitted);
    EXPECT_EQ(answer_under({.identity = "cell2"}), wrong_cell);
    EXPECT_EQ(answer_under({.identity = "cell2", .cell_identity = CellIdentity(1)}), wrong_cell);
}

TEST(CellPolicy, ListedParametersMustMatch) {
    using hnbap::AccessMode;
    EXPECT_EQ(answer_under({.identity = "cell1", .cell_identity = CellIdentity(2)}), wrong_parameter);
    EXPECT_EQ(answer_under({.identity = "cell1", .lac = Lac(1)}), admitted);
    EXPECT_EQ(answer_under({.identity = "cell1", .lac = Lac(2)}), wrong_parameter);
    const CellRule of_csg{.identity = "cell1", .csg = CsgId(7)};
    EXPECT_EQ(answer_under(of_csg, csg_registration(1, AccessMode::closed, 7)), admitted);
    EXPECT_EQ(answer_under(of_csg, csg_registration(1, AccessMode::closed, 8)), wrong_parameter);
    EXPECT_EQ(answer_under(of_csg, csg_registration(1, AccessMode::open, 7)), wrong_parameter);
    EXPECT_EQ(answer_under({.identity = "cell1", .plmn = plmn, .rac = Rac(1), .sac = Sac(1)}), admitted);
    EXPECT_EQ(answer_under({.identity = "cell1", .plmn = Plmn{}}), wrong_parameter);
    EXPECT_EQ(answer_under({.identity = "cell1", .rac = Rac(2)}), wrong_parameter);
    EXPECT_EQ(answer_under({.identity = "cell1", .sac = Sac(2)}), wrong_parameter);
    const CellRule closed{.identity = "cell1", .require_mode = CellMode::closed};
    EXPECT_EQ(answer_under(closed, csg_registration(1, {}, 7)), admitted);
    EXPECT_EQ(answer_under(closed, csg_registration(1, AccessMode::hybrid, 7)), wrong_parameter);
    EXPECT_EQ(answer_under(closed), wrong_parameter);
}

TEST(CellPolicy, ACellCannotTakeTheCellIdentityListedForAnother) {
    World world(listing({{.identity = "cell1"}, {.identity = "cell2", .cell_identity = CellIdentity(1)}}));
    EXPECT_EQ(world.try_register(1, registration(1)), wrong_parameter);
}

TEST(CellPolicy, EveryAddressOfACellMustLieInItsPrefixes) {
    EXPECT_EQ(answer_under({.identity = "cell1", .from = {prefix("192.0.2.128/25")}}), wrong_place);
    World world(listing({{.identity = "cell1", .from = {prefix("192.0.2.0/25")}}}));
    const Peer cell = world.add_cell(1);
    cell.link().handler->on_addresses(cell.association, {{cell.address(), ip("192.0.2.9")}});
    EXPECT_EQ(heard(cell), "");
    cell.link().handler->on_addresses(cell.association, {{cell.address(), ip("192.0.2.200")}});
    EXPECT_EQ(heard(cell), "HNBDe-Register(unauthorised-Location)");
}

TEST(CellPolicy, ACellMustStandWhereItIsListed) {
    // 45 S, 90 W. One unit of latitude is 1.19 m.
    const CellRule placed{.identity = "cell1", .location = GeoArea{-45, -90, 1000}};
    auto request = registration(1);
    EXPECT_EQ(answer_under(placed, request), wrong_place);
    request.location.position = {-(1 << 22) + 800, -(1 << 22)};
    EXPECT_EQ(answer_under(placed, request), admitted);
    request.location.position->latitude += 100;
    EXPECT_EQ(answer_under(placed, request), wrong_place);

    const CellRule under_macro{.identity = "cell1", .macro_lacs = {Lac(8), Lac(9)}};
    EXPECT_EQ(answer_under(under_macro, request), wrong_place);
    request.location.macro_cell = hnbap::GeranCell{plmn, Lac(9)};
    EXPECT_EQ(answer_under(under_macro, request), admitted);
    request.location.macro_cell = hnbap::UtranCell{Lac(7), Rac(1), plmn, CellIdentity(1)};
    EXPECT_EQ(answer_under(under_macro, request), wrong_place);
}

TEST(CellPolicy, AReloadEndsOnlyTheCellsThatItStrikesOff) {
    World world;
    const Peer kept = world.add_cell(1);
    const Peer struck = world.add_cell(2);
    const Call kept_call = world.add_call(kept, 1);
    const Call struck_call = world.add_call(struck, 2);
    world.reconfigure(listing({{.identity = "cell1"}}));
    EXPECT_EQ(heard(struck), "HNBDe-Register(unauthorised-HNB)");
    EXPECT_EQ(heard(struck_call.core.cs), "released");
    EXPECT_EQ(heard(kept) + heard(kept_call.core.cs), "");
}

}  // namespace
}  // namespace hnbgw::rig
