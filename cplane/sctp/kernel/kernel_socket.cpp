#include "cplane/sctp/kernel/kernel_socket.hpp"

#include <netinet/in.h>
#include <netinet/sctp.h>
#include <sys/epoll.h>

#include <algorithm>
#include <cstring>

#include "cplane/sctp/journal.hpp"

namespace hnbgw::sctp {
namespace {

/// Edge-triggered, so that a socket which is not being read does not spin the loop.
constexpr std::uint32_t read_events = EPOLLIN | EPOLLET;

Received read_notification(ByteView octets) {
    using Kind = Received::Kind;
    sctp_assoc_change change{};
    std::memcpy(&change, octets.data(), std::min(octets.size(), sizeof change));
    if (change.sac_type != SCTP_ASSOC_CHANGE) {
        return {.kind = change.sac_type == SCTP_PEER_ADDR_CHANGE ? Kind::addresses : Kind::ignored};
    }
    if (change.sac_state == SCTP_COMM_UP || change.sac_state == SCTP_RESTART) {
        return {.kind = change.sac_state == SCTP_COMM_UP ? Kind::up : Kind::restart};
    }
    return empty_read(change.sac_state == SCTP_SHUTDOWN_COMP ? 0 : ECONNRESET);
}

Received received_from(int flags, std::uint32_t ppid, ByteView octets) {
    if ((flags & MSG_NOTIFICATION) != 0) {
        return read_notification(octets);
    }
    return {Received::Kind::data, octets.size(), (flags & MSG_EOR) != 0, ntohl(ppid)};
}

/// Anybody can list any address in an INIT. It counts once it has answered a heartbeat, RFC 9260 5.4.
bool is_confirmed(int descriptor, const sockaddr* address, std::size_t length) {
    sctp_paddrinfo info{};
    std::memcpy(&info.spinfo_address, address, length);
    socklen_t size = sizeof info;
    return getsockopt(descriptor, IPPROTO_SCTP, SCTP_GET_PEER_ADDR_INFO, &info, &size) == 0 &&
           info.spinfo_state != SCTP_UNCONFIRMED;
}

}  // namespace

Result<std::unique_ptr<KeptSocket>> KernelSocket::adopt(EventLoop& loop,
                                                        checkpoint::KeptDescriptor descriptor) {
    const int number = descriptor.get();
    auto socket = std::make_unique<KernelSocket>(loop, std::move(descriptor));
    if (!loop.watch(number, read_events, [raw = socket.get()](std::uint32_t) { raw->on_ready(); })) {
        return fail("{}", error_text(errno));
    }
    return socket;
}

Received KernelSocket::read(std::span<std::uint8_t> buffer) {
    iovec piece{buffer.data(), buffer.size()};
    sctp_rcvinfo info{};
    socklen_t info_size = sizeof info;
    unsigned info_type = 0;
    int flags = 0;
    const int size =
        sctp_recvv(descriptor_.get(), &piece, 1, nullptr, nullptr, &info, &info_size, &info_type, &flags);
    return size <= 0 ? empty_read(size < 0 ? errno : 0)
                     : received_from(flags, info.rcv_ppid, buffer.first(size));
}

Received KernelSocket::read_into(mmsghdr& header) {
    int count = recvmmsg(descriptor_.get(), &header, 1, 0, nullptr);
    if (count < 0 && errno != EAGAIN && errno != EINTR) {
        // Unlike recvmsg, it reports an ABORT ahead of the messages that came before.
        deferred_error_ = errno;
        count = recvmmsg(descriptor_.get(), &header, 1, 0, nullptr);
    }
    if (header.msg_len == 0) {
        return empty_read(deferred_error_ != 0 ? deferred_error_ : count < 0 ? errno : 0);
    }
    const msghdr& read = header.msg_hdr;
    return interpret(read.msg_flags, {static_cast<std::uint8_t*>(read.msg_control), read.msg_controllen},
                     {static_cast<std::uint8_t*>(read.msg_iov->iov_base), header.msg_len});
}

/// SCTP_RCVINFO is the only control message that is asked for.
Received KernelSocket::interpret(int flags, ByteView control, ByteView octets) const {
    static_assert(sizeof Journal::Input::control >= CMSG_SPACE(sizeof(sctp_rcvinfo)));
    sctp_rcvinfo info{};
    if (control.size() >= CMSG_LEN(sizeof info)) {
        std::memcpy(&info, control.data() + CMSG_LEN(0), sizeof info);
    }
    return received_from(flags, info.rcv_ppid, octets);
}

Written KernelSocket::write(std::uint32_t ppid, std::uint16_t stream, ByteView message) {
    sctp_sndrcvinfo info{};
    info.sinfo_stream = stream;
    info.sinfo_ppid = htonl(ppid);
    const int sent = sctp_send(descriptor_.get(), message.data(), message.size(), &info, MSG_NOSIGNAL);
    return watch_for_room(write_outcome(sent < 0 ? errno : 0));
}

Written KernelSocket::write_batch(std::span<const Message> messages, std::span<mmsghdr> headers) {
    struct Parts {
        iovec octets;
        alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(sctp_sndinfo))> control;
    };
    std::array<Parts, Journal::batch> all;
    for (std::size_t at = 0; at < messages.size(); ++at) {
        const Message& message = messages[at];
        Parts& parts = all[at] = {{const_cast<std::uint8_t*>(message.octets.data()), message.octets.size()}};
        const cmsghdr control{CMSG_LEN(sizeof(sctp_sndinfo)), IPPROTO_SCTP, SCTP_SNDINFO};
        const sctp_sndinfo info{.snd_sid = message.stream, .snd_ppid = htonl(message.ppid)};
        std::memcpy(parts.control.data(), &control, sizeof control);
        std::memcpy(parts.control.data() + CMSG_LEN(0), &info, sizeof info);
        headers[at].msg_hdr = {.msg_iov = &parts.octets,
                               .msg_iovlen = 1,
                               .msg_control = parts.control.data(),
                               .msg_controllen = parts.control.size()};
    }
    const int sent = sendmmsg(descriptor_.get(), headers.data(), messages.size(), MSG_NOSIGNAL);
    return watch_for_room(write_outcome(sent < 0 ? errno : 0));
}

