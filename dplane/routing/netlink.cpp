#include "dplane/routing/netlink.hpp"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace hnbgw::dplane {
namespace {

int call_handler(const nlmsghdr* message, void* handler) {
    if (const auto& function = *static_cast<const Netlink::Handler*>(handler)) {
        function(*message);
    }
    return MNL_CB_OK;
}

}  // namespace

std::uint8_t native_family(IpFamily family) {
    return family == IpFamily::v4 ? AF_INET : AF_INET6;
}

void NetlinkRequest::start(std::uint16_t type, std::uint16_t flags, const void* header, std::size_t size) {
    nlmsghdr* message = mnl_nlmsg_put_header(buffer_.data());
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    std::memcpy(mnl_nlmsg_put_extra_header(message, size), header, size);
}

void NetlinkRequest::put(std::uint16_t type, ByteView value) {
    mnl_attr_put(message(), type, value.size(), value.data());
}

void NetlinkRequest::nest(std::uint16_t type, const std::function<void()>& fill) {
    nlattr* outer = mnl_attr_nest_start(message(), type);
    fill();
    mnl_attr_nest_end(message(), outer);
}

NetlinkAttributes::NetlinkAttributes(const nlmsghdr& message, std::size_t header_size)
    : all_(static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload_offset(&message, header_size)),
           static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload_tail(&message))) {}

ByteView NetlinkAttributes::get(std::uint16_t type) const {
    const std::uint8_t* end = all_.data() + all_.size();
    for (const auto* attribute = reinterpret_cast<const nlattr*>(all_.data());
         mnl_attr_ok(attribute, static_cast<int>(end - reinterpret_cast<const std::uint8_t*>(attribute)));
         attribute = mnl_attr_next(attribute)) {
        if (mnl_attr_get_type(attribute) == type) {
            return {static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute)),
                    mnl_attr_get_payload_len(attribute)};
        }
    }
    return {};
}

std::optional<std::uint32_t> NetlinkAttributes::number(std::uint16_t type) const {
    const ByteView octets = get(type);
    std::uint32_t value = 0;
    if (octets.size() != sizeof value) {
        return std::nullopt;
    }
    std::memcpy(&value, octets.data(), sizeof value);
    return value;
}

std::optional<IpAddress> NetlinkAttributes::address(std::uint16_t type) const {
    return IpAddress::from_octets(get(type));
}

std::optional<MacAddress> NetlinkAttributes::mac(std::uint16_t type) const {
    const ByteView octets = get(type);
    MacAddress address;
    if (octets.size() != address.octets.size()) {
        return std::nullopt;
    }
    std::copy(octets.begin(), octets.end(), address.octets.begin());
    return address;
}

Result<Netlink> Netlink::open(std::initializer_list<int> groups) {
    Netlink netlink;
    netlink.socket_.reset(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (!netlink.socket_ || mnl_socket_bind(netlink.socket_.get(), 0, MNL_SOCKET_AUTOPID) != 0) {
        return fail("cannot open a netlink socket: {}. Allow the address family AF_NETLINK",
                    std::strerror(errno));
    }
    for (int group : groups) {
        // An older kernel lacks some groups, and with them the things that they report.
        mnl_socket_setsockopt(netlink.socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof group);
    }
    return netlink;
}

std::error_code Netlink::ask(NetlinkRequest& request, const Handler& on_answer) {
    nlmsghdr* message = request.message();
    message->nlmsg_seq = ++sequence_;
    if (mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) {
        return {errno, std::generic_category()};
    }
    int status = MNL_CB_OK;
    while (status == MNL_CB_OK) {
        const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
        if (size < 0) {
            return {errno, std::generic_category()};
        }
        if (reinterpret_cast<const nlmsghdr*>(buffer_.data())->nlmsg_seq == sequence_) {
            status = mnl_cb_run(buffer_.data(), size, 0, 0, call_handler, const_cast<Handler*>(&on_answer));
        }
    }
    return {status == MNL_CB_ERROR ? errno : 0, std::generic_category()};
}

bool Netlink::read_notifications(const Handler& on_notification) {
    constexpr unsigned most_at_once = 256;
    bool complete = true;
    for (unsigned i = 0; i < most_at_once; ++i) {
        const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
        if (size >= 0) {
            mnl_cb_run(buffer_.data(), size, 0, 0, call_handler, const_cast<Handler*>(&on_notification));
        } else if (errno == ENOBUFS) {
            complete = false;
        } else {
            break;
        }
    }
    return complete;
}

}  // namespace hnbgw::dplane
