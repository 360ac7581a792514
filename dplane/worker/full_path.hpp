#pragma once

#include "dplane/worker/tunnel_relay.hpp"

namespace hnbgw::dplane {

/// Handles any frame, making every check. The fast path does the same for the commonest ones, only faster.
class FullPath {
public:
    explicit FullPath(Context& context) : context_(context), tunnels_(context) {}

    void take(PortIndex port, rte_mbuf* frame);
    void execute(const Command& command) { tunnels_.execute(command); }

private:
    void take_udp(PortIndex port, rte_mbuf* frame, const IpPacket& packet, AddressIndex local);

    Context& context_;
    TunnelRelay tunnels_;
};

/// The device or the kernel has found the checksum right.
[[nodiscard]] inline bool has_checked_ip(const rte_mbuf* frame) {
    return (frame->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_GOOD) != 0;
}
[[nodiscard]] inline bool has_checked_udp(const rte_mbuf* frame) {
    return (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_GOOD) != 0;
}

}  // namespace hnbgw::dplane
