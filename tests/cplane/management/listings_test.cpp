#include <gtest/gtest.h>

#include "cplane/management/commands/commands.hpp"
#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::management {
namespace {

TEST(Cells, ShowTheirPlmnAndWhomTheyAdmit) {
    Settings settings = rig::default_settings();
    settings.access.csg_rules = {{CsgId(7), {rig::imsi(1)}}};
    rig::Rig rig(settings);
    for (const auto& [csg, admits] : {std::pair(7U, "listed"), std::pair(8U, "anyone")}) {
        auto request = rig::csg_registration(csg, hnbap::AccessMode::closed, csg);
        request.plmn = Plmn::parse("901-70").value();
        std::ignore = rig.add_cell(csg, request);
        const Json record = cell_record(rig.gateway, *rig.state().cells.find(request.identity));
        EXPECT_EQ(record.at("plmn"), "901-70");
        EXPECT_EQ(record.at("admits"), admits);
    }
}

TEST(Selection, NeverGuessesAmongCellsOrUesThatShareANumber) {
    Settings settings = rig::default_settings();
    settings.iuh.unregistered_ues = true;
    rig::Rig rig(settings);
    const Request by_number(R"({"cell": "1"})");
    const ContextId made_up(23);
    rig.connect(rig.add_cell(1), made_up, Domain::cs);
    EXPECT_EQ(Selection(rig.state(), by_number).cell(), "cell1");
    EXPECT_TRUE(rig.state().ues.all().contains(key_listed_as(rig.state(), made_up)));

    auto namesake = rig::registration(1);
    namesake.identity = "other";
    namesake.lac = Lac(2);
    rig.connect(rig.add_cell(2, namesake), made_up, Domain::cs);
    EXPECT_THROW(Selection(rig.state(), by_number), Refusal);
    EXPECT_THROW(std::ignore = key_listed_as(rig.state(), made_up), Refusal);
}

}  // namespace
}  // namespace hnbgw::management
