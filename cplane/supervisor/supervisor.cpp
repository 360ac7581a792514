#include "cplane/supervisor/supervisor.hpp"

#include <fcntl.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>

#include <csignal>
#include <cstring>
#include <thread>

#include "cplane/supervisor/process.hpp"
#include "shared/checkpoint/descriptors.hpp"
#include "shared/text.hpp"

namespace hnbgw::supervisor {
namespace {

constexpr const char* shared_state_variable = "HNBGW_SUPERVISOR";
constexpr unsigned ticks_to_hang = 10;
/// For a successor to get ready, and for a gateway to end its calls.
constexpr Duration transition_limit = 60s;
/// A gateway that has run this long did not die of the state that it started from.
constexpr Duration probation = 10s;
constexpr unsigned failures_to_old_configuration = 2;
constexpr unsigned failures_to_cold_start = 5;
/// SIGKILL while it starts may be an operator's or, each time, the kernel's for lack of memory.
constexpr unsigned kills_for_a_failure = 4;

void* map_shared_state(int descriptor) {
    return mmap(nullptr, SharedState::file_size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
}

[[noreturn]] void end_like(int status) {
    if (WIFSIGNALED(status)) {
        const rlimit none{};
        setrlimit(RLIMIT_CORE, &none);  // It would replace the gateway's
        std::signal(WTERMSIG(status), SIG_DFL);
        sigset_t fatal{};
        sigaddset(&fatal, WTERMSIG(status));
        sigprocmask(SIG_UNBLOCK, &fatal, nullptr);
        raise(WTERMSIG(status));
    }
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE);
}

class Supervisor {
public:
    Supervisor(SharedState& state, char** arguments) : state_(state), arguments_(arguments) {
        for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGCHLD}) {
            sigaddset(&signals_, number);
        }
        std::signal(SIGCHLD, SIG_DFL);
        sigprocmask(SIG_BLOCK, &signals_, nullptr);
        if (std::getenv("NOTIFY_SOCKET") != nullptr && state_.notify_socket < 0) {
            state_.notify_socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        }
    }

    void run() {
        for (;;) {
            if (state_.cause != Cause::first_start) {
                feed_watchdog();  // Gateways may follow each other faster than the ticks
            }
            state_.phase = Phase::starting;
            gateway_ = fork_sharing_descriptors();
            if (gateway_ == 0) {
                return;
            }
            if (gateway_ > 0) {
                prepare_successor(watch());
            } else if (state_.cause == Cause::first_start) {
                fmt::print(stderr, "cannot start the gateway's process: {}\n", std::strerror(errno));
                _exit(EXIT_FAILURE);
            } else if (const int number = next_signal(tick_); number == SIGINT || number == SIGTERM) {
                _exit(EXIT_FAILURE);
            }
        }
    }

private:
    /// sd_notify can block, and opens a socket each time, which a successor could take for a leftover.
    void notify(std::string_view message) const {
        const char* path = std::getenv("NOTIFY_SOCKET");
        sockaddr_un address{.sun_family = AF_UNIX};
        const std::size_t size =
            std::string_view(path != nullptr ? path : "").copy(address.sun_path, sizeof address.sun_path);
        if (address.sun_path[0] == '@') {
            address.sun_path[0] = '\0';
        }
        sendto(state_.notify_socket, message.data(), message.size(), MSG_NOSIGNAL,
               reinterpret_cast<const sockaddr*>(&address), offsetof(sockaddr_un, sun_path) + size);
    }

    void feed_watchdog() const {
        if (feeds_watchdog_) {
            notify("WATCHDOG=1");
        }
    }

    [[nodiscard]] bool is_stopped() const {
        siginfo_t child{};
        return waitid(P_PID, gateway_, &child, WSTOPPED | WNOHANG | WNOWAIT) == 0 && child.si_pid != 0;
    }

    int next_signal(Duration longest) {
        const timespec wait{.tv_sec = longest / 1s, .tv_nsec = longest % 1s / 1ns};
        return sigtimedwait(&signals_, nullptr, &wait);
    }

