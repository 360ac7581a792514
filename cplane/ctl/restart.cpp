#include <unistd.h>

#include <iostream>
#include <set>
#include <thread>

#include "cplane/ctl/table.hpp"
#include "shared/time.hpp"

namespace hnbgw::ctl {
namespace {

/// The gateway bounds its check, and the supervisor each successor's start.
constexpr Duration restart_patience = 5min;
/// With no socket that answers for this long, the supervisor has given up.
constexpr Duration absence_limit = 20s;

Result<Json> fetch_one(const std::string& socket, const Arguments& arguments) {
    return fetch(socket, arguments, restart_patience).map([](const Json& records) { return records.at(0); });
}

void print_doomed_bearers(const std::string& socket, const Json& ids) {
    const auto doomed = ids.get<std::set<std::uint32_t>>();
    TablePrinter table({"id", "kind", "imsi", "cell", "rab"});
    fmt::print("\n");
    std::ignore = ask(socket, {{"command", "bearers"}}, [&](std::string_view line) {
        if (const Json bearer = Json::parse(line); doomed.contains(bearer.at("id"))) {
            table.add(bearer);
        }
    });
    table.finish();
}

void print_plan(const Json& plan) {
    const Json& ends = plan.at("ends");
    Json shown{{"program", plan.at("program")}, {"changed", plan.at("changed")}, {"ends", "no call"}};
    if (!ends.at("because").empty()) {
        shown["ends"] = fmt::format("{}{} connections, {} bearers",
                                    ends.at("all_cells") == true ? "every cell's registration, " : "",
                                    ends.at("connections").dump(), ends.at("bearers").dump());
        shown["because"] = ends.at("because");
    }
    if (!plan.at("notes").empty()) {
        shown["notes"] = plan.at("notes");
    }
    print_report(shown);
    std::fflush(stdout);
}

bool operator_agrees() {
    if (isatty(STDIN_FILENO) == 0) {
        return false;
    }
    fmt::print(stderr, "End these calls and restart? [y/N] ");
    std::string reply;
    std::getline(std::cin, reply);
    return reply == "y" || reply == "Y" || reply == "yes";
}

/// The status of the next gateway. Its socket is the new one, or the old if the new configuration has failed.
Result<Json> await_successor(const std::string& old_socket, const Json& decision) {
    constexpr Duration pause = 20ms;
    const TimePoint end = Clock::now() + restart_patience;
    for (Duration absent{}; absent < absence_limit && Clock::now() < end; absent += pause) {
        for (const std::string& socket : {old_socket, decision.at("control_socket").get<std::string>()}) {
            Result<Json> status = fetch_one(socket, {{"command", "status"}});
            if (status && status->at("pid") != decision.at("pid")) {
                return status;
            }
        }
        std::this_thread::sleep_for(pause);
    }
    return fail("no new gateway answers; see its log");
}

Result<> report_successor(const Invocation& invocation, const Json& plan, const Json& status) {
    Json report{{"restarted", true}, {"version", status.at("version")}, {"pid", status.at("pid")}};
    for (const char* kept : {"cells", "ues", "connections", "bearers"}) {
        report["kept"][kept] = status.at(kept);
    }
    const Json last = status.value("last_restart", Json::object());
    const bool cold = last.value("cold", true);
    if (cold) {
        // Cells may have registered again already.
        std::fill(report["kept"].begin(), report["kept"].end(), 0);
    }
    if (invocation.json) {
        report.update(plan);
        fmt::print("{}\n", report.dump());
    } else {
        fmt::print("\n");
        print_report(report);
    }
    const std::string failure = last.value("failure", "");
    const std::string why = failure.empty() ? "its process kept dying" : failure;
    if (last.value("old_configuration", false)) {
        return fail("the gateway could not start so, and runs on with the old configuration: {}", why);
    }
    if (cold && plan.at("ends").at("all_cells") == false) {
        return fail("the calls could not be taken over, and the gateway has started cold: {}", why);
    }
    return {};
}

}  // namespace

Result<> restart(const Invocation& invocation) {
    Arguments arguments = invocation.arguments;
    Result<Json> decision = fetch_one(invocation.socket, arguments);
    if (!decision) {
        return failure_of(decision);
    }
    const Json plan = decision->at("plan");
    if (!invocation.json) {
        print_plan(plan);
    }
    if (decision->at("restarting") == false) {
        if (invocation.json) {
            Json report{{"restarted", false}};
            report.update(plan);
            fmt::print("{}\n", report.dump());
        } else if (const Json& ids = plan.at("ends").at("bearer_ids"); !ids.empty()) {
            print_doomed_bearers(invocation.socket, ids);
        }
        std::fflush(stdout);
        if (arguments.contains("dry-run")) {
            return {};
        }
        if (invocation.json || !operator_agrees()) {
            return fail(
                "not restarted, as that would end calls or registrations; --force does it all the same");
        }
        arguments["force"] = "";
        decision = fetch_one(invocation.socket, arguments);
    }
    return decision.and_then([&](const Json& made) {
        return await_successor(invocation.socket, made).and_then([&](const Json& status) {
            return report_successor(invocation, made.at("plan"), status);
        });
    });
}

}  // namespace hnbgw::ctl
