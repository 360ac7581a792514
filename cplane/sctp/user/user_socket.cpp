#include "cplane/sctp/user/user_socket.hpp"

#include <usrsctp.h>

#include <algorithm>
#include <cstring>

namespace hnbgw::sctp {
namespace {

constexpr Duration busy_tick = 50ms;
constexpr Duration idle_tick = 500ms;
constexpr Duration stay_busy = 3s;
constexpr int rest_per_work = 9;
/// For chunks. With the headers of SCTP, UDP and IPv6 it stays within the 1,280 octets of any IPv6 link.
constexpr std::uint32_t path_mtu = 1200;
/// A shorter message is delivered whole or not at all.
constexpr std::uint32_t partial_delivery_point = 64 * 1024;
/// usrsctp bounds only the octets that wait to be sent, and spends some hundreds more on each message.
constexpr std::uint32_t max_unsent_messages = 256;

template <typename Value>
bool set_library_option(struct socket* socket, int name, const Value& value, int level = IPPROTO_SCTP) {
    return usrsctp_setsockopt(socket, level, name, &value, sizeof value) == 0;
}

/// What an accepted socket does not inherit from its listener.
bool prepare(struct socket* socket) {
    return usrsctp_set_non_blocking(socket, 1) == 0 && set_library_option(socket, SCTP_NODELAY, 1);
}

Result<LibrarySocket> open_bound(sockaddr_conn local, const Settings& settings) {
    LibrarySocket owned(usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, nullptr, nullptr, 0, nullptr));
    struct socket* socket = owned.get();
    sctp_paddrparams path{};
    path.spp_flags = SPP_HB_ENABLE | SPP_PMTUD_DISABLE;
    path.spp_hbinterval = milliseconds(settings.heartbeat);
    path.spp_pathmtu = path_mtu;
    path.spp_pathmaxrxt = settings.max_retransmissions;
    const bool ready =
        socket != nullptr && prepare(socket) && set_library_option(socket, SCTP_RECVRCVINFO, 1) &&
        set_library_option(socket, SCTP_EVENT, sctp_event{SCTP_FUTURE_ASSOC, SCTP_ASSOC_CHANGE, 1}) &&
        set_library_option(socket, SCTP_EVENT,
                           sctp_event{SCTP_FUTURE_ASSOC, SCTP_PARTIAL_DELIVERY_EVENT, 1}) &&
        set_library_option(socket, SCTP_PARTIAL_DELIVERY_POINT, partial_delivery_point) &&
        set_library_option(socket, SCTP_PEER_ADDR_PARAMS, path) &&
        set_library_option(socket, SCTP_FRAGMENT_INTERLEAVE, 0) &&
        set_library_option(socket, SCTP_DELAYED_SACK, sctp_sack_info{0, 0, tuning::packets_per_sack}) &&
        set_library_option(socket, SCTP_ASSOCINFO,
                           sctp_assocparams{.sasoc_asocmaxrxt = settings.max_retransmissions}) &&
        set_library_option(socket, SCTP_RTOINFO,
                           sctp_rtoinfo{0, tuning::rto_initial, tuning::rto_max, tuning::rto_min}) &&
        set_library_option(socket, SCTP_INITMSG,
                           sctp_initmsg{tuning::outbound_streams, tuning::inbound_streams,
                                        tuning::init_attempts, tuning::init_timeout_max}) &&
        usrsctp_bind(socket, reinterpret_cast<sockaddr*>(&local), sizeof local) == 0;
    if (!ready) {
        return fail("usrsctp: {}", error_text(errno));
    }
    return owned;
}

struct Piece {
    ssize_t size;
    int flags;
    std::uint32_t ppid;
};

Piece receive(struct socket* socket, std::span<std::uint8_t> buffer, int flags) {
    sctp_rcvinfo info{};
    socklen_t info_size = sizeof info;
    unsigned info_type = 0;
    const ssize_t size = usrsctp_recvv(socket, buffer.data(), buffer.size(), nullptr, nullptr, &info,
                                       &info_size, &info_type, &flags);
    return {size, flags, ntohl(info.rcv_ppid)};
}

Received association_change(ByteView octets) {
    sctp_assoc_change change{};
    std::memcpy(&change, octets.data(), std::min(octets.size(), sizeof change));
    switch (change.sac_type == SCTP_ASSOC_CHANGE ? change.sac_state : 0) {
        case 0:
            return {.kind = Received::Kind::ignored};
        case SCTP_COMM_UP:
            return {.kind = Received::Kind::up};
        case SCTP_RESTART:
            return {.kind = Received::Kind::restart};
        case SCTP_SHUTDOWN_COMP:
            return empty_read(0);
        default:
            return empty_read(ECONNRESET);
    }
}

}  // namespace

void AbortiveClose::operator()(struct socket* socket) const {
    usrsctp_set_upcall(socket, nullptr, nullptr);
    set_library_option(socket, SO_LINGER, linger{1, 0}, SOL_SOCKET);
    usrsctp_close(socket);
}

