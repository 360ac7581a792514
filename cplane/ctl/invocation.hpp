#pragma once

#include <map>
#include <string>

#include "shared/result.hpp"

namespace hnbgw::ctl {

/// By name without dashes. "command" is among them.
using Arguments = std::map<std::string, std::string>;

struct Invocation {
    std::string socket;
    bool json = false;
    Arguments arguments;

    [[nodiscard]] std::string argument(const std::string& name, const std::string& otherwise = {}) const {
        const auto found = arguments.find(name);
        return found != arguments.end() ? found->second : otherwise;
    }
};

// What the commands do. Each prints its result, or returns why it has none.

[[nodiscard]] Result<> show_report(const Invocation& invocation);
/// For people, only the counters that are not zero, unless all are asked for.
[[nodiscard]] Result<> show_counters(const Invocation& invocation);
[[nodiscard]] Result<> show_listing(const Invocation& invocation);
[[nodiscard]] Result<> show_new_bearers(const Invocation& invocation);
[[nodiscard]] Result<> show_followed(const Invocation& invocation);
[[nodiscard]] Result<> show_top(const Invocation& invocation);
[[nodiscard]] Result<> restart(const Invocation& invocation);
[[nodiscard]] Result<> capture(const Invocation& invocation);
[[nodiscard]] Result<> decode(const Invocation& invocation);
[[nodiscard]] Result<> import_osmo(const Invocation& invocation);
[[nodiscard]] Result<> doctor(const Invocation& invocation);

}  // namespace hnbgw::ctl
