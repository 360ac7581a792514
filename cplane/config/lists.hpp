#pragma once

#include <vector>

#include "cplane/config/schema.hpp"
#include "cplane/config/settings.hpp"
#include "cplane/config/spreadsheet.hpp"

/// Lists of IMSIs and cells, as spreadsheets save them.
namespace hnbgw::config {

/// Reads the CSV file that `path` names, relative to the file in which it stands.
[[nodiscard]] Sheet open_sheet(const Value& path);

[[nodiscard]] ImsiSet imsis_in(const Sheet& sheet);
/// Inventories have such columns as notes, so they count only in rows that share a cell identity.
[[nodiscard]] bool only_tells_apart(std::string_view column);
/// Each row as if it were an [[access.cell]] table, whose keys `schema` has.
[[nodiscard]] std::vector<Value> cell_tables_in(const Sheet& sheet, const Table& schema);

}  // namespace hnbgw::config
