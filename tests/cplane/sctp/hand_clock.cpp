#include "tests/cplane/sctp/hand_clock.hpp"

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>

namespace hnbgw::sctp::test {
namespace {

std::atomic<const HandClock*> hand_clock = nullptr;
/// It goes on from test to test, as usrsctp does.
std::atomic<Duration> hand_reading{};

Duration kernel_time() {
    timespec time{};
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

void let_pass(Duration step) {
    hand_reading = hand_reading.load() + step;
}

Duration time_shown() {
    let_pass(1ns);  // Or a timer of no length would not be due
    return hand_reading;
}

}  // namespace

HandClock::HandClock() : echo_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
    const sockaddr_in self{AF_INET, htons(7), {htonl(INADDR_LOOPBACK)}};
    const auto* address = reinterpret_cast<const sockaddr*>(&self);
    EXPECT_EQ(bind(echo_.get(), address, sizeof self), 0);
    EXPECT_EQ(connect(echo_.get(), address, sizeof self), 0);
    hand_reading = std::max(hand_reading.load(), kernel_time());
    hand_clock = this;
}

HandClock::~HandClock() {
    hand_clock = nullptr;
}

/// Loopback and veth share one queue, so this datagram comes after them.
void HandClock::await_delivery() const {
    pollfd echo{echo_.get(), POLLIN, 0};
    char octet = 0;
    do {
        send(echo.fd, &octet, 1, 0);
    } while (poll(&echo, 1, 1000) == 0);  // The queue was full
    recv(echo.fd, &octet, 1, 0);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    if (clock != CLOCK_MONOTONIC || hand_clock == nullptr) {
        return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
    }
    const Duration now = time_shown();
    *time = {now / 1s, now % 1s / 1ns};
    return 0;
}

extern "C" int gettimeofday(timeval* time, void* /*zone*/) noexcept {
    if (hand_clock == nullptr) {
        return static_cast<int>(syscall(SYS_gettimeofday, time, nullptr));
    }
    const Duration now = time_shown();
    *time = {now / 1s, now % 1s / 1us};
    return 0;
}

extern "C" int epoll_wait(int epoll, epoll_event* events, int most, int milliseconds) {
    const HandClock* clock = hand_clock;
    if (clock == nullptr) {
        return epoll_pwait(epoll, events, most, milliseconds, nullptr);
    }
    let_pass(clock->turn);
    if (milliseconds > 0) {
        clock->await_delivery();
    }
    const int count = epoll_pwait(epoll, events, most, clock->sleeps ? milliseconds : 0, nullptr);
    if (count == 0) {
        let_pass(std::chrono::milliseconds(milliseconds));
    }
    return count;
}

}  // namespace hnbgw::sctp::test
