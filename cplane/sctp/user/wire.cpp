#include "cplane/sctp/user/wire.hpp"

#include <linux/filter.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <sys/epoll.h>

#include <array>
#include <cstring>

#include "cplane/sctp/socket.hpp"

namespace hnbgw::sctp {
namespace {

constexpr int packets_per_turn = 64;
/// One socket serves every association, and has to hold a storm of them.
constexpr int socket_buffer_size = 16 << 20;
/// Keeps the filter within net.core.optmem_max. With more, it passes everything.
constexpr std::size_t max_filtered_ranges = 160;

struct alignas(cmsghdr) ControlBuffer {
    std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> octets{};
};

bool set_integer(const FileDescriptor& socket, int level, int name, int value) {
    return setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

bool bind_to(const FileDescriptor& socket, const SocketAddress& address) {
    sockaddr_storage native{};
    const unsigned length = address.to_sockaddr(native);
    return bind(socket.get(), reinterpret_cast<sockaddr*>(&native), length) == 0;
}

FileDescriptor datagram_socket(const IpAddress& address) {
    return FileDescriptor(::socket(address.is_v4() ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0));
}

msghdr message_header(sockaddr_storage& address, iovec& piece, ControlBuffer& control) {
    return {&address, sizeof address, &piece, 1, control.octets.data(), control.octets.size(), 0};
}

template <typename Info>
void put_control(msghdr& message, int level, int type, const Info& info) {
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_len = CMSG_LEN(sizeof info);
    header->cmsg_level = level;
    header->cmsg_type = type;
    std::memcpy(CMSG_DATA(header), &info, sizeof info);
    message.msg_controllen = CMSG_SPACE(sizeof info);
}

/// Fills in where the packet went. Returns false for broadcast and multicast.
bool read_destination(const cmsghdr& header, bool v4, Hop& hop) {
    if (v4) {
        in_pktinfo info{};
        std::memcpy(&info, CMSG_DATA(&header), sizeof info);
        hop.local = *IpAddress::from_octets({reinterpret_cast<const std::uint8_t*>(&info.ipi_addr), 4});
        hop.interface = info.ipi_ifindex;
        return info.ipi_addr.s_addr == info.ipi_spec_dst.s_addr;
    }
    in6_pktinfo info{};
    std::memcpy(&info, CMSG_DATA(&header), sizeof info);
    hop.local = *IpAddress::from_octets(info.ipi6_addr.s6_addr);
    hop.interface = info.ipi6_ifindex;
    return hop.local.is_unicast();
}

}  // namespace

Wire::~Wire() {
    loop_.unwatch(v4_.get());
    loop_.unwatch(v6_.get());
}

Result<> Wire::open(std::optional<std::uint16_t> udp_port, std::uint8_t dscp) {
    encapsulated_ = udp_port.has_value();
    Result<> opened = open_family(v4_, true, udp_port.value_or(0)).and_then([&] {
        return open_family(v6_, false, udp_port.value_or(0));
    });
    set_integer(v4_, IPPROTO_IP, IP_TOS, dscp << 2U);
    set_integer(v6_, IPPROTO_IPV6, IPV6_TCLASS, dscp << 2U);
    attach_filters();
    return opened;
}

Result<> Wire::open_family(FileDescriptor& socket, bool v4, std::uint16_t udp_port) {
    const int type = (encapsulated_ ? SOCK_DGRAM : SOCK_RAW) | SOCK_NONBLOCK | SOCK_CLOEXEC;
    socket = FileDescriptor(::socket(v4 ? AF_INET : AF_INET6, type, encapsulated_ ? 0 : IPPROTO_SCTP));
    if (!socket) {
        return !v4 && errno == EAFNOSUPPORT ? Result<>() : fail("no socket for SCTP: {}", error_text(errno));
    }
    for (const auto& [forced, plain] : {std::pair{SO_RCVBUFFORCE, SO_RCVBUF}, {SO_SNDBUFFORCE, SO_SNDBUF}}) {
        if (!set_integer(socket, SOL_SOCKET, forced, socket_buffer_size)) {
            set_integer(socket, SOL_SOCKET, plain, socket_buffer_size);
        }
    }
    if (v4) {
        set_integer(socket, IPPROTO_IP, IP_PKTINFO, 1);
        set_integer(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    } else {
        set_integer(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
        set_integer(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    }
    const IpAddress any = v4 ? IpAddress() : *IpAddress::from_octets(in6addr_any.s6_addr);
    if (encapsulated_ && !bind_to(socket, {any, udp_port})) {
        return fail("cannot use UDP port {} for SCTP: {}; choose another with sctp.udp_port", udp_port,
                    error_text(errno));
    }
    const auto on_readable = [this, &socket, v4](std::uint32_t) {
        for (int count = 0; count < packets_per_turn && receive_one(socket, v4); ++count) {
        }
    };
    return loop_.watch(socket.get(), EPOLLIN, on_readable) ? Result<>()
                                                           : fail("epoll: {}", error_text(errno));
}

void Wire::admit_ports(std::uint16_t first, std::uint16_t last) {
    if (port_ranges_.size() <= max_filtered_ranges && port_ranges_.emplace(first, last).second) {
        attach_filters();
    }
}

void Wire::attach_filters() const {
    if (encapsulated_) {
        return;
    }
    constexpr sock_filter pass = BPF_STMT(BPF_RET | BPF_K, ~0U);
    constexpr sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    constexpr sock_filter skip_ipv4_header = BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0);
    constexpr sock_filter skip_nothing = BPF_STMT(BPF_LDX | BPF_IMM, 0);
    constexpr sock_filter load_destination_port = BPF_STMT(BPF_LD | BPF_H | BPF_IND, 2);
    for (const FileDescriptor* socket : {&v4_, &v6_}) {
        std::vector<sock_filter> code{socket == &v4_ ? skip_ipv4_header : skip_nothing,
                                      load_destination_port};
        for (const auto& [first, last] : port_ranges_) {
            code.push_back(BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, first, 0, 2));
            code.push_back(BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, last, 1, 0));
            code.push_back(pass);
        }
        code.push_back(port_ranges_.size() > max_filtered_ranges ? pass : drop);
        const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
        if (setsockopt(socket->get(), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) != 0) {
            set_integer(*socket, SOL_SOCKET, SO_DETACH_FILTER, 0);
        }
    }
}

bool Wire::receive_one(const FileDescriptor& socket, bool v4) {
    sockaddr_storage native{};
    iovec piece{buffer_.data(), buffer_.size()};
    ControlBuffer control;
    msghdr message = message_header(native, piece, control);
    const ssize_t size = recvmsg(socket.get(), &message, 0);
    if (size < 0) {
        return false;
    }
    std::span<std::uint8_t> octets(buffer_.data(), size);
    if (v4 && !encapsulated_) {
        octets = octets.subspan(4 * (octets[0] & 0xfU));  // Only raw IPv4 comes with its header, checked.
    }
    const auto source = SocketAddress::from_sockaddr(reinterpret_cast<sockaddr&>(native));
    const cmsghdr* header = CMSG_FIRSTHDR(&message);
    auto packet = Packet::parse(octets);
    if (!source || !source->address.is_unicast() || header == nullptr || !packet) {
        return true;
    }
    Hop hop{.remote = source->address, .udp_port = source->port};
    // By default usrsctp leaves the checksum out on loopback, where nothing can spoil a packet.
    if (read_destination(*header, v4, hop) && packet->take_checksum(hop.on_loopback())) {
        receiver_(hop, *packet);
    }
    return true;
}

void Wire::send(const Hop& hop, ByteView packet) const {
    sockaddr_storage native{};
    iovec piece{const_cast<std::uint8_t*>(packet.data()), packet.size()};
    ControlBuffer control;
    msghdr message = message_header(native, piece, control);
    message.msg_namelen =
        SocketAddress{hop.remote, encapsulated_ ? hop.udp_port : std::uint16_t{0}}.to_sockaddr(native);
    if (hop.remote.is_v4()) {
        in_pktinfo info{};
        std::memcpy(&info.ipi_spec_dst, hop.local.octets().data(), sizeof info.ipi_spec_dst);
        put_control(message, IPPROTO_IP, IP_PKTINFO, info);
    } else {
        in6_pktinfo info{};
        std::memcpy(&info.ipi6_addr, hop.local.octets().data(), hop.local.octets().size());
        info.ipi6_ifindex = IN6_IS_ADDR_LINKLOCAL(&info.ipi6_addr) ? hop.interface : 0;
        put_control(message, IPPROTO_IPV6, IPV6_PKTINFO, info);
    }
    sendmsg((hop.remote.is_v4() ? v4_ : v6_).get(), &message, MSG_NOSIGNAL);
}

std::uint64_t Wire::dropped() const {
    std::uint64_t total = 0;
    for (const FileDescriptor* socket : {&v4_, &v6_}) {
        std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
        socklen_t size = sizeof memory;
        getsockopt(socket->get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
        total += memory[SK_MEMINFO_DROPS];
    }
    return total;
}

std::optional<IpAddress> source_towards(const IpAddress& remote) {
    const FileDescriptor socket = datagram_socket(remote);
    sockaddr_storage native{};
    auto* generic = reinterpret_cast<sockaddr*>(&native);
    socklen_t length = SocketAddress{remote, standard_udp_port}.to_sockaddr(native);
    if (connect(socket.get(), generic, length) != 0 || getsockname(socket.get(), generic, &length) != 0) {
        return std::nullopt;
    }
    const auto source = SocketAddress::from_sockaddr(*generic);
    return source ? std::optional(source->address) : std::nullopt;
}

Result<> check_local(const IpAddress& address) {
    const FileDescriptor socket = datagram_socket(address);
    return socket && bind_to(socket, {address, 0}) ? Result<>() : fail("{}", error_text(errno));
}

}  // namespace hnbgw::sctp
