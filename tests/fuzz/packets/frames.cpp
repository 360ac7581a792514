// Whole Ethernet frames: the IP and UDP below every bearer, and what a port answers by itself.

#include <netinet/in.h>

#include "dplane/ports/checksums.hpp"
#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/packets/plane.hpp"

namespace hnbgw::fuzz {
namespace {

using wire::operator+;

enum Fixup : std::uint8_t { mend_length = 1, mend_checksums = 2, mend_all = 3 };

/// A Neighbour Advertisement is built in place, and has one option more than the question needs.
constexpr unsigned advertisement_growth = 8;

void mend_ip_length(Bytes& frame) {
    using namespace dplane;
    const bool is_v4 = read16(&frame[ethernet::type_at]) == ethernet::type_ipv4;
    write16(&frame[ethernet::header_size + (is_v4 ? ipv4::length_at : ipv6::length_at)],
            frame.size() - ethernet::header_size - (is_v4 ? 0 : ipv6::header_size));
}

void mend_ip_checksums(const dplane::IpPacket& packet) {
    const bool is_v4 = packet.source.is_v4();
    if (is_v4) {
        dplane::fill_ipv4_checksum(packet.header);
    }
    const std::size_t checksum_at = packet.is_udp ? dplane::udp::checksum_at : 2;
    if (packet.is_fragment || packet.payload.size() < checksum_at + 2) {
        return;
    }
    dplane::write16(&packet.payload[checksum_at], 0);
    const Bytes pseudo_header = to_bytes(packet.source.octets()) + to_bytes(packet.destination.octets()) +
                                wire::big_endian(packet.is_udp ? +IPPROTO_UDP : +IPPROTO_ICMPV6, 2) +
                                wire::big_endian(packet.payload.size(), 2);
    const Bytes covered = (packet.is_udp || !is_v4 ? pseudo_header : Bytes()) + to_bytes(packet.payload);
    dplane::write16(&packet.payload[checksum_at], wire::internet_checksum(covered));
}

void mend(Bytes& frame, std::uint8_t fixup) {
    if (frame.size() < dplane::ethernet::header_size + dplane::ipv4::header_size ||
        !dplane::carries_ip(frame)) {
        return;
    }
    if ((fixup & mend_length) != 0) {
        mend_ip_length(frame);
    }
    if (const auto packet = dplane::parse_ip(frame); packet && (fixup & mend_checksums) != 0) {
        mend_ip_checksums(*packet);
    }
}

void check_answer(Bytes frame) {
    if (!dplane::carries_ip(frame)) {
        return;
    }
    const auto packet = dplane::parse_ip(frame);
    require(packet && dplane::has_right_ip_checksum(*packet), "an answer is IP", to_hex(frame));
    require(
        packet->source.address() == wire::ip("10.0.0.1") || packet->source.address() == wire::ip("fd00::1"),
        "an answer comes from the gateway's address", to_hex(frame));
    require(!packet->is_udp || wire::read_frame(frame), "an answer has the right checksum", to_hex(frame));
}

void check_frames(ByteView input) {
    Plane& plane = Plane::shared();
    for (Input script(input); !script.empty();) {
        const std::uint8_t fixup = script.octet();
        Bytes frame = script.piece();
        mend(frame, fixup);
        constexpr std::size_t protocol_at = dplane::ethernet::header_size + dplane::ipv6::protocol_at;
        plane.slack =
            frame.size() > protocol_at && frame[protocol_at] == IPPROTO_ICMPV6 ? advertisement_growth : 0;
        plane.inject(frame, 0);
        for (const Bytes& answer : plane.settle()) {
            check_answer(answer);
        }
    }
    plane.slack = 0;
    plane.require_balance();
}

std::vector<Bytes> frame_seeds() {
    using wire::hex;
    const Bytes echo = hex("32010004 00000000 00070000");
    const wire::Udp v4{{wire::ip("10.0.0.2"), 2152}, {wire::ip("10.0.0.1"), 2152}, echo};
    const wire::Udp v6{{wire::ip("fd00::2"), 2152}, {wire::ip("fd00::1"), 2152}, echo};
    Bytes solicitation = ip_frame(v6, hex("87000000 00000000") + to_bytes(v6.to.address.octets()), {58});
    solicitation[dplane::ethernet::header_size + dplane::ipv6::hop_limit_at] = 255;
    const Bytes whole = udp_datagram(v4);
    const std::vector<std::vector<Bytes>> scripts{
        {frame_of(v4)},
        {frame_of(v6)},
        {ip_frame(v4, whole, {.options = hex("01010100")})},
        {ip_frame(v4, Bytes(whole.begin(), whole.begin() + 8), {.fragment = 0x2000}),
         ip_frame(v4, echo, {.fragment = 1})},
        {ip_frame(v6, hex("11000000 00000001") + udp_datagram(v6), {44})},
        {ip_frame(v4, hex("08000000 00010001 aa"), {1})},
        {ip_frame(v6, hex("80000000 00010001 aa"), {58})},
        {solicitation},
        {hex("ffffffffffff 020000000002 0806 0001 0800 06 04 0001 020000000002 0a000002 000000000000 "
             "0a000001")}};
    std::vector<Bytes> seeds;
    for (const std::vector<Bytes>& frames : scripts) {
        Bytes& seed = seeds.emplace_back();
        for (const Bytes& frame : frames) {
            append_step(seed, {mend_all}, frame);
        }
    }
    return seeds;
}

const Registration frames_target(
    {.name = "gtpu/frames", .run = check_frames, .seeds = frame_seeds, .longest_input = 1400});

}  // namespace
}  // namespace hnbgw::fuzz
