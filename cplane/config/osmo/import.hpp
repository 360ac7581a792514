#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "shared/address.hpp"
#include "shared/result.hpp"

namespace hnbgw::config::osmo {

/// A line that was not carried over.
struct Omission {
    unsigned line = 0;
    std::string text;
    std::string reason;
};

struct Import {
    std::string toml;  ///< With the checks and omissions as comments
    std::vector<Omission> omissions;
    std::vector<std::string> checks;  ///< Guesses, and what means something else now
};

/// Converts an osmo-hnbgw configuration, with that program's defaults for all that it leaves out. If the file
/// names no address for voice and data, it is one of `host`, the addresses of this machine's interfaces.
[[nodiscard]] Result<Import> convert(std::string_view text, std::string_view file,
                                     const std::vector<IpPrefix>& host = {});

}  // namespace hnbgw::config::osmo
