#include "tests/cplane/config/samples.hpp"

namespace hnbgw::config {
namespace {

const std::string ss7_head = minimal_file + "[ss7]\npoint_code = \"0.23.5\"\n";

TEST(Ss7Keys, TheVariantDecidesWhatAPointCodeMeansWhereverItStands) {
    const Settings settings = accepted(minimal_file + R"(
        [[msc]]
        point_code = "0.23.1"
        global_title = "+1555"
        [ss7]
        point_code = "245-16-5"
        stp = "192.0.2.1"
        variant = "ansi"
        [[ss7.link]]
        remote = "192.0.2.2"
        routes = "0.23.1"
        [ss7.ps]
        point_code = 16060422)");
    const CoreNodeSettings& node = settings.pools.cs.nodes.at(0);
    EXPECT_EQ(node.point_code.value, 0x001701U);
    EXPECT_EQ(node.addressing.global_title, (ss7::GlobalTitle{"1555", 1}));
    EXPECT_EQ(settings.ss7.links.at(1).routes, std::vector{node.point_code});
    EXPECT_EQ(describe(settings.ss7.point_code_in(Domain::cs)), "245-16-5");
    EXPECT_EQ(describe(settings.ss7.point_code_in(Domain::ps)), "245-16-6");
}

TEST(Ss7Keys, TheWellKnownPortIsThatOfTheEndWhichWaits) {
    const Settings settings =
        accepted(ss7_head + "[[ss7.link]]\nremote = \"192.0.2.2\"\nlocal = \"192.0.2.1\"\naccept = true");
    EXPECT_EQ(settings.ss7.links.at(0).local.port, 2905);
    EXPECT_EQ(settings.ss7.links.at(0).remote.port, 0);
}

TEST(Ss7Keys, ARouteToATranslatorLeadsToTheNodesBehindIt) {
    const Settings settings = accepted(ss7_head + R"(
        [[ss7.link]]
        remote = "192.0.2.2"
        routes = [2]
        [[ss7.link]]
        remote = "192.0.2.3"
        routes = [3]
        [[msc]]
        point_code = 1
        global_title = "4917"
        route_on = "global_title"
        translator = 2)");
    EXPECT_EQ(settings.ss7.links.at(0).routes, (std::vector{PointCode{2}, PointCode{1}}));
    EXPECT_EQ(settings.ss7.links.at(1).routes, std::vector{PointCode{3}});
}

TEST(Ss7Keys, AnOlderFileWith130OctetsLoadsAndMeans128) {
    EXPECT_EQ(accepted(ss7_head + "max_optional_data = 130").ss7.max_optional_data, 128U);
}

TEST(Ss7Keys, RefusesWhatCannotWork) {
    const std::string node = "stp = \"192.0.2.1\"\n[[msc]]\npoint_code = 1\n";
    const std::string waiting =
        "[[ss7.link]]\nremote = \"192.0.2.2\"\nlocal = \"192.0.2.1\"\naccept = true\n";
    for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string_view>>{
             {"[[ss7.link]]\nremote = \"192.0.2.2\"\naccept = true", "needs 'local'"},
             {waiting + waiting, "another link waits"},
             {waiting + "routes = []", "name a point code"},
             {waiting + "routes = [\"245-16-1\"]", "ss7.variant"},
             {"global_title = \"49 17\"", "1 to 24 digits"},
             {"variant = \"ansi\"\nglobal_title = { digits = \"1\", indicator = 4 }", "indicator"},
             {"global_title = { digits = \"1\", natur = 4 }", "did you mean 'nature'"},
             {node + "route_on = \"global_title\"", "no 'global_title'"},
             {node + "translator = 2", "a translator needs"},
             {node + "global_title = \"1\"\n[[sgsn]]\npoint_code = 2\nglobal_title = \"1\"", "title of msc0"},
             {node + "cn_id = 1\n[[msc]]\npoint_code = 2\ncn_id = 1", "CN-ID of msc0"},
             {node + "[ss7.ps]\npoint_code = 1", "point code of the gateway"}}) {
        expect_cause(refusal_of(ss7_head + text), "t.toml:", cause);
    }
}

}  // namespace
}  // namespace hnbgw::config
