#pragma once

#include "dplane/runtime/buffers.hpp"
#include "dplane/wire/checksum.hpp"
#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {

/// The IPv4 protocol, or the first IPv6 next header.
[[nodiscard]] inline std::uint8_t protocol_of(const IpPacket& packet) {
    return packet.header[packet.source.is_v4() ? ipv4::protocol_at : ipv6::protocol_at];
}

[[nodiscard]] OnesSum pseudo_header_sum(const IpPacket& packet, std::uint8_t protocol);
void fill_ipv4_checksum(Octets header);

/// For a frame of UDP straight after a plain IP header. The EtherType need not be set.
void fill_checksums(Octets frame);

/// Over veth the kernel leaves UDP, TCP and SCTP checksums to a device that is not there. Does what that
/// device would have done, and touches no other frame.
void finish_checksum(Octets frame);

}  // namespace hnbgw::dplane
