// All that must outlive a process is in the sockets: their names hold the addresses.
#include "tests/sctp_shim/sctp_shim.hpp"

#include <arpa/inet.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/sctp.h>
#include <poll.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <optional>

#define REAL(function)                                                                                 \
    ([] {                                                                                              \
        static const auto next = reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function)); \
        return next;                                                                                   \
    }())

namespace hnbgw::sctp_shim {
namespace {

constexpr std::size_t largest_piece = 64 * 1024;
constexpr std::array<char, 6> name_prefix{'\0', 's', 'c', 't', 'p', ' '};

std::atomic<bool> is_enabled = true;

/// An abstract socket address.
struct Name {
    sa_family_t unix_family = AF_UNIX;
    std::array<char, 6> prefix = name_prefix;
    sa_family_t family = AF_INET;
    std::uint16_t port = 0;
    std::array<std::uint8_t, 16> address{};

    [[nodiscard]] const sockaddr* native() const { return reinterpret_cast<const sockaddr*>(this); }
    [[nodiscard]] bool is_wildcard() const { return std::ranges::all_of(address, std::logical_not()); }
};

/// Goes ahead of each piece. The receiver scatters it over the caller's header, so that the one system call
/// leaves there all that SCTP's would, even if the process never returns from it.
struct Preamble {
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(sctp_rcvinfo))> control{};
    int flags = 0;
    unsigned size = 0;
};

enum class Known : std::uint8_t { not_yet, other, unannounced, announced };
std::array<std::atomic<Known>, 1 << 20> descriptors;

std::atomic<Known>& known(int descriptor) {
    return descriptors[static_cast<unsigned>(descriptor) % descriptors.size()];
}

std::optional<Name> name_by(decltype(&getsockname) ask, int descriptor) {
    Name name;
    socklen_t size = sizeof name;
    const bool fits = is_enabled && ask(descriptor, reinterpret_cast<sockaddr*>(&name), &size) == 0 &&
                      size == sizeof name && name.unix_family == AF_UNIX && name.prefix == name_prefix;
    return fits ? std::optional(name) : std::nullopt;
}

bool is_ours(int descriptor) {
    if (is_enabled && known(descriptor) == Known::not_yet) {
        known(descriptor) = name_by(REAL(getsockname), descriptor) ? Known::unannounced : Known::other;
    }
    return is_enabled && known(descriptor) != Known::other;
}

Name name_of(const sockaddr* address) {
    Name name{.family = address->sa_family};
    if (address->sa_family == AF_INET) {
        sockaddr_in v4{};
        std::memcpy(&v4, address, sizeof v4);
        name.port = v4.sin_port;
        std::memcpy(name.address.data(), &v4.sin_addr, sizeof v4.sin_addr);
    } else {
        sockaddr_in6 v6{};
        std::memcpy(&v6, address, sizeof v6);
        name.port = v6.sin6_port;
        std::memcpy(name.address.data(), &v6.sin6_addr, sizeof v6.sin6_addr);
    }
    return name;
}

/// A wildcard shows as the loopback address.
int write_address(const Name& name, void* address, socklen_t* size) {
    sockaddr_in v4{AF_INET, name.port, {htonl(INADDR_LOOPBACK)}};
    sockaddr_in6 v6{AF_INET6, name.port, 0, in6addr_loopback};
    if (!name.is_wildcard()) {
        std::memcpy(&v4.sin_addr, name.address.data(), sizeof v4.sin_addr);
        std::memcpy(&v6.sin6_addr, name.address.data(), sizeof v6.sin6_addr);
    }
    const bool is_v4 = name.family == AF_INET;
    const socklen_t whole = is_v4 ? sizeof v4 : sizeof v6;
    std::memcpy(address, is_v4 ? static_cast<void*>(&v4) : &v6, std::min(*size, whole));
    *size = whole;
    return 0;
}

/// Waits a little for room in the listener's queue, as a repeated INIT would.
bool connect_to(int descriptor, const Name& name) {
    bool connected = connect(descriptor, name.native(), sizeof name) == 0;
    if (!connected && errno == EAGAIN) {
        const timeval patience{5, 0};
        const int flags = fcntl(descriptor, F_GETFL);
        setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        fcntl(descriptor, F_SETFL, flags & ~O_NONBLOCK);
        connected = connect(descriptor, name.native(), sizeof name) == 0;
        fcntl(descriptor, F_SETFL, flags);
    }
    return connected;
}

Preamble preamble_for(std::uint32_t ppid, std::size_t size, bool is_last) {
    Preamble preamble{.flags = is_last ? MSG_EOR : 0, .size = static_cast<unsigned>(size)};
    const cmsghdr header{CMSG_LEN(sizeof(sctp_rcvinfo)), IPPROTO_SCTP, SCTP_RCVINFO};
    const sctp_rcvinfo info{.rcv_ppid = ppid};
    std::memcpy(preamble.control.data(), &header, sizeof header);
    std::memcpy(preamble.control.data() + CMSG_LEN(0), &info, sizeof info);
    return preamble;
}

/// The kernel itself marks `header` as sent.
bool send_message(int descriptor, mmsghdr& header, std::uint32_t ppid) {
    const msghdr given = header.msg_hdr;
    const iovec message = *given.msg_iov;
    for (std::size_t done = 0; done < message.iov_len;) {
        const std::size_t size = std::min(message.iov_len - done, largest_piece);
        Preamble preamble = preamble_for(ppid, size, done + size == message.iov_len);
        std::array<iovec, 2> parts{
            {{&preamble, sizeof preamble}, {static_cast<char*>(message.iov_base) + done, size}}};
        header.msg_hdr = {.msg_iov = parts.data(), .msg_iovlen = parts.size()};
        const bool sent = REAL(sendmmsg)(descriptor, &header, 1, MSG_NOSIGNAL) == 1;
        header.msg_hdr = given;
        pollfd room{descriptor, POLLOUT, 0};
        if (!sent && (done == 0 || errno != EAGAIN || poll(&room, 1, 60'000) != 1)) {
            return false;
        }
        done += sent ? size : 0;
    }
    header.msg_len = message.iov_len;
    return true;
}

/// A successor announces the association again, which does no harm.
bool receive_piece(int descriptor, mmsghdr& header) {
    msghdr& given = header.msg_hdr;
    if (known(descriptor).exchange(Known::announced) == Known::unannounced &&
        name_by(REAL(getpeername), descriptor)) {
        const sctp_assoc_change up{.sac_type = SCTP_ASSOC_CHANGE, .sac_state = SCTP_COMM_UP};
        std::memcpy(given.msg_iov->iov_base, &up, sizeof up);
        given.msg_flags = int{MSG_NOTIFICATION} | MSG_EOR;
        std::atomic_signal_fence(std::memory_order_seq_cst);
        header.msg_len = sizeof up;
        return true;
    }
    std::array<iovec, 4> parts{{{given.msg_control, sizeof Preamble::control},
                                {&given.msg_flags, sizeof Preamble::flags},
                                {&header.msg_len, sizeof Preamble::size},
                                *given.msg_iov}};
    msghdr scattered{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
    header.msg_len = 0;
    // What had arrived before the reset still counts.
    return recvmsg(descriptor, &scattered, 0) >= 0 ||
           (errno == ECONNRESET && recvmsg(descriptor, &scattered, 0) >= 0);
}

}  // namespace

void set_enabled(bool enabled) {
    is_enabled = enabled;
}

// The C library's declarations name the parameters otherwise.
extern "C" {

int socket(int domain, int type, int protocol) noexcept {
    const int flags = type & (SOCK_NONBLOCK | SOCK_CLOEXEC);
    const bool ours = is_enabled && protocol == IPPROTO_SCTP && type - flags == SOCK_STREAM;
    const int descriptor =
        ours ? REAL(socket)(AF_UNIX, SOCK_SEQPACKET | flags, 0) : REAL(socket)(domain, type, protocol);
    known(descriptor) = ours ? Known::unannounced : Known::other;
    return descriptor;
}

int accept4(int listener, sockaddr* address, socklen_t* size, int flags) {
    const bool ours = is_ours(listener);
    const int descriptor = REAL(accept4)(listener, address, size, flags);
    known(descriptor) = ours ? Known::announced : Known::other;
    return descriptor;
}

int setsockopt(int descriptor, int level, int name, const void* value, socklen_t size) noexcept {
    return level != SOL_SOCKET && is_ours(descriptor)
               ? 0
               : REAL(setsockopt)(descriptor, level, name, value, size);
}

int getsockopt(int descriptor, int level, int name, void* value, socklen_t* size) noexcept {
    const bool asks_protocol = level == SOL_SOCKET && name == SO_PROTOCOL;
    if ((level != IPPROTO_SCTP && !asks_protocol) || !name_by(REAL(getsockname), descriptor)) {
        return REAL(getsockopt)(descriptor, level, name, value, size);
    }
    if (asks_protocol) {
        *static_cast<int*>(value) = IPPROTO_SCTP;
    } else if (name == SCTP_STATUS) {
        static_cast<sctp_status*>(value)->sstat_outstrms = 17;
    } else if (name == SCTP_GET_PEER_ADDR_INFO) {
        static_cast<sctp_paddrinfo*>(value)->spinfo_state = SCTP_ACTIVE;
    }
    return 0;
}

int getsockname(int descriptor, sockaddr* address, socklen_t* size) noexcept {
    const auto name = name_by(REAL(getsockname), descriptor);
    return name ? write_address(*name, address, size) : REAL(getsockname)(descriptor, address, size);
}

int getpeername(int descriptor, sockaddr* address, socklen_t* size) noexcept {
    const auto name = name_by(REAL(getpeername), descriptor);
    return name ? write_address(*name, address, size) : REAL(getpeername)(descriptor, address, size);
}

/// The stand-in's list comes from `malloc`, as the library's does.
int sctp_getpaddrs(int descriptor, sctp_assoc_t association, sockaddr** addresses) {
    const auto name = name_by(REAL(getpeername), descriptor);
    if (!name) {
        return REAL(sctp_getpaddrs)(descriptor, association, addresses);
    }
    socklen_t size = sizeof(sockaddr_in6);
    *addresses = static_cast<sockaddr*>(std::malloc(size));
    return *addresses != nullptr ? 1 + write_address(*name, *addresses, &size) : -1;
}

int sctp_bindx(int descriptor, sockaddr* addresses, int count, int flags) {
    if (!is_ours(descriptor)) {
        return REAL(sctp_bindx)(descriptor, addresses, count, flags);
    }
    constexpr unsigned ephemeral_ports = 32'768;
    static std::atomic<unsigned> next_port = getpid() * 97U;
    Name name = name_of(addresses);
    const bool any_port = name.port == 0;
    int bound = -1;
    for (unsigned tries = any_port ? ephemeral_ports : 1; bound != 0 && tries > 0; --tries) {
        name.port = any_port ? htons(ephemeral_ports + next_port++ % ephemeral_ports) : name.port;
        bound = bind(descriptor, name.native(), sizeof name);
    }
    return bound;
}

/// A refusal shows in the first read.
int sctp_connectx(int descriptor, sockaddr* addresses, int count, sctp_assoc_t* association) {
    if (!is_ours(descriptor)) {
        return REAL(sctp_connectx)(descriptor, addresses, count, association);
    }
    const Name name = name_of(addresses);
    for (const Name& listener : {name, Name{.family = name.family, .port = name.port},
                                 Name{.family = AF_INET6, .port = name.port}}) {
        if (connect_to(descriptor, listener)) {
            break;
        }
    }
    errno = EINPROGRESS;
    return -1;
}

int sctp_send(int descriptor, const void* message, std::size_t size, const sctp_sndrcvinfo* info, int flags) {
    if (!is_ours(descriptor)) {
        return REAL(sctp_send)(descriptor, message, size, info, flags);
    }
    iovec whole{const_cast<void*>(message), size};
    mmsghdr header{{.msg_iov = &whole, .msg_iovlen = 1}};
    return send_message(descriptor, header, info->sinfo_ppid) ? static_cast<int>(size) : -1;
}

int sendmmsg(int descriptor, mmsghdr* headers, unsigned count, int flags) {
    if (!is_ours(descriptor)) {
        return REAL(sendmmsg)(descriptor, headers, count, flags);
    }
    unsigned sent = 0;
    for (; sent < count; ++sent) {
        sctp_sndinfo info{};
        std::memcpy(&info, static_cast<char*>(headers[sent].msg_hdr.msg_control) + CMSG_LEN(0), sizeof info);
        if (!send_message(descriptor, headers[sent], info.snd_ppid)) {
            break;
        }
    }
    return sent > 0 ? static_cast<int>(sent) : -1;
}

int sctp_recvv(int descriptor, const iovec* buffers, int count, sockaddr* from, socklen_t* from_size,
               void* info, socklen_t* info_size, unsigned* info_type, int* flags) {
    if (!is_ours(descriptor)) {
        return REAL(sctp_recvv)(descriptor, buffers, count, from, from_size, info, info_size, info_type,
                                flags);
    }
    Preamble preamble;
    mmsghdr header{{.msg_iov = const_cast<iovec*>(buffers), .msg_control = preamble.control.data()}};
    if (!receive_piece(descriptor, header)) {
        return -1;
    }
    std::memcpy(info, preamble.control.data() + CMSG_LEN(0), sizeof(sctp_rcvinfo));
    *flags = header.msg_hdr.msg_flags;
    return static_cast<int>(header.msg_len);
}

int recvmmsg(int descriptor, mmsghdr* headers, unsigned count, int flags, timespec* timeout) {
    if (!is_ours(descriptor)) {
        return REAL(recvmmsg)(descriptor, headers, count, flags, timeout);
    }
    return receive_piece(descriptor, *headers) ? 1 : -1;
}

}  // extern "C"

}  // namespace hnbgw::sctp_shim
