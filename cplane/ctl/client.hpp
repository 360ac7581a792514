#pragma once

#include <functional>
#include <nlohmann/json.hpp>

#include "cplane/ctl/invocation.hpp"
#include "shared/time.hpp"

namespace hnbgw::ctl {

using Json = nlohmann::ordered_json;
using RecordHandler = std::function<void(std::string_view json)>;

/// How long the gateway may be silent.
inline constexpr Duration usual_patience = 30s;

/// Sends one request, and hands over each record of the answer as it comes.
[[nodiscard]] Result<> ask(const std::string& socket, const Arguments& arguments,
                           const RecordHandler& on_record, Duration patience = usual_patience);
/// All records, as an array.
[[nodiscard]] Result<Json> fetch(const std::string& socket, const Arguments& arguments,
                                 Duration patience = usual_patience);
/// For an answer without end. It is over on SIGINT or SIGTERM, or after --duration.
[[nodiscard]] Result<> listen_to(
    const Invocation& invocation, const std::function<void(const Json&)>& on_record,
    const std::function<void()>& on_start = [] {});

}  // namespace hnbgw::ctl
