#include "cplane/management/commands/commands.hpp"
#include "shared/log.hpp"
#include "shared/text.hpp"

namespace hnbgw::management {

Job deregister_cell(Managed& managed, const Request& request) {
    const std::string identity = Selection(managed.gateway.state(), request).cell().value_or("");
    or_refusal(managed.gateway.deregister_cell(identity));
    return answer({{"deregistered", printable(identity)}});
}

Job deregister_ue(Managed& managed, const Request& request) {
    if (request.has("imsi") == request.has("context")) {
        throw Refusal("give either --imsi or --context");
    }
    const State& state = managed.gateway.state();
    std::vector<std::pair<ContextId, ContextId>> contexts;  // With their keys
    if (request.has("imsi")) {
        for (const Ue* ue : Selection(state, request).ues()) {
            contexts.emplace_back(ue->context, ue->key);
        }
    } else if (const auto context = parse_number(request.text("context"), 0xffffff, 16)) {
        contexts.emplace_back(*context, key_listed_as(state, ContextId(*context)));
    } else {
        throw Refusal("context: '{}' is not six hexadecimal digits", printable(request.text("context")));
    }
    // Ending one context of a phone may end its others, so only the first must succeed.
    if (contexts.empty()) {
        throw Refusal("no UE has the IMSI {}", request.text("imsi"));
    }
    Json ended = Json::array();
    for (const auto& [context, key] : contexts) {
        if (ended.empty() || state.ues.all().contains(key)) {
            or_refusal(managed.gateway.deregister_ue(key));
        }
        ended.push_back(context_text(context));
    }
    return answer({{"deregistered", ended}});
}

Job drain_core_node(Managed& managed, const Request& request) {
    const bool drained = request.text("command") == "core drain";
    or_refusal(managed.gateway.drain_core_node(request.text("node"), drained));
    return answer({{"node", printable(request.text("node"))}, {"drained", drained}});
}

Job set_log_level(Managed& /*managed*/, const Request& request) {
    if (request.has("level")) {
        log::set_level(static_cast<log::Level>(request.choice("level", log::level_names)));
    }
    return answer({{"level", log::level_names[static_cast<std::size_t>(log::level())]}});
}

Job reload(Managed& managed, const Request& /*request*/) {
    return [&managed, outcome = managed.reloader.request()](std::string& output) -> Result<Progress> {
        if (!outcome->has_value()) {
            return Progress::waiting;
        }
        return (*outcome)->and_then([&](const std::vector<std::string>& need_restart) {
            return answer({{"reloaded", managed.reloader.path()}, {"need_restart", need_restart}})(output);
        });
    };
}

}  // namespace hnbgw::management
