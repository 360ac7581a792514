#pragma once

#include <memory>
#include <random>
#include <unordered_map>

#include "bench/sim/traffic/counters.hpp"
#include "bench/sim/traffic/udp_socket.hpp"
#include "shared/flow.hpp"

namespace hnbgw::sim {

/// One IP address at which bearers end: a cell's, the core's or the macro network's.
class MediaHost {
public:
    MediaHost(EventLoop& loop, const IpAddress& address, MediaCounters& counters);

    [[nodiscard]] const IpAddress& address() const { return gtpu_.local().address; }
    /// The same numbers in every run.
    [[nodiscard]] std::uint32_t draw() { return random_(); }

    [[nodiscard]] std::unique_ptr<UdpSocket> open_rtp(UdpSocket::Handler handler);

    /// The handler gets the packets that the tunnel carries.
    [[nodiscard]] Teid open_tunnel(UdpSocket::Handler handler);
    void close_tunnel(Teid teid);
    void send_in_tunnel(const Bytes& packet, const BearerEndpoint& to, std::optional<std::uint16_t> sequence);

private:
    void on_gtpu(ByteView datagram, const SocketAddress& from);

    EventLoop& loop_;
    MediaCounters& counters_;
    std::mt19937 random_;
    UdpSocket gtpu_;
    std::unordered_map<Teid, UdpSocket::Handler> tunnels_;
    std::uint32_t rtp_ports_taken_ = 0;
};

}  // namespace hnbgw::sim
