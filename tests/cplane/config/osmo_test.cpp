#include "cplane/config/osmo/import.hpp"
#include "cplane/config/text_file.hpp"
#include "shared/text.hpp"
#include "tests/cplane/config/osmo_sample.hpp"
#include "tests/cplane/config/samples.hpp"

namespace hnbgw::config {
namespace {

struct Imported : osmo::Import {
    Settings settings;

    /// The result has the checks and omissions as comments.
    [[nodiscard]] bool says(std::string_view words) const { return toml.find(words) != std::string::npos; }
    [[nodiscard]] std::vector<unsigned> omitted_lines() const {
        std::vector<unsigned> lines(omissions.size());
        std::transform(omissions.begin(), omissions.end(), lines.begin(), std::mem_fn(&osmo::Omission::line));
        return lines;
    }
    [[nodiscard]] const ss7::LinkSettings& link(std::size_t at) const { return settings.ss7.links.at(at); }
    [[nodiscard]] std::string media(std::size_t port = 0) const {
        return describe(settings.userplane.ports.at(port).addresses.at(0).address);
    }
};

Imported imported(const std::string& text, const std::vector<IpPrefix>& host = {}) {
    const osmo::Import result = osmo::convert(text, "o.cfg", host)
                                    .map_error([](const auto& error) {
                                        ADD_FAILURE() << error.message;
                                        return error;
                                    })
                                    .value_or(osmo::Import{});
    return {result, accepted(result.toml)};
}

std::string routes_of(const ss7::LinkSettings& link) {
    return fmt::format("{}", fmt::join(link.routes, " "));
}

TEST(ImportOsmo, FillsInItsDefaults) {
    const Settings settings = imported("hnbgw\n").settings;
    EXPECT_EQ(settings.gateway.rnc_id, RncId(23));
    EXPECT_EQ(describe(settings.iuh.listen), "0.0.0.0:29169");
    EXPECT_EQ(settings.access.cells, CellAdmission::any);
    EXPECT_TRUE(settings.iuh.unregistered_ues && settings.iuh.lenient);
    EXPECT_EQ(describe(settings.ss7.point_code), "0.23.5");
    EXPECT_EQ(describe(settings.ss7.links.at(0).remote), "127.0.0.1:2905");
    EXPECT_EQ(describe(settings.pools.cs.nodes.at(0).point_code), "0.23.1");
    EXPECT_EQ(describe(settings.pools.ps.nodes.at(0).point_code), "0.23.4");
}

TEST(ImportOsmo, CarriesOverLinksPoolsAndCells) {
    const Imported result = imported(osmo_sample);
    EXPECT_TRUE(result.omissions.empty()) << result.toml;
    const Settings& settings = result.settings;
    EXPECT_EQ(describe(settings.gateway.plmn), "001-001");
    EXPECT_EQ(settings.gateway.rnc_id, RncId(99));
    EXPECT_EQ(describe(settings.iuh.listen), "10.0.0.9:29170");
    EXPECT_FALSE(settings.iuh.allow_tmsi);
    EXPECT_EQ(settings.access.cells, CellAdmission::listed);
    const CellRule& cell = settings.access.cell_rules.at(0);
    EXPECT_EQ(fmt::format("{} {} {} {} {}", *cell.plmn, *cell.lac, *cell.rac, *cell.sac, *cell.cell_identity),
              "001-001 2342 0 55 12");
    EXPECT_EQ(settings.timers.rab_assignment, 7s);
    EXPECT_EQ(settings.ss7.network_indicator, 2);
    EXPECT_EQ(settings.ss7.max_optional_data, 100U);
    EXPECT_EQ(settings.ss7.connect_timeout, 20s);
    EXPECT_EQ(describe(settings.ss7.links.at(0).remote), "10.0.1.1:2906, 10.0.0.1:2906");
    EXPECT_EQ(describe(settings.ss7.links.at(0).local), "10.0.0.9:2907");
    EXPECT_EQ(settings.ss7.links.at(0).routing_context, 7U);
    const PoolSettings expected{8,
                                {{0, 3}},
                                {{*PointCode::parse("1.2.3"), "north", {{10, 14}, {16, 20}}, true, true},
                                 {*PointCode::parse("1.2.4"), "msc5", {{21, 30}}, false, false}}};
    EXPECT_EQ(settings.pools.cs, expected);
}

TEST(ImportOsmo, KnowsOldSpellingsAndOtherPointCodeFormats) {
    const Settings settings =
        imported(
            "cs7 instance 0\n point-code format 7 7\n point-code 1-2\n sccp-address s\n  point-code 1-3\n"
            "hnbgw\n sccp cr max-payload-len 0\n iups\n  remote-addr s\n")
            .settings;
    EXPECT_EQ(settings.ss7.point_code.value, 130U);
    EXPECT_EQ(settings.pools.ps.nodes.at(0).point_code.value, 131U);
    EXPECT_EQ(settings.ss7.max_optional_data, 0U);

    const Imported wide = imported("cs7 instance 0\n point-code format 8 8 8\n point-code 245.16.1\nhnbgw\n");
    EXPECT_EQ(wide.settings.ss7.point_code.value, 0xf51001U);
    EXPECT_TRUE(wide.says("ANSI's SCCP addresses"));
}

TEST(ImportOsmo, NeedsNeitherIndentationNorWholeKeywords) {
    std::string flat;
    for (const std::string_view line : split(osmo_sample, "\n")) {
        flat += std::string(trimmed(line)) + '\n';
    }
    EXPECT_EQ(imported(flat).toml, imported(osmo_sample).toml);
    EXPECT_EQ(
        imported("hnbgw\n rnc 7\n hnb-p cl\n iuh\n  local-p 9\nms 1\n no allow-a\n").toml,
        imported("hnbgw\n rnc-id 7\n hnb-policy closed\n iuh\n  local-port 9\nmsc 1\n no allow-attach\n")
            .toml);
    EXPECT_EQ(imported("hnbgw\n iuh\n  local 9\n").omitted_lines(), std::vector<unsigned>{3});
}

TEST(ImportOsmo, ListsEachLineThatItLeavesOut) {
    const Imported result = imported(
        "line vty\n no login\nhnbgw\n rnc-id 1\n mgw 0\n  remote-ip 10.0.0.1\n novelty\n  plmn 1 1\n");
    ASSERT_EQ(result.omitted_lines(), (std::vector<unsigned>{1, 2, 5, 6, 7, 8}));
    EXPECT_NE(result.omissions[3].reason.find("relays voice itself"), std::string::npos);
}

TEST(ImportOsmo, KeepsCellsThatShareACellIdentityButOnlyUnderTheClosedPolicy) {
    const std::string cells =
        "hnbgw\n hnb 001-01-L10-R1-S1-C1\n hnb 001-01-L20-R2-S1-C1\n hnb 001-01-L20-R2-S2-C1\n"
        " hnb 1-1-L010-R1-S1-C1\n hnb 001-01-L9-R9-S9-C9\n no hnb 001-01-L9-R9-S9-C9\n";
    EXPECT_EQ(imported(cells + " hnb-policy closed\n").settings.access.cell_rules.size(), 3U);
    EXPECT_TRUE(imported(cells).settings.access.cell_rules.empty());
    EXPECT_TRUE(imported("hnbgw\n hnb-policy closed\n").says("every cell is refused"));
}

TEST(ImportOsmo, CarriesOverTimers) {
    const Imported result = imported(
        "hnbgw\n timer mgw X1002 30\n timer hnbgw X1002 5\n timer hnbgw T4 60\n timer hnbgw 3113 20\n"
        " timer ps x31 40\n timer mgw X1001 9\n timer pfcp X31 9\n");
    const TimerSettings& timers = result.settings.timers;
    EXPECT_EQ((std::vector{timers.rab_assignment, timers.reset_repeat, timers.pager_memory, timers.release,
                           result.settings.ss7.connect_timeout}),
              (std::vector<Duration>{30s, 60s, 20s, 40s, 40s}));
    EXPECT_EQ(result.omitted_lines(), (std::vector<unsigned>{7, 8}));
    EXPECT_EQ(imported("hnbgw\n timer mgw X1002 3\n").settings.timers.rab_assignment, 10s) << "that of data";
    EXPECT_EQ(imported("hnbgw\n timer hnbgw T4 9\n timer hnbgw T4 default\n").toml, imported("hnbgw\n").toml);
    EXPECT_EQ(imported("cs7 instance 0\n sccp-timer conn_est 90\n sccp-timer ias 1000\n"
                       " sccp max-optional-data 130\nhnbgw\n timer hnbgw T4 0\n")
                  .omitted_lines(),
              (std::vector<unsigned>{2, 3, 4, 6}));
}

TEST(ImportOsmo, FindsAnAddressForVoiceAndData) {
    const std::vector host{*IpPrefix::parse("127.0.0.1/8"), *IpPrefix::parse("192.0.2.7/24"),
                           *IpPrefix::parse("10.77.0.1/24")};
    const std::string stp = "cs7 instance 0\n asp stp 2905 0 m3ua\n  remote-ip 10.77.0.2\n";
    EXPECT_EQ(imported(stp + "hnbgw\n iuh\n  local-ip 0.0.0.0\n", host).media(), "10.77.0.1");
    EXPECT_EQ(imported(stp + "hnbgw\n mgw 0\n  remote-ip 192.0.2.7\n", host).media(), "192.0.2.7");
    EXPECT_EQ(imported(stp + "  local-ip 10.77.0.5\nhnbgw\n").media(), "10.77.0.5");
    EXPECT_EQ(imported("hnbgw\n pfcp\n  local-addr 10.9.0.1\n").media(), "10.9.0.1");
    EXPECT_EQ(imported("hnbgw\n mgcp\n  mgw local-ip 127.0.0.1\n", host).media(), "192.0.2.7");
    EXPECT_TRUE(imported("hnbgw\n").says("CHECK: no address for voice and data was found"));

    const Imported apart = imported(stp + "  local-ip 10.77.0.5\nhnbgw\n iuh\n  local-ip 10.1.0.1\n");
    EXPECT_EQ(apart.media(0) + ' ' + apart.media(1), "10.1.0.1 10.77.0.5");
    EXPECT_EQ(apart.settings.userplane.ports.at(1).faces, PortRole::core);
}

TEST(ImportOsmo, NodesWithoutAnAddressAreInInstanceZero) {
    const Imported result = imported(
        "cs7 instance 1\n point-code 1.1.1\ncs7 instance 0\n point-code 0.42.0\n"
        "cs7 instance 0\n asp stp 2905 0 m3ua\n  remote-ip 192.0.2.20\nhnbgw\n");
    EXPECT_EQ(describe(result.settings.ss7.point_code), "0.42.0");
    EXPECT_EQ(describe(result.link(0).remote), "192.0.2.20:2905");
    EXPECT_EQ(result.omitted_lines(), (std::vector<unsigned>{1, 2}));
}

TEST(ImportOsmo, EachDomainMayHaveItsOwnInstance) {
    const Imported result = imported(osmo_core_sample);
    const ss7::Settings& ss7 = result.settings.ss7;
    EXPECT_TRUE(result.omissions.empty()) << result.toml;
    EXPECT_EQ(fmt::format("{} {}", ss7.point_code_in(Domain::cs), ss7.point_code_in(Domain::ps)),
              "1.0.1 2.0.1");
    EXPECT_EQ(ss7.heartbeat, 5s);
    EXPECT_EQ(result.settings.sctp.dscp, 40);
    ASSERT_EQ(ss7.links.size(), 3U);

    EXPECT_EQ(describe(result.link(0).remote), "10.0.0.2:2905") << "its route has the better priority";
    EXPECT_EQ(routes_of(result.link(0)), "1.1.1");
    EXPECT_EQ(result.link(0).role, ss7::Role::ipsp);
    EXPECT_EQ(routes_of(result.link(1)), "1.2.1");
    EXPECT_EQ(result.link(1).domain, Domain::cs);
    EXPECT_EQ(result.link(1).traffic_mode, ss7::TrafficMode::loadshare);
    EXPECT_EQ(result.link(1).asp_identifier, 9U);

    const ss7::LinkSettings& waiting = result.link(2);
    EXPECT_TRUE(waiting.accept && waiting.routes.empty());
    EXPECT_EQ(fmt::format("{} {}", waiting.local, waiting.remote), "10.2.0.9:2906 10.2.0.1");
    EXPECT_EQ(waiting.domain, Domain::ps);
    EXPECT_EQ(waiting.network_indicator, 2);
    EXPECT_EQ(waiting.role, ss7::Role::asp);

    const ss7::Addressing& sgsn = result.settings.pools.ps.nodes.at(0).addressing;
    EXPECT_EQ(sgsn.route_on, ss7::RouteOn::global_title);
    EXPECT_EQ(
        sgsn.global_title,
        (ss7::GlobalTitle{
            .digits = "4917", .indicator = 4, .translation_type = 0, .numbering_plan = 1, .nature = 4}));
}

TEST(ImportOsmo, SaysWhatMeansSomethingElseNow) {
    const std::string asp = "cs7 instance 0\n asp a 2905 0 m3ua\n";
    const std::string server = asp + " as s m3ua\n  asp a\n";
    const std::string address = "msc 0\n remote-addr m\ncs7 instance 1\n sccp-address m\n";
    for (const auto& [text, words] : std::vector<std::pair<std::string, const char*>>{
             {asp + "  shutdown\n", "is now in use"},
             {asp + " asp b 2906 0 m3ua\n  block\n", "shut down or blocked)"},
             {asp + " asp b 2906 0 m3ua\n", "no route led over asp b"},
             {"cs7 instance 0\n asp a 2905 0 m3ua tcp\n", "used TCP"},
             {"cs7 instance 0\n asp a 5000 0 ipa\n", "only M3UA"},
             {"cs7 instance 0\n listen m3ua 2905\n  accept-asp-connections dynamic-permitted\n",
              "any host may"},
             {asp + "  timer xua beat 5\n asp b 2906 0 m3ua\n  timer xua beat 6\n", "line 3 holds for all"},
             {server + "  routing-key 1 0.1.1\n", "not its instance's point-code"},
             {server + "  traffic-mode roundrobin\n", "loadshare is the nearest"},
             {server + "  traffic-mode broadcast\n", "each message goes over one link"},
             {server + " as t m3ua\n  asp a\n", "also in as t"},
             {server + " route-table system\n  update route 5.0.0 /3 linkset s\n", "leads to no MSC"},
             {address, "sgsn0 at 0.23.4 is only osmo-hnbgw's default"},
             {address + "  subsystem-number 254\n", "its subsystem, 142"},
             {address + "  routing-indicator GT\n", "no global title to route on"},
             {address + "  point-code 9\n point-code 8\nmsc 1\n", "msc1 knew the gateway as 0.23.5"},
             {"msc 0\n nri add 1020 1030\n", "from 1024 on do not fit"},
             {"msc 0\n name x\nsgsn 0\n name x\n", "a name is unique"},
             {"hnbgw\n iucs\n  nri bitlen 12\nmsc 0\n nri add 400 799\n", R"(nri = ["100-199"])"}}) {
        const Imported result = imported(text);
        EXPECT_TRUE(result.says(words)) << words << '\n' << result.toml;
    }
}

TEST(ImportOsmo, RefusesWhatItCannotUnderstand) {
    const auto refusal = [](const char* text) {
        return osmo::convert(text, "o.cfg").map([](auto) { return "accepted"; });
    };
    for (const auto& [text, place, cause] : std::vector<std::array<const char*, 3>>{
             {"[gateway]\n", "o.cfg:1", "no osmo-hnbgw configuration"},
             {"hnbgw\n rnc-id\n", "o.cfg:2", "too few words"},
             {"msc 0\n remote-addr nowhere\n", "o.cfg:2", "no sccp-address 'nowhere'"},
             {"cs7 instance 0\n point-code format 9 8 8\n", "o.cfg:2", "25 bits"}}) {
        const auto result = refusal(text);
        expect_cause(result ? *result : result.error().message, place, cause);
    }
}

}  // namespace
}  // namespace hnbgw::config
