#include "cplane/sctp/socket_transport.hpp"

#include <algorithm>

#include "cplane/runtime/memory_reserve.hpp"

namespace hnbgw::sctp {
namespace {

/// An association that has more to read goes to the back of the line.
constexpr int reads_per_visit = 16;
/// The rest wait for the next turn of the loop, so that timers and other descriptors get theirs.
constexpr std::size_t visits_per_turn = 64;
constexpr Duration close_timeout = 3s;
/// What a send buffer is expected to take at the end of the turn.
constexpr std::size_t send_buffer_room = 64 << 10;

}  // namespace

SocketTransport::SocketTransport(EventLoop& loop, std::unique_ptr<SocketFactory> factory)
    : loop_(loop), factory_(std::move(factory)) {}

SocketTransport::~SocketTransport() {
    for (const auto& [id, association] : associations_) {
        association.socket->on_ready = [] {};
    }
}

Result<> SocketTransport::listen(const Endpoint& local, const Limits& limits, Handler& handler) {
    const auto acceptor = [this, own = std::make_shared<Endpoint>(local), limits,
                           &handler](std::unique_ptr<Socket> socket) {
        accept(std::move(socket), own, limits, handler);
    };
    if (const Result<> listening = factory_->listen(local, acceptor); !listening) {
        return fail("cannot listen for SCTP on {}: {}", local, listening.error().message);
    }
    claim_accepted(local, limits, handler);
    return {};
}

void SocketTransport::accept(std::unique_ptr<Socket> socket, std::shared_ptr<Endpoint> local,
                             const Limits& limits, Handler& handler) {
    if (evictable_.size() >= limits.max_strangers || associations_.size() >= factory_->capacity()) {
        if (evictable_.size() == 0) {
            ++counters_.associations_refused;
            socket->abort_on_close();
            return;
        }
        ++counters_.associations_displaced;
        Association& displaced = *associations_.find(AssociationId(evictable_.victim()));
        displaced.socket->abort_on_close();
        end(displaced, "it made way for a newer association");
    }
    Association& association = add(std::move(socket), limits, handler);
    association.local = std::move(local);
    association.inbound = true;
    association.phase = Phase::accepted;
    association.peer = association.socket->peer();
    make_evictable(association);
}

void SocketTransport::make_evictable(Association& association) {
    association.kept = false;
    if (association.inbound) {
        const std::vector<IpAddress>& addresses = association.peer.addresses;
        evictable_.add(association.id.value, addresses.empty() ? IpAddress() : addresses.front());
    }
}

void SocketTransport::keep(AssociationId id, bool kept) {
    Association* association = find_open(id);
    if (association == nullptr || association->kept == kept) {
        return;
    }
    if (!kept) {
        make_evictable(*association);
    } else if (association->limits.vital || can_keep_more()) {
        association->kept = true;
        evictable_.remove(id.value);
    }
    mark(*association);
}

bool SocketTransport::can_keep_more() const {
    const std::size_t capacity = factory_->capacity();
    return associations_.size() - evictable_.size() < capacity - capacity / 16;
}

Counters SocketTransport::counters() const {
    Counters all = factory_->counters();
    all.associations_displaced += counters_.associations_displaced;
    all.associations_refused += counters_.associations_refused;
    all.send_queue_overflows += counters_.send_queue_overflows;
    all.messages_unfinished += counters_.messages_unfinished;
    all.window_overruns += counters_.window_overruns;
    all.messages_replayed += counters_.messages_replayed;
    all.messages_quarantined += counters_.messages_quarantined;
    return all;
}

Result<AssociationId> SocketTransport::connect(const Endpoint& local, const Endpoint& remote,
                                               const Limits& limits, Handler& handler) {
    if (remote.addresses.empty() || remote.port == 0 ||
        !std::all_of(remote.addresses.begin(), remote.addresses.end(), std::mem_fn(&IpAddress::is_unicast))) {
        return fail("cannot connect to {}: it needs a port and the address of a host", remote);
    }
    auto socket = factory_->connect(local, remote);
    if (!socket) {
        return fail("cannot connect to {}: {}", remote, socket.error().message);
    }
    Association& association = add(std::move(*socket), limits, handler);
    association.local = store_ != nullptr ? std::make_shared<Endpoint>(local) : nullptr;
    return association.id;
}

SocketTransport::Association& SocketTransport::add(std::unique_ptr<Socket> socket, const Limits& limits,
                                                   Handler& handler) {
    const AssociationId id(++last_id_);
    Association& association = associations_.add(id);
    association.id = id;
    association.socket = std::move(socket);
    association.socket->on_ready = [this, &association] { schedule(association); };
    association.handler = &handler;
    association.limits = limits;
    schedule(association);
    mark(association);
    return association;
}

SocketTransport::Association* SocketTransport::find_open(AssociationId id) {
    Association* found = associations_.find(id);
    return found != nullptr && found->handler != nullptr ? found : nullptr;
}

void SocketTransport::send(AssociationId id, std::uint32_t ppid, std::uint16_t stream, ByteView message) {
    Association* association = find_open(id);
    if (association == nullptr || !association->abort_reason.empty() || message.empty()) {
        return;
    }
    if (store_ == nullptr && association->phase == Phase::up && association->queue.empty() &&
        try_write(*association, {ppid, stream, message})) {
        return;
    }
    const bool lacks_memory = association->inbound && !association->limits.vital &&
                              MemoryReserve::level() == MemoryReserve::Level::low;
    const std::size_t room =
        unsent_allowance(*association) + (lacks_memory ? 0 : association->limits.max_queued);
    if (association->queue.bytes() + message.size() > room) {
        ++counters_.send_queue_overflows;
        abort_later(*association, "the peer does not read what it is sent");
        return;
    }
    association->queue.push({ppid, stream, message});
    mark_queue(*association);
}

/// What merely waits for the commit says nothing of the peer.
std::size_t SocketTransport::unsent_allowance(const Association& association) const {
    return store_ != nullptr && !association.blocked ? send_buffer_room : 0;
}

/// Stream 0 stays apart where it can, because M3UA keeps it for management.
std::uint16_t SocketTransport::Association::fold(std::uint16_t stream) const {
    return stream < streams ? stream : streams > 1 ? 1 + stream % (streams - 1) : 0;
}

/// Returns false if the message has to wait.
bool SocketTransport::try_write(Association& association, const Message& message) {
    const Written written =
        association.socket->write(message.ppid, association.fold(message.stream), message.octets);
    note_outcome(association, written);
    return written != Written::blocked;
}

void SocketTransport::note_outcome(Association& association, Written written) {
    if (written == Written::too_long) {
        abort_later(association, "a message did not fit into the send buffer");
    } else if (written == Written::broken) {
        schedule(association);  // Reading delivers what has arrived, and then the end.
    }
}

void SocketTransport::flush(Association& association) {
    if (!association.can_send() || (association.queue.empty() && association.phase == Phase::up)) {
        return;
    }
    if (store_ != nullptr) {
        return mark_queue(association);
    }
    for (; !association.queue.empty(); association.queue.pop(nullptr)) {
        if (!try_write(association, association.queue.front())) {
            return;
        }
    }
    finish_draining(association);
}

void SocketTransport::finish_draining(Association& association) {
    if (association.phase == Phase::draining) {
        association.phase = Phase::shutting_down;
        association.socket->shut_down();
    }
}

std::size_t SocketTransport::backlog(AssociationId id) {
    const Association* association = find_open(id);
    const std::size_t queued = association != nullptr ? association->queue.bytes() : 0;
    return queued > 0 ? queued - std::min(queued, unsent_allowance(*association)) : 0;
}

void SocketTransport::set_reading(AssociationId id, bool reading) {
    if (Association* association = find_open(id)) {
        association->reading = reading;
        watch_message(*association);
        schedule(*association);
    }
}

void SocketTransport::close(AssociationId id) {
    if (Association* association = find_open(id)) {
        start_closing(*association);
    }
}

void SocketTransport::start_closing(Association& association) {
    association.handler = nullptr;
    association.closed = true;
    make_evictable(association);
    if (association.phase != Phase::up) {
        abort_later(association, "closed");
        return;
    }
    start_draining(association);
    mark(association);
}

void SocketTransport::start_draining(Association& association) {
    association.phase = Phase::draining;
    association.reading = true;
    loop_.timers().start(association.close_timer, close_timeout,
                         [this, &association] { abort_later(association, "closed"); });
    schedule(association);
}

void SocketTransport::abort(AssociationId id) {
    if (Association* association = find_open(id)) {
        association->handler = nullptr;
        association->closed = true;
        abort_later(*association, "aborted");
    }
}

void SocketTransport::abort_later(Association& association, std::string_view reason) {
    association.abort_reason = reason;
    schedule(association);
    mark(association);
}

void SocketTransport::schedule(Association& association) {
    if (!std::exchange(association.scheduled, true)) {
        ready_.push_back(association.id);
    }
    post_turn();
}

void SocketTransport::post_turn() {
    if (!std::exchange(posted_, true)) {
        loop_.post([weak = std::weak_ptr(self_)] {
            if (const auto self = weak.lock()) {
                (*self)->serve_ready();
            }
        });
    }
}

void SocketTransport::serve_ready() {
    if (std::exchange(resuming_, false)) {
        resume();
    }
    for (std::size_t visits = std::min(ready_.size(), visits_per_turn); visits > 0; --visits) {
        Association* found = associations_.find(ready_.front());
        ready_.pop_front();
        if (found != nullptr) {
            found->scheduled = false;
            serve(*found);
        }
    }
    posted_ = false;
    if (!ready_.empty()) {
        post_turn();
    }
}

/// Only this, `resume` and `accept` end an association, so handlers cannot pull one away from under their
/// caller.
void SocketTransport::serve(Association& association) {
    announce(association);
    const AssociationId id = association.id;
    const auto read = [&] {
        const Received received = association.socket->read(buffer_);
        return take(association, received, ByteView(buffer_).first(received.size));
    };
    int reads = 0;
    while (reads < reads_per_visit && association.reading && association.abort_reason.empty() &&
           (store_ != nullptr ? read_journalled(association) : read())) {
        ++reads;
    }
    if (!associations_.contains(id)) {
        return;
    }
    if (!association.abort_reason.empty()) {
        association.socket->abort_on_close();
        end(association, association.abort_reason);
        return;
    }
    flush(association);
    if (reads == reads_per_visit) {
        schedule(association);
    }
}

void SocketTransport::announce(Association& association) {
    if (association.phase == Phase::accepted) {
        take(association, {.kind = Received::Kind::up}, {});
    }
}

/// Returns false if there is no more to read, or the association has ended.
bool SocketTransport::take(Association& association, const Received& received, ByteView piece) {
    using Kind = Received::Kind;
    if (received.kind == Kind::nothing) {
        return false;
    }
    if (received.kind == Kind::ended) {
        end(association, association.phase == Phase::connecting ? reasons::not_established : received.reason);
        return false;
    }
    if (received.kind == Kind::overrun) {
        ++counters_.window_overruns;
        abort_later(association, "the peer ignores the receive window");
    } else if (association.handler != nullptr && received.kind == Kind::data) {
        take_data(association, received, piece);
        watch_message(association);
    } else if (association.handler != nullptr && received.kind != Kind::ignored) {
        take_notification(association, received.kind);
    }
    return true;
}

void SocketTransport::take_notification(Association& association, Received::Kind kind) {
    using Kind = Received::Kind;
    mark(association);
    Endpoint peer = association.socket->peer();
    const bool changed = !peer.addresses.empty() && peer != association.peer;
    if (changed) {
        association.peer = std::move(peer);
    }
    association.streams = std::max<std::uint16_t>(1, association.socket->outbound_streams());
    if (association.peer.addresses.empty()) {
        abort_later(association, reasons::lost);
    } else if (kind == Kind::up && association.phase != Phase::up) {
        association.phase = Phase::up;
        association.handler->on_up(association.id, association.peer);
    } else if (kind == Kind::restart) {
        association.queue.clear(store_);
        association.partial = {};
        association.discarding = false;
        watch_message(association);
        association.handler->on_restart(association.id, association.peer);
    } else if (changed && association.phase == Phase::up) {
        association.handler->on_addresses(association.id, association.peer);
    }
}

void SocketTransport::take_data(Association& association, const Received& received, ByteView piece) {
    if (!received.complete || association.discarding || !association.partial.empty()) {
        mark(association);
    }
    if (association.discarding) {
        association.discarding = !received.complete;
    } else if (association.partial.size() + piece.size() > association.limits.max_message) {
        association.partial = Bytes();
        association.discarding = !received.complete;
        association.handler->on_oversized(association.id, received.ppid);
    } else if (received.complete && association.partial.empty()) {
        association.handler->on_message(association.id, received.ppid, piece);
    } else {
        association.partial.insert(association.partial.end(), piece.begin(), piece.end());
        if (received.complete) {
            association.handler->on_message(association.id, received.ppid,
                                            std::exchange(association.partial, {}));
        }
    }
}

/// A message that is being delivered in parts hides all behind it, even the notice that the peer has
/// restarted.
void SocketTransport::watch_message(Association& association) {
    if (!association.reading || (association.partial.empty() && !association.discarding)) {
        association.message_timer.cancel();
    } else if (!association.message_timer.running()) {
        loop_.timers().start(association.message_timer, association.limits.message_time,
                             [this, &association] {
                                 ++counters_.messages_unfinished;
                                 abort_later(association, "the peer did not finish a message");
                             });
    }
}

void SocketTransport::end(Association& association, std::string_view reason) {
    const AssociationId id = association.id;
    Handler* handler = association.phase == Phase::accepted ? nullptr : association.handler;
    evictable_.remove(id.value);
    association.socket->on_ready = [] {};
    association.queue.clear(store_);
    if (store_ != nullptr) {
        store_->erase(association.slot);
    }
    associations_.erase(id);
    if (handler != nullptr) {
        handler->on_down(id, reason);
    }
}

}  // namespace hnbgw::sctp
