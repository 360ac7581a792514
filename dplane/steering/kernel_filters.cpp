#include "dplane/steering/kernel_filters.hpp"

#include <linux/if_packet.h>

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {
namespace {

constexpr auto in_ip_header = static_cast<std::uint32_t>(SKF_NET_OFF);
constexpr auto in_metadata = static_cast<std::uint32_t>(SKF_AD_OFF);

}  // namespace

// The lowest bit of a TEID is its direction, and that of a port tells RTCP from RTP.

std::vector<sock_filter> steer_gtpu_datagrams(unsigned workers) {
    return {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, gtpu::teid_at),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 1),
        BPF_STMT(BPF_ALU | BPF_MOD | BPF_K, workers),
        BPF_STMT(BPF_RET | BPF_A, 0),
    };
}

std::vector<sock_filter> steer_frames() {
    // A jump gives how many instructions to skip if equal, and if not. X becomes the offset of UDP.
    return {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, in_metadata + SKF_AD_PROTOCOL),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ethernet::type_ipv4, 0, 3),
        BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, in_ip_header),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, in_ip_header + ipv4::protocol_at),
        BPF_STMT(BPF_JMP | BPF_JA, 3),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ethernet::type_ipv6, 0, 8),
        BPF_STMT(BPF_LDX | BPF_IMM, ipv6::header_size),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, in_ip_header + ipv6::protocol_at),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, udp::protocol, 0, 5),
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, in_ip_header + udp::destination_at),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, gtpu::port, 0, 1),
        BPF_STMT(BPF_LD | BPF_W | BPF_IND, in_ip_header + udp::header_size + gtpu::teid_at),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 1),
        BPF_STMT(BPF_RET | BPF_A, 0),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
}

std::vector<sock_filter> accept_frames_for(const MacAddress& mac) {
    return {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, in_metadata + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 6, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OTHERHOST, 0, 4),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, read32(mac.octets.data()), 0, 3),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, read16(&mac.octets[4]), 0, 1),
        BPF_STMT(BPF_RET | BPF_K, ~0U),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
}

}  // namespace hnbgw::dplane
