#pragma once

#include <set>

#include "cplane/runtime/event_loop.hpp"
#include "cplane/sctp/user/packet.hpp"

namespace hnbgw::sctp {

/// The two addresses between which a packet travels.
struct Hop {
    IpAddress local;
    IpAddress remote;
    std::uint16_t udp_port = 0;  ///< The peer's, under encapsulation
    unsigned interface = 0;      ///< Where the packet came in; a link-local address needs it

    [[nodiscard]] bool on_loopback() const { return interface == 1; }
};

/// Carries SCTP packets of both IP families, as protocol 132 or inside UDP (RFC 6951).
class Wire {
public:
    using Receiver = std::function<void(const Hop&, Packet)>;

    Wire(EventLoop& loop, Receiver receiver) : loop_(loop), receiver_(std::move(receiver)) {}
    Wire(const Wire&) = delete;
    Wire& operator=(const Wire&) = delete;
    ~Wire();

    [[nodiscard]] Result<> open(std::optional<std::uint16_t> udp_port, std::uint8_t dscp);
    [[nodiscard]] bool encapsulated() const { return encapsulated_; }
    /// A raw socket hears all SCTP of its namespace. This adds ports to those that the kernel passes on.
    void admit_ports(std::uint16_t first, std::uint16_t last);
    /// What the kernel does not take is lost, and SCTP sends it again.
    void send(const Hop& hop, ByteView packet) const;
    /// Packets that found the sockets' buffers full.
    [[nodiscard]] std::uint64_t dropped() const;

private:
    [[nodiscard]] Result<> open_family(FileDescriptor& socket, bool v4, std::uint16_t udp_port);
    void attach_filters() const;
    [[nodiscard]] bool receive_one(const FileDescriptor& socket, bool v4);

    EventLoop& loop_;
    Receiver receiver_;
    bool encapsulated_ = false;
    FileDescriptor v4_;
    FileDescriptor v6_;
    std::set<std::pair<std::uint16_t, std::uint16_t>> port_ranges_;
    Bytes buffer_ = Bytes(64 * 1024);
};

/// The address from which the kernel would send to `remote`, if it has a route.
[[nodiscard]] std::optional<IpAddress> source_towards(const IpAddress& remote);
/// Fails as `bind` would, if the address is not this host's.
[[nodiscard]] Result<> check_local(const IpAddress& address);

}  // namespace hnbgw::sctp
