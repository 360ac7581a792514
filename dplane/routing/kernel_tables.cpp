#include "dplane/routing/kernel_tables.hpp"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>
#include <netinet/icmp6.h>
#include <netinet/ip6.h>
#include <sys/socket.h>

#include "dplane/routing/netlink.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::dplane {
namespace {

std::optional<KernelRoute> read_route(const nlmsghdr& message, const IpAddress& peer) {
    const auto type = header_of<rtmsg>(message).rtm_type;
    if (type != RTN_UNICAST && type != RTN_LOCAL) {
        return std::nullopt;
    }
    const NetlinkAttributes attributes(message, sizeof(rtmsg));
    KernelRoute route{.interface = attributes.number(RTA_OIF).value_or(0),
                      .via = attributes.address(RTA_GATEWAY).value_or(peer),
                      .source = attributes.address(RTA_PREFSRC),
                      .mtu = NetlinkAttributes(attributes.get(RTA_METRICS)).number(RTAX_MTU).value_or(0),
                      .is_local = type == RTN_LOCAL};
    // An IPv4 route through an IPv6 router.
    if (const ByteView via = attributes.get(RTA_VIA); via.size() > sizeof(sa_family_t)) {
        route.via = IpAddress::from_octets(via.subspan(sizeof(sa_family_t))).value_or(route.via);
    }
    return route;
}

NeighbourState read_neighbour(const nlmsghdr& message) {
    constexpr unsigned usable = NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE;
    const unsigned state =
        message.nlmsg_type == RTM_DELNEIGH ? NUD_NONE : header_of<ndmsg>(message).ndm_state;
    return {.mac = (state & usable) != 0 ? NetlinkAttributes(message, sizeof(ndmsg)).mac(NDA_LLADDR)
                                         : std::nullopt,
            .lapsed = state == NUD_NONE || (state & (NUD_STALE | NUD_FAILED)) != 0};
}

NetlinkRequest neighbour_request(std::uint16_t type, std::uint16_t flags, const NeighbourKey& key,
                                 std::uint8_t neighbour_flags) {
    NetlinkRequest request(type, flags,
                           ndmsg{.ndm_family = native_family(key.address.family()),
                                 .ndm_ifindex = static_cast<int>(key.interface),
                                 .ndm_flags = neighbour_flags});
    request.put(NDA_DST, key.address.octets());
    return request;
}

/// Without CAP_NET_ADMIN, only a real packet makes the kernel resolve an address.
void send_to_discard_port(const NeighbourKey& key) {
    constexpr std::uint16_t discard_port = 9;  // RFC 863
    const FileDescriptor udp(socket(native_family(key.address.family()), SOCK_DGRAM | SOCK_CLOEXEC, 0));
    setsockopt(udp.get(), SOL_SOCKET, SO_BINDTOIFINDEX, &key.interface, sizeof key.interface);
    sockaddr_storage to{};
    const unsigned size = SocketAddress{key.address, discard_port}.to_sockaddr(to);
    sendto(udp.get(), nullptr, 0, MSG_DONTWAIT, reinterpret_cast<const sockaddr*>(&to), size);
}

void report_notification(const nlmsghdr& message, KernelObserver& observer) {
    if (message.nlmsg_type == RTM_NEWNEIGH || message.nlmsg_type == RTM_DELNEIGH) {
        const auto& header = header_of<ndmsg>(message);
        const auto address = NetlinkAttributes(message, sizeof header).address(NDA_DST);
        if (address && header.ndm_family != AF_BRIDGE && (header.ndm_flags & NTF_PROXY) == 0) {
            observer.on_neighbour({static_cast<unsigned>(header.ndm_ifindex), *address},
                                  read_neighbour(message));
        }
        return;
    }
    std::optional<IpPrefix> within;
    if (message.nlmsg_type == RTM_NEWROUTE || message.nlmsg_type == RTM_DELROUTE) {
        if (const auto address = NetlinkAttributes(message, sizeof(rtmsg)).address(RTA_DST)) {
            within = IpPrefix{*address, header_of<rtmsg>(message).rtm_dst_len};
        }
    }
    observer.on_routes_changed(within);
}

/// The kernel learns a path's MTU only for its own sockets, and then tells nobody. None without IPv6.
FileDescriptor listen_for_packet_too_big() {
    FileDescriptor icmp(socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6));
    icmp6_filter filter{};
    ICMP6_FILTER_SETBLOCKALL(&filter);
    ICMP6_FILTER_SETPASS(ICMP6_PACKET_TOO_BIG, &filter);
    setsockopt(icmp.get(), IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof filter);
    return icmp;
}

