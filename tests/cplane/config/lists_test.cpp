#include "cplane/config/lists.hpp"

#include <filesystem>
#include <fstream>

#include "tests/cplane/config/samples.hpp"

namespace hnbgw::config {
namespace {

/// Reads list.csv through a configuration beside it.
class Lists : public testing::Test {
protected:
    Lists() { std::filesystem::create_directories(folder_); }
    ~Lists() override { std::filesystem::remove_all(folder_); }

    Result<AccessSettings> read(const std::string& csv, const std::string& keys) {
        std::ofstream(folder_ / "list.csv") << csv;
        return parse(minimal_file + keys, (folder_ / "t.toml").string())
            .map([](const Settings& settings) { return settings.access; })
            .map_error(
                [&](const Error& error) { return Error{error.message.substr(folder_.string().size() + 1)}; });
    }
    Result<AccessSettings> imsis(const std::string& csv) {
        return read(csv, "[[access.csg]]\nid = 1\nimsi_file = \"list.csv\"");
    }
    Result<AccessSettings> cells(const std::string& csv) {
        return read(csv, "[access]\ncell_file = \"list.csv\"");
    }

    static std::string problem(const Result<AccessSettings>& result) {
        return result ? "accepted" : result.error().message;
    }

private:
    std::filesystem::path folder_ = testing::TempDir() + "hnbgw-lists-" + std::to_string(getpid());
};

TEST_F(Lists, ReadsImsisHoweverASpreadsheetSavedThem) {
    const ImsiSet expected{*Imsi::parse("001010000000001"), *Imsi::parse("262011234567890")};
    for (const char* csv : {
             "001010000000001\n262011234567890",
             "\xef\xbb\xbfIMSI\r\n001010000000001\r\n\r\n262011234567890\r\n",
             "Name;IMSI\nM\xfcller, A;001010000000001\n;\nB;262011234567890\n",
             "MSISDN\tImsi\n4915112345678\t001010000000001\n4915112345679\t262011234567890\n",
             ("IMSI list,\nExported,2024-01-02 "
              "10:00\n,\n\"Name\",\"IMSI\"\n\"A\nB\",\"001010000000001\"\nC,262011234567890"),
             "sep=|\nimsi|x\n001010000000001|1\n262011234567890|2",
             "Members\n=\"001010000000001\"\n'262011234567890\n",
             "# A comment\nA, 001010000000001 \nB, 262011234567890 \nC,001010000000001",
             "#,Subscriber IMSI\n1,001010000000001\n#,Subscriber IMSI\n2,262011234567890",
         }) {
        const auto access = imsis(csv);
        ASSERT_TRUE(access) << csv << "\n" << problem(access);
        EXPECT_EQ(access->csg_rules.at(0).imsis, expected) << csv;
    }
}

TEST_F(Lists, RefusesADamagedImsiWithItsLine) {
    expect_cause(problem(imsis("IMSI\n001010000000001\n\n1.01E+12")), "list.csv:4", "turned into a number");
    expect_cause(problem(imsis("1.01E+12\n001010000000001")), "list.csv:1", "turned into a number");
    expect_cause(problem(imsis("IMSI;Name\n1,01E+12;A")), "list.csv:2", "turned into a number");
    expect_cause(problem(imsis("IMSI\n1010000000001")), "list.csv:2", "leading zeros");
    expect_cause(problem(imsis("00101O000000001\n001010000000002")), "list.csv:1", "not an IMSI");
    expect_cause(problem(imsis("IMSI\n0010100000000011")), "list.csv:2", "more than 15");
    expect_cause(problem(imsis("Name,IMSI\nA,")), "list.csv:2", "no IMSI");
    expect_cause(problem(imsis("001010000000001,491511234567890")), "list.csv:1", "which column");
    expect_cause(problem(imsis("IMSI,Name\n001010000000001,\"A\n001010000000002,B")), "list.csv:2",
                 "never closed");
}

TEST_F(Lists, ReadsCellsByTheirHeadings) {
    const auto access = cells(
        "Our cells\n\nSite;HNB Identity;Cell ID;LAC;From;Latitude;Longitude;Radius;IMSIs\n"
        "Dock;a@b;0x10;23;10.0.0.0/8, 11.0.0.1;52,5;-13,25;100;001010000000001 001010000000002\n"
        "Mast;;17.0\n");
    ASSERT_TRUE(access) << problem(access);
    ASSERT_EQ(access->cell_rules.size(), 2U);
    const CellRule& dock = access->cell_rules[0];
    EXPECT_EQ(dock.identity, "a@b");
    EXPECT_EQ(dock.cell_identity, CellIdentity(16));
    EXPECT_EQ(dock.lac, Lac(23));
    EXPECT_EQ(dock.from.size(), 2U);
    EXPECT_EQ(dock.location, (GeoArea{52.5, -13.25, 100}));
    EXPECT_EQ(dock.imsis.value().size(), 2U);
    EXPECT_EQ(access->cell_rules[1], CellRule{.cell_identity = CellIdentity(17)});
    EXPECT_EQ(cells("a@b\nc@d\n").value().cell_rules.at(1).identity, "c@d");
}

TEST_F(Lists, RefusesCellsThatItMightMisread) {
    expect_cause(problem(cells("")), "list.csv:1", "empty");
    expect_cause(problem(cells("identity,lac\na,1\nTotal,1")), "list.csv:3", "spreadsheet's own");
    expect_cause(problem(cells("identity,lac\n#REF!,1")), "list.csv:2", "spreadsheet's own");
    expect_cause(problem(cells("identity,lac\na,1.000")), "list.csv:2", "not a whole number");
    expect_cause(problem(cells("17\n18")), "list.csv:1", "no header");
    expect_cause(problem(cells("identity,bearer_prefix\na,10.0.0.0/8")), "list.csv:1",
                 "did you mean 'bearer_prefixes'");
    expect_cause(problem(cells("identity,lac\na,1\nb,70000")), "list.csv:3", "lac: '70000'");
    expect_cause(problem(cells("identity,lac\na,1\na,2")), "list.csv:3", "listed twice");
    expect_cause(problem(cells("identity,from\na,10.0.0.1,10.0.0.2")), "list.csv:2",
                 "more cells than the header");
    expect_cause(problem(cells("identity,latitude\na,1")), "list.csv:2", "'longitude' is missing");
}

TEST_F(Lists, TellsApartCellsThatShareACellIdentity) {
    const auto access = cells(
        "Cell ID,PLMN,LAC,RAC,SAC,On TNL Update\n0,001-01,10,1,1,switch\n0,001-01,10,1,2\n0,,11\n7,Test "
        "network,10,1,1\n");
    ASSERT_TRUE(access) << problem(access);
    EXPECT_EQ(access->cell_rules.at(0), (CellRule{.cell_identity = CellIdentity(0),
                                                  .plmn = *Plmn::parse("001-01"),
                                                  .lac = Lac(10),
                                                  .rac = Rac(1),
                                                  .sac = Sac(1),
                                                  .on_tnl_update = OnTnlUpdate::switch_over}));
    EXPECT_EQ(access->cell_rules.at(1).sac, Sac(2));
    EXPECT_EQ(access->cell_rules.at(3), (CellRule{.cell_identity = CellIdentity(7), .lac = Lac(10)}))
        << "notes";
    expect_cause(problem(cells("cell_identity,lac,sac\n0,10,1\n0,10,1")), "list.csv:3", "listed twice");
    expect_cause(problem(cells("cell_identity,sac\n0,1\n0,#N/A")), "list.csv:3", "sac");
}

}  // namespace
}  // namespace hnbgw::config
