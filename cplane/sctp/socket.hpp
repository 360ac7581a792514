#pragma once

#include <functional>
#include <memory>
#include <span>

#include "cplane/sctp/transport.hpp"

struct mmsghdr;

namespace hnbgw::sctp {

/// Protocol parameters, the same for both stacks (RFC 9260 16). Times are in milliseconds.
namespace tuning {
inline constexpr std::uint16_t outbound_streams = 17;  ///< Stream 0, and one for each SLS of M3UA
inline constexpr std::uint16_t inbound_streams = 256;
inline constexpr std::uint16_t init_attempts = 4;
inline constexpr std::uint16_t init_timeout_max = 2000;
inline constexpr std::uint32_t rto_initial = 1000;
inline constexpr std::uint32_t rto_min = 400;  ///< Above the 200 ms for which a peer may delay its SACK
inline constexpr std::uint32_t rto_max = 10'000;
/// Every packet is acknowledged at once, or a peer that uses Nagle's algorithm would wait for the SACK.
inline constexpr std::uint32_t packets_per_sack = 1;
}  // namespace tuning

/// What one read of a socket gave.
struct Received {
    enum class Kind : std::uint8_t { nothing, ignored, data, up, restart, addresses, ended, overrun };

    Kind kind = Kind::nothing;
    std::size_t size = 0;
    bool complete = false;  ///< These octets end their message
    std::uint32_t ppid = 0;
    std::string_view reason{};  ///< Why it ended
};

struct Message {
    std::uint32_t ppid = 0;
    std::uint16_t stream = 0;
    ByteView octets;
};

enum class Written : std::uint8_t { done, blocked, too_long, broken };

/// One association of either stack.
class Socket {
public:
    virtual ~Socket() = default;

    [[nodiscard]] virtual Received read(std::span<std::uint8_t> buffer) = 0;
    /// Takes the whole message or none of it. After `blocked`, `on_ready` tells when to try again.
    [[nodiscard]] virtual Written write(std::uint32_t ppid, std::uint16_t stream, ByteView message) = 0;
    /// With only the addresses that the peer has proved to be its own.
    [[nodiscard]] virtual Endpoint peer() const = 0;
    [[nodiscard]] virtual std::uint16_t outbound_streams() const = 0;
    virtual void shut_down() = 0;
    /// Makes the destructor send an ABORT if the association still stands.
    virtual void abort_on_close() = 0;

    /// Called when something may have changed, from any depth. It must do no more than take a note.
    std::function<void()> on_ready = [] {};
};

/// A socket that can outlive the process. The kernel notes in the given headers what it has read or sent.
class KeptSocket : public Socket {
public:
    [[nodiscard]] virtual int descriptor() const = 0;
    /// `header` has one buffer, and zeroed room for control data.
    [[nodiscard]] virtual Received read_into(mmsghdr& header) = 0;
    /// What a read gave, also one of an earlier process.
    [[nodiscard]] virtual Received interpret(int flags, ByteView control, ByteView octets) const = 0;
    /// The outcome is that of the first message. Each that was sent has a length in its header.
    [[nodiscard]] virtual Written write_batch(std::span<const Message> messages,
                                              std::span<mmsghdr> headers) = 0;
};

/// Makes the sockets of one stack, and must outlive them.
class SocketFactory {
public:
    using Acceptor = std::function<void(std::unique_ptr<Socket>)>;

    virtual ~SocketFactory() = default;

    [[nodiscard]] virtual std::string_view name() const = 0;
    [[nodiscard]] virtual Result<> listen(const Endpoint& local, Acceptor acceptor) = 0;
    [[nodiscard]] virtual Result<std::unique_ptr<Socket>> connect(const Endpoint& local,
                                                                  const Endpoint& remote) = 0;
    /// How many associations it can hold.
    [[nodiscard]] virtual std::size_t capacity() const = 0;
    /// Those that the stack itself counts.
    [[nodiscard]] virtual Counters counters() const = 0;

    /// The store that keeps its descriptors. If it has one, each of its sockets is a KeptSocket.
    [[nodiscard]] virtual checkpoint::Store* store() const { return nullptr; }
    /// An earlier process's. Null if it is gone.
    [[nodiscard]] virtual std::unique_ptr<KeptSocket> reopen(int /*descriptor*/) { return nullptr; }
    /// Hands each to the listener that it came from, or aborts it.
    virtual void accept_again(std::vector<FileDescriptor>&& /*associations*/) {}
};

/// The outcome of a read that gave no octets: `error` is its errno, or 0 at the end of the stream.
[[nodiscard]] Received empty_read(int error);
/// The outcome of a write: `error` is its errno, or 0.
[[nodiscard]] Written write_outcome(int error);
[[nodiscard]] std::string error_text(int error);
[[nodiscard]] std::uint32_t milliseconds(Duration duration);

namespace reasons {
inline constexpr std::string_view closed = "closed by the peer";
inline constexpr std::string_view lost = "aborted by the peer, or it stopped answering";
inline constexpr std::string_view not_established = "refused, or no answer";
}  // namespace reasons

}  // namespace hnbgw::sctp
