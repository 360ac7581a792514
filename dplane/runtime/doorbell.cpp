#include "dplane/runtime/doorbell.hpp"

#include <sys/eventfd.h>

namespace hnbgw::dplane {

Doorbell::Doorbell() : event_(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {}

void Doorbell::ring() {
    if (state_.exchange(State::rung) == State::asleep) {
        eventfd_write(event_.get(), 1);
    }
}

void Doorbell::wait(std::span<pollfd> descriptors, Duration longest) {
    State expected = State::quiet;
    const bool may_sleep = state_.compare_exchange_strong(expected, State::asleep);
    const std::int64_t nanoseconds = may_sleep ? std::chrono::nanoseconds(longest).count() : 0;
    const timespec timeout{.tv_sec = nanoseconds / std::nano::den, .tv_nsec = nanoseconds % std::nano::den};
    ppoll(descriptors.data(), descriptors.size(), &timeout, nullptr);

    expected = State::asleep;
    state_.compare_exchange_strong(expected, State::quiet);
    if (descriptors.front().revents != 0) {
        eventfd_t rings = 0;
        eventfd_read(event_.get(), &rings);
    }
}

}  // namespace hnbgw::dplane
