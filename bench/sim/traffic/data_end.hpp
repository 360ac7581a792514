#pragma once

#include "bench/sim/traffic/media_host.hpp"
#include "bench/sim/traffic/stream.hpp"

namespace hnbgw::sim {

/// One end of a packet bearer: IPv4 and UDP packets in a GTP-U tunnel.
class DataEnd final : public BearerEnd {
public:
    /// The inner IPv4 and UDP headers, and the stamp.
    static constexpr std::size_t smallest_packet = 28 + Stamp::size;

    DataEnd(MediaHost& host, Side side, Stream& incoming, std::uint32_t site, std::size_t packet_size);
    ~DataEnd() override { host_.close_tunnel(teid_); }

    [[nodiscard]] BearerEndpoint local() const override { return {host_.address(), teid_.value}; }
    void send(const Stamp& stamp) override;

private:
    void on_packet(ByteView packet, const SocketAddress& from);

    MediaHost& host_;
    Side side_;
    std::size_t packet_size_;
    Teid teid_;
};

}  // namespace hnbgw::sim
