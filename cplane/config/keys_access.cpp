#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "cplane/config/keys.hpp"
#include "cplane/config/lists.hpp"
#include "cplane/config/types.hpp"

namespace hnbgw::config {
namespace {

constexpr std::uint32_t largest_csg = (1U << 27U) - 1;
constexpr std::uint32_t largest_cell_identity = (1U << 28U) - 1;

void add_imsi_keys(Table& table, std::string_view meaning, const std::function<void(ImsiSet)>& add) {
    table.action("imsis", imsi_list(), meaning, add);
    table.action("imsi_file", imsi_file(), "A CSV file with more of them", add);
}

Table bind_area(GeoArea& area) {
    Table table;
    table.required("latitude", area.latitude, degrees(90), "Degrees north");
    table.required("longitude", area.longitude, degrees(180), "Degrees east");
    table.required("radius", area.radius, metres(), "Metres");
    return table;
}

Table bind_cell(CellRule& rule) {
    Table table;
    table.key("identity", rule.identity, text(255), "The HNB Identity");
    table.key("cell_identity", rule.cell_identity, identifier<CellIdentity>(largest_cell_identity),
              "The 28-bit cell identity");
    table.key("from", rule.from, prefixes(), "All the cell's SCTP addresses must lie in these");
    table.key("plmn", rule.plmn, parsed<Plmn>("\"MCC-MNC\""), "The only network that it may claim");
    table.key("lac", rule.lac, identifier<Lac>(), "The only location area that it may claim");
    table.key("rac", rule.rac, identifier<Rac>(), "The only routing area that it may claim");
    table.key("sac", rule.sac, identifier<Sac>(), "The only service area that it may claim");
    table.key("csg", rule.csg, identifier<CsgId>(largest_csg), "The only CSG that it may claim");
    table.key(
        "require_mode", rule.require_mode, choice<CellMode>({"closed", "hybrid", "open"}),
        "The only access mode that it may claim. A cell that gives neither mode nor CSG counts as open");
    table.key("macro_lacs", rule.macro_lacs, list_of(identifier<Lac>()),
              "The macro cell that it hears must be in one of these location areas");
    table.key("bearer_prefixes", rule.bearer_prefixes, prefixes(), "Besides those of `[access]`");
    add_imsi_keys(table, "The UEs that this cell may serve",
                  [&rule](ImsiSet more) { (rule.imsis ? *rule.imsis : rule.imsis.emplace()).merge(more); });
    table.key("on_tnl_update", rule.on_tnl_update, tnl_update_mode(),
              "For relocations to this cell, instead of that of `[relocation]`");
    table.section("location", rule.location, bind_area,
                  "The circle in which the cell must say that it stands.");
    table.finish = [&rule](const Value& value) {
        if (!rule.identity && !rule.cell_identity) {
            value.refuse("a cell needs an 'identity', a 'cell_identity' or both");
        }
    };
    return table;
}

Table bind_csg(CsgRule& rule) {
    Table table;
    table.required("id", rule.id, identifier<CsgId>(largest_csg), "The CSG-ID");
    add_imsi_keys(table, "Its members", [&rule](ImsiSet more) { rule.imsis.merge(more); });
    return table;
}

/// Refuses the second of two rules for the same thing, because one of them would have no effect.
class RuleRegister {
public:
    void add(const CellRule& rule, const Value& place) {
        if (rule.identity && !identities_.insert(*rule.identity).second) {
            place.refuse("the cell '{}' is listed twice", printable(*rule.identity));
        }
        if (!rule.identity && rule.cell_identity && !full_ids_.insert(full_id_of(rule)).second) {
            place.refuse(
                "the cell identity {} is listed twice, and no plmn, lac, rac or sac tells them apart",
                *rule.cell_identity);
        }
    }

    void add(const CsgRule& rule, const Value& place) {
        if (!groups_.insert(rule.id).second) {
            place.refuse("the CSG {} is listed twice", rule.id);
        }
    }

    template <typename Rule>
    void add_all(const std::vector<Rule>& rules, const Value& places) {
        for (std::size_t at = 0; at < rules.size(); ++at) {
            add(rules[at], places.elements()[at]);
        }
    }

private:
    using FullId =
        std::tuple<CellIdentity, std::string, std::optional<Lac>, std::optional<Rac>, std::optional<Sac>>;

    static FullId full_id_of(const CellRule& rule) {
        return {*rule.cell_identity, rule.plmn ? describe(*rule.plmn) : "", rule.lac, rule.rac, rule.sac};
    }

    std::set<std::string> identities_;
    std::set<FullId> full_ids_;
    std::set<CsgId> groups_;
};

/// The cell identity of a row that has no other name.
std::optional<CellIdentity> sole_name_of(const Value& row) {
    const Value* cell_identity = row.find("cell_identity");
    if (cell_identity == nullptr || row.find("identity") != nullptr) {
        return std::nullopt;
    }
    return identifier<CellIdentity>(largest_cell_identity).read(*cell_identity);
}

void read_cell_files(const Value& paths, AccessSettings& access, RuleRegister& known) {
    CellRule rule;
    const Table schema = bind_cell(rule);
    std::map<CellIdentity, std::size_t> uses;
    for (const CellRule& section : access.cell_rules) {
        if (!section.identity) {
            ++uses[*section.cell_identity];
        }
    }
    std::vector<Value> rows;
    for (const Value& path : paths.elements()) {
        for (Value& row : cell_tables_in(open_sheet(path), schema)) {
            if (const auto name = sole_name_of(row)) {
                ++uses[*name];
            }
            rows.push_back(std::move(row));
        }
    }
    for (Value& row : rows) {
        if (const auto name = sole_name_of(row); !name || uses[*name] == 1) {
            std::erase_if(row.children, [](const Value& cell) { return only_tells_apart(cell.name); });
        }
        read_table(row, schema, schema);
        known.add(rule, row);
        access.cell_rules.push_back(std::exchange(rule, {}));
    }
}

}  // namespace

Table bind_access(AccessSettings& access) {
    Table table;
    table.key("cells", access.cells, choice<CellAdmission>({"listed", "any"}), "Which cells may register");
    table.key("from", access.from, prefixes(), "If given, every cell must connect from these");
    table.key("bearer_prefixes", access.bearer_prefixes, prefixes(),
              "Where cells may end bearers, besides their own SCTP addresses");
    table.key("require_imsi_list", access.require_imsi_list, boolean(),
              "A closed cell without an IMSI list admits no UE that the gateway must check, instead of all");
    // The file's rules go after those of the sections, so it is read when they have been.
    table.action("cell_file", list_of(text(4096)), "CSV files with a row for each `[[access.cell]]`",
                 [](const std::vector<std::string>&) {});
    table.section("cell", access.cell_rules, bind_cell,
                  "One cell, named by either identity or both. The other keys are conditions on it.");
    table.section("csg", access.csg_rules, bind_csg, "One closed subscriber group.");
    table.finish = [&access](const Value& value) {
        RuleRegister known;
        known.add_all(access.cell_rules, value.near("cell"));
        known.add_all(access.csg_rules, value.near("csg"));
        if (const Value* files = value.find("cell_file")) {
            read_cell_files(*files, access, known);
        }
    };
    return table;
}

}  // namespace hnbgw::config
