#include "cplane/config/schema.hpp"

#include <algorithm>

#include "cplane/config/text_file.hpp"

namespace hnbgw::config {
namespace {

std::string joined(std::string_view path, std::string_view name) {
    return fmt::format("{}{}{}", path, path.empty() ? "" : ".", name);
}

std::string heading_of(const Section& section, std::string_view path) {
    return section.repeated ? fmt::format("[[{}]]", path) : fmt::format("[{}]", path);
}

std::vector<std::string_view> names_in(const Table& table) {
    std::vector<std::string_view> names;
    for (const Key& key : table.keys) {
        names.push_back(key.name);
    }
    for (const Section& section : table.sections) {
        names.push_back(section.name);
    }
    return names;
}

bool knows(const Table& table, std::string_view name) {
    const auto names = names_in(table);
    return std::find(names.begin(), names.end(), name) != names.end();
}

void find_homes(const Table& table, std::string_view path, std::string_view name,
                std::vector<std::string>& homes) {
    for (const Section& section : table.sections) {
        const std::string inner = joined(path, section.name);
        if (knows(section.example, name)) {
            homes.push_back(heading_of(section, inner));
        }
        find_homes(section.example, inner, name, homes);
    }
}

[[noreturn]] void refuse_unknown(const Value& member, const Table& table, const Table& whole) {
    const std::string_view what =
        member.elements().empty() || member.elements()[0].kind != Value::Kind::table ? "key" : "section";
    const auto names = names_in(table);
    if (const auto meant = closest(member.name, names)) {
        member.refuse("unknown {}; did you mean '{}'?", what, *meant);
    }
    std::vector<std::string> homes;
    find_homes(whole, "", member.name, homes);
    if (!homes.empty()) {
        member.refuse("unknown {} here; it belongs under {}", what, fmt::join(homes, " or "));
    }
    member.refuse("unknown {}; this place takes {}", what, fmt::join(names, ", "));
}

void read_section(const Value& value, const Section& section, const Table& whole) {
    if (!section.repeated && value.kind == Value::Kind::list) {
        value.refuse("there is only one of these: write [{}]", value.key);
    }
    for (const Value& element : value.elements()) {
        read_table(element, section.add(), whole);
    }
}

void refuse_missing(const Value& value, const Table& table) {
    for (const Key& key : table.keys) {
        if (key.required && value.find(key.name) == nullptr) {
            value.refuse("the key '{}' is missing ({})", key.name, key.form);
        }
    }
    for (const Section& section : table.sections) {
        const Value* found = value.find(section.name);
        if (section.required && (found == nullptr || found->elements().empty())) {
            value.refuse("the section {} is missing", heading_of(section, joined(value.key, section.name)));
        }
    }
}

void compare_tables(const Table& a, const Table& b, std::string_view path, std::vector<std::string>& names) {
    const auto add = [&](std::string_view name) {
        if (std::find(names.begin(), names.end(), joined(path, name)) == names.end()) {
            names.push_back(joined(path, name));
        }
    };
    for (std::size_t at = 0; at < a.keys.size(); ++at) {
        if (a.keys[at].show() != b.keys[at].show()) {
            add(a.keys[at].name);
        }
    }
    for (std::size_t at = 0; at < a.sections.size(); ++at) {
        const std::vector<Table> in_a = a.sections[at].present();
        const std::vector<Table> in_b = b.sections[at].present();
        if (in_a.size() != in_b.size()) {
            add(a.sections[at].name);
            continue;
        }
        for (std::size_t element = 0; element < in_a.size(); ++element) {
            compare_tables(in_a[element], in_b[element], joined(path, a.sections[at].name), names);
        }
    }
}

void write_reference(const Table& table, std::string_view path, std::string& page) {
    for (const Section& section : table.sections) {
        const std::string inner = joined(path, section.name);
        if (!section.example.keys.empty()) {
            page +=
                fmt::format("\n### `{}`\n\n{}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|\n",
                            heading_of(section, inner), section.meaning);
        }
        for (const Key& key : section.example.keys) {
            const std::string shown = key.show();
            const std::string preset = key.required ? "required" : shown.empty() ? "" : "`" + shown + "`";
            page += fmt::format("| `{}` | {} | {} | {} |\n", key.name, key.form, preset, key.meaning);
        }
        write_reference(section.example, inner, page);
    }
}

}  // namespace

Section& Table::section(std::string_view name, Table table, std::string_view meaning) {
    Section& added = sections.emplace_back(Section{.name = name, .meaning = meaning, .example = table});
    added.add = [table] { return table; };
    added.present = [table = std::move(table)] { return std::vector{table}; };
    return added;
}

void read_table(const Value& value, const Table& table, const Table& whole) {
    if (value.kind != Value::Kind::table) {
        value.refuse("expected a section with keys, not a value");
    }
    for (const Value& member : value.children) {
        const auto named = [&](const auto& entry) { return entry.name == member.name; };
        const auto key = std::find_if(table.keys.begin(), table.keys.end(), named);
        const auto section = std::find_if(table.sections.begin(), table.sections.end(), named);
        if (key != table.keys.end()) {
            key->read(member);
        } else if (section != table.sections.end()) {
            read_section(member, *section, whole);
        } else {
            refuse_unknown(member, table, whole);
        }
    }
    refuse_missing(value, table);
    if (table.finish) {
        table.finish(value);
    }
}

void drop_unknown_keys(Value& value, const Table& table) {
    if (value.kind == Value::Kind::list) {
        for (Value& element : value.children) {
            drop_unknown_keys(element, table);
        }
        return;
    }
    std::erase_if(value.children, [&](const Value& member) { return !knows(table, member.name); });
    for (Value& member : value.children) {
        const auto section = std::ranges::find(table.sections, member.name, &Section::name);
        if (section != table.sections.end()) {
            drop_unknown_keys(member, section->example);
        }
    }
}

std::vector<std::string> differing_keys(const Table& a, const Table& b) {
    std::vector<std::string> names;
    compare_tables(a, b, "", names);
    return names;
}

std::string reference_of(const Table& whole) {
    std::string page;
    write_reference(whole, "", page);
    return page;
}

}  // namespace hnbgw::config
