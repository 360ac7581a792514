#include "cplane/daemon/daemon.hpp"

#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>

#include <csignal>
#include <cstring>

#include "cplane/host/checks.hpp"
#include "cplane/management/control_socket.hpp"
#include "cplane/management/http_server.hpp"
#include "cplane/management/managed.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "cplane/supervisor/supervisor.hpp"
#include "shared/checkpoint/descriptors.hpp"
#include "shared/log.hpp"

namespace hnbgw {
namespace {

/// On leaving: for the core to confirm the releases, and in all for every association to shut down.
constexpr Duration release_limit = 2s;
constexpr Duration shutdown_limit = 3s;
/// Before a restart, for management's clients to get their answers.
constexpr Duration answer_limit = 500ms;

using supervisor::Phase;
using supervisor::SharedState;

sigset_t block_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        sigaddset(&signals, number);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    // A log whose reader has gone, or that has outgrown its limit, is no reason to drop calls.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    return signals;
}

/// usrsctp and other C libraries cannot draw on the reserve, so this does it for them before their malloc
/// fails.
bool keep_heap_headroom() {
    operator delete(operator new(32 << 10));
    return false;
}

management::HttpAnswer route_http(const management::Managed& managed, std::string_view path) {
    if (path == "/metrics") {
        return {200, management::metrics(managed)};
    }
    if (path == "/health") {
        const std::vector<std::string> problems = management::health_problems(managed);
        return problems.empty()
                   ? management::plain_answer(200, "ok\n")
                   : management::plain_answer(503, fmt::format("{}\n", fmt::join(problems, "\n")));
    }
    return management::plain_answer(404, "try /metrics or /health\n");
}

/// The parts, in the order in which they start. They end in the opposite one.
class Daemon {
public:
    Daemon(const sigset_t& signals, supervisor::Successor* successor)
        : signals_(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC)),
          successor_(successor),
          store_(successor != nullptr ? &successor->checkpoint() : nullptr) {}
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() {
        control_.drop_clients();
        if (userplane_) {
            userplane_->set_observer(nullptr);
        }
    }

    /// The user plane is early, so that packets flow while signalling is restored.
    Result<> start(const std::string& config_path, Settings settings, StartUserPlane start_userplane,
                   sctp::Predecessor predecessor) {
        const bool first = successor_ == nullptr || successor_->is_first();
        // The control socket is first: it shows that this gateway already runs, before any device is touched.
        return listen_for_commands(settings.gateway.control_socket)
            .and_then([&] { return first ? host::check_before_start(settings) : Result<>(); })
            .and_then([&] { return sctp::open_transport(loop_, settings.sctp, store_); })
            .and_then([&](std::unique_ptr<sctp::Transport> transport) {
                transport_.emplace(std::move(transport));
                return start_userplane(settings.userplane, store_);
            })
            .and_then([&](std::unique_ptr<UserPlane> userplane) {
                userplane_ = std::move(userplane);
                if (!first) {
                    log::info("forwarding {} bearers", userplane_->flow_count());
                }
                return complete_access(settings);
            })
            .and_then([&] { return assemble(config_path, settings); })
            .and_then(
                [&] { return store_ != nullptr ? restore_signalling(std::move(predecessor)) : Result<>(); })
            .and_then([&] { return serve_metrics(settings.metrics); })
            .and_then([&] { return gateway_->start(); });
    }

    void run() {
        if (successor_ != nullptr) {
            for (const FlowId flow : userplane_->all_flows()) {
                if (!gateway_->owns(flow) && !static_bearers_->all().contains(flow)) {
                    userplane_->destroy(flow);
                }
            }
            successor_->confirm_configuration();
            store_->descriptors().release_unclaimed();
            end_turn();
            if (!successor_->is_first()) {
                gateway_->postpone_deadlines(Clock::now() + 1s);
            }
            loop_.each_turn([this] { return end_turn(); });
        }
        const Settings& settings = reloader_->running();
        log::info("hnbgw {} is ready: RNC {} of {}, Iuh on {} ({} SCTP), control socket {}", HNBGW_VERSION,
                  settings.gateway.rnc_id, settings.gateway.plmn, settings.iuh.listen, transport_->name(),
                  settings.gateway.control_socket);
        announce(Phase::running, "READY=1");
        if (successor_ != nullptr) {
            feed_watchdog(supervisor::hang_limit() / 10);
        } else if (std::uint64_t microseconds = 0; sd_watchdog_enabled(0, &microseconds) > 0) {
            feed_watchdog(std::chrono::microseconds(microseconds) / 3);
        }
        loop_.run();
        if (restart_) {
            make_way();
        }
    }

private:
    Result<> listen_for_commands(const std::string& path) {
        if (successor_ == nullptr) {
            return control_.listen(path);
        }
        const int inherited = successor_->state().control_listener;
        if (control_.take_over(path, inherited)) {
            return {};
        }
        return control_.listen(path).map([&] {
            if (const std::string before = management::path_of_listener(inherited); before != path) {
                ::unlink(before.c_str());
            }
            successor_->keep_listener(&SharedState::control_listener, control_.listener());
        });
    }

