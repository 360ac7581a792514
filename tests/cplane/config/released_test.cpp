#include <filesystem>
#include <fstream>
#include <set>

#include "cplane/config/keys.hpp"
#include "tests/cplane/config/samples.hpp"

// Beside each file in released/ stands what the first release read from it. Add to them, and change none.
namespace hnbgw::config {
namespace {

using Lines = std::set<std::string>;

void list_defaults(const Table& table, const std::string& path, Lines& lines) {
    for (const Key& key : table.keys) {
        if (!key.required && !key.show().empty()) {
            lines.insert(fmt::format("{}{} = {}", path, key.name, key.show()));
        }
    }
    for (const Section& section : table.sections) {
        list_defaults(section.example, fmt::format("{}{}.", path, section.name), lines);
    }
}

void list_changes(const Table& table, const Table& defaults, const std::string& path, Lines& lines) {
    for (std::size_t at = 0; at < table.keys.size(); ++at) {
        if (const Key& key = table.keys[at]; key.show() != defaults.keys[at].show()) {
            lines.insert(fmt::format("{}{} = {}", path, key.name, key.show()));
        }
    }
    for (std::size_t at = 0; at < table.sections.size(); ++at) {
        const Section& section = table.sections[at];
        unsigned number = 0;
        for (const Table& one : section.present()) {
            const std::string index = section.repeated ? fmt::format("[{}]", number++) : "";
            list_changes(one, defaults.sections[at].example,
                         fmt::format("{}{}{}.", path, section.name, index), lines);
        }
    }
}

std::string imsi_line(std::string_view section, unsigned number, const ImsiSet& imsis) {
    return fmt::format("access.{}[{}].imsis = [{}]", section, number,
                       fmt::join(std::set(imsis.begin(), imsis.end()), ", "));
}

/// What differs from the defaults.
Lines meaning_of(Settings settings) {
    Settings defaults;
    Lines lines;
    list_changes(bind_settings(settings), bind_settings(defaults), "", lines);
    for (unsigned at = 0; at < settings.access.cell_rules.size(); ++at) {
        if (const auto& imsis = settings.access.cell_rules[at].imsis) {
            lines.insert(imsi_line("cell", at, *imsis));
        }
    }
    for (unsigned at = 0; at < settings.access.csg_rules.size(); ++at) {
        lines.insert(imsi_line("csg", at, settings.access.csg_rules[at].imsis));
    }
    return lines;
}

const std::filesystem::path released = HNBGW_SOURCE_DIR "/tests/cplane/config/released";

Lines recorded_for(const std::string& name) {
    std::ifstream file(released / (name + ".values"));
    Lines lines;
    for (std::string line; std::getline(file, line);) {
        lines.insert(line);
    }
    EXPECT_FALSE(lines.empty()) << name;
    return lines;
}

std::string lines_not_in(const Lines& others, const Lines& lines) {
    std::string missing;
    for (const std::string& line : lines) {
        missing += others.contains(line) ? "" : line + "\n";
    }
    return missing;
}

TEST(ReleasedFiles, LoadAndMeanWhatTheyDid) {
    for (const std::string name :
         {"af-xdp", "carrier", "every-key", "one-host", "security-gateway", "standby"}) {
        const Result<Settings> settings = load(released / (name + ".toml"));
        ASSERT_TRUE(settings) << settings.error().message;
        const Lines now = meaning_of(*settings);
        const Lines then = recorded_for(name);
        EXPECT_EQ(lines_not_in(now, then), "") << "is lost from " << name;
        EXPECT_EQ(lines_not_in(then, now), "") << "is new in " << name;
    }
}

/// But for ss7.max_optional_data, whose 130 was more than Q.713 allows.
TEST(ReleasedFiles, KeysThatTheyLeaveOutKeepTheirDefaults) {
    Settings defaults;
    Lines now;
    list_defaults(bind_settings(defaults), "", now);
    EXPECT_EQ(lines_not_in(now, recorded_for("defaults")), "");
}

}  // namespace
}  // namespace hnbgw::config
