#pragma once

#include "cplane/config/schema.hpp"
#include "cplane/ss7/settings.hpp"

namespace hnbgw::config {

[[nodiscard]] Table bind_ss7(ss7::Settings& ss7);

/// What these two mean depends on `ss7.variant`, which may stand later in the file. So they only describe a
/// key, and the functions below read it from its table at the end.
[[nodiscard]] Type<PointCode> point_code();
[[nodiscard]] Type<ss7::GlobalTitle> global_title();
[[nodiscard]] std::optional<PointCode> read_point_code(const Value& table, std::string_view key,
                                                       Ss7Variant variant);
[[nodiscard]] std::optional<ss7::GlobalTitle> read_global_title(const Value& table, Ss7Variant variant);

}  // namespace hnbgw::config
