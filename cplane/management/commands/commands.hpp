#pragma once

#include <cmath>

#include "cplane/management/commands/request.hpp"

/// The commands of the control socket. Each checks its arguments, and returns the job that answers.
namespace hnbgw::management {

/// To one decimal place.
[[nodiscard]] inline double rounded_ratio(double part, double whole) {
    return whole == 0 ? 0 : std::round(part / whole * 10) / 10;
}

Job report_status(Managed& managed, const Request& request);
Job report_core(Managed& managed, const Request& request);
Job report_counters(Managed& managed, const Request& request);
Job report_drops(Managed& managed, const Request& request);
Job report_relocations(Managed& managed, const Request& request);

Job list_ports(Managed& managed, const Request& request);
Job list_workers(Managed& managed, const Request& request);
Job list_pools(Managed& managed, const Request& request);
Job list_paths(Managed& managed, const Request& request);
Job list_cells(Managed& managed, const Request& request);
Job list_ues(Managed& managed, const Request& request);
Job list_bearers(Managed& managed, const Request& request);

Job add_static_bearers(Managed& managed, const Request& request);
Job remove_static_bearers(Managed& managed, const Request& request);

Job deregister_cell(Managed& managed, const Request& request);
Job deregister_ue(Managed& managed, const Request& request);
Job drain_core_node(Managed& managed, const Request& request);
Job set_log_level(Managed& managed, const Request& request);
Job reload(Managed& managed, const Request& request);
Job restart(Managed& managed, const Request& request);

Job follow(Managed& managed, const Request& request);
Job capture_signalling(Managed& managed, const Request& request);
Job capture_bearer(Managed& managed, const Request& request);
Job capture_drops(Managed& managed, const Request& request);

/// In the order of FlowKind.
inline constexpr std::array<std::string_view, 3> bearer_kinds{"data", "voice", "voice-transparent"};

/// The members of `status` that are about keeping calls.
[[nodiscard]] Json restart_record(const Managed& managed);
/// The cell must be registered.
[[nodiscard]] Json cell_record(const Gateway& gateway, const Cell& cell);
/// The gateway's addresses for a bearer, with its TEIDs or ports.
void add_own_endpoints(Json& record, FlowKind kind, const FlowEndpoints& own);

}  // namespace hnbgw::management