    Result<> complete_access(Settings& settings) {
        if (successor_ != nullptr) {
            Result<AccessSettings> access = successor_->access();
            if (!access) {
                return failure_of(access);
            }
            settings.access = std::move(*access);
        }
        if (settings.access.cells == CellAdmission::listed && settings.access.cell_rules.empty()) {
            log::warning("no cell may register: list them as [[access.cell]], or set access.cells = \"any\"");
        }
        return {};
    }

    Result<> assemble(const std::string& config_path, const Settings& settings) {
        ss7_.emplace(loop_.timers(), *transport_, settings.ss7, store_);
        gateway_.emplace(Services{loop_.timers(), *transport_, ss7_->sccp(), *userplane_}, settings);
        static_bearers_.emplace(*userplane_, *gateway_, store_);
        userplane_->set_observer(&*static_bearers_);
        std::function<void(FileDescriptor)> keep_snapshot;
        if (successor_ != nullptr) {
            keep_snapshot = [this](FileDescriptor file) { successor_->keep_reloaded(std::move(file)); };
            supervision_.emplace(management::Supervision{*successor_, [this](management::Restart restart) {
                                                             return begin_restart(std::move(restart));
                                                         }});
        }
        const auto apply = [this](Settings next) {
            log::configure(next.log);
            gateway_->reconfigure(std::move(next));
        };
        reloader_.emplace(loop_.timers(), config_path, settings, apply, std::move(keep_snapshot));
        managed_.emplace(management::Managed{loop_, *gateway_, *userplane_, *ss7_, *transport_,
                                             *static_bearers_, *reloader_, management_counters_,
                                             supervision_ ? &*supervision_ : nullptr});
        loop_.each_turn(keep_heap_headroom);
        // Waking the loop is enough, since every turn ends in `service`.
        loop_.each_turn([this] { return userplane_->service(); });
        if (!loop_.watch(userplane_->event_descriptor(), EPOLLIN, [](std::uint32_t) {}) ||
            !loop_.watch(signals_.get(), EPOLLIN, [this](std::uint32_t) { on_signal(); })) {
            return fail("cannot wait for events: {}", std::strerror(errno));
        }
        return {};
    }

    Result<> restore_signalling(sctp::Predecessor predecessor) {
        Result<> restored = transport_->restore(std::move(predecessor))
                                .and_then([&] { return ss7_->restore(); })
                                .and_then([&] { return static_bearers_->restore(); })
                                .and_then([&] { return gateway_->restore(*store_); });
        if (!restored) {
            successor_->fail_to_start(restored.error(), true);
        }
        return restored;
    }

    /// No peer hears of a turn before it is in the checkpoint.
    bool end_turn() {
        gateway_->save();
        ss7_->save();
        userplane_->save();
        transport_->save();
        store_->commit();
        transport_->send_committed();
        store_->descriptors().close_released();
        successor_->warn_of_checkpoint();
        return store_->has_changes();
    }

    Result<> serve_metrics(const MetricsSettings& settings) {
        const SocketAddress address = settings.listen.value_or(
            SocketAddress{*IpAddress::parse("127.0.0.1"), MetricsSettings::default_port});
        const auto keep_listener = [&](int listener) {
            if (successor_ != nullptr) {
                successor_->keep_listener(&SharedState::metrics_listener, listener);
            }
        };
        int inherited = successor_ != nullptr ? successor_->state().metrics_listener.load() : -1;
        if (!settings.enabled || !management::is_bound_to(inherited, address)) {
            keep_listener(inherited = -1);
        }
        if (!settings.enabled) {
            return {};
        }
        Result<> listening = http_.listen(address, inherited).map([&] { keep_listener(http_.listener()); });
        if (!listening && !settings.listen) {
            log::warning("{}; set metrics.listen to have them", listening.error().message);
            return {};
        }
        return listening;
    }

    /// systemd listens only to the process that it started.
    void announce(Phase phase, const char* notification) {
        if (successor_ != nullptr) {
            successor_->enter(phase);
        } else {
            sd_notify(0, notification);
        }
    }

    void feed_watchdog(Duration interval) {
        if (userplane_->failures().empty()) {
            successor_ != nullptr ? successor_->beat() : void(sd_notify(0, "WATCHDOG=1"));
        }
        loop_.timers().start(watchdog_, interval, [this, interval] { feed_watchdog(interval); });
    }

