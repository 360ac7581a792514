#pragma once

#include "shared/file_descriptor.hpp"
#include "shared/time.hpp"

namespace hnbgw::sctp::test {

/// While one exists, work takes no time, and an event loop that has nothing to do skips its sleep. usrsctp
/// reads the time by itself, so this stands in for the C library's clocks, and for its `epoll_wait`.
class HandClock {
public:
    /// Needs a loopback interface that is up.
    HandClock();
    HandClock(const HandClock&) = delete;
    HandClock& operator=(const HandClock&) = delete;
    ~HandClock();

    /// Returns when the kernel has delivered the packets that were sent, which a busy one may put off.
    void await_delivery() const;

    /// What each turn of a loop takes. More plays a slow machine.
    Duration turn = 1us;
    /// Sleep is not skipped, so that the timers of the kernel's SCTP keep up.
    bool sleeps = false;

private:
    FileDescriptor echo_;
};

}  // namespace hnbgw::sctp::test
