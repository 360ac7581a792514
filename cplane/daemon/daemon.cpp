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
#include "shared/descriptor_limit.hpp"
#include "shared/log.hpp"

namespace hnbgw {
namespace {

/// On leaving: for the core to confirm the releases, and in all for every association to shut down.
constexpr Duration release_limit = 2s;
constexpr Duration shutdown_limit = 3s;

FileDescriptor divert_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        sigaddset(&signals, number);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    // A log whose reader has gone, or that has outgrown its limit, is no reason to drop calls.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    return FileDescriptor(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC));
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
    explicit Daemon(FileDescriptor signals) : signals_(std::move(signals)) {}
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() {
        control_.drop_clients();
        if (userplane_) {
            userplane_->set_observer(nullptr);
        }
    }

    Result<> start(const std::string& config_path, const Settings& settings, StartUserPlane start_userplane) {
        // The control socket is first: it shows that this gateway already runs, before any device is touched.
        return control_.listen(settings.gateway.control_socket)
            .and_then([&] { return host::check_before_start(settings); })
            .and_then([&] { return sctp::open_transport(loop_, settings.sctp); })
            .and_then([&](std::unique_ptr<sctp::Transport> transport) {
                transport_.emplace(std::move(transport));
                return start_userplane(settings.userplane);
            })
            .and_then([&](std::unique_ptr<UserPlane> userplane) {
                userplane_ = std::move(userplane);
                return assemble(config_path, settings);
            })
            .and_then([&] { return serve_metrics(settings.metrics); })
            .and_then([&] { return gateway_->start(); });
    }

    void run() {
        const Settings& settings = reloader_->running();
        log::info("hnbgw {} is ready: RNC {} of {}, Iuh on {} ({} SCTP), control socket {}", HNBGW_VERSION,
                  settings.gateway.rnc_id, settings.gateway.plmn, settings.iuh.listen, transport_->name(),
                  settings.gateway.control_socket);
        sd_notify(0, "READY=1");
        if (std::uint64_t microseconds = 0; sd_watchdog_enabled(0, &microseconds) > 0) {
            feed_watchdog(std::chrono::microseconds(microseconds) / 3);
        }
        loop_.run();
    }

private:
    Result<> assemble(const std::string& config_path, const Settings& settings) {
        ss7_.emplace(loop_.timers(), *transport_, settings.ss7);
        gateway_.emplace(Services{loop_.timers(), *transport_, ss7_->sccp(), *userplane_}, settings);
        static_bearers_.emplace(*userplane_, *gateway_);
        userplane_->set_observer(&*static_bearers_);
        reloader_.emplace(loop_.timers(), config_path, settings, [this](Settings next) {
            log::configure(next.log);
            gateway_->reconfigure(std::move(next));
        });
        managed_.emplace(management::Managed{loop_, *gateway_, *userplane_, *ss7_, *transport_,
                                             *static_bearers_, *reloader_, management_counters_});
        loop_.each_turn(keep_heap_headroom);
        // Waking the loop is enough, since every turn ends in `service`.
        loop_.each_turn([this] { return userplane_->service(); });
        if (!loop_.watch(userplane_->event_descriptor(), EPOLLIN, [](std::uint32_t) {}) ||
            !loop_.watch(signals_.get(), EPOLLIN, [this](std::uint32_t) { on_signal(); })) {
            return fail("cannot wait for events: {}", std::strerror(errno));
        }
        return {};
    }

    Result<> serve_metrics(const MetricsSettings& settings) {
        if (!settings.enabled) {
            return {};
        }
        const SocketAddress loopback{*IpAddress::parse("127.0.0.1"), MetricsSettings::default_port};
        Result<> listening = http_.listen(settings.listen.value_or(loopback));
        if (!listening && !settings.listen) {
            log::warning("{}; set metrics.listen to have them", listening.error().message);
            return {};
        }
        return listening;
    }

    void feed_watchdog(Duration interval) {
        if (userplane_->failures().empty()) {
            sd_notify(0, "WATCHDOG=1");
        }
        loop_.timers().start(watchdog_, interval, [this, interval] { feed_watchdog(interval); });
    }

    void on_signal() {
        signalfd_siginfo signal{};
        if (::read(signals_.get(), &signal, sizeof signal) != sizeof signal) {
            return;
        }
        if (signal.ssi_signo == SIGHUP) {
            reloader_->request();
        } else if (shutdown_timer_.running()) {
            loop_.stop();
        } else {
            log::info("stopping on SIG{}", sigabbrev_np(static_cast<int>(signal.ssi_signo)));
            shut_down();
        }
    }

    void shut_down() {
        sd_notify(0, "STOPPING=1");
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
            loop_.timers().start(shutdown_timer_, 10ms, [this, since] { await_peers(since); });
            return;
        }
        if (associations > 0 || ss7_->connection_count() > 0) {
            log::warning("leaving with {} releases unconfirmed and {} associations not shut down",
                         ss7_->connection_count(), associations);
        }
        loop_.stop();
    }

    MemoryReserve reserve_;
    FileDescriptor signals_;
    EventLoop loop_;
    management::Counters management_counters_;
    management::ControlSocket control_{loop_, management_counters_,
                                       [this](std::string_view line) { return dispatch(*managed_, line); }};
    std::optional<management::SignallingTap> transport_;
    std::unique_ptr<UserPlane> userplane_;
    std::optional<ss7::Stack> ss7_;
    std::optional<Gateway> gateway_;
    std::optional<management::StaticBearers> static_bearers_;
    std::optional<management::Reloader> reloader_;
    std::optional<management::Managed> managed_;
    management::HttpServer http_{loop_, management_counters_,
                                 [this](std::string_view path) { return route_http(*managed_, path); }};
    Timer watchdog_;
    Timer shutdown_timer_;
};

}  // namespace

Result<> run_daemon(const std::string& config_path, const Settings& settings,
                    StartUserPlane start_userplane) {
    FileDescriptor signals = divert_signals();
    raise_descriptor_limit();
    log::configure(settings.log);
    log::write_in_background();
    if (settings.access.cells == CellAdmission::listed && settings.access.cell_rules.empty()) {
        log::warning("no cell may register: list them as [[access.cell]], or set access.cells = \"any\"");
    }
    const auto daemon = std::make_unique<Daemon>(std::move(signals));
    return daemon->start(config_path, settings, start_userplane).map([&] { daemon->run(); });
}

}  // namespace hnbgw
