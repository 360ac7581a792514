#pragma once

#include <sys/types.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "shared/time.hpp"

namespace hnbgw::supervisor {

/// What the gateway is doing. When it has ended, this tells the supervisor what comes next.
enum class Phase : std::uint32_t {
    starting,
    running,
    stopping,
    handing_over,  ///< To the installed program, with its calls
    ending_calls,  ///< Before the installed program starts cold
    unreadable,    ///< It could not restore the checkpoint
};

enum class Cause : std::uint32_t { first_start, crash, hang, request };

/// Descriptors of snapshots, or -1. They change in one store.
struct alignas(8) SnapshotsInForce {
    int started = -1;
    int reloaded = -1;
};

/// The page that the supervisor and the gateway share. The next release inherits it over `execve`, so fields
/// are only ever added at the end, and start as zero. Plain fields are written by one process while the other
/// does not read them.
struct SharedState {
    static constexpr std::size_t file_size = 4096;
    static constexpr std::uint64_t expected_magic = 0x7075'7377'6762'6e68;  // "hnbgwsup"

    std::uint64_t magic = expected_magic;
    int own_descriptor = -1;
    int checkpoint = -1;
    std::atomic<SnapshotsInForce> snapshots{};
    std::atomic<int> next_snapshot = -1;  ///< What `restart` asked for, until it is in force or given up
    std::atomic<int> control_listener = -1;
    std::atomic<int> metrics_listener = -1;
    std::atomic<Phase> phase = Phase::starting;
    std::atomic<TimePoint> heartbeat{};
    TimePoint ready_at{};
    std::array<std::uint64_t, 4> starts{};  ///< By cause
    std::uint64_t cold_starts = 0;          ///< But for the first
    Cause cause = Cause::first_start;       ///< Of the latest start
    pid_t predecessor = 0;
    int predecessor_status = 0;  ///< From waitpid
    std::uint8_t log_level = 0;  ///< One more than a level that was set by hand, or zero
    bool cold = true;            ///< The latest start that led to a ready gateway, or will, had no checkpoint
    bool next_given_up = false;
    bool next_unsupervised = false;      ///< The next configuration keeps no calls
    std::array<bool, 1024> inherited{};  ///< Descriptors that were open at the first start
    std::array<char, 1024> failure{};    ///< Why a successor last could not start
    int notify_socket = -1;              ///< For systemd
};

static_assert(sizeof(SharedState) == 2168, "the layout is part of the checkpoint's format");

[[nodiscard]] inline bool was_inherited(const SharedState& state, int descriptor) {
    return descriptor < std::ssize(state.inherited) && state.inherited[descriptor];
}

[[nodiscard]] inline std::string_view failure_in(const SharedState& state) {
    const std::string_view all(state.failure.data(), state.failure.size());
    return all.substr(0, all.find('\0'));
}

inline void set_failure(SharedState& state, std::string_view text) {
    state.failure = {};
    text.copy(state.failure.data(), state.failure.size() - 1);
}

}  // namespace hnbgw::supervisor