/// RFC 4443 3.2
void report_packets_too_big(int icmp, KernelObserver& observer) {
    constexpr unsigned most_at_once = 64;
    struct {
        icmp6_hdr header;
        ip6_hdr offender;
    } message{};
    for (unsigned i = 0; i < most_at_once && recv(icmp, &message, sizeof message, 0) == sizeof message; ++i) {
        const auto source = IpAddress::from_octets(message.offender.ip6_src.s6_addr);
        const auto peer = IpAddress::from_octets(message.offender.ip6_dst.s6_addr);
        if (message.header.icmp6_type == ICMP6_PACKET_TOO_BIG && source && peer) {
            observer.on_packet_too_big(*source, *peer, ntohl(message.header.icmp6_mtu));
        }
    }
}

class NetlinkTables final : public KernelTables {
public:
    explicit NetlinkTables(Netlink requests) : requests_(std::move(requests)) {}

    std::optional<KernelRoute> route(const RouteQuery& query) override {
        // Given an interface and no route, IPv4 takes the peer to be on the link, unless asked for the match.
        if (query.interface != 0 && !ask_route(query, RTM_F_FIB_MATCH)) {
            return std::nullopt;
        }
        return ask_route(query, 0);
    }

    NeighbourState neighbour(const NeighbourKey& key) override {
        NeighbourState state;
        auto request = neighbour_request(RTM_GETNEIGH, 0, key, 0);
        requests_.ask(request, [&](const nlmsghdr& answer) { state = read_neighbour(answer); });
        return state;
    }

    void solicit(const NeighbourKey& key) override {
        auto request = neighbour_request(RTM_NEWNEIGH, NLM_F_CREATE, key, NTF_USE);
        if (requests_.ask(request) == std::errc::operation_not_permitted) {
            send_to_discard_port(key);
        }
    }

    Result<std::vector<int>> watch() override {
        // IPv4 routes vanish without notice of their own when their link or address does.
        auto news = Netlink::open({RTNLGRP_NEIGH, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_RULE,
                                   RTNLGRP_IPV6_RULE, RTNLGRP_NEXTHOP, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR});
        if (!news) {
            return failure_of(news);
        }
        std::vector<int> descriptors{notifications_.emplace(std::move(*news)).descriptor()};
        too_big_ = listen_for_packet_too_big();
        if (too_big_) {
            descriptors.push_back(too_big_.get());
        }
        return descriptors;
    }

    void read_notifications(KernelObserver& observer) override {
        if (notifications_ && !notifications_->read_notifications(
                                  [&](const nlmsghdr& message) { report_notification(message, observer); })) {
            observer.on_notifications_lost();
        }
        if (too_big_) {
            report_packets_too_big(too_big_.get(), observer);
        }
    }

private:
    std::optional<KernelRoute> ask_route(const RouteQuery& query, unsigned flags) {
        const auto bits = static_cast<std::uint8_t>(8 * query.peer.octets().size());
        NetlinkRequest request(RTM_GETROUTE, 0,
                               rtmsg{.rtm_family = native_family(query.peer.family()),
                                     .rtm_dst_len = bits,
                                     .rtm_src_len = query.source ? bits : std::uint8_t{0},
                                     .rtm_flags = flags});
        request.put(RTA_DST, query.peer.octets());
        if (query.source) {
            request.put(RTA_SRC, query.source->octets());
        }
        if (query.interface != 0) {
            request.put_value(RTA_OIF, query.interface);
        }
        std::optional<KernelRoute> route;
        const std::error_code error =
            requests_.ask(request, [&](const nlmsghdr& answer) { route = read_route(answer, query.peer); });
        const bool refused = error == std::errc::invalid_argument || error == std::errc::host_unreachable ||
                             error == std::errc::permission_denied;
        return refused && query.interface == 0 ? KernelRoute{.via = query.peer} : route;
    }

    Netlink requests_;
    std::optional<Netlink> notifications_;
    FileDescriptor too_big_;
};

}  // namespace

Result<std::unique_ptr<KernelTables>> KernelTables::open() {
    auto requests = Netlink::open();
    if (!requests) {
        return failure_of(requests);
    }
    return std::make_unique<NetlinkTables>(std::move(*requests));
}

}  // namespace hnbgw::dplane
