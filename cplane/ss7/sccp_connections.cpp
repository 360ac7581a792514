#include "cplane/ss7/sccp_connections.hpp"

#include <algorithm>
#include <array>

namespace hnbgw::ss7 {
namespace {

using Kind = sccp::Type;

constexpr std::uint8_t class_2 = 2;
constexpr Duration release_timeout = 10s;  // T(rel), Q.714 C.4
constexpr std::uint8_t max_releases = 6;   // Fills T(int)

/// Q.713 3.15: address unknown, inaccessible, subsystem failure, hop counter, SCCP failure, no translation.
/// Osmocom's nodes give "unequipped user" for every refusal of their own, so only a translator's counts.
bool means_undeliverable(std::uint8_t refusal_cause, bool from_translator) {
    constexpr std::array<std::uint8_t, 6> causes{0x04, 0x05, 0x0a, 0x10, 0x11, 0x12};
    return std::find(causes.begin(), causes.end(), refusal_cause) != causes.end() ||
           (from_translator && refusal_cause == sccp::refusal_cause::unequipped_user);
}

}  // namespace

SccpConnections::Connection* SccpConnections::find(ConnectionRef reference) {
    return unloaded_.contains(reference) ? &load(reference) : connections_.find(reference);
}

/// References go round in order, so each rests long before its next use (Q.714 3.3.2).
SccpConnections::Connection* SccpConnections::open(Destination peer, State state) {
    if (size() >= std::min<std::size_t>(limits_.max_connections, limits_.last_reference.value)) {
        ++node_.counters.over_limit;
        return nullptr;
    }
    ConnectionRef reference;
    do {
        reference = std::exchange(next_reference_,
                                  ConnectionRef(next_reference_.value % limits_.last_reference.value + 1));
    } while (is_in_use(reference) || thaw(reference));
    node_record_.changed = true;
    Connection& connection = connections_.add(reference);
    connection.local = reference;
    connection.peer = peer.point_code.value;
    connection.domain = peer.domain;
    connection.state = state;
    set_timer(connection, node_.settings.connect_timeout);
    mark(connection);
    return &connection;
}

/// False if it was not frozen.
bool SccpConnections::thaw(ConnectionRef reference) {
    auto frozen = frozen_.extract(reference);
    if (frozen && node_.recorder != nullptr) {
        node_.recorder->store.erase(frozen.mapped());
    }
    return !frozen.empty();
}

void SccpConnections::erase(Connection& connection) {
    const std::uint32_t round = limits_.last_reference.value;
    const bool freezes = (connection.local.value + round - next_reference_.value) % round < round / 16;
    checkpoint::Slot* frozen = freezes ? &frozen_[connection.local] : nullptr;
    if (node_.recorder != nullptr) {
        node_.recorder->store.erase(connection.slot);
        if (freezes) {
            node_.recorder->put(*frozen, checkpoint::Kind::sccp_frozen_reference, connection.local);
        }
    }
    take_buffer(connection);
    connections_.erase(connection.local);
}

Result<ConnectionRef> SccpConnections::connect(PointCode to, ByteView data) {
    Connection* connection = open(node_.destination_of(to), State::connecting);
    if (connection == nullptr) {
        return fail("too many SCCP connections");
    }
    const bool fits = data.size() <= std::min(node_.settings.max_optional_data, most_optional_data);
    if (!fits && !buffer(*connection, data, limits_.max_waiting_bytes, true)) {
        erase(*connection);
        return fail("no room for {} octets to wait for an SCCP confirm", data.size());
    }
    ++node_.counters.connections_opened;
    sccp::Message request{.type = Kind::connection_request,
                          .source = connection->local,
                          .protocol_class = class_2,
                          .data = fits ? data : ByteView()};
    node_.address(request, to);
    node_.send(node_.first_hop_to(to), connection->local.value, request);
    return connection->local;
}

void SccpConnections::accept(ConnectionRef reference) {
    Connection* connection = find(reference);
    if (connection != nullptr && connection->state == State::incoming) {
        ++node_.counters.connections_accepted;
        transmit(*connection, {.type = Kind::connection_confirm});
        activate(*connection);
    }
}

void SccpConnections::send(ConnectionRef reference, ByteView data) {
    Connection* connection = find(reference);
    if (connection == nullptr || data.empty()) {
        return;
    }
    const bool waits = connection->state == State::connecting || connection->state == State::incoming;
    if (connection->state == State::active) {
        transmit_data(*connection, data);
    } else if (waits && !buffer(*connection, data, limits_.max_waiting_bytes, true)) {
        if (connection->state == State::incoming) {
            transmit(*connection,
                     {.type = Kind::connection_refused, .cause = sccp::refusal_cause::no_resources});
        }
        connection->state = State::overflowed;
        set_timer(*connection, 0s);
    }
    if (waits) {
        mark(*connection);
    }
}

void SccpConnections::release(ConnectionRef reference) {
    if (ending_ == reference) {
        ending_.reset();
    }
    Connection* connection = find(reference);
    if (connection == nullptr) {
        return;
    }
    switch (connection->state) {
        case State::connecting:
            connection->state = State::abandoned;
            return mark(*connection);
        case State::incoming:
            transmit(*connection,
                     {.type = Kind::connection_refused, .cause = sccp::refusal_cause::user_originated});
            return erase(*connection);
        case State::overflowed:
            return erase(*connection);
        case State::active:
            return start_release(*connection, sccp::release_cause::user_originated);
        case State::abandoned:
        case State::releasing:
            return;
    }
}

void SccpConnections::probe(ConnectionRef reference, Duration delay) {
    if (Connection* connection = find(reference);
        connection != nullptr && connection->state == State::active) {
        set_timer(*connection, delay);
        connection->probing = true;
        mark(*connection);
    }
}

/// Behind a global title, the connection is with whoever confirms it: the node, or a relay.
bool SccpConnections::may_answer_for(PointCode origin, PointCode called) const {
    const Peer* peer = node_.find_peer(called);
    return peer != nullptr && peer->addressing.route_on == RouteOn::global_title &&
           (origin == peer->addressing.translator || node_.find_peer(origin) == nullptr);
}

void SccpConnections::receive(Destination origin, const sccp::Message& message) {
    Connection* connection = find(message.destination);
    if (connection == nullptr || connection->state == State::overflowed) {
        return on_unknown_reference(origin, message);
    }
    const bool unconfirmed = connection->state == State::connecting || connection->state == State::abandoned;
    const PointCode called{connection->peer, node_.settings.variant};
    if (unconfirmed && message.type != Kind::data && message.type != Kind::inactivity_test &&
        message.type != Kind::release_complete && may_answer_for(origin.point_code, called)) {
        connection->peer = origin.point_code.value;
        mark(*connection);
    }
    const bool wrong_peer = origin.point_code.value != connection->peer;
    bool taken = false;
    if (message.type == Kind::released &&
        (wrong_peer || (!unconfirmed && message.source.value != connection->remote))) {
        // Q.714 table B.2
        node_.send(origin, message.destination.value,
                   {.type = Kind::error,
                    .destination = message.source,
                    .cause = wrong_peer ? sccp::error_cause::point_code_mismatch
                                        : sccp::error_cause::inconsistent_source});
    } else if (!wrong_peer && connection->state != State::incoming) {
        taken = unconfirmed                          ? while_connecting(*connection, message)
                : connection->state == State::active ? while_active(*connection, message)
                                                     : while_releasing(*connection, message);
    }
    node_.counters.unexpected += taken ? 0 : 1;
    if (taken && message.type == Kind::connection_refused && origin.point_code != called &&
        node_.user != nullptr &&
        means_undeliverable(message.cause, origin.point_code == node_.first_hop_to(called).point_code)) {
        node_.user->on_refused_on_the_way(called);
    }
}

void SccpConnections::on_request(const Arrival& arrival, const sccp::Message& request) {
    const Destination origin = arrival.origin;
    const bool served = node_.serves(*request.called);
    Connection* connection = served ? open(origin, State::incoming) : nullptr;
    if (connection == nullptr) {
        node_.counters.unknown_subsystem += served ? 0 : 1;
        return node_.send(
            origin, request.source.value,
            {.type = Kind::connection_refused,
             .destination = request.source,
             .cause = served ? sccp::refusal_cause::no_resources : sccp::refusal_cause::unequipped_user});
    }
    // A request for class 3 is confirmed as class 2, Q.714 3.1.3.1.
    connection->remote = request.source.value;
    node_.user->on_connect_request(connection->local, arrival.sender, request.data);
}

/// Lets the peer clear its side of a connection that we have given up or never had.
void SccpConnections::on_unknown_reference(Destination origin, const sccp::Message& message) {
    ++node_.counters.unexpected;
    if (message.type == Kind::connection_confirm || message.type == Kind::released) {
        node_.send(origin, message.destination.value,
                   {.type = message.type == Kind::released ? Kind::release_complete : Kind::released,
                    .destination = message.source,
                    .source = message.destination,
                    .cause = sccp::release_cause::unqualified});
    } else if (message.type == Kind::inactivity_test) {
        node_.send(origin, message.destination.value,
                   {.type = Kind::error,
                    .destination = message.source,
                    .cause = sccp::error_cause::unassigned_destination});
    }
}

bool SccpConnections::while_connecting(Connection& connection, const sccp::Message& message) {
    switch (message.type) {
        case Kind::connection_confirm:
            on_confirm(connection, message);
            return true;
        case Kind::released:
            connection.remote = message.source.value;
            transmit(connection, {.type = Kind::release_complete});
            [[fallthrough]];
        case Kind::connection_refused:
            ++node_.counters.connections_refused;
            end(connection, EndReason::refused, message.data);
            return true;
        case Kind::error:
            end(connection, EndReason::failed);
            return true;
        default:
            return false;
    }
}

bool SccpConnections::while_active(Connection& connection, const sccp::Message& message) {
    switch (message.type) {
        case Kind::data:
            connection.last_received = node_.timers.now();
            on_segment(connection, message);
            return true;
        case Kind::inactivity_test:
            connection.last_received = node_.timers.now();
            if (message.source.value != connection.remote || message.protocol_class != class_2) {
                release_and_notify(connection, sccp::release_cause::inconsistent_data,
                                   EndReason::failed);  // Q.714 3.4
            }
            return true;
        case Kind::released:
            transmit(connection, {.type = Kind::release_complete});
            end(connection, EndReason::released, message.data);
            return true;
        case Kind::error:
            // Any other cause says that the peer has no such connection, so there is nothing to release.
            if (message.cause == sccp::error_cause::class_mismatch) {
                release_and_notify(connection, sccp::release_cause::remote_procedure_error,
                                   EndReason::failed);
            } else {
                end(connection, EndReason::failed);
            }
            return true;
        default:
            return false;
    }
}

bool SccpConnections::while_releasing(Connection& connection, const sccp::Message& message) {
    if (message.type == Kind::released) {
        transmit(connection, {.type = Kind::release_complete});
    }
    if (message.type == Kind::released || message.type == Kind::error ||
        (message.type == Kind::release_complete && message.source.value == connection.remote)) {
        erase(connection);
        return true;
    }
    // These were on their way when we released.
    return message.type == Kind::data || message.type == Kind::inactivity_test;
}

void SccpConnections::on_confirm(Connection& connection, const sccp::Message& confirm) {
    const bool abandoned = connection.state == State::abandoned;
    connection.remote = confirm.source.value;
    if (confirm.protocol_class != class_2) {
        return release_and_notify(connection, sccp::release_cause::inconsistent_data, EndReason::failed);
    }
    activate(connection);
    if (abandoned) {
        start_release(connection, sccp::release_cause::user_originated);
    } else if (!confirm.data.empty() && node_.user != nullptr) {
        node_.user->on_data(connection.local, confirm.data);
    }
}

void SccpConnections::on_segment(Connection& connection, const sccp::Message& segment) {
    ByteView whole = segment.data;
    std::vector<Bytes> reassembled;
    if (segment.more || connection.buffer) {
        mark(connection);
        if (!buffer(connection, segment.data, limits_.max_message, !connection.buffer)) {
            ++node_.counters.reassembly_failures;
            return release_and_notify(connection, sccp::release_cause::remote_procedure_error,
                                      EndReason::failed);
        }
        if (segment.more) {
            return;
        }
        reassembled = take_buffer(connection);
        whole = reassembled.front();
    }
    if (!whole.empty() && node_.user != nullptr) {
        node_.user->on_data(connection.local, whole);
    }
}

void SccpConnections::activate(Connection& connection) {
    connection.state = State::active;
    mark(connection);
    connection.last_sent = connection.last_received = node_.timers.now();
    for (const Bytes& message : take_buffer(connection)) {
        transmit_data(connection, message);
    }
    check_inactivity(connection);
}

void SccpConnections::set_timer(Connection& connection, Duration delay) {
    connection.probing = false;
    node_.timers.start(connection.timer, delay, [this, &connection] { on_timer(connection); });
}

void SccpConnections::on_timer(Connection& connection) {
    mark(connection);
    switch (connection.state) {
        case State::incoming:
            transmit(connection,
                     {.type = Kind::connection_refused, .cause = sccp::refusal_cause::no_resources});
            [[fallthrough]];
        case State::connecting:
        case State::abandoned:
            ++node_.counters.connections_timed_out;
            return end(connection, EndReason::timed_out);
        case State::overflowed:
            return end(connection, EndReason::failed);
        case State::active:
            if (connection.probing) {
                transmit(connection, {.type = Kind::inactivity_test});
            }
            return check_inactivity(connection);
        case State::releasing:
            if (connection.releases_sent < max_releases) {
                return start_release(connection, connection.release_cause);
            }
            ++node_.counters.releases_unanswered;
            return erase(connection);
    }
}

/// Q.714 3.4
void SccpConnections::check_inactivity(Connection& connection) {
    const TimePoint now = node_.timers.now();
    const TimePoint silent_too_long = connection.last_received + node_.settings.receive_inactivity;
    if (now >= silent_too_long && now > connection.last_received) {
        ++node_.counters.connections_timed_out;
        return release_and_notify(connection, sccp::release_cause::inactivity, EndReason::timed_out);
    }
    if (now >= connection.last_sent + node_.settings.send_inactivity) {
        transmit(connection, {.type = Kind::inactivity_test});
        mark(connection);
    }
    set_timer(connection,
              std::min(silent_too_long, connection.last_sent + node_.settings.send_inactivity) - now);
}

void SccpConnections::start_release(Connection& connection, std::uint8_t cause) {
    take_buffer(connection);
    connection.state = State::releasing;
    mark(connection);
    connection.release_cause = cause;
    ++connection.releases_sent;
    transmit(connection, {.type = Kind::released, .cause = cause});
    set_timer(connection, release_timeout);
}

/// Releases a connection that the user still wants.
void SccpConnections::release_and_notify(Connection& connection, std::uint8_t cause, EndReason reason) {
    const bool wanted = connection.state != State::abandoned;
    start_release(connection, cause);
    if (wanted && node_.user != nullptr) {
        node_.user->on_ended(connection.local, reason);
    }
}

/// Forgets a connection that the peer does not hold.
void SccpConnections::end(Connection& connection, EndReason reason, ByteView last_data) {
    const ConnectionRef reference = connection.local;
    const bool wanted = connection.state != State::abandoned;
    erase(connection);
    if (!wanted || node_.user == nullptr) {
        return;
    }
    ending_ = reference;
    if (!last_data.empty()) {
        node_.user->on_data(reference, last_data);
    }
    if (std::exchange(ending_, std::nullopt) && node_.user != nullptr) {
        node_.user->on_ended(reference, reason);
    }
}

void SccpConnections::transmit(Connection& connection, sccp::Message message) {
    message.destination = ConnectionRef(connection.remote);
    message.source = connection.local;
    message.protocol_class = class_2;
    connection.last_sent = node_.timers.now();
    node_.send({{connection.peer, node_.settings.variant}, connection.domain}, connection.local.value,
               message);
}

/// Q.714 3.5.3
void SccpConnections::transmit_data(Connection& connection, ByteView data) {
    while (!data.empty()) {
        const ByteView segment = data.first(std::min(data.size(), sccp::max_data));
        data = data.subspan(segment.size());
        transmit(connection, {.type = Kind::data, .more = !data.empty(), .data = segment});
    }
}

bool SccpConnections::buffer(Connection& connection, ByteView data, std::size_t most, bool as_new_piece) {
    if (!connection.buffer) {
        connection.buffer = std::make_unique<Buffer>();
    }
    Buffer& buffer = *connection.buffer;
    if (buffer.size + data.size() > most || buffered_ + data.size() > limits_.max_buffered ||
        (as_new_piece && buffer.pieces.size() >= limits_.max_waiting_messages)) {
        ++node_.counters.over_limit;
        return false;
    }
    Bytes& piece = as_new_piece ? buffer.pieces.emplace_back() : buffer.pieces.back();
    piece.insert(piece.end(), data.begin(), data.end());
    buffer.size += data.size();
    buffered_ += data.size();
    return true;
}

std::vector<Bytes> SccpConnections::take_buffer(Connection& connection) {
    const std::unique_ptr<Buffer> buffer = std::move(connection.buffer);
    if (!buffer) {
        return {};
    }
    buffered_ -= buffer->size;
    return std::move(buffer->pieces);
}

}  // namespace hnbgw::ss7
