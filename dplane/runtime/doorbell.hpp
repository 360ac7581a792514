#pragma once

#include <poll.h>

#include <atomic>
#include <span>

#include "shared/file_descriptor.hpp"
#include "shared/time.hpp"

namespace hnbgw::dplane {

/// Tells one thread, which may be polling or asleep, that others have left it work.
class alignas(64) Doorbell {
public:
    Doorbell();

    /// From any thread, after the work is published. A system call only if the owner sleeps.
    void ring();

    [[nodiscard]] bool rung() const { return state_.load(std::memory_order_relaxed) == State::rung; }
    /// Before looking for the work, so that none is missed.
    void answer() { state_.exchange(State::quiet); }

    /// The first of the descriptors given to `wait`.
    [[nodiscard]] pollfd descriptor() const { return {.fd = event_.get(), .events = POLLIN}; }
    /// Sleeps until the bell is rung, a descriptor is readable or the time is up.
    void wait(std::span<pollfd> descriptors, Duration longest);

private:
    enum class State : std::uint8_t { quiet, rung, asleep };

    std::atomic<State> state_{State::quiet};
    FileDescriptor event_;
};

}  // namespace hnbgw::dplane
