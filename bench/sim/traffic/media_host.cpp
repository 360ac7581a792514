#include "bench/sim/traffic/media_host.hpp"

#include "bench/packets/packets.hpp"

namespace hnbgw::sim {
namespace {

using packets::operator+;

constexpr std::uint16_t first_rtp_port = 40000;
constexpr unsigned rtp_port_pairs = 12000;

// TS 29.281 5.1 and 6.1
constexpr std::uint16_t gtpu_port = 2152;
constexpr std::size_t gtpu_header_size = 8;
constexpr std::size_t gtpu_options_size = 4;
constexpr std::uint8_t gtpu_version_1 = 0x30;
constexpr std::uint8_t gtpu_has_sequence = 0x02;
enum GtpuType : std::uint8_t { echo_request = 1, echo_response = 2, end_marker = 254, g_pdu = 255 };

}  // namespace

MediaHost::MediaHost(EventLoop& loop, const IpAddress& address, MediaCounters& counters)
    : loop_(loop),
      counters_(counters),
      random_(std::hash<IpAddress>{}(address)),
      gtpu_(
          loop, address, [] { return gtpu_port; }, 1, std::bind_front(&MediaHost::on_gtpu, this)) {}

std::unique_ptr<UdpSocket> MediaHost::open_rtp(UdpSocket::Handler handler) {
    const auto next_port = [this] { return first_rtp_port + 2 * (rtp_ports_taken_++ % rtp_port_pairs); };
    return std::make_unique<UdpSocket>(loop_, address(), next_port, rtp_port_pairs, std::move(handler));
}

Teid MediaHost::open_tunnel(UdpSocket::Handler handler) {
    Teid teid(draw());
    while (teid.value == 0 || tunnels_.contains(teid)) {
        ++teid.value;
    }
    tunnels_[teid] = std::move(handler);
    return teid;
}

void MediaHost::close_tunnel(Teid teid) {
    gtpu_.receive();
    tunnels_.erase(teid);
}

void MediaHost::send_in_tunnel(const Bytes& packet, const BearerEndpoint& to,
                               std::optional<std::uint16_t> sequence) {
    const Bytes options =
        sequence ? packets::big_endian(std::uint32_t{*sequence} << 16U, gtpu_options_size) : Bytes();
    const std::uint8_t flags = gtpu_version_1 | (sequence ? gtpu_has_sequence : 0);
    gtpu_.send(packets::gtpu_message(flags, g_pdu, to.association, options + packet),
               {to.address, gtpu_port});
}

/// Takes only the two headers that the simulator sends, since a relay has no reason to add to them.
void MediaHost::on_gtpu(ByteView datagram, const SocketAddress& from) {
    const std::size_t options =
        !datagram.empty() && (datagram[0] & gtpu_has_sequence) != 0 ? gtpu_options_size : 0;
    if (datagram.size() < gtpu_header_size + options ||
        (datagram[0] & ~gtpu_has_sequence) != gtpu_version_1 ||
        read_big_endian(datagram.subspan(2, 2)) != datagram.size() - gtpu_header_size) {
        ++counters_.stray_packets;
        return;
    }
    const auto tunnel = tunnels_.find(Teid(read_big_endian(datagram.subspan(4, 4))));
    if (datagram[1] == echo_request) {
        const Bytes with_recovery = to_bytes(datagram.subspan(gtpu_header_size, options)) + Bytes{14, 0};
        gtpu_.send(packets::gtpu_message(datagram[0], echo_response, 0, with_recovery), from);
    } else if (datagram[1] == g_pdu && tunnel != tunnels_.end()) {
        tunnel->second(datagram.subspan(gtpu_header_size + options), from);
    } else if (datagram[1] != end_marker) {
        ++counters_.stray_packets;
    }
}

}  // namespace hnbgw::sim