Result<LibrarySocket> open_listener(std::uint16_t port, const Settings& settings) {
    auto socket = open_bound({AF_CONN, htons(port), nullptr}, settings);
    if (socket && usrsctp_listen(socket->get(), SOMAXCONN) != 0) {
        return fail("usrsctp: {}", error_text(errno));
    }
    return socket;
}

LibrarySocket accept_from(const LibrarySocket& listener) {
    LibrarySocket socket(usrsctp_accept(listener.get(), nullptr, nullptr));
    return socket && prepare(socket.get()) ? std::move(socket) : nullptr;
}

Result<LibrarySocket> open_connection(Slot slot, const Settings& settings) {
    sockaddr_conn both_ends{AF_CONN, htons(slot.port), Library::instance().address_of(slot)};
    auto socket = open_bound(both_ends, settings);
    if (socket &&
        usrsctp_connect(socket->get(), reinterpret_cast<sockaddr*>(&both_ends), sizeof both_ends) != 0 &&
        errno != EINPROGRESS) {
        return fail("usrsctp: {}", error_text(errno));
    }
    return socket;
}

void TimerDriver::wake() {
    // Timers count from the last run, so one that is started long after it would fire early.
    if (std::exchange(busy_until_, timers_.now() + stay_busy) <= timers_.now()) {
        tick();
    }
}

void TimerDriver::tick() {
    const TimePoint began = Clock::now();
    Library::instance().run_timers();
    const TimePoint ended = Clock::now();
    // With many associations on a slow machine, one run lasts until the next is due. Little else would be
    // done.
    const Duration least = timers_.now() < busy_until_ ? busy_tick : idle_tick;
    const Duration pause = std::clamp(rest_per_work * (ended - began), least, idle_tick);
    timers_.start(timer_, ended - timers_.now() + pause, [this] { tick(); });
}

UserSocket::UserSocket(TimerDriver& timer_driver, std::unique_ptr<Route> route, LibrarySocket socket)
    : timer_driver_(timer_driver), route_(std::move(route)), socket_(std::move(socket)) {
    route_->on_change = [this](bool new_address) {
        new_address_ |= new_address;
        on_ready();
    };
    // For the failures that a timer brings.
    usrsctp_set_upcall(
        socket_.get(), [](struct socket*, void* self, int) { static_cast<UserSocket*>(self)->on_ready(); },
        this);
}

Received UserSocket::read(std::span<std::uint8_t> buffer) {
    if (route_->overrun()) {
        return {.kind = Received::Kind::overrun};
    }
    if (std::exchange(new_address_, false)) {
        return {.kind = Received::Kind::addresses};
    }
    const Piece piece = receive(socket_.get(), buffer, 0);
    if (piece.size <= 0) {
        return empty_read(piece.size == 0 ? 0 : errno);
    }
    const auto length = static_cast<std::size_t>(piece.size);
    if ((piece.flags & MSG_NOTIFICATION) != 0) {
        return association_change(buffer.first(length));
    }
    read_of_message_ += length;
    const bool complete = (piece.flags & MSG_EOR) != 0;
    if (complete && std::exchange(read_of_message_, 0) >= partial_delivery_point && was_cut_short()) {
        return empty_read(ECONNRESET);
    }
    return {Received::Kind::data, length, complete, piece.ppid};
}

/// When an association ends in the middle of a message, usrsctp gives what it has as if that were all, and
/// only the next notification tells.
bool UserSocket::was_cut_short() const {
    std::uint16_t type = 0;
    const Piece next =
        receive(socket_.get(), {reinterpret_cast<std::uint8_t*>(&type), sizeof type}, MSG_PEEK);
    return next.size > 0 && (next.flags & MSG_NOTIFICATION) != 0 && type == SCTP_PARTIAL_DELIVERY_EVENT;
}

Written UserSocket::write(std::uint32_t ppid, std::uint16_t stream, ByteView message) {
    const std::uint32_t chunks = route_->chunks_sent();
    unsent_messages_ -= std::min(unsent_messages_, chunks - std::exchange(chunks_sent_, chunks));
    if (unsent_messages_ >= max_unsent_messages) {
        return Written::blocked;
    }
    timer_driver_.wake();
    sctp_sndinfo info{.snd_sid = stream, .snd_ppid = htonl(ppid)};
    const ssize_t sent = usrsctp_sendv(socket_.get(), message.data(), message.size(), nullptr, 0, &info,
                                       sizeof info, SCTP_SENDV_SNDINFO, 0);
    unsent_messages_ += sent < 0 ? 0 : 1;
    return write_outcome(sent < 0 ? errno : 0);
}

std::uint16_t UserSocket::outbound_streams() const {
    sctp_status status{};
    socklen_t size = sizeof status;
    usrsctp_getsockopt(socket_.get(), IPPROTO_SCTP, SCTP_STATUS, &status, &size);
    return status.sstat_outstrms;
}

void UserSocket::shut_down() {
    timer_driver_.wake();
    usrsctp_shutdown(socket_.get(), SHUT_WR);
}

}  // namespace hnbgw::sctp
