#pragma once

#include "bench/packets/packets.hpp"
#include "bench/sim/traffic/media_host.hpp"
#include "bench/sim/traffic/stream.hpp"

namespace hnbgw::sim {

/// One end of a packet bearer: IPv4 and UDP packets in a GTP-U tunnel.
class DataEnd final : public BearerEnd {
public:
    static constexpr std::size_t inner_headers_size = 28;  ///< IPv4 and UDP
    static constexpr std::size_t smallest_packet = inner_headers_size + Stamp::size;

    DataEnd(MediaHost& host, Side side, Stream& incoming, std::uint32_t site, std::size_t packet_size)
        : BearerEnd(incoming, site), host_(host), side_(side), packet_size_(packet_size) {}
    ~DataEnd() override { host_.close_tunnel(teid_); }

    [[nodiscard]] BearerEndpoint local() const override { return {host_.address(), teid_.value}; }
    void send(const Stamp& stamp) override {
        // Real cells number their packets and cores do not, so the gateway meets both headers.
        const auto number = side_ == Side::cell ? std::optional<std::uint16_t>(stamp.sequence) : std::nullopt;
        host_.send_in_tunnel(ip_packet(stamp, side_ == Side::cell), remote_.value_or(BearerEndpoint()),
                             number);
    }

private:
    /// Between documentation addresses (RFC 5737), to the discard port. These packets never leave their
    /// tunnels.
    [[nodiscard]] Bytes ip_packet(const Stamp& stamp, bool uplink) const {
        static const SocketAddress phone{packets::ip("198.51.100.1"), 9};
        static const SocketAddress server{packets::ip("203.0.113.1"), 9};
        const packets::Udp udp{uplink ? phone : server, uplink ? server : phone,
                               stamp.payload(packet_size_ - inner_headers_size)};
        return packets::ip_packet(udp, packets::udp_datagram(udp),
                                  {.id = static_cast<std::uint16_t>(stamp.sequence), .hop_limit = 64});
    }

    void on_packet(ByteView packet, const SocketAddress& from) {
        const auto stamp =
            packet.size() == packet_size_ ? Stamp::read(packet.subspan(inner_headers_size)) : std::nullopt;
        if (!stamp || ip_packet(*stamp, side_ == Side::core) != to_bytes(packet)) {
            count_corrupt();
        } else if (!remote_ || from.address != remote_->address) {
            count_misrouted();
        } else {
            accept(*stamp);
        }
    }

    MediaHost& host_;
    Side side_;
    std::size_t packet_size_;
    Teid teid_ = host_.open_tunnel(std::bind_front(&DataEnd::on_packet, this));
};

}  // namespace hnbgw::sim