    /// Returns the gateway's status when it has ended.
    int watch() {
        hung_ = false;
        quiet_ticks_ = 0;
        Phase phase = Phase::starting;
        if (stop_signal_ != 0) {
            kill(gateway_, stop_signal_);
        }
        int status = 0;
        for (TimePoint due = Clock::now() + tick_; waitpid(gateway_, &status, WNOHANG) != gateway_;) {
            const int number = next_signal(std::max<Duration>(due - Clock::now(), 0s));
            if (number > 0 && number != SIGCHLD) {
                stop_signal_ = number != SIGHUP ? number : stop_signal_;
                kill(gateway_, number);
            }
            if (const Phase now = state_.phase; now != std::exchange(phase, now)) {
                announce(phase);
            }
            if (Clock::now() >= due) {
                due = Clock::now() + tick_;
                check_heartbeat(phase);
            }
        }
        return status;
    }

    void announce(Phase phase) {
        quiet_ticks_ = 0;
        if (phase == Phase::running && !std::exchange(told_ready_, true)) {
            notify("READY=1");
        } else if (phase == Phase::stopping) {
            notify("STOPPING=1");
        }
    }

    /// It counts its own ticks and not the time, so that a pause of the whole machine is no hang.
    void check_heartbeat(Phase phase) {
        if (hung_ || (phase == Phase::starting && state_.cause == Cause::first_start)) {
            return;
        }
        feed_watchdog();
        const TimePoint heartbeat = state_.heartbeat;
        quiet_ticks_ = heartbeat == std::exchange(last_heartbeat_, heartbeat) ? quiet_ticks_ + 1 : 0;
        const bool has_long_turns = phase != Phase::running && phase != Phase::handing_over;
        if (quiet_ticks_ >= ticks_to_hang &&
            (!has_long_turns || is_stopped() || quiet_ticks_ * tick_ >= transition_limit)) {
            hung_ = true;
            kill(gateway_, SIGKILL);
        }
    }

    void prepare_successor(int status) {
        const Phase phase = state_.phase;
        if (phase == Phase::stopping || (phase == Phase::starting && is_last_try(status))) {
            end_like(status);
        }
        state_.predecessor = gateway_;
        state_.predecessor_status = status;
        if (phase == Phase::handing_over || phase == Phase::ending_calls) {
            failures_ = 0;
            note_start(Cause::request);
            state_.cold = false;
            if (phase == Phase::ending_calls) {
                discard_checkpoint();
            }
            become_installed_program();
            return;
        }
        note_start(hung_ ? Cause::hang : Cause::crash);
        if (phase == Phase::running) {
            state_.next_snapshot = -1;
            state_.cold = false;
        }
        count_failure(phase, status);
        const bool unreadable = phase == Phase::unreadable;
        if (state_.next_snapshot >= 0 && (unreadable || failures_ >= failures_to_old_configuration)) {
            give_up_next_configuration();
        } else if (unreadable || failures_ >= failures_to_cold_start) {
            discard_checkpoint();
        }
        if (WIFEXITED(status) && !unreadable) {
            // A device or an address may need a moment to come free.
            std::this_thread::sleep_for(failures_ * 50ms);
        }
    }

    [[nodiscard]] bool is_from_outside(int status) const {
        return !hung_ && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
    }

    /// Whether nothing is left to try after a gateway that ended before it was ready.
    [[nodiscard]] bool is_last_try(int status) const {
        return state_.cold && state_.next_snapshot < 0 &&
               (state_.cause == Cause::first_start || WIFEXITED(status) || stop_signal_ != 0 ||
                (!is_from_outside(status) && failures_ + 1 >= failures_to_cold_start));
    }

    void count_failure(Phase phase, int status) {
        if (phase == Phase::running) {
            // A SIGKILL of a running gateway says nothing about its state.
            const bool settled = state_.heartbeat.load() - state_.ready_at >= probation;
            failures_ = settled || is_from_outside(status) ? 0 : failures_ + 1;
            early_kills_ = 0;
        } else if (!is_from_outside(status) || ++early_kills_ % kills_for_a_failure == 0) {
            ++failures_;
        }
    }

    void note_start(Cause cause) {
        state_.cause = cause;
        ++state_.starts[static_cast<std::size_t>(cause)];
    }

    void give_up_next_configuration() {
        state_.next_snapshot = -1;
        state_.next_given_up = true;
        failures_ = 0;
    }

