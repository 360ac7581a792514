#include "cplane/config/osmo/vty.hpp"

#include <algorithm>

#include "cplane/config/text_file.hpp"
#include "cplane/config/types.hpp"
#include "shared/bytes.hpp"
#include "shared/text.hpp"

namespace hnbgw::config::osmo {
namespace {

constexpr std::size_t deepest_nesting = 16;

using Words = std::vector<std::string_view>;

struct OpenNode {
    Line* line;
    std::string_view name;
    std::size_t indentation = 0;
    /// It has no commands of its own here, and swallows what is indented below it.
    bool opaque = false;
};

/// One mark for each keyword: whether it is written in full. Empty if the words are not this command.
std::vector<bool> spelling_of(const Command& command, const Words& words) {
    std::vector<bool> marks;
    for (const std::string_view keyword : split(command.keywords, " ")) {
        if (marks.size() == words.size() || !keyword.starts_with(words[marks.size()])) {
            return {};
        }
        marks.push_back(keyword == words[marks.size()]);
    }
    return marks;
}

/// As at the VTY's prompt, keywords may be cut short while they stay unambiguous. Notes in `misfit` a command
/// that fails only by its number of arguments.
const Command* find_command(std::string_view node, const Words& words, bool in_full, const Command*& misfit) {
    const Command* best = nullptr;
    std::vector<bool> best_marks;
    for (const Command& command : vty_commands()) {
        const std::vector<bool> marks =
            command.node == node ? spelling_of(command, words) : std::vector<bool>();
        const bool full = std::count(marks.begin(), marks.end(), false) == 0;
        if (marks.empty() || (in_full && !full)) {
            continue;
        }
        if (const std::size_t more = words.size() - marks.size();
            more < command.least || more > command.most) {
            misfit = misfit == nullptr && full && command.reason.empty() ? &command : misfit;
        } else if (marks >= best_marks) {
            best = marks == best_marks ? nullptr : &command;
            best_marks = marks;
        }
    }
    return best;
}

/// Closes the nodes that the line has left. Indentation decides, but old releases and pasted files have none
/// to rely on: then the line belongs to the innermost node that knows it.
const Command* place_line(std::vector<OpenNode>& open, std::size_t indentation, const Words& words,
                          const Value& place) {
    std::size_t indented = open.size();
    while (indented > 1 && (open[indented - 1].indentation >= indentation || indented > deepest_nesting)) {
        --indented;
    }
    std::vector<std::pair<std::size_t, bool>> attempts;
    if (!open[indented - 1].opaque) {
        attempts = {{indented, true}, {indented, false}};
        for (const bool in_full : {true, false}) {
            for (std::size_t depth = open.size(); depth > 0; --depth) {
                attempts.emplace_back(depth, in_full);
            }
        }
    }
    const Command* misfit = nullptr;
    for (const auto& [depth, in_full] : attempts) {
        const OpenNode& node = open[depth - 1];
        // A command with the wrong number of arguments is no abbreviation of another.
        if (!node.opaque && (in_full || misfit == nullptr)) {
            if (const Command* command = find_command(node.name, words, in_full, misfit)) {
                open.resize(depth);
                return command;
            }
        }
    }
    open.resize(indented);
    if (misfit != nullptr && misfit->node == open.back().name) {
        const bool few = words.size() < split(misfit->keywords, " ").size() + misfit->least;
        place.refuse("'{}' has too {} words", printable(place.content), few ? "few" : "many");
    }
    return nullptr;
}

/// Empty if there is none with commands.
std::string_view node_opened_by(const Command& command) {
    // There, `asp` names a member and opens nothing.
    if (command.node == "as") {
        return {};
    }
    const std::string_view name = command.opens.empty() ? command.keywords : command.opens;
    const auto all = vty_commands();
    return std::any_of(all.begin(), all.end(), [&](const Command& other) { return other.node == name; })
               ? name
               : std::string_view();
}

std::string reason_for(const Line& line, const std::string& inherited) {
    if (!inherited.empty()) {
        return inherited;
    }
    if (line.omitted) {
        return *line.omitted;
    }
    return line.command != nullptr && !line.command->reason.empty() ? std::string(line.command->reason)
                                                                    : "this gateway has no such setting";
}

void collect_omissions(const Line& parent, const std::string& inherited, std::vector<Omission>& omissions) {
    for (const Line& line : parent.children) {
        const std::string reason = reason_for(line, inherited);
        if (!reason.empty()) {
            omissions.push_back({line.place.line, printable(line.place.content), reason});
        }
        collect_omissions(line, reason, omissions);
    }
}

}  // namespace

bool Line::take(std::string_view keywords) {
    if (command == nullptr || command->keywords != keywords) {
        return false;
    }
    omitted = "";
    return true;
}

Value Line::argument(std::size_t position) const {
    Value value = place;
    value.key = command->keywords;
    value.content = arguments.at(position);
    return value;
}

std::uint32_t Line::number(std::size_t position, std::uint32_t least, std::uint32_t most) const {
    return read_integer(argument(position), least, most);
}

std::string_view Line::choice(std::size_t position, std::initializer_list<std::string_view> names) const {
    const auto fits = [&](std::string_view name) { return name.starts_with(arguments.at(position)); };
    if (std::count_if(names.begin(), names.end(), fits) == 1) {
        return *std::find_if(names.begin(), names.end(), fits);
    }
    return names.begin()[read_choice(argument(position), {names.begin(), names.size()})];
}

Line parse_vty(std::string_view text, std::string_view file) {
    Line root{empty_document(file)};
    std::vector<OpenNode> open{{&root, ""}};
    unsigned number = 0;
    for (const std::string_view written : split(text, "\n")) {
        ++number;
        const std::string_view content = trimmed(written);
        if (content.empty() || content[0] == '!' || content[0] == '#' || content == "end" ||
            content == "exit") {
            continue;
        }
        Words words = split(content, " \t");
        std::erase(words, std::string_view());
        Value place = root.place.child("", number);
        place.content = content;
        const std::size_t indentation = written.find_first_not_of(" \t");
        const Command* command = place_line(open, indentation, words, place);
        Line& line = open.back().line->children.emplace_back(Line{std::move(place), command});
        if (command != nullptr) {
            line.arguments.assign(words.begin() + std::ssize(split(command->keywords, " ")), words.end());
        }
        const std::string_view node = command != nullptr ? node_opened_by(*command) : std::string_view();
        if (!node.empty() || command == nullptr || !command->reason.empty()) {
            open.push_back({&line, node, indentation, node.empty()});
        }
    }
    return root;
}

std::vector<Omission> omissions_in(const Line& root) {
    std::vector<Omission> omissions;
    collect_omissions(root, "", omissions);
    return omissions;
}

}  // namespace hnbgw::config::osmo