    void on_signal() {
        signalfd_siginfo signal{};
        if (::read(signals_.get(), &signal, sizeof signal) != sizeof signal) {
            return;
        }
        // A signal to the whole group or service comes a second time, from the supervisor.
        const bool passed_on = successor_ != nullptr && static_cast<pid_t>(signal.ssi_pid) == getppid();
        if (signal.ssi_signo == SIGHUP) {
            reloader_->request();
        } else if (std::exchange(stop_signals_[passed_on ? 1 : 0], true)) {
            loop_.stop();
        } else if (!std::exchange(stopping_, true)) {
            log::info("stopping on SIG{}", sigabbrev_np(static_cast<int>(signal.ssi_signo)));
            announce(Phase::stopping, "STOPPING=1");
            if (std::exchange(restart_, std::nullopt) != Phase::ending_calls) {
                shut_down();
            }
        }
    }

    void shut_down() {
        gateway_->shut_down();
        // By the real clock, since with many UEs that has taken a while.
        await_peers(Clock::now());
    }

    void await_peers(TimePoint since) {
        const Duration waited = Clock::now() - since;
        if (ss7_->connection_count() == 0 || waited >= release_limit) {
            ss7_->stop();
        }
        const std::size_t associations = transport_->association_count();
        if (associations > 0 && waited < shutdown_limit) {
            loop_.timers().start(departure_, 10ms, [this, since] { await_peers(since); });
            return;
        }
        if (associations > 0 || ss7_->connection_count() > 0) {
            log::warning("leaving with {} releases unconfirmed and {} associations not shut down",
                         ss7_->connection_count(), associations);
        }
        await_clients(Clock::now());
    }

    Result<> begin_restart(management::Restart restart) {
        if (stopping_ || restart_) {
            return fail("the gateway is {} already", stopping_ ? "stopping" : "restarting");
        }
        log::info("restarting{}", restart.cold ? ", which ends all calls" : "");
        // From here on, the restart goes ahead even if this process dies.
        restart_ = restart.cold ? Phase::ending_calls : Phase::handing_over;
        successor_->ask_for_restart(std::move(restart.snapshot), *restart_, restart.supervised);
        if (restart.cold) {
            shut_down();
        } else {
            await_clients(Clock::now());
        }
        return {};
    }

    void await_clients(TimePoint since) {
        if (restart_) {
            control_.stop_accepting();
            http_.stop_accepting();
        }
        if (restart_ && (control_.has_clients() || http_.has_clients()) &&
            Clock::now() - since < answer_limit) {
            loop_.timers().start(departure_, 2ms, [this, since] { await_clients(since); });
        } else {
            loop_.stop();
        }
    }

    /// No destructor runs, since the successor needs all as it is.
    [[noreturn]] void make_way() {
        log::flush(100ms);
        userplane_->drain();
        end_turn();
        if (restart_ == Phase::ending_calls) {
            // No successor will know what the ports have changed on the host.
            userplane_->set_observer(nullptr);
            userplane_.reset();
        }
        _exit(0);
    }

    MemoryReserve reserve_;
    FileDescriptor signals_;
    supervisor::Successor* successor_;
    checkpoint::Store* store_;
    EventLoop loop_;
    management::Counters management_counters_;
    management::ControlSocket control_{loop_, management_counters_,
                                       [this](std::string_view line) { return dispatch(*managed_, line); }};
    std::optional<management::SignallingTap> transport_;
    std::unique_ptr<UserPlane> userplane_;
    std::optional<ss7::Stack> ss7_;
    std::optional<Gateway> gateway_;
    std::optional<management::StaticBearers> static_bearers_;
    std::optional<management::Supervision> supervision_;
    std::optional<management::Reloader> reloader_;
    std::optional<management::Managed> managed_;
    management::HttpServer http_{loop_, management_counters_,
                                 [this](std::string_view path) { return route_http(*managed_, path); }};
    Timer watchdog_;
    Timer departure_;
    std::optional<Phase> restart_;
    std::array<bool, 2> stop_signals_{};  ///< Direct, and from the supervisor
    bool stopping_ = false;
};

}  // namespace

Result<> run_daemon(const std::string& config_path, Settings settings, StartUserPlane start_userplane,
                    supervisor::Successor* successor) {
    log::configure(settings.log);
    const sigset_t signals = block_signals();
    log::write_in_background();
    sctp::Predecessor predecessor;
    if (successor != nullptr) {
        successor->resume_log();
        if (Result<> opened = successor->open_checkpoint(); !opened) {
            successor->fail_to_start(opened.error(), true);
            return opened;
        }
        predecessor.unlisted_associations = successor->close_leftovers(sctp::is_live_association);
    } else if (settings.gateway.keep_calls) {
        log::warning(
            "cannot keep calls: usrsctp's associations end with their process, and gateway.keep_calls needs "
            "the kernel's SCTP");
    }
    const auto daemon = std::make_unique<Daemon>(signals, successor);
    Result<> started =
        daemon->start(config_path, std::move(settings), start_userplane, std::move(predecessor));
    if (!started && successor != nullptr) {
        successor->fail_to_start(started.error(), false);
    }
    return started.map([&] { daemon->run(); });
}

}  // namespace hnbgw