    void discard_checkpoint() {
        if (ftruncate(state_.checkpoint, 0) != 0) {
            _exit(EXIT_FAILURE);
        }
        state_.cold = true;
        ++state_.cold_starts;
        failures_ = 0;
        // A gateway that cannot live is not worth a whole core.
        std::this_thread::sleep_until(std::exchange(last_cold_start_, Clock::now()) + 1s);
    }

    /// If that fails, this program carries on.
    void become_installed_program() {
        if (stop_signal_ != 0) {
            state_.next_snapshot = -1;
            return;
        }
        for (const int descriptor : open_descriptors()) {
            if (!state_.next_unsupervised) {
                fcntl(descriptor, F_SETFD, 0);
            } else if (!was_inherited(state_, descriptor)) {
                checkpoint::abort_on_close(descriptor);
                fcntl(descriptor, F_SETFD, FD_CLOEXEC);
            }
        }
        if (!state_.next_unsupervised) {
            setenv(shared_state_variable, std::to_string(state_.own_descriptor).c_str(), 1);
        }
        execv(installed_program().c_str(), arguments_);
        set_failure(state_, fmt::format("cannot run {}: {}", installed_program(), std::strerror(errno)));
        unsetenv(shared_state_variable);
        give_up_next_configuration();
    }

    SharedState& state_;
    char** arguments_;
    const Duration tick_ = hang_limit() / ticks_to_hang;
    const bool feeds_watchdog_ = sd_watchdog_enabled(0, nullptr) > 0;
    sigset_t signals_{};
    pid_t gateway_ = 0;
    int stop_signal_ = 0;
    bool told_ready_ = false;
    bool hung_ = false;
    unsigned quiet_ticks_ = 0;
    unsigned failures_ = 0;  ///< In a row
    unsigned early_kills_ = 0;
    TimePoint last_heartbeat_;
    TimePoint last_cold_start_;
};

}  // namespace

Result<SharedState*> make_shared_state(const config::Snapshot& snapshot) {
    const std::vector<int> inherited = open_descriptors();
    FileDescriptor own(memfd_create("hnbgw supervisor", MFD_CLOEXEC));
    FileDescriptor checkpoint(memfd_create("hnbgw checkpoint", MFD_CLOEXEC));
    void* page = MAP_FAILED;
    if (!own || !checkpoint || ftruncate(own.get(), SharedState::file_size) != 0 ||
        (page = map_shared_state(own.get())) == MAP_FAILED) {
        return fail("no memory to keep calls in: {}", std::strerror(errno));
    }
    return config::to_memory_file(snapshot).map([&](FileDescriptor started) {
        auto* state = new (page) SharedState{.own_descriptor = own.release(),
                                             .checkpoint = checkpoint.release(),
                                             .snapshots = SnapshotsInForce{started.release()}};
        for (const int descriptor : inherited) {
            if (descriptor < std::ssize(state->inherited)) {
                state->inherited[descriptor] = true;
            }
        }
        return state;
    });
}

Result<SharedState*> inherit_shared_state() {
    const char* text = std::getenv(shared_state_variable);
    if (text == nullptr) {
        return nullptr;
    }
    const int descriptor = static_cast<int>(parse_number(text, INT32_MAX).value_or(-1));
    unsetenv(shared_state_variable);
    void* page = lseek(descriptor, 0, SEEK_END) == static_cast<off_t>(SharedState::file_size)
                     ? map_shared_state(descriptor)
                     : MAP_FAILED;
    auto* state = static_cast<SharedState*>(page);
    if (page == MAP_FAILED || state->magic != SharedState::expected_magic) {
        return fail("{} is set, and not by a supervisor: unset it", shared_state_variable);
    }
    return state;
}

Duration hang_limit() {
    static const Duration limit = []() -> Duration {
        std::uint64_t microseconds = 0;
        return sd_watchdog_enabled(0, &microseconds) > 0 ? std::chrono::microseconds(microseconds) : 10s;
    }();
    return limit;
}

void supervise(SharedState& state, char** arguments) {
    std::ignore = installed_program();  // While it is still this one
    malloc_trim(0);
    Supervisor(state, arguments).run();
}

}  // namespace hnbgw::supervisor
