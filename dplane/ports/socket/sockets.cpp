#include "dplane/ports/socket/sockets.hpp"

#include <fcntl.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>

#include "shared/descriptor_limit.hpp"

namespace hnbgw::dplane {
namespace {

void prepare_for(int socket, bool is_v4, UdpUse use) {
    if (use == UdpUse::discard) {
        refuse_input(socket);
        // An IPv6 address may still be tentative.
        set_option(socket, IPPROTO_IP, IP_FREEBIND, 1);
        return;
    }
    if (is_v4) {
        set_option(socket, IPPROTO_IP, IP_RECVTOS, 1);
        // Routers may fragment: nobody could act on their complaint.
        set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    } else {
        set_option(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, 1);
    }
    if (use == UdpUse::only_sending) {
        refuse_input(socket);
    } else if (use != UdpUse::one_call) {
        enlarge_buffers(socket);
    }
    if (use == UdpUse::one_of_several) {
        set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1);
    }
}

std::string_view advice_on_bind(int error) {
    switch (error) {
        case EADDRINUSE:
            return ". Another program has it ('ss -ulpn' shows which). Stop that, or use another address";
        case EADDRNOTAVAIL:
            return ". Give the address to an interface ('ip address add'), or use one that this host has";
        case EACCES:
            return ". Use ports from 1024 up";
        default:
            return "";
    }
}

std::string kept_name_prefix(const SocketAddress& local) {
    return fmt::format("userplane udp {} ", local);
}

std::string kept_name(const SocketAddress& local, UdpUse use, std::size_t position) {
    const std::string_view word = use == UdpUse::one_call  ? "call"
                                  : use == UdpUse::discard ? "discard"
                                                           : "shared";
    return fmt::format("{}{} {}", kept_name_prefix(local), word, position);
}

}  // namespace

Result<FileDescriptor> open_udp_socket(const SocketAddress& local, UdpUse use) {
    const bool is_v4 = local.address.is_v4();
    FileDescriptor made(socket(is_v4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!made && errno != EMFILE) {
        return fail("cannot open a UDP socket for {}: {}", local, std::strerror(errno));
    }
    // The kernel gives the lowest free number, so a high one means that nearly all are in use.
    const std::uint64_t limit = descriptor_limit();
    if (!made || static_cast<std::uint64_t>(made.get()) >= limit - limit / 8) {
        return fail("too many open files for UDP {}. Raise the limit of {} (ulimit -Hn, LimitNOFILE=)", local,
                    limit);
    }
    prepare_for(made.get(), is_v4, use);
    sockaddr_storage address{};
    const unsigned size = local.to_sockaddr(address);
    if (bind(made.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0) {
        return fail("cannot listen on UDP {}: {}{}", local, std::strerror(errno), advice_on_bind(errno));
    }
    return made;
}

checkpoint::KeptDescriptor claim_udp_socket(checkpoint::Store* store, const SocketAddress& local, UdpUse use,
                                            std::size_t position) {
    return store != nullptr ? checkpoint::KeptDescriptor::claim(store, kept_name(local, use, position))
                            : checkpoint::KeptDescriptor();
}

Result<checkpoint::KeptDescriptor> keep_udp_socket(checkpoint::Store* store, const SocketAddress& local,
                                                   UdpUse use, std::size_t position) {
    if (checkpoint::KeptDescriptor inherited = claim_udp_socket(store, local, use, position)) {
        return inherited;
    }
    close_unclaimed_udp_sockets(store, local);
    return open_udp_socket(local, use).map([&](FileDescriptor socket) {
        return checkpoint::KeptDescriptor(store, std::move(socket),
                                          store != nullptr ? kept_name(local, use, position) : "");
    });
}

void close_unclaimed_udp_sockets(checkpoint::Store* store, const SocketAddress& local) {
    if (store != nullptr) {
        for (const std::string& name : store->descriptors().unclaimed_names(kept_name_prefix(local))) {
            checkpoint::KeptDescriptor::claim(store, name).close_now();
        }
    }
}

void make_room_for_sockets() {
    raise_descriptor_limit();
    // Growing the descriptor table of a process with threads takes milliseconds, so have it done now.
    const auto highest = static_cast<int>(std::min<std::uint64_t>(descriptor_limit(), 65536) - 1);
    const FileDescriptor placeholder(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, highest));
}

unsigned send_messages(int socket, std::span<mmsghdr> messages,
                       const std::function<bool(const msghdr&)>& send_otherwise) {
    unsigned sent = 0;
    while (!messages.empty()) {
        const int count = sendmmsg(socket, messages.data(), messages.size(), 0);
        if (count >= 0) {
            sent += count;
        } else if (errno == EAGAIN && send_otherwise && send_otherwise(messages.front().msg_hdr)) {
            ++sent;
        }
        messages = messages.subspan(std::max(count, 1));
    }
    return sent;
}

void enlarge_buffers(int socket) {
    constexpr int size = 8 << 20;
    // Without privileges, net.core.rmem_max and wmem_max cap them.
    if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, size)) {
        set_option(socket, SOL_SOCKET, SO_RCVBUF, size);
    }
    if (!set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, size)) {
        set_option(socket, SOL_SOCKET, SO_SNDBUF, size);
    }
}

void refuse_input(int socket) {
    const sock_filter refuse_all BPF_STMT(BPF_RET | BPF_K, 0);
    set_program(socket, SOL_SOCKET, SO_ATTACH_FILTER, {&refuse_all, 1});
}

bool set_program(int socket, int level, int option, std::span<const sock_filter> program) {
    return set_option(
        socket, level, option,
        sock_fprog{static_cast<unsigned short>(program.size()), const_cast<sock_filter*>(program.data())});
}

}  // namespace hnbgw::dplane
