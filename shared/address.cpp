#include "shared/address.hpp"

#include <arpa/inet.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>

#include "shared/text.hpp"

namespace hnbgw {

std::optional<IpAddress> IpAddress::from_octets(ByteView octets) {
    constexpr std::array<std::uint8_t, 12> mapped{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
    if (octets.size() == 16 && std::equal(mapped.begin(), mapped.end(), octets.begin())) {
        octets = octets.last(4);
    }
    if (octets.size() != 4 && octets.size() != 16) {
        return std::nullopt;
    }
    IpAddress address;
    address.family_ = octets.size() == 4 ? IpFamily::v4 : IpFamily::v6;
    std::copy(octets.begin(), octets.end(), address.octets_.begin());
    return address;
}

Result<IpAddress> IpAddress::parse(std::string_view text) {
    const std::string terminated = printable(text);
    std::array<std::uint8_t, 16> octets{};
    if (inet_pton(AF_INET, terminated.c_str(), octets.data()) == 1) {
        return *from_octets(ByteView(octets).first(4));
    }
    if (inet_pton(AF_INET6, terminated.c_str(), octets.data()) == 1) {
        return *from_octets(octets);
    }
    return fail("'{}' is not an IPv4 or IPv6 address", terminated);
}

bool IpAddress::is_loopback() const {
    return is_v4() ? octets_[0] == 127
                   : octets_ == decltype(octets_){0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
}

bool IpAddress::is_unicast() const {
    if (is_v4()) {
        return octets_[0] != 0 && (octets_[0] & 0xf0U) != 0xe0 && read_big_endian(octets()) != 0xffffffff;
    }
    return !is_unspecified() && octets_[0] != 0xff;
}

std::string describe(const IpAddress& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    inet_ntop(address.is_v4() ? AF_INET : AF_INET6, address.octets().data(), text.data(), text.size());
    return text.data();
}

Result<IpPrefix> IpPrefix::parse(std::string_view text) {
    const auto slash = text.find('/');
    const auto address = IpAddress::parse(text.substr(0, slash));
    if (!address) {
        return failure_of(address);
    }
    const std::uint32_t longest = address->is_v4() ? 32 : 128;
    const auto length =
        slash == std::string_view::npos ? longest : parse_number(text.substr(slash + 1), longest);
    if (!length) {
        return fail("'{}' needs a prefix length from 0 to {}", printable(text), longest);
    }
    return IpPrefix{*address, static_cast<std::uint8_t>(*length)};
}

bool IpPrefix::contains(const IpAddress& other) const {
    if (other.family() != address.family()) {
        return false;
    }
    const ByteView ours = address.octets();
    const ByteView theirs = other.octets();
    const unsigned whole = length / 8U;
    const unsigned rest = length % 8U;
    return std::equal(ours.begin(), ours.begin() + whole, theirs.begin()) &&
           (rest == 0 || (ours[whole] ^ theirs[whole]) >> (8 - rest) == 0);
}

std::string describe(const IpPrefix& prefix) {
    return fmt::format("{}/{}", prefix.address, prefix.length);
}

Result<SocketAddress> SocketAddress::parse(std::string_view text, std::optional<std::uint16_t> default_port) {
    std::string_view host = text;
    std::uint32_t port = default_port.value_or(0);
    const auto colon = text.rfind(':');
    if (colon != std::string_view::npos && (colon == text.find(':') || text[colon - 1] == ']')) {
        host = text.substr(0, colon);
        port = parse_number(text.substr(colon + 1), 65535).value_or(0);
    }
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    }
    const auto address = IpAddress::parse(host);
    if (!address) {
        return failure_of(address);
    }
    if (port == 0) {
        return fail("'{}' needs a port from 1 to 65535, as in 127.0.0.1:2905 or [::1]:2905", printable(text));
    }
    return SocketAddress{*address, static_cast<std::uint16_t>(port)};
}

std::optional<SocketAddress> SocketAddress::from_sockaddr(const sockaddr& native) {
    if (native.sa_family == AF_INET) {
        const auto& v4 = reinterpret_cast<const sockaddr_in&>(native);
        const ByteView octets(reinterpret_cast<const std::uint8_t*>(&v4.sin_addr), 4);
        return SocketAddress{*IpAddress::from_octets(octets), ntohs(v4.sin_port)};
    }
    if (native.sa_family == AF_INET6) {
        const auto& v6 = reinterpret_cast<const sockaddr_in6&>(native);
        return SocketAddress{*IpAddress::from_octets(v6.sin6_addr.s6_addr), ntohs(v6.sin6_port)};
    }
    return std::nullopt;
}

unsigned SocketAddress::to_sockaddr(sockaddr_storage& native) const {
    native = {};
    if (address.is_v4()) {
        sockaddr_in v4{};
        v4.sin_family = AF_INET;
        v4.sin_port = htons(port);
        std::memcpy(&v4.sin_addr, address.octets().data(), sizeof v4.sin_addr);
        std::memcpy(&native, &v4, sizeof v4);
        return sizeof v4;
    }
    sockaddr_in6 v6{};
    v6.sin6_family = AF_INET6;
    v6.sin6_port = htons(port);
    std::memcpy(&v6.sin6_addr, address.octets().data(), sizeof v6.sin6_addr);
    std::memcpy(&native, &v6, sizeof v6);
    return sizeof v6;
}

std::string describe(const SocketAddress& address) {
    return address.address.is_v4() ? fmt::format("{}:{}", address.address, address.port)
                                   : fmt::format("[{}]:{}", address.address, address.port);
}

Result<MacAddress> MacAddress::parse(std::string_view text) {
    MacAddress address;
    const auto parts = split(text, ":-");
    bool valid = parts.size() == address.octets.size();
    for (std::size_t at = 0; valid && at < parts.size(); ++at) {
        const auto octet = parse_number(parts[at], 0xff, 16);
        valid = octet.has_value();
        address.octets[at] = static_cast<std::uint8_t>(octet.value_or(0));
    }
    if (!valid) {
        return fail("'{}' is not a MAC address such as 02:00:00:00:00:01", printable(text));
    }
    return address;
}

std::string describe(const MacAddress& address) {
    return fmt::format("{:02x}", fmt::join(address.octets, ":"));
}

}  // namespace hnbgw
