#include "cplane/sctp/kernel/kernel_stack.hpp"

#include <netinet/in.h>
#include <netinet/sctp.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <list>

#include "cplane/sctp/kernel/kernel_socket.hpp"
#include "shared/descriptor_limit.hpp"
#include "shared/log.hpp"

namespace hnbgw::sctp {
namespace {

constexpr int accepts_per_turn = 32;
/// The kernel cuts this down to net.core.somaxconn.
constexpr int listen_backlog = 65'535;
/// Descriptors that associations leave for the control socket, the log and the links to the core.
constexpr std::uint64_t reserved_descriptors = 32;

using checkpoint::KeptDescriptor;

constexpr std::string_view listener_prefix = "sctp listener ";

template <typename Value>
bool set_option(int socket, int name, const Value& value, int level = IPPROTO_SCTP) {
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

/// `again` for a socket of an earlier process, which may have had other settings.
bool apply_settings(int socket, const Settings& settings, bool again) {
    sctp_paddrparams paths{};
    // Unlike IP_TOS, this holds for both families and passes to accepted associations.
    paths.spp_flags = SPP_HB_ENABLE | (settings.dscp != 0 || again ? SPP_DSCP : 0);
    paths.spp_dscp = settings.dscp << 2U;
    paths.spp_hbinterval = milliseconds(settings.heartbeat);
    sctp_assocparams association{};
    association.sasoc_asocmaxrxt = settings.max_retransmissions;
    return set_option(socket, SCTP_ASSOCINFO, association) &&
           set_option(socket, SCTP_PEER_ADDR_PARAMS, paths);
}

/// Accepted sockets inherit all of this from their listener.
bool tune(int socket, const Settings& settings) {
    sctp_event_subscribe events{};
    events.sctp_association_event = 1;
    events.sctp_address_event = 1;
    // A path is left after its first timeout if there is another, RFC 7829.
    sctp_paddrthlds thresholds{};
    return set_option(socket, SO_REUSEADDR, 1, SOL_SOCKET) && set_option(socket, SCTP_NODELAY, 1) &&
           set_option(socket, SCTP_RECVRCVINFO, 1) &&
           // Only as far as we use it: a kernel refuses a longer structure than its own.
           setsockopt(socket, IPPROTO_SCTP, SCTP_EVENTS, &events,
                      offsetof(sctp_event_subscribe, sctp_send_failure_event)) == 0 &&
           set_option(socket, SCTP_INITMSG,
                      sctp_initmsg{tuning::outbound_streams, tuning::inbound_streams, tuning::init_attempts,
                                   tuning::init_timeout_max}) &&
           set_option(socket, SCTP_RTOINFO,
                      sctp_rtoinfo{0, tuning::rto_initial, tuning::rto_max, tuning::rto_min}) &&
           set_option(socket, SCTP_DELAYED_SACK, sctp_sack_info{0, 0, tuning::packets_per_sack}) &&
           // A peer could otherwise abandon a message in its middle, and the next would pass for its rest.
           set_option(socket, SCTP_PR_SUPPORTED, sctp_assoc_value{0, 0}) &&
           apply_settings(socket, settings, false) && set_option(socket, SCTP_PEER_ADDR_THLDS, thresholds);
}

/// The addresses one after another, as sctp_bindx and sctp_connectx take them.
Bytes pack(const Endpoint& endpoint) {
    Bytes packed;
    for (const IpAddress& address : endpoint.addresses) {
        sockaddr_storage native{};
        const unsigned length = SocketAddress{address, endpoint.port}.to_sockaddr(native);
        const auto* octets = reinterpret_cast<const std::uint8_t*>(&native);
        packed.insert(packed.end(), octets, octets + length);
    }
    return packed;
}

bool has_v6(const Endpoint& endpoint) {
    return !std::all_of(endpoint.addresses.begin(), endpoint.addresses.end(), std::mem_fn(&IpAddress::is_v4));
}

IpAddress any_address(bool v6) {
    return v6 ? *IpAddress::from_octets(in6addr_any.s6_addr) : IpAddress();
}

FileDescriptor new_socket(bool v6) {
    return FileDescriptor(
        socket(v6 ? AF_INET6 : AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP));
}

class KernelStack final : public SocketFactory {
public:
    KernelStack(EventLoop& loop, const Settings& settings, checkpoint::Store* store)
        : loop_(loop), settings_(settings), store_(store) {
        raise_descriptor_limit();
        capacity_ = descriptor_limit() - descriptor_limit() / 8;
    }

    ~KernelStack() override {
        for (const Listener& listener : listeners_) {
            loop_.unwatch(listener.socket.get());
        }
    }

    [[nodiscard]] std::string_view name() const override { return "kernel"; }
    [[nodiscard]] std::size_t capacity() const override { return capacity_; }
    [[nodiscard]] Counters counters() const override { return {.associations_refused = refused_}; }

    [[nodiscard]] checkpoint::Store* store() const override { return store_; }

    Result<> listen(const Endpoint& local, Acceptor acceptor) override {
        const std::string name = fmt::format("{}{} {}", listener_prefix, local.port, local);
        Result<KeptDescriptor> socket = KeptDescriptor::claim(store_, name);
        if (*socket) {
            apply_settings(socket->get(), settings_, true);
        } else if (socket = open_listener(local, name); !socket && close_old_listeners(local.port)) {
            socket = open_listener(local, name);
        }
        if (!socket) {
            return failure_of(socket);
        }
        const Listener& listener =
            listeners_.emplace_back(Listener{std::move(*socket), local, std::move(acceptor)});
        if (!loop_.watch(listener.socket.get(), EPOLLIN,
                         [this, &listener](std::uint32_t) { accept_some(listener); })) {
            const int error = errno;
            listeners_.pop_back();
            return fail("{}", error_text(error));
        }
        return {};
    }

    Result<std::unique_ptr<Socket>> connect(const Endpoint& local, const Endpoint& remote) override {
        auto socket = open_bound(local, has_v6(local) || has_v6(remote));
        if (!socket) {
            return failure_of(socket);
        }
        Bytes packed = pack(remote);
        if (sctp_connectx(socket->get(), reinterpret_cast<sockaddr*>(packed.data()),
                          static_cast<int>(remote.addresses.size()), nullptr) != 0 &&
            errno != EINPROGRESS) {
            return fail("{}", error_text(errno));
        }
        return KernelSocket::adopt(loop_, {store_, std::move(*socket)});
    }

    std::unique_ptr<KeptSocket> reopen(int number) override {
        KeptDescriptor socket = KeptDescriptor::claim(store_, number);
        if (!socket) {
            return nullptr;
        }
        apply_settings(number, settings_, true);
        return KernelSocket::adopt(loop_, std::move(socket)).value_or(nullptr);
    }

    void accept_again(std::vector<FileDescriptor>&& associations) override {
        for (FileDescriptor& accepted : std::exchange(associations, {})) {
            if (const Listener* listener = listener_of(accepted.get())) {
                pass_on(*listener, std::move(accepted));
            } else {
                checkpoint::abort_on_close(accepted.get());
            }
        }
    }

private:
    struct Listener {
        KeptDescriptor socket;
        Endpoint local;
        Acceptor acceptor;
    };

    [[nodiscard]] Result<KeptDescriptor> open_listener(const Endpoint& local, std::string_view name) const {
        auto socket = open_bound(local, local.addresses.empty() ? bool(new_socket(true)) : has_v6(local));
        if (!socket) {
            return failure_of(socket);
        }
        if (::listen(socket->get(), listen_backlog) != 0) {
            return fail("{}", error_text(errno));
        }
        return KeptDescriptor(store_, std::move(*socket), name);
    }

    /// An earlier process may have listened on this port with other addresses. False if it did not.
    [[nodiscard]] bool close_old_listeners(std::uint16_t port) const {
        if (store_ == nullptr) {
            return false;
        }
        const auto names = store_->descriptors().unclaimed_names(fmt::format("{}{} ", listener_prefix, port));
        for (const std::string& name : names) {
            KeptDescriptor::claim(store_, name).close_now();
        }
        return !names.empty();
    }

    /// By the port, and among those that share it by the address.
    [[nodiscard]] const Listener* listener_of(int association) const {
        sockaddr_storage native{};
        socklen_t size = sizeof native;
        getsockname(association, reinterpret_cast<sockaddr*>(&native), &size);
        const auto own = SocketAddress::from_sockaddr(reinterpret_cast<sockaddr&>(native));
        const Listener* found = nullptr;
        for (const Listener& listener : listeners_) {
            const std::vector<IpAddress>& addresses = listener.local.addresses;
            if (own && own->port == listener.local.port &&
                (found == nullptr || std::count(addresses.begin(), addresses.end(), own->address) != 0)) {
                found = &listener;
            }
        }
        return found;
    }

    void pass_on(const Listener& listener, FileDescriptor accepted) {
        if (auto socket = KernelSocket::adopt(loop_, {store_, std::move(accepted)})) {
            listener.acceptor(std::move(*socket));
        }
    }

    [[nodiscard]] Result<FileDescriptor> open_bound(Endpoint local, bool v6) const {
        if (local.addresses.empty()) {
            local.addresses = {any_address(v6)};
        }
        FileDescriptor socket = new_socket(v6);
        Bytes packed = pack(local);
        if (!socket || !tune(socket.get(), settings_) ||
            (v6 && !set_option(socket.get(), IPV6_V6ONLY, 0, IPPROTO_IPV6)) ||
            sctp_bindx(socket.get(), reinterpret_cast<sockaddr*>(packed.data()),
                       static_cast<int>(local.addresses.size()), SCTP_BINDX_ADD_ADDR) != 0) {
            return fail("{}", error_text(errno));
        }
        return socket;
    }

    void accept_some(const Listener& listener) {
        const int number = listener.socket.get();
        const std::uint64_t limit = descriptor_limit();
        for (int count = 0; count < accepts_per_turn; ++count) {
            FileDescriptor accepted(accept4(number, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
            if (!accepted && (errno == EMFILE || errno == ENFILE)) {
                // Unless it is taken off the queue, the association would keep the listener readable.
                spare_ = {};
                refuse(FileDescriptor(accept4(number, nullptr, nullptr, SOCK_CLOEXEC)));
                spare_ = FileDescriptor(eventfd(0, EFD_CLOEXEC));
                return;
            }
            if (!accepted) {
                return;
            }
            if (accepted.get() + reserved_descriptors >= limit) {
                refuse(std::move(accepted));
            } else {
                pass_on(listener, std::move(accepted));
            }
        }
    }

    void refuse(FileDescriptor accepted) {
        refused_ += accepted ? 1 : 0;
        checkpoint::abort_on_close(accepted.get());
        if (loop_.timers().now() >= next_warning_) {
            next_warning_ = loop_.timers().now() + 1min;
            log::warning("refusing SCTP associations for lack of file descriptors: raise RLIMIT_NOFILE");
        }
    }

    EventLoop& loop_;
    Settings settings_;
    checkpoint::Store* store_;
    std::list<Listener> listeners_;
    FileDescriptor spare_{eventfd(0, EFD_CLOEXEC)};
    TimePoint next_warning_;
    std::size_t capacity_ = 0;
    std::uint64_t refused_ = 0;
};

}  // namespace

bool is_live_association(int descriptor) {
    int protocol = 0;
    linger closing{};
    sockaddr_storage peer{};
    socklen_t protocol_size = sizeof protocol;
    socklen_t closing_size = sizeof closing;
    socklen_t peer_size = sizeof peer;
    return getsockopt(descriptor, SOL_SOCKET, SO_PROTOCOL, &protocol, &protocol_size) == 0 &&
           protocol == IPPROTO_SCTP &&
           getsockopt(descriptor, SOL_SOCKET, SO_LINGER, &closing, &closing_size) == 0 &&
           closing.l_onoff == 0 &&
           getpeername(descriptor, reinterpret_cast<sockaddr*>(&peer), &peer_size) == 0;
}

bool kernel_has_sctp() {
    return bool(new_socket(false));
}

std::unique_ptr<SocketFactory> open_kernel_stack(EventLoop& loop, const Settings& settings,
                                                 checkpoint::Store* store) {
    return std::make_unique<KernelStack>(loop, settings, store);
}

}  // namespace hnbgw::sctp
