#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "shared/address.hpp"
#include "shared/bytes.hpp"
#include "shared/file_descriptor.hpp"
#include "shared/ids.hpp"
#include "shared/result.hpp"
#include "shared/time.hpp"

namespace hnbgw {
class EventLoop;
}
namespace hnbgw::checkpoint {
class Store;
}

namespace hnbgw::sctp {

/// Never reused, so a stale one does no harm.
using AssociationId = Id<struct AssociationIdTag, std::uint64_t>;

/// Payload protocol identifiers, from IANA.
namespace ppid {
inline constexpr std::uint32_t m3ua = 3;
inline constexpr std::uint32_t rua = 19;
inline constexpr std::uint32_t hnbap = 20;
inline constexpr std::uint32_t rna = 42;
}  // namespace ppid

/// One end of an association: several addresses if it is multihomed, the primary first.
struct Endpoint {
    std::vector<IpAddress> addresses;
    std::uint16_t port = 0;

    friend bool operator==(const Endpoint&, const Endpoint&) = default;
};
[[nodiscard]] std::string describe(const Endpoint& endpoint);

struct Limits {
    std::size_t max_message = 64 * 1024;  ///< A longer one is discarded and reported
    std::size_t max_queued = 256 * 1024;  ///< Bytes waiting to be sent. Beyond it the association is aborted
    /// Accepted associations that are not kept. Beyond it, one of them is aborted for each that arrives.
    std::size_t max_strangers = 100'000;
    Duration message_time = 10s;  ///< From the first part of a message to its last. Then an ABORT
    bool vital = false;           ///< Every call needs it, so it is spared when memory or room is short
};

/// docs/core-link.md says what each counts.
struct Counters {
    std::uint64_t associations_displaced = 0;
    std::uint64_t associations_refused = 0;
    std::uint64_t send_queue_overflows = 0;
    std::uint64_t messages_unfinished = 0;
    std::uint64_t window_overruns = 0;
    std::uint64_t handshakes_forgotten = 0;
    std::uint64_t packets_dropped = 0;
    std::uint64_t messages_replayed = 0;
    std::uint64_t messages_quarantined = 0;
};

/// Hears what happens to associations. It is called from the event loop, never from inside a call to
/// the transport, and may call the transport.
class Handler {
public:
    virtual ~Handler() = default;

    virtual void on_up(AssociationId association, const Endpoint& peer) = 0;
    /// A multihomed peer has proved a further address. Those that it merely lists are never reported.
    virtual void on_addresses(AssociationId /*association*/, const Endpoint& /*peer*/) {}
    virtual void on_message(AssociationId association, std::uint32_t ppid, ByteView message) = 0;
    virtual void on_oversized(AssociationId association, std::uint32_t ppid) = 0;
    /// The peer began anew without closing. What was queued for it is gone.
    virtual void on_restart(AssociationId association, const Endpoint& peer) = 0;
    /// The last call for an association, also for one that never came up. Not made after `close`.
    virtual void on_down(AssociationId association, std::string_view reason) = 0;
};

/// An association that was up when an earlier process ended.
struct Restored {
    AssociationId association;
    Endpoint peer;
    Endpoint local{};  ///< As it was given to `listen` or `connect`
};

/// What the checkpoint cannot say of the process that wrote it.
struct Predecessor {
    /// Those that it left open and the checkpoint does not list. What it had just accepted is accepted again,
    /// and the rest is aborted.
    std::vector<FileDescriptor> unlisted_associations{};
};

/// Whether the descriptor is an association of the kernel's that nobody has begun to abort.
[[nodiscard]] bool is_live_association(int descriptor);

/// SCTP, from the kernel or from usrsctp. Nothing here blocks.
class Transport {
public:
    virtual ~Transport() = default;

