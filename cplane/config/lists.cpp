#include "cplane/config/lists.hpp"

#include <algorithm>
#include <filesystem>

#include "cplane/config/text_file.hpp"
#include "cplane/config/types.hpp"
#include "shared/log.hpp"
#include "shared/text.hpp"

namespace hnbgw::config {
namespace {

using RowIterator = std::vector<Row>::const_iterator;

bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

/// "HNB Identity" is hnb_identity.
std::string column_name(std::string_view heading) {
    std::string name = lower_case(heading);
    std::replace_if(
        name.begin(), name.end(), [](char letter) { return letter == ' ' || letter == '-'; }, '_');
    if (name == "hnb_identity" || name == "hnb_id" || name == "hnb") {
        return "identity";
    }
    return name == "cell_id" ? "cell_identity" : name == "csg_id" ? "csg" : name == "imsi" ? "imsis" : name;
}

template <typename Predicate>
std::vector<std::size_t> columns_where(const Row& row, Predicate predicate) {
    std::vector<std::size_t> columns;
    for (std::size_t at = 0; at < row.cells.size(); ++at) {
        if (predicate(row.cells[at])) {
            columns.push_back(at);
        }
    }
    return columns;
}

/// Damaged ones too, so that they are refused and not passed over as a title.
bool resembles_imsi(const std::string& cell) {
    return !cell.empty() && is_digit(cell[0]) && cell.find_first_of(":/") == std::string::npos &&
           (std::count_if(cell.begin(), cell.end(), is_digit) >= 10 ||
            lower_case(cell).find("e+") != std::string::npos);
}

std::vector<std::size_t> imsi_headings(const Row& row) {
    const auto exact = columns_where(row, [](const auto& cell) { return column_name(cell) == "imsis"; });
    return !exact.empty() ? exact : columns_where(row, [](const auto& cell) {
        return lower_case(cell).find("imsi") != std::string::npos;
    });
}

struct ImsiColumn {
    RowIterator first_row;
    std::size_t index = 0;
    const Row* header = nullptr;
};

/// Under the last heading that says IMSI, or else the only column that looks like IMSIs.
ImsiColumn find_imsi_column(const Sheet& sheet) {
    const auto data = std::find_if(sheet.rows.begin(), sheet.rows.end(), [](const Row& row) {
        return !columns_where(row, resembles_imsi).empty();
    });
    const auto only = [&](const Row& row, const std::vector<std::size_t>& columns) {
        if (columns.size() != 1) {
            sheet.document.child("", row.line)
                .refuse("cannot tell which column has the IMSIs: head it, and no other, with IMSI");
        }
        return columns[0];
    };
    for (auto after = data; after != sheet.rows.begin(); --after) {
        const Row& row = *std::prev(after);
        if (const auto headings = imsi_headings(row); !headings.empty()) {
            return {after, only(row, headings), &row};
        }
    }
    const Row& first = data != sheet.rows.end() ? *data : sheet.rows.front();
    return {data, only(first, columns_where(first, resembles_imsi))};
}

bool heads_cell_list(const Row& row) {
    return !columns_where(row, [](const auto& cell) {
                return column_name(cell) == "identity" || column_name(cell) == "cell_identity";
            }).empty();
}

/// One word that is neither a number nor, having no digit and no @, a title.
bool is_bare_identity(const Row& row) {
    const std::string& cell = row.cells[0];
    return row.cells.size() == 1 && !all_digits(cell) && cell.find(' ') == std::string::npos &&
           cell.find_first_of("@0123456789") != std::string::npos;
}

/// Where a column's cells go in an [[access.cell]] table. Without a key, they are the operator's notes.
struct CellColumn {
    const Key* key = nullptr;
    std::string_view section;
};

CellColumn find_cell_column(const Value& heading, const Table& schema) {
    const std::string name = column_name(heading.content);
    std::vector<std::string_view> long_names;
    std::vector<const Table*> tables{&schema};
    for (const Section& section : schema.sections) {
        tables.push_back(&section.example);
    }
    for (std::size_t at = 0; at < tables.size(); ++at) {
        for (const Key& key : tables[at]->keys) {
            if (key.name == name) {
                if (only_tells_apart(name)) {
                    log::info("{}:{}: the column '{}' is used only for cells that share a cell identity",
                              *heading.file, heading.line, heading.content);
                }
                return {&key, at == 0 ? std::string_view() : schema.sections[at - 1].name};
            }
            if (key.name.size() > 4) {  // RAC, SAC and MAC are no slips for lac
                long_names.push_back(key.name);
            }
        }
    }
    if (const auto meant = closest(name, long_names)) {
        heading.refuse("unknown column '{}'; did you mean '{}'?", printable(heading.content), *meant);
    }
    if (!name.empty()) {
        log::info("{}:{}: the column '{}' is not used", *heading.file, heading.line, heading.content);
    }
    return {};
}

Value& table_within(Value& table, std::string_view section) {
    if (section.empty()) {
        return table;
    }
    for (Value& member : table.children) {
        if (member.name == section) {
            return member;
        }
    }
    Value& added = table.children.emplace_back(table.child(section, table.line));
    added.kind = Value::Kind::table;
    return added;
}

void add_cell(Value& row, const CellColumn& column, const std::string& content) {
    Value& table = table_within(row, column.section);
    Value value = table.child(column.key->name, row.line);
    value.content = content;
    if (only_tells_apart(value.name)) {
        table.children.push_back(std::move(value));
        return;
    }
    if (table.find(value.name) != nullptr) {
        value.refuse("two columns give this");
    }
    if (is_formula_error(content) || lower_case(content) == "total" || lower_case(content) == "sum") {
        value.refuse("'{}' is the spreadsheet's own, and no part of a cell: remove it", printable(content));
    }
    if (column.key->takes_list) {
        const Value whole = value;
        value.kind = Value::Kind::list;
        for (const std::string_view word : split(content, " ,;\n")) {
            if (!word.empty()) {
                value.children.emplace_back(whole).content = word;
            }
        }
    }
    table.children.push_back(std::move(value));
}

Value cell_table(const Sheet& sheet, const Row& row, const std::vector<CellColumn>& columns) {
    Value table = sheet.document.child("", row.line);
    table.kind = Value::Kind::table;
    for (std::size_t at = 0; at < row.cells.size(); ++at) {
        if (row.cells[at].empty()) {
            continue;
        }
        if (at >= columns.size()) {
            table.refuse(
                "more cells than the header has: put quotes around text that has the separator in it");
        }
        if (columns[at].key != nullptr) {
            add_cell(table, columns[at], row.cells[at]);
        }
    }
    return table;
}

}  // namespace

bool only_tells_apart(std::string_view column) {
    return column == "plmn" || column == "rac" || column == "sac";
}

Sheet open_sheet(const Value& path) {
    const std::string file = std::filesystem::path(*path.file).parent_path() / path.text();
    const auto content = read_text_file(file);
    if (!content) {
        path.refuse_because(content.error().message);
    }
    Sheet sheet = parse_csv(*content, file);
    if (sheet.rows.empty()) {
        // Taking a failed export at its word would put every cell or UE out.
        sheet.document.refuse("the list is empty; if that is meant, give it a header row");
    }
    return sheet;
}

ImsiSet imsis_in(const Sheet& sheet) {
    const ImsiColumn column = find_imsi_column(sheet);
    ImsiSet imsis;
    for (auto row = column.first_row; row != sheet.rows.end(); ++row) {
        if (column.header != nullptr && row->cells == column.header->cells) {
            continue;
        }
        Value cell = sheet.document.child("", row->line);
        if (column.index >= row->cells.size() || row->cells[column.index].empty()) {
            cell.refuse("this row has no IMSI in column {}", column.index + 1);
        }
        cell.content = row->cells[column.index];
        imsis.insert(read_imsi(cell));
    }
    return imsis;
}

std::vector<Value> cell_tables_in(const Sheet& sheet, const Table& schema) {
    const auto found = std::find_if(sheet.rows.begin(), sheet.rows.end(), heads_cell_list);
    const bool headed = found != sheet.rows.end();
    if (!headed && !std::all_of(sheet.rows.begin(), sheet.rows.end(), is_bare_identity)) {
        sheet.document.refuse("no header row names the column 'identity' or 'cell_identity'");
    }
    const Row header = headed ? *found : Row{1, {"identity"}};
    std::vector<CellColumn> columns;
    for (const std::string& content : header.cells) {
        Value heading = sheet.document.child("", header.line);
        heading.content = content;
        columns.push_back(find_cell_column(heading, schema));
    }
    std::vector<Value> tables;
    for (auto row = headed ? found : sheet.rows.begin(); row != sheet.rows.end(); ++row) {
        if (row->cells != header.cells) {
            tables.push_back(cell_table(sheet, *row, columns));
        }
    }
    return tables;
}

}  // namespace hnbgw::config
