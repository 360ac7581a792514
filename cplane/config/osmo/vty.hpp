#pragma once

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cplane/config/osmo/import.hpp"
#include "cplane/config/value.hpp"

namespace hnbgw::config::osmo {

/// Something that osmo-hnbgw's VTY takes.
struct Command {
    std::string_view node;  ///< Named by the keywords that open it. The top level has none
    std::string_view keywords;
    std::size_t least = 0;  ///< Arguments
    std::size_t most = 0;
    std::string_view reason{};  ///< Why it is left out, if nothing takes it
    std::string_view opens{};   ///< The node, if it is not named by these keywords
};
[[nodiscard]] std::span<const Command> vty_commands();

/// One line of an Osmocom configuration, with those of the node that it opens.
struct Line {
    Value place;
    const Command* command = nullptr;
    std::vector<std::string> arguments;
    std::vector<Line> children;
    /// Why it is not carried over. Empty if it is, and not set if nothing has looked at it.
    std::optional<std::string> omitted;

    /// Whether it is this command. If so, it counts as carried over.
    bool take(std::string_view keywords);
    /// With its place.
    [[nodiscard]] Value argument(std::size_t position) const;
    [[nodiscard]] std::uint32_t number(std::size_t position, std::uint32_t least, std::uint32_t most) const;
    /// The one of `names` that an argument spells or abbreviates.
    [[nodiscard]] std::string_view choice(std::size_t position,
                                          std::initializer_list<std::string_view> names) const;
};

/// The root is no command itself.
[[nodiscard]] Line parse_vty(std::string_view text, std::string_view file);
[[nodiscard]] std::vector<Omission> omissions_in(const Line& root);

}  // namespace hnbgw::config::osmo