Written KernelSocket::watch_for_room(Written written) {
    if (blocked_ != (written == Written::blocked)) {
        blocked_ = !blocked_;
        loop_.rewatch(descriptor_.get(), blocked_ ? read_events | EPOLLOUT : read_events);
    }
    return written;
}

Endpoint KernelSocket::peer() const {
    sockaddr_storage native{};
    socklen_t size = sizeof native;
    if (getpeername(descriptor_.get(), reinterpret_cast<sockaddr*>(&native), &size) != 0) {
        return {};
    }
    const auto primary = SocketAddress::from_sockaddr(reinterpret_cast<sockaddr&>(native));
    sockaddr* packed = nullptr;
    const int count = primary ? sctp_getpaddrs(descriptor_.get(), 0, &packed) : 0;
    if (count <= 0) {
        return {};
    }
    Endpoint peer{.port = primary->port};
    const char* next = reinterpret_cast<const char*>(packed);
    for (int at = 0; at < count; ++at) {
        const auto* entry = reinterpret_cast<const sockaddr*>(next);
        const std::size_t length = entry->sa_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
        const auto address = SocketAddress::from_sockaddr(*entry);
        if (address && is_confirmed(descriptor_.get(), entry, length)) {
            peer.addresses.insert(address == primary ? peer.addresses.begin() : peer.addresses.end(),
                                  address->address);
        }
        next += length;
    }
    sctp_freepaddrs(packed);
    return peer;
}

std::uint16_t KernelSocket::outbound_streams() const {
    sctp_status status{};
    socklen_t size = sizeof status;
    getsockopt(descriptor_.get(), IPPROTO_SCTP, SCTP_STATUS, &status, &size);
    return status.sstat_outstrms;
}

void KernelSocket::shut_down() {
    shutdown(descriptor_.get(), SHUT_WR);
}

void KernelSocket::abort_on_close() {
    checkpoint::abort_on_close(descriptor_.get());
}

}  // namespace hnbgw::sctp
