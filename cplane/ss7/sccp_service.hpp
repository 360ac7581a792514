#pragma once

#include <cstdint>
#include <vector>

#include "cplane/ss7/addressing.hpp"
#include "shared/bytes.hpp"
#include "shared/ids.hpp"
#include "shared/result.hpp"
#include "shared/time.hpp"

namespace hnbgw::ss7 {

/// Our local reference of a connection: 24 bits, Q.713 3.3.
using ConnectionRef = Id<struct ConnectionRefTag, std::uint32_t>;

enum class EndReason : std::uint8_t {
    released,   ///< By the peer, in good order
    refused,    ///< In answer to our request
    timed_out,  ///< No confirm, or nothing heard for too long
    failed,     ///< A protocol error, or a bound was passed
};

/// What is known of the way to a node.
enum class Route : std::uint8_t {
    none,         ///< No active link leads there
    prohibited,   ///< The network says that the node, or its RANAP, is not there
    unconfirmed,  ///< An active link may lead there
    presumed,     ///< The same, but it stands in for a confirmed route and may well be an STP's
    confirmed,
};

/// RANAP's side of SCCP. It is never called from inside a call to the service, and may call the service.
class SccpUser {
public:
    virtual ~SccpUser() = default;

    /// Answer at once with `accept` or `release`. `data` may be empty, and then follows as data.
    virtual void on_connect_request(ConnectionRef connection, PointCode from, ByteView data) = 0;
    /// One whole message, from a confirm, from data, or from a refusal or release just before its end.
    virtual void on_data(ConnectionRef connection, ByteView data) = 0;
    /// The last call for a connection. Not made after `release`.
    virtual void on_ended(ConnectionRef connection, EndReason reason) = 0;
    virtual void on_unitdata(PointCode from, ByteView data) = 0;
    /// The network could not deliver connectionless data of ours.
    virtual void on_returned(PointCode to, ByteView data) = 0;
    /// Follows `on_returned` if the cause was that the node cannot be reached.
    virtual void on_undeliverable(PointCode /*to*/) {}
    /// Follows `on_ended` if a point on the way refused the connection, because it cannot reach the node.
    virtual void on_refused_on_the_way(PointCode /*to*/) {}
    /// `reachable` may have another answer now for some point codes.
    virtual void on_reachability_changed() = 0;
    /// A further link may lead to the nodes whose route is unconfirmed.
    virtual void on_new_link() {}
    /// Less should be sent there. It is said again for as long as it holds.
    virtual void on_congested(PointCode /*destination*/) {}
};

/// SCCP classes 0 and 2 for the RANAP subsystem. Messages of any size are segmented as needed.
class SccpService {
public:
    virtual ~SccpService() = default;

    virtual void set_user(SccpUser* user) = 0;
    /// The nodes that are called from now on. Any other is called by point code, as of the CS domain.
    virtual void set_peers(const std::vector<Peer>& /*peers*/) {}
    /// Whether any link is active, which tells a node that has gone from an outage of the STPs.
    [[nodiscard]] virtual bool connected() const = 0;
    [[nodiscard]] virtual bool reachable(PointCode destination) const = 0;
    [[nodiscard]] virtual Route route(PointCode destination) const {
        return reachable(destination) ? Route::confirmed : connected() ? Route::prohibited : Route::none;
    }
    virtual void send_unitdata(PointCode to, ByteView data) = 0;

    /// Data too long for the request follows the confirm.
    [[nodiscard]] virtual Result<ConnectionRef> connect(PointCode to, ByteView data) = 0;
    virtual void accept(ConnectionRef connection) = 0;
    /// Before the confirm, data waits in order in a bounded queue.
    virtual void send(ConnectionRef connection, ByteView data) = 0;
    /// Refuses or releases, whichever the state calls for. Data that waits for the confirm is sent first.
    virtual void release(ConnectionRef connection) = 0;
    /// Sends an Inactivity Test after `delay`. The connection ends if the peer no longer has it.
    virtual void probe(ConnectionRef /*connection*/, Duration /*delay*/) {}

    /// Whether the user still has it: it has not been released, and `on_ended` is yet to come.
    [[nodiscard]] virtual bool exists(ConnectionRef /*connection*/) const { return true; }
    /// The same, and keeps a restored connection. One that is not claimed before timers next run is released.
    [[nodiscard]] virtual bool claim(ConnectionRef connection) { return exists(connection); }
};

}  // namespace hnbgw::ss7
