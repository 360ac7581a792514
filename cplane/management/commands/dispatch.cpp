#include "cplane/management/commands/commands.hpp"

namespace hnbgw::management {

Result<Job> dispatch(Managed& managed, std::string_view line) {
    static const std::map<std::string_view, Job (*)(Managed&, const Request&)> commands{
        {"status", report_status},
        {"core", report_core},
        {"core drain", drain_core_node},
        {"core undrain", drain_core_node},
        {"counters", report_counters},
        {"drops", report_drops},
        {"relocations", report_relocations},
        {"ports", list_ports},
        {"workers", list_workers},
        {"pools", list_pools},
        {"paths", list_paths},
        {"cells", list_cells},
        {"cells deregister", deregister_cell},
        {"ues", list_ues},
        {"ues deregister", deregister_ue},
        {"bearers", list_bearers},
        {"bearers add-static", add_static_bearers},
        {"bearers remove-static", remove_static_bearers},
        {"log-level", set_log_level},
        {"reload", reload},
        {"restart", restart},
        {"follow", follow},
        {"capture signalling", capture_signalling},
        {"capture bearer", capture_bearer},
        {"capture drops", capture_drops},
    };
    try {
        const Request request(line);
        const auto command = commands.find(request.text("command"));
        if (command == commands.end()) {
            return fail("this gateway ({}) has no command '{}'", HNBGW_VERSION,
                        printable(request.text("command")));
        }
        return command->second(managed, request);
    } catch (const Refusal& refusal) {
        return fail("{}", refusal.what());
    }
}

}  // namespace hnbgw::management
