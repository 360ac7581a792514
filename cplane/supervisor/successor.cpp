#include "cplane/supervisor/successor.hpp"

#include <sys/socket.h>
#include <sys/sysinfo.h>

#include <algorithm>
#include <csignal>

#include "cplane/config/config.hpp"
#include "cplane/supervisor/process.hpp"
#include "cplane/supervisor/supervisor.hpp"
#include "shared/checkpoint/descriptors.hpp"
#include "shared/log.hpp"

namespace hnbgw::supervisor {
namespace {

Result<Settings> settings_in(int snapshot, config::Reading reading) {
    return config::from_memory_file(snapshot).and_then(
        [&](const config::Snapshot& read) { return config::load(read, reading); });
}

bool is_listening(int descriptor) {
    int listening = 0;
    socklen_t size = sizeof listening;
    return getsockopt(descriptor, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) == 0 && listening != 0;
}

}  // namespace

SnapshotsInForce Successor::snapshots() const {
    return state_.next_snapshot >= 0 ? SnapshotsInForce{state_.next_snapshot} : state_.snapshots.load();
}

Result<Settings> Successor::settings() const {
    const SnapshotsInForce files = snapshots();
    Result<Settings> started = settings_in(files.started, config::Reading::without_access);
    if (!started || files.reloaded < 0) {
        return started;
    }
    return settings_in(files.reloaded, config::Reading::without_access).map([&](Settings reloaded) {
        return config::plan_reload(*started, std::move(reloaded)).settings;
    });
}

Result<AccessSettings> Successor::access() const {
    const SnapshotsInForce files = snapshots();
    return settings_in(files.reloaded >= 0 ? files.reloaded : files.started, config::Reading::whole)
        .map([](Settings settings) { return std::move(settings.access); });
}

void Successor::resume_log() const {
    if (is_first()) {
        return;
    }
    if (state_.next_snapshot < 0 && state_.log_level > 0 && state_.log_level <= log::level_names.size()) {
        log::set_level(static_cast<log::Level>(state_.log_level - 1));
    }
    const std::string_view how = state_.cold ? "starting cold, without its calls" : "taking over";
    if (state_.cause == Cause::request) {
        log::info("process {} has made way for this one; {}", state_.predecessor, how);
    } else if (state_.cause == Cause::hang) {
        log::error("process {} was killed, as its loop, a worker or a device had stood still for {:g} s; {}",
                   state_.predecessor, hang_limit() / 1ms / 1000.0, how);
    } else {
        log::error("process {} {}; {}", state_.predecessor, describe_end(state_.predecessor_status), how);
    }
}

Result<> Successor::open_checkpoint() {
    return checkpoint::Store::open(state_.checkpoint).map([&](std::unique_ptr<checkpoint::Store> store) {
        store_ = std::move(store);
    });
}

std::vector<FileDescriptor> Successor::close_leftovers(bool (*spare)(int descriptor)) {
    for (std::atomic<int>* listener : {&state_.control_listener, &state_.metrics_listener}) {
        if (!is_listening(*listener)) {
            *listener = -1;
        }
    }
    const SnapshotsInForce files = state_.snapshots;
    std::vector<int> kept = store_->descriptors().unclaimed();
    kept.insert(kept.end(), {state_.own_descriptor, state_.checkpoint, files.started, files.reloaded,
                             state_.next_snapshot, state_.control_listener, state_.metrics_listener,
                             state_.notify_socket});
    std::ranges::sort(kept);
    std::vector<FileDescriptor> spared;
    for (const int descriptor : open_descriptors()) {
        if (was_inherited(state_, descriptor) || std::ranges::binary_search(kept, descriptor)) {
            continue;
        }
        if (store_->record_count() > 0 && spare(descriptor)) {
            spared.emplace_back(descriptor);
        } else {
            checkpoint::abort_on_close(descriptor);
            ::close(descriptor);
        }
    }
    return spared;
}

void Successor::keep_listener(std::atomic<int> SharedState::*listener, int descriptor) {
    if (const int before = (state_.*listener).exchange(descriptor); before >= 0 && before != descriptor) {
        ::close(before);
    }
}

void Successor::confirm_configuration() {
    const SnapshotsInForce wanted = snapshots();
    const SnapshotsInForce before = state_.snapshots.exchange(wanted);
    state_.next_snapshot = -1;
    if (before.started != wanted.started) {
        const FileDescriptor started(before.started);
        const FileDescriptor reloaded(before.reloaded);
    }
}

void Successor::keep_reloaded(FileDescriptor snapshot) {
    const FileDescriptor before(
        state_.snapshots.exchange({state_.snapshots.load().started, snapshot.release()}).reloaded);
}

void Successor::warn_of_checkpoint() {
    if (store_->overflowed() && !std::exchange(told_overflow_, true)) {
        log::error(
            "there is no memory for the checkpoint to grow, so the next crash or restart ends all calls");
    }
    if (struct sysinfo host{}; !store_->locked() && !std::exchange(told_unlocked_, true) &&
                               sysinfo(&host) == 0 && host.totalswap > 0) {
        log::warning(
            "the checkpoint holds keys and may be swapped out: raise ulimit -l, as the system service does");
    }
}

void Successor::beat() {
    state_.heartbeat = Clock::now();
    state_.log_level = static_cast<std::uint8_t>(log::level()) + 1;
}

void Successor::enter(Phase phase) {
    if (phase == Phase::running) {
        state_.ready_at = Clock::now();
        beat();
    }
    state_.phase = phase;
    kill(getppid(), SIGCHLD);
}

void Successor::ask_for_restart(FileDescriptor snapshot, Phase phase, bool supervised) {
    state_.failure = {};
    state_.next_given_up = false;
    state_.next_unsupervised = !supervised;
    state_.next_snapshot = snapshot.release();
    enter(phase);
}

void Successor::fail_to_start(const Error& error, bool unreadable) {
    if (state_.cold && state_.next_snapshot < 0) {
        return;
    }
    log::error("cannot take over: {}", error.message);
    set_failure(state_, error.message);
    log::flush(1s);
    state_.phase = unreadable ? Phase::unreadable : Phase::starting;
    _exit(EXIT_FAILURE);
}

}  // namespace hnbgw::supervisor
