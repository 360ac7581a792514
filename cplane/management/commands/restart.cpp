#include <fcntl.h>

#include <filesystem>
#include <future>
#include <numeric>
#include <thread>

#include "cplane/config/config.hpp"
#include "cplane/management/commands/commands.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "cplane/ss7/restart_effects.hpp"
#include "cplane/supervisor/process.hpp"
#include "cplane/supervisor/program_check.hpp"

namespace hnbgw::management {
namespace {

constexpr std::size_t most_bearers_named = 1000;

/// What the installed program has accepted.
struct Candidate {
    FileDescriptor snapshot;
    Result<Settings> settings;  ///< As this program reads it, which may be older. Without [access]
    bool changes_access = false;
};

struct RestartPlan {
    std::vector<std::string> changed;
    std::vector<std::string> reasons;  ///< For which calls end
    std::vector<std::string> notes;
    bool cold = false;
    bool supervised = true;
    std::size_t connections = 0;
    std::size_t bearers = 0;
    std::vector<FlowId> flows;  ///< If only some end
};

Result<Settings> read_known_keys(const FileDescriptor& snapshot) {
    return config::from_memory_file(snapshot.get()).and_then([](const config::Snapshot& read) {
        return config::load(read, config::Reading::known_keys);
    });
}

Result<Candidate> check_candidate(const std::string& path, const FileDescriptor& in_force) {
    try {
        const MemoryReserve::Bypass bypass;
        return supervisor::check_installed_program(path).map([&](FileDescriptor snapshot) {
            Result<Settings> next = read_known_keys(snapshot);
            const Result<Settings> running = read_known_keys(in_force);
            const bool changes_access =
                next && (std::exchange(next->access, {}) != (running ? running->access : AccessSettings()));
            return Candidate{std::move(snapshot), std::move(next), changes_access};
        });
    } catch (const std::bad_alloc&) {
        return fail("there is not enough memory to read {}", path);
    }
}

std::future<Result<Candidate>> check_in_background(Supervision& supervision, const std::string& path) {
    if (!supervision.check_under_way.expired()) {
        throw Refusal("another restart is being checked");
    }
    auto token = std::make_shared<bool>();
    supervision.check_under_way = token;
    const supervisor::SnapshotsInForce files = supervision.successor.state().snapshots;
    FileDescriptor in_force(fcntl(files.reloaded >= 0 ? files.reloaded : files.started, F_DUPFD_CLOEXEC, 0));
    std::packaged_task<Result<Candidate>()> check(
        [path, token = std::move(token), in_force = std::move(in_force)]() mutable {
            const auto held = std::move(token);
            return check_candidate(path, in_force);
        });
    std::future<Result<Candidate>> checked = check.get_future();
    try {
        std::thread(std::move(check)).detach();
    } catch (const std::system_error& error) {
        throw Refusal("no thread to check {}: {}", path, error.what());
    }
    return checked;
}

void compare_settings(const Managed& managed, const Settings& next, RestartPlan& plan) {
    const Settings& running = managed.reloader.running();
    const ss7::RestartEffects links = ss7::restart_effects(running.ss7, next.ss7, next.sctp);
    plan.changed = config::plan_reload(running, next).need_restart;
    plan.supervised = next.gateway.keep_calls && !links.ends_associations;
    for (const auto& [holds, reason] :
         {std::pair(!next.gateway.keep_calls, "gateway.keep_calls is off"),
          std::pair(links.ends_associations, "[sctp] does not choose the kernel's stack"),
          std::pair(next.gateway.plmn != running.gateway.plmn, "gateway.plmn changes"),
          std::pair(next.gateway.rnc_id != running.gateway.rnc_id, "gateway.rnc_id changes"),
          std::pair(next.iuh.listen != running.iuh.listen, "iuh.listen changes")}) {
        if (holds) {
            plan.cold = true;
            plan.reasons.emplace_back(reason);
        }
    }
    if (plan.cold) {
        return;
    }
    plan.flows = managed.userplane.flows_ended_by(next.userplane);
    plan.bearers = plan.flows.size();
    if (!plan.flows.empty()) {
        plan.reasons.emplace_back("[userplane] has no place for some bearers");
    }
    if (links.ends_connections.cs || links.ends_connections.ps) {
        plan.reasons.push_back(links.ends_connections.cs && links.ends_connections.ps
                                   ? "the gateway's point code changes"
                                   : fmt::format("the gateway's point code changes for the {}, so of those "
                                                 "counted only theirs end",
                                                 links.ends_connections.cs ? "MSCs" : "SGSNs"));
        plan.connections = managed.ss7.connection_count();
        plan.bearers = managed.userplane.flow_count() - managed.static_bearers.all().size() +
                       std::ranges::count_if(std::exchange(plan.flows, {}), [&](FlowId flow) {
                           return managed.static_bearers.all().contains(flow);
                       });
    }
    if (next.iurh != running.iurh) {
        plan.notes.emplace_back("Iurh associations close, and handovers that are under way on them may fail");
    }
    for (const ss7::LinkSettings& link : links.closed_links) {
        plan.notes.push_back(
            fmt::format("the link to {} closes, and calls last if a route is back within timers.core_outage",
                        link.remote));
    }
}

RestartPlan plan_restart(const Managed& managed, const Result<Settings>& next) {
    RestartPlan plan;
    if (!managed.supervision->keeps_calls()) {
        plan.cold = true;
        plan.reasons.emplace_back("the checkpoint is incomplete, as memory ran out");
    }
    if (next) {
        compare_settings(managed, *next, plan);
    } else {
        plan.reasons.push_back(fmt::format("any may end, as the running program cannot read the file: {}",
                                           next.error().message));
    }
    if (plan.cold || !next) {
        plan.connections = managed.ss7.connection_count();
        plan.bearers = managed.userplane.flow_count();
    }
    return plan;
}

Json plan_record(const RestartPlan& plan) {
    Json ids = Json::array();
    for (const FlowId flow : std::span(plan.flows).first(std::min(plan.flows.size(), most_bearers_named))) {
        ids.push_back(flow.value);
    }
    return {{"program", supervisor::installed_program()},
            {"changed", plan.changed},
            {"notes", plan.notes},
            {"ends",
             {{"all_cells", plan.cold},
              {"connections", plan.connections},
              {"bearers", plan.bearers},
              {"bearer_ids", ids},
              {"because", plan.reasons}}}};
}

Result<Json> decide_restart(Managed& managed, const Request& request, Candidate candidate) {
    RestartPlan plan = plan_restart(managed, candidate.settings);
    const bool may_shut_out =
        candidate.changes_access && !plan.cold && managed.gateway.connection_count() > 0;
    if (may_shut_out) {
        plan.reasons.emplace_back(
            "[access] has changed since the last reload, and any that it shuts out end too");
    }
    const bool ends_calls = plan.connections + plan.bearers > 0 || may_shut_out ||
                            (plan.cold && managed.gateway.cell_count() > 0);
    const bool goes_ahead = !request.has("dry-run") && (!ends_calls || request.has("force"));
    const Settings& next = candidate.settings ? *candidate.settings : managed.reloader.running();
    Json record{{"plan", plan_record(plan)},
                {"restarting", goes_ahead},
                {"pid", getpid()},
                {"control_socket", std::filesystem::absolute(next.gateway.control_socket).string()}};
    if (!goes_ahead) {
        return record;
    }
    return managed.supervision->restart({std::move(candidate.snapshot), plan.cold, plan.supervised}).map([&] {
        return std::move(record);
    });
}

}  // namespace

Job restart(Managed& managed, const Request& request) {
    if (managed.supervision == nullptr) {
        throw Refusal("this gateway cannot keep calls, as {}; stop it and start it again",
                      managed.reloader.running().gateway.keep_calls ? "it does not use the kernel's SCTP"
                                                                    : "gateway.keep_calls is off");
    }
    const auto checked = std::make_shared<std::future<Result<Candidate>>>(
        check_in_background(*managed.supervision, managed.reloader.path()));
    return [&managed, request, checked](std::string& output) -> Result<Progress> {
        if (checked->wait_for(0s) != std::future_status::ready) {
            return Progress::waiting;
        }
        Result<Candidate> candidate = checked->get();
        if (!candidate) {
            return fail("not restarted, and nothing has changed: {}", candidate.error().message);
        }
        return decide_restart(managed, request, std::move(*candidate)).and_then([&](Json record) {
            return answer(std::move(record))(output);
        });
    };
}

Json restart_record(const Managed& managed) {
    Json record{{"keeps_calls", false}, {"restarts", 0}, {"cold_starts", 0}};
    if (managed.supervision == nullptr) {
        return record;
    }
    const supervisor::SharedState& state = managed.supervision->successor.state();
    record["keeps_calls"] = managed.supervision->keeps_calls();
    record["restarts"] = std::accumulate(state.starts.begin(), state.starts.end(), std::uint64_t{0});
    record["cold_starts"] = state.cold_starts;
    record["supervisor_pid"] = getppid();
    if (!managed.supervision->successor.is_first()) {
        record["last_restart"] = {{"cause", restart_causes.at(static_cast<std::size_t>(state.cause))},
                                  {"cold", state.cold},
                                  {"old_configuration", state.next_given_up},
                                  {"failure", supervisor::failure_in(state)}};
    }
    return record;
}

}  // namespace hnbgw::management
