#include "cplane/sctp/user/user_stack.hpp"

#include <netinet/in.h>

#include <algorithm>
#include <list>

#include "cplane/sctp/eviction_queue.hpp"
#include "cplane/sctp/user/handshake_pacer.hpp"
#include "cplane/sctp/user/user_socket.hpp"

namespace hnbgw::sctp {
namespace {

/// Peers that have sent an INIT and no COOKIE ECHO yet. Beyond this one of them is forgotten.
constexpr std::size_t max_half_open = 32'768;
/// usrsctp's limit is 40,000 and fixed. The rest is for links to the core, which must be able to come back.
constexpr std::size_t max_associations = 39'900;

class UserStack final : public SocketFactory {
public:
    UserStack(EventLoop& loop, const Settings& settings)
        : timers_(loop.timers()),
          settings_(settings),
          wire_(loop, [this](const Hop& hop, Packet packet) { classify(hop, packet); }),
          pacer_(timers_, [this](const Hop& hop, Packet packet) { receive(hop, packet); }) {}

    [[nodiscard]] Result<> open() { return wire_.open(settings_.udp_port, settings_.dscp); }

    [[nodiscard]] std::string_view name() const override {
        return wire_.encapsulated() ? "usrsctp over UDP" : "usrsctp";
    }

    [[nodiscard]] std::size_t capacity() const override { return max_associations; }
    [[nodiscard]] Counters counters() const override {
        return {.handshakes_forgotten = handshakes_forgotten_,
                .packets_dropped = wire_.dropped() + pacer_.dropped()};
    }

    Result<> listen(const Endpoint& local, Acceptor acceptor) override {
        auto binding = bindings_.bind(local, true);
        if (!binding) {
            return failure_of(binding);
        }
        (*binding)->listener_port = Library::instance().next_listener_port();
        auto socket = open_listener((*binding)->listener_port, settings_);
        if (!socket) {
            return failure_of(socket);
        }
        Listener& listener =
            listeners_.emplace_back(Listener{*binding, std::move(*socket), std::move(acceptor)});
        listener.binding->accept = [this, &listener](Route& route) { accept(listener, route); };
        return {};
    }

    Result<std::unique_ptr<Socket>> connect(const Endpoint& local, const Endpoint& remote) override {
        const Endpoint ours = with_source_addresses(local, remote);
        std::vector<Hop> hops;
        for (const IpAddress& address : remote.addresses) {
            if (const auto source = choose_source(ours.addresses, address)) {
                hops.push_back({*source, address, settings_.remote_udp_port});
                servers_.emplace(address, remote.port);
            }
        }
        if (hops.empty()) {
            return fail("{}", error_text(ENETUNREACH));
        }
        auto binding = bindings_.bind(ours, false);
        if (!binding) {
            return failure_of(binding);
        }
        if ((*binding)->by_address.contains({hops.front().remote, remote.port})) {
            return fail("{}", error_text(EADDRINUSE));
        }
        auto route = Route::open(timers_, wire_, *binding, hops, remote.port);
        if (!route) {
            return fail("too many associations");
        }
        timer_driver_.wake();
        auto socket = open_connection(route->slot(), settings_);
        if (!socket) {
            return failure_of(socket);
        }
        return std::make_unique<UserSocket>(timer_driver_, std::move(route), std::move(*socket));
    }

private:
    struct Listener {
        std::shared_ptr<Binding> binding;
        LibrarySocket socket;
        Acceptor acceptor;
    };

    /// Fills open addresses with those from which the kernel reaches the peer's.
    static Endpoint with_source_addresses(Endpoint local, const Endpoint& remote) {
        std::erase_if(local.addresses, std::mem_fn(&IpAddress::is_unspecified));
        if (local.addresses.empty()) {
            for (const IpAddress& address : remote.addresses) {
                const auto source = source_towards(address);
                if (source && std::count(local.addresses.begin(), local.addresses.end(), *source) == 0) {
                    local.addresses.push_back(*source);
                }
            }
        }
        return local;
    }

    static Route* find_route(const Binding& binding, const Hop& hop, const Packet& packet) {
        for (auto [entry, end] = binding.by_tag.equal_range(packet.tag()); entry != end; ++entry) {
            if (entry->second->expects(hop, packet)) {
                return entry->second;
            }
        }
        const auto found = binding.by_address.find({hop.remote, packet.source_port()});
        return found == binding.by_address.end() ? nullptr : found->second;
    }

