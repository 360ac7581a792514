#include "cplane/daemon/launch.hpp"

#include "cplane/host/checks.hpp"
#include "cplane/supervisor/supervisor.hpp"
#include "shared/descriptor_limit.hpp"
#include "shared/log.hpp"

namespace hnbgw {
namespace {

int refuse(const Error& error) {
    fmt::print(stderr, "{}\n", error.message);
    return bad_input;
}

int conclude(const Result<>& ran) {
    if (ran) {
        log::info("stopped");
    } else {
        log::error("cannot start: {}", ran.error().message);
    }
    log::flush(1s);
    return ran ? 0 : cannot_start;
}

int run_supervised(const std::string& config_path, supervisor::SharedState& state, char** arguments,
                   StartUserPlane start_userplane) {
    supervisor::supervise(state, arguments);
    supervisor::Successor successor(state);
    Result<Settings> settings = successor.settings();
    if (!settings) {
        successor.fail_to_start(settings.error(), false);
        return refuse(settings.error());
    }
    return conclude(run_daemon(config_path, std::move(*settings), start_userplane, &successor));
}

}  // namespace

int launch(const std::string& config_path, char** arguments, StartUserPlane start_userplane) {
    raise_descriptor_limit();
    Result<supervisor::SharedState*> state = supervisor::inherit_shared_state();
    if (state == nullptr) {
        config::Snapshot snapshot;
        Result<Settings> settings = config::load_into(snapshot, config_path);
        if (!settings) {
            return refuse(settings.error());
        }
        if (!settings->gateway.keep_calls || !sctp::chooses_kernel(settings->sctp)) {
            snapshot.texts.clear();
            return conclude(run_daemon(config_path, std::move(*settings), start_userplane, nullptr));
        }
        state = supervisor::make_shared_state(snapshot);
    }
    return state ? run_supervised(config_path, **state, arguments, start_userplane)
                 : conclude(failure_of(state));
}

int check_restart(const std::string& config_path, std::uint32_t format) {
    log::set_level(log::Level::error);
    if (format > checkpoint::format_version) {
        return refuse(
            {fmt::format("hnbgw {} reads checkpoints up to format {}, and the running one writes {}",
                         HNBGW_VERSION, checkpoint::format_version, format)});
    }
    config::Snapshot snapshot;
    const Result<> checked = config::load_into(snapshot, config_path)
                                 .and_then([](const Settings& settings) {
                                     return host::check_before_start(settings, {.gateway_runs = true});
                                 })
                                 .and_then([&] { return config::write_snapshot(snapshot, STDOUT_FILENO); });
    return checked ? 0 : refuse(checked.error());
}

}  // namespace hnbgw
