#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "cplane/management/managed.hpp"

namespace hnbgw::management {

using Json = nlohmann::ordered_json;

/// Why a command cannot be carried out. `dispatch` turns it into the answer.
class Refusal : public std::runtime_error {
public:
    template <typename... Args>
    explicit Refusal(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

template <typename T>
T or_refusal(Result<T> result) {
    if (!result) {
        throw Refusal("{}", result.error().message);
    }
    if constexpr (!std::is_void_v<T>) {
        return std::move(*result);
    }
}

/// A command's arguments. A malformed one, or a required one that is missing, throws a Refusal.
class Request {
public:
    explicit Request(std::string_view line);

    [[nodiscard]] bool has(const std::string& name) const { return arguments_.contains(name); }
    [[nodiscard]] const std::string& text(const std::string& name) const;
    /// Decimal, or hexadecimal after 0x.
    [[nodiscard]] std::uint32_t number(const std::string& name, std::uint32_t least,
                                       std::uint32_t most) const;
    /// The position among `names`.
    [[nodiscard]] std::size_t choice(const std::string& name, std::span<const std::string_view> names) const;
    [[nodiscard]] std::optional<Imsi> imsi() const;

private:
    std::map<std::string, std::string> arguments_;
};

/// The cell and IMSI that a request is limited to.
class Selection {
public:
    Selection(const State& state, const Request& request);

    [[nodiscard]] bool everything() const { return !cell_ && !imsi_; }
    /// The HNB Identity as the cell sends it, whether it was named so, as it is listed, or by cell identity.
    [[nodiscard]] const std::optional<std::string>& cell() const { return cell_; }
    [[nodiscard]] const std::optional<Imsi>& imsi() const { return imsi_; }
    /// Those that match now. Not for a selection of everything.
    [[nodiscard]] std::vector<const Ue*> ues() const;
    [[nodiscard]] std::vector<const Cell*> cells() const;

private:
    const State* state_;
    std::optional<std::string> cell_;
    std::optional<Imsi> imsi_;
};

/// The key of the one UE that `ues` lists with this Context-ID, which a cell may have made up.
[[nodiscard]] ContextId key_listed_as(const State& state, ContextId context);

void append_record(std::string& output, const Json& record);
/// A job that has only this to say.
[[nodiscard]] Job answer(Json record);

/// As in the log: six hexadecimal digits.
[[nodiscard]] std::string context_text(ContextId context);

/// Null for nothing, a number for an identifier, and else the value's description.
template <typename T>
[[nodiscard]] Json json_of(const std::optional<T>& value) {
    if (!value) {
        return nullptr;
    }
    if constexpr (requires { value->value; }) {
        return value->value;
    } else if constexpr (Describable<T>) {
        return describe(*value);
    } else {
        return *value;
    }
}

template <typename T>
[[nodiscard]] Json descriptions(const std::vector<T>& values) {
    Json list = Json::array();
    for (const T& value : values) {
        list.push_back(describe(value));
    }
    return list;
}

}  // namespace hnbgw::management
