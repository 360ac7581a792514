#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "shared/bytes.hpp"
#include "shared/format.hpp"
#include "shared/result.hpp"

struct sockaddr;
struct sockaddr_storage;

namespace hnbgw {

enum class IpFamily : std::uint8_t { v4, v6 };

/// An IPv4 or IPv6 address. An IPv4-mapped one becomes IPv4, so that a host has one spelling.
class IpAddress {
public:
    /// 0.0.0.0
    constexpr IpAddress() = default;
    /// From 4 or 16 octets in network order.
    [[nodiscard]] static std::optional<IpAddress> from_octets(ByteView octets);
    [[nodiscard]] static Result<IpAddress> parse(std::string_view text);

    [[nodiscard]] IpFamily family() const { return family_; }
    [[nodiscard]] bool is_v4() const { return family_ == IpFamily::v4; }
    [[nodiscard]] ByteView octets() const { return {octets_.data(), is_v4() ? 4U : 16U}; }
    [[nodiscard]] bool is_unspecified() const { return octets_ == decltype(octets_){}; }
    [[nodiscard]] bool is_loopback() const;
    /// Neither unspecified, multicast nor broadcast.
    [[nodiscard]] bool is_unicast() const;

    friend bool operator==(const IpAddress&, const IpAddress&) = default;
    friend bool operator<(const IpAddress& a, const IpAddress& b) {
        return a.family_ != b.family_ ? a.family_ < b.family_ : a.octets_ < b.octets_;
    }

private:
    std::array<std::uint8_t, 16> octets_{};
    IpFamily family_ = IpFamily::v4;
};
[[nodiscard]] std::string describe(const IpAddress& address);

/// An address with a prefix length. The host bits are kept, so it also names an interface's address.
struct IpPrefix {
    IpAddress address;
    std::uint8_t length = 32;

    /// "10.0.0.1/24". A bare address is a prefix of one host.
    [[nodiscard]] static Result<IpPrefix> parse(std::string_view text);
    [[nodiscard]] bool contains(const IpAddress& other) const;
    friend bool operator==(const IpPrefix&, const IpPrefix&) = default;
};
[[nodiscard]] std::string describe(const IpPrefix& prefix);

struct SocketAddress {
    IpAddress address;
    std::uint16_t port = 0;

    /// "10.0.0.1:2905" or "[::1]:2905". The port may be left out if there is a default.
    [[nodiscard]] static Result<SocketAddress> parse(std::string_view text,
                                                     std::optional<std::uint16_t> default_port = {});
    [[nodiscard]] static std::optional<SocketAddress> from_sockaddr(const sockaddr& native);
    /// Returns the length of what it wrote.
    unsigned to_sockaddr(sockaddr_storage& native) const;
    friend bool operator==(const SocketAddress&, const SocketAddress&) = default;
};
[[nodiscard]] std::string describe(const SocketAddress& address);

struct MacAddress {
    std::array<std::uint8_t, 6> octets{};

    [[nodiscard]] static Result<MacAddress> parse(std::string_view text);
    friend bool operator==(const MacAddress&, const MacAddress&) = default;
};
[[nodiscard]] std::string describe(const MacAddress& address);

}  // namespace hnbgw

template <>
struct std::hash<hnbgw::IpAddress> {
    std::size_t operator()(const hnbgw::IpAddress& address) const noexcept {
        const hnbgw::ByteView octets = address.octets();
        return std::hash<std::string_view>{}({reinterpret_cast<const char*>(octets.data()), octets.size()});
    }
};
