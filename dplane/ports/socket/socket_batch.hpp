#pragma once

#include <sys/socket.h>

#include <bitset>
#include <memory>
#include <span>

#include "dplane/ports/port.hpp"

struct io_uring;

namespace hnbgw::dplane {

/// Moves up to `max_burst` datagrams, each through a socket of its own. With io_uring that takes one system
/// call. Nothing waits, and nothing is left pending, so a socket may be closed after any call.
class SocketBatch {
public:
    using Successes = std::bitset<max_burst>;

    /// Kernels and containers may refuse io_uring. It then takes a system call for each socket.
    explicit SocketBatch(bool tries_io_uring = true);

    [[nodiscard]] bool uses_io_uring() const { return ring_ != nullptr; }

    /// Reads one datagram from each socket into the message at the same place, and sets its length.
    Successes receive(std::span<const int> sockets, std::span<mmsghdr> messages);
    /// Sends each message from the socket at the same place, in order. Returns how many were sent.
    unsigned send(std::span<const int> sockets, std::span<mmsghdr> messages);

private:
    struct Close {
        void operator()(io_uring* ring) const;
    };

    Successes run_on_ring(int operation, std::span<const int> sockets, std::span<mmsghdr> messages);

    std::unique_ptr<io_uring, Close> ring_;
};

}  // namespace hnbgw::dplane