    void classify(const Hop& hop, Packet packet) {
        const auto binding =
            HandshakePacer::can_wait(packet) ? bindings_.find(hop.local, packet.destination_port()) : nullptr;
        if (!binding || !binding->listening) {
            receive(hop, packet);
            return;
        }
        const Route* route = find_route(*binding, hop, packet);
        if (packet.first_chunk() == Chunk::init && packet.tag() == 0) {
            // That of a peer which begins anew must not overtake its ABORT.
            pacer_.pass(hop, packet, route != nullptr && route->half_open_serial == 0);
        } else if (route != nullptr && route->knows_tag(packet)) {
            pacer_.pass(hop, packet, true);
        } else if (packet.first_chunk() != Chunk::init) {
            receive(hop, packet);
        }
    }

    void receive(const Hop& hop, Packet packet) {
        const std::shared_ptr<Binding> binding = bindings_.find(hop.local, packet.destination_port());
        Route* route = binding ? find_route(*binding, hop, packet) : nullptr;
        const Chunk type = packet.first_chunk();
        if (route == nullptr && type == Chunk::init && packet.tag() == 0 && binding && binding->listening) {
            route = open_half(binding, hop, packet.source_port());
        }
        if (route == nullptr || (route->half_open_serial != 0 && !route->is_handshake(packet))) {
            refuse(binding.get(), hop, packet);
            return;
        }
        if (type != Chunk::heartbeat && type != Chunk::heartbeat_ack) {
            timer_driver_.wake();
        }
        route->input(hop, packet);
        if (type == Chunk::cookie_echo && binding->listening) {
            binding->accept(*route);
        }
    }

    Route* open_half(const std::shared_ptr<Binding>& binding, const Hop& hop, std::uint16_t remote_port) {
        if (half_open_.size() >= max_half_open) {
            ++handshakes_forgotten_;
            take_half_open(evictable_.victim());
        }
        auto route = Route::open(timers_, wire_, binding, {hop}, remote_port);
        if (!route) {
            return nullptr;
        }
        route->half_open_serial = ++last_serial_;
        evictable_.add(last_serial_, hop.remote);
        return (half_open_[last_serial_] = std::move(route)).get();
    }

    std::unique_ptr<Route> take_half_open(std::uint64_t serial) {
        evictable_.remove(serial);
        return std::move(half_open_.extract(serial).mapped());
    }

    /// Runs after every COOKIE ECHO, so a waiting socket can only be that of this route.
    void accept(const Listener& listener, Route& route) {
        LibrarySocket socket = accept_from(listener.socket);
        if (socket && route.half_open_serial != 0) {
            auto opened = take_half_open(std::exchange(route.half_open_serial, 0));
            listener.acceptor(
                std::make_unique<UserSocket>(timer_driver_, std::move(opened), std::move(socket)));
        }
    }

    void refuse(const Binding* binding, const Hop& hop, const Packet& packet) const {
        if (const auto answer =
                is_for_us(binding, hop, packet) ? answer_out_of_the_blue(packet) : std::nullopt) {
            wire_.send(hop, *answer);
        }
    }

    /// A raw socket also hears the associations of other processes, which must not be aborted.
    [[nodiscard]] bool is_for_us(const Binding* binding, const Hop& hop, const Packet& packet) const {
        if (wire_.encapsulated()) {
            return true;
        }
        if (binding == nullptr) {
            // What is left of a process that was killed. An STP would send our traffic there for minutes.
            return bindings_.is_reserved(packet.destination_port()) &&
                   servers_.contains({hop.remote, packet.source_port()});
        }
        // A wildcard hears its own packets to a local peer that has the same port.
        return binding->listening && !(binding->is_wildcard() && hop.on_loopback() &&
                                       packet.source_port() == packet.destination_port());
    }

    Timers& timers_;
    Settings settings_;
    TimerDriver timer_driver_{timers_};
    Wire wire_;
    HandshakePacer pacer_;
    Bindings bindings_{wire_};
    std::list<Listener> listeners_;
    std::set<std::pair<IpAddress, std::uint16_t>> servers_;  ///< All to which we have connected
    std::map<std::uint64_t, std::unique_ptr<Route>> half_open_;
    EvictionQueue evictable_;
    std::uint64_t last_serial_ = 0;
    std::uint64_t handshakes_forgotten_ = 0;
};

}  // namespace

bool may_open_raw_socket() {
    return bool(FileDescriptor(::socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_SCTP)));
}

Result<std::unique_ptr<SocketFactory>> open_user_stack(EventLoop& loop, const Settings& settings) {
    auto stack = std::make_unique<UserStack>(loop, settings);
    if (const Result<> opened = stack->open(); !opened) {
        return failure_of(opened);
    }
    return stack;
}

}  // namespace hnbgw::sctp
