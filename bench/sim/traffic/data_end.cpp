#include "bench/sim/traffic/data_end.hpp"

#include "bench/packets/packets.hpp"

namespace hnbgw::sim {
namespace {

constexpr std::size_t inner_headers_size = DataEnd::smallest_packet - Stamp::size;

/// Between documentation addresses (RFC 5737), to the discard port. These packets never leave their tunnels.
Bytes ip_packet(const Stamp& stamp, Side sender, std::size_t size) {
    static const SocketAddress phone{packets::ip("198.51.100.1"), 9};
    static const SocketAddress server{packets::ip("203.0.113.1"), 9};
    const packets::Udp udp{sender == Side::cell ? phone : server, sender == Side::cell ? server : phone,
                           stamp.payload(size - inner_headers_size)};
    return packets::ip_packet(udp, packets::udp_datagram(udp),
                              {.id = static_cast<std::uint16_t>(stamp.sequence), .hop_limit = 64});
}

}  // namespace

DataEnd::DataEnd(MediaHost& host, Side side, Stream& incoming, std::uint32_t site, std::size_t packet_size)
    : BearerEnd(incoming, site),
      host_(host),
      side_(side),
      packet_size_(packet_size),
      teid_(host.open_tunnel(std::bind_front(&DataEnd::on_packet, this))) {}

void DataEnd::send(const Stamp& stamp) {
    // Real cells number their packets and cores do not, so the gateway meets both headers.
    const auto number = side_ == Side::cell ? std::optional<std::uint16_t>(stamp.sequence) : std::nullopt;
    host_.send_in_tunnel(ip_packet(stamp, side_, packet_size_), remote_.value_or(BearerEndpoint()), number);
}

void DataEnd::on_packet(ByteView packet, const SocketAddress& from) {
    const auto stamp =
        packet.size() == packet_size_ ? Stamp::read(packet.subspan(inner_headers_size)) : std::nullopt;
    const Side sender = side_ == Side::cell ? Side::core : Side::cell;
    if (!stamp || ip_packet(*stamp, sender, packet_size_) != to_bytes(packet)) {
        count_corrupt();
    } else if (!remote_ || from.address != remote_->address) {
        count_misrouted();
    } else {
        accept(*stamp);
    }
}

}  // namespace hnbgw::sim
