#pragma once

#include <libmnl/libmnl.h>

#include <array>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <system_error>

#include "shared/address.hpp"

namespace hnbgw::dplane {

[[nodiscard]] std::uint8_t native_family(IpFamily family);

/// One rtnetlink request under construction.
class NetlinkRequest {
public:
    template <typename Header>
    NetlinkRequest(std::uint16_t type, std::uint16_t flags, const Header& header) {
        start(type, flags, &header, sizeof header);
    }

    void put(std::uint16_t type, ByteView value);
    void put_text(std::uint16_t type, const char* text) { mnl_attr_put_strz(message(), type, text); }
    template <typename Value>
    void put_value(std::uint16_t type, const Value& value) {
        mnl_attr_put(message(), type, sizeof value, &value);
    }
    /// Nests the attributes that `fill` puts.
    void nest(std::uint16_t type, const std::function<void()>& fill);

    [[nodiscard]] nlmsghdr* message() { return reinterpret_cast<nlmsghdr*>(buffer_.data()); }

private:
    void start(std::uint16_t type, std::uint16_t flags, const void* header, std::size_t size);

    alignas(nlmsghdr) std::array<char, 512> buffer_{};
};

/// The attributes that follow a message's fixed header, or those nested in another.
class NetlinkAttributes {
public:
    NetlinkAttributes(const nlmsghdr& message, std::size_t header_size);
    explicit NetlinkAttributes(ByteView nested) : all_(nested) {}

    /// Empty if absent.
    [[nodiscard]] ByteView get(std::uint16_t type) const;
    [[nodiscard]] std::optional<std::uint32_t> number(std::uint16_t type) const;
    [[nodiscard]] std::optional<IpAddress> address(std::uint16_t type) const;
    [[nodiscard]] std::optional<MacAddress> mac(std::uint16_t type) const;

private:
    ByteView all_;
};

template <typename Header>
[[nodiscard]] const Header& header_of(const nlmsghdr& message) {
    return *static_cast<const Header*>(mnl_nlmsg_get_payload(&message));
}

/// An rtnetlink socket. The kernel answers within the call that asks, so nothing here waits.
class Netlink {
public:
    using Handler = std::function<void(const nlmsghdr&)>;

    /// With groups (RTNLGRP_*), it is for `read_notifications` only.
    [[nodiscard]] static Result<Netlink> open(std::initializer_list<int> groups = {});

    std::error_code ask(NetlinkRequest& request, const Handler& on_answer = {});
    /// Handles a bounded number of notifications. False if the kernel has had to drop some.
    [[nodiscard]] bool read_notifications(const Handler& on_notification);
    [[nodiscard]] int descriptor() const { return mnl_socket_get_fd(socket_.get()); }

private:
    Netlink() = default;

    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_{nullptr, mnl_socket_close};
    Bytes buffer_ = Bytes(32768);
    unsigned sequence_ = 0;
};

}  // namespace hnbgw::dplane
