#include "cplane/management/commands/request.hpp"

#include <algorithm>

#include "cplane/config/text_file.hpp"
#include "shared/text.hpp"

namespace hnbgw::management {
namespace {

/// Undoes `printable`.
std::string unescaped(std::string_view text) {
    std::string raw;
    while (!text.empty()) {
        const auto octet = text.size() >= 4 && text.starts_with("\\x")
                               ? parse_number(text.substr(2, 2), 0xff, 16)
                               : std::nullopt;
        raw += octet ? static_cast<char>(*octet) : text[0];
        text.remove_prefix(octet ? 4 : 1);
    }
    return raw;
}

std::string identity_named(const CellTable& cells, const std::string& name) {
    if (cells.find(std::string_view(name)) != nullptr) {
        return name;
    }
    const auto number = parse_number(name, UINT32_MAX);
    const auto numbered = number ? cells.sharing(CellIdentity(*number)) : std::span<Cell* const>();
    if (numbered.size() > 1) {
        throw Refusal("{} cells have the cell identity {}: name one by its HNB Identity, such as '{}'",
                      numbered.size(), *number, printable(numbered[0]->registration->identity));
    }
    return numbered.empty() ? unescaped(name) : numbered[0]->registration->identity;
}

}  // namespace

Request::Request(std::string_view line) {
    const Json parsed = Json::parse(line, nullptr, false);
    if (!parsed.is_object() ||
        !std::all_of(parsed.begin(), parsed.end(), [](const Json& value) { return value.is_string(); })) {
        throw Refusal("a request is a JSON object of strings");
    }
    arguments_ = parsed.get<decltype(arguments_)>();
}

const std::string& Request::text(const std::string& name) const {
    if (!has(name)) {
        throw Refusal("'{}' is missing", name);
    }
    return arguments_.at(name);
}

std::uint32_t Request::number(const std::string& name, std::uint32_t least, std::uint32_t most) const {
    const std::string_view given = text(name);
    const auto value =
        given.starts_with("0x") ? parse_number(given.substr(2), most, 16) : parse_number(given, most);
    if (!value || *value < least) {
        throw Refusal("{}: '{}' is not a number from {} to {}", name, printable(given), least, most);
    }
    return *value;
}

std::size_t Request::choice(const std::string& name, std::span<const std::string_view> names) const {
    const auto found = std::find(names.begin(), names.end(), config::lower_case(text(name)));
    if (found == names.end()) {
        throw Refusal("{}: '{}' is not one of {}", name, printable(text(name)), fmt::join(names, ", "));
    }
    return found - names.begin();
}

std::optional<Imsi> Request::imsi() const {
    return has("imsi") ? std::optional(or_refusal(Imsi::parse(text("imsi")))) : std::nullopt;
}

Selection::Selection(const State& state, const Request& request) : state_(&state), imsi_(request.imsi()) {
    if (request.has("cell")) {
        cell_ = identity_named(state.cells, request.text("cell"));
    }
}

std::vector<const Ue*> Selection::ues() const {
    const Cell* cell = cell_ ? state_->cells.find(std::string_view(*cell_)) : nullptr;
    std::vector<const Ue*> found;
    for (const UeId id :
         imsi_ ? state_->ues.find(*imsi_) : state_->ues.members(cell != nullptr ? cell->ues : Chain<Ue>())) {
        if (const Ue& ue = state_->ues[id]; !cell_ || &state_->cells[ue.cell] == cell) {
            found.push_back(&ue);
        }
    }
    return found;
}

std::vector<const Cell*> Selection::cells() const {
    std::vector<const Cell*> found;
    const auto add = [&](const Cell* cell) {
        if (cell != nullptr && std::find(found.begin(), found.end(), cell) == found.end()) {
            found.push_back(cell);
        }
    };
    if (imsi_) {
        for (const Ue* ue : ues()) {
            add(&state_->cells[ue->cell]);
        }
    } else if (cell_) {
        add(state_->cells.find(std::string_view(*cell_)));
    }
    return found;
}

ContextId key_listed_as(const State& state, ContextId context) {
    ContextId key = context;
    if (state.counters[Count::unregistered_ues] == 0) {
        return key;
    }
    for (const auto& entry : state.cells.all()) {
        const ContextId own = state.ues.key_named_by(entry.second, context);
        if (own != context && state.ues.all().contains(std::exchange(key, own))) {
            throw Refusal("several cells use the context {}: name the UE by --imsi", context_text(context));
        }
    }
    return key;
}

void append_record(std::string& output, const Json& record) {
    output.append(record.dump(-1, ' ', true, Json::error_handler_t::replace)).push_back('\n');
}

Job answer(Json record) {
    return [record = std::make_shared<Json>(std::move(record))](std::string& output) {
        append_record(output, *record);
        return Progress::done;
    };
}

std::string context_text(ContextId context) {
    return fmt::format("{:06x}", context.value);
}

}  // namespace hnbgw::management