    [[nodiscard]] virtual std::string_view name() const = 0;
    /// 0.0.0.0 stands for every IPv4 address; :: or no address for every address of both families.
    [[nodiscard]] virtual Result<> listen(const Endpoint& local, const Limits& limits, Handler& handler) = 0;
    /// `local` may leave its addresses and port open.
    [[nodiscard]] virtual Result<AssociationId> connect(const Endpoint& local, const Endpoint& remote,
                                                        const Limits& limits, Handler& handler) = 0;
    /// Sends or queues one message. A stream that the peer lacks is folded onto one that it has.
    virtual void send(AssociationId association, std::uint32_t ppid, std::uint16_t stream,
                      ByteView message) = 0;
    /// Bytes that wait because the send buffer is full.
    [[nodiscard]] virtual std::size_t backlog(AssociationId association) = 0;
    /// Stops or resumes reading, which holds a hasty peer back through its window and loses nothing.
    virtual void set_reading(AssociationId association, bool reading) = 0;
    /// Shuts down after what was sent has gone out, or aborts if that takes too long.
    virtual void close(AssociationId association) = 0;
    /// Like `close`, but sends ABORT at once and drops what is queued.
    virtual void abort(AssociationId association) = 0;
    /// With those that are still being set up or shut down.
    [[nodiscard]] virtual std::size_t association_count() const = 0;
    /// Says whether an accepted association has proved itself, and so never makes way for a newcomer.
    virtual void keep(AssociationId association, bool kept) = 0;
    /// False when the stack has only the room left in which newcomers are told so. `keep` then keeps no more.
    [[nodiscard]] virtual bool can_keep_more() const = 0;
    [[nodiscard]] virtual Counters counters() const = 0;

    /// Whether it was opened with a store and has the kernel's stack. If not, nothing is saved or restored.
    [[nodiscard]] virtual bool outlives_process() const { return false; }
    /// Comes before all else, also with an empty store. `listen` then gives its handler the associations that
    /// were accepted on the same endpoint, without `on_up`. What has no handler in the first turn is closed.
    [[nodiscard]] virtual Result<> restore(Predecessor&& /*predecessor*/) { return {}; }
    /// Takes over a restored association that `connect` made. False if there is none.
    [[nodiscard]] virtual bool claim(AssociationId /*association*/, const Limits& /*limits*/,
                                     Handler& /*handler*/) {
        return false;
    }
    /// Whether it has a handler, which will hear of its end.
    [[nodiscard]] virtual bool exists(AssociationId /*association*/) const { return false; }
    /// Those that the handler has taken over and not closed. It scans all associations.
    [[nodiscard]] virtual std::vector<Restored> restored(const Handler& /*handler*/) const { return {}; }
    /// Comes right before each commit of the store, after all that may send.
    virtual void save() {}
    /// Comes right after each commit. Sends what the turn produced, and commits that it has.
    virtual void send_committed() {}
};

/// For stand-ins that have no queues and no bounds. A wrapper derives from Transport, so that it cannot
/// forget to pass a call on.
class BoundlessTransport : public Transport {
public:
    [[nodiscard]] std::size_t backlog(AssociationId /*association*/) override { return 0; }
    void abort(AssociationId association) override { close(association); }
    [[nodiscard]] std::size_t association_count() const override { return 0; }
    void keep(AssociationId /*association*/, bool /*kept*/) override {}
    [[nodiscard]] bool can_keep_more() const override { return true; }
    [[nodiscard]] Counters counters() const override { return {}; }
};

enum class Stack : std::uint8_t { automatic, kernel, user };

inline constexpr std::uint16_t standard_udp_port = 9899;  // RFC 6951 5.1

/// [sctp]
struct Settings {
    Stack stack = Stack::automatic;
    /// The user stack then sends SCTP inside UDP from this port (RFC 6951), which needs no privileges.
    std::optional<std::uint16_t> udp_port;
    std::uint16_t remote_udp_port = standard_udp_port;
    Duration heartbeat = 10s;
    std::uint16_t max_retransmissions = 8;
    std::uint8_t dscp = 0;  ///< Of every packet, TS 25.412 5.2.3

    friend bool operator==(const Settings&, const Settings&) = default;
};

/// The loop and the store must outlive the transport. All transports of a process that use usrsctp share one
/// thread.
[[nodiscard]] Result<std::unique_ptr<Transport>> open_transport(EventLoop& loop, const Settings& settings,
                                                                checkpoint::Store* store = nullptr);
/// Whether `open_transport` would take the kernel's stack on this host. Only its associations can be kept.
[[nodiscard]] bool chooses_kernel(const Settings& settings);

}  // namespace hnbgw::sctp
