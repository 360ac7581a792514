#pragma once

#include "cplane/sctp/user/route.hpp"

namespace hnbgw::sctp {

struct AbortiveClose {
    void operator()(struct socket* socket) const;
};
/// Closing it aborts an association that still stands: afterwards no route would carry a shutdown.
using LibrarySocket = std::unique_ptr<struct socket, AbortiveClose>;

[[nodiscard]] Result<LibrarySocket> open_listener(std::uint16_t port, const Settings& settings);
[[nodiscard]] LibrarySocket accept_from(const LibrarySocket& listener);
/// Sends the INIT.
[[nodiscard]] Result<LibrarySocket> open_connection(Slot slot, const Settings& settings);

/// Runs usrsctp's timers. Each run walks all of them, so it does so seldom unless messages are under way.
class TimerDriver {
public:
    explicit TimerDriver(Timers& timers) : timers_(timers) { tick(); }

    /// Call before anything that may start a retransmission timer.
    void wake();

private:
    void tick();

    Timers& timers_;
    Timer timer_;
    TimePoint busy_until_;
};

/// A one-to-one socket of usrsctp.
class UserSocket final : public Socket {
public:
    UserSocket(TimerDriver& timer_driver, std::unique_ptr<Route> route, LibrarySocket socket);

    [[nodiscard]] Received read(std::span<std::uint8_t> buffer) override;
    [[nodiscard]] Written write(std::uint32_t ppid, std::uint16_t stream, ByteView message) override;
    [[nodiscard]] Endpoint peer() const override { return route_->peer(); }
    [[nodiscard]] std::uint16_t outbound_streams() const override;
    void shut_down() override;
    void abort_on_close() override { socket_.reset(); }

private:
    [[nodiscard]] bool was_cut_short() const;

    TimerDriver& timer_driver_;
    std::unique_ptr<Route> route_;
    LibrarySocket socket_;  ///< Closed first, while the route can still carry its ABORT
    bool new_address_ = false;
    std::size_t read_of_message_ = 0;
    std::uint32_t unsent_messages_ = 0;
    std::uint32_t chunks_sent_ = 0;  ///< The route's count when `unsent_messages_` last followed it
};

}  // namespace hnbgw::sctp
