#include "dplane/io/fragments.hpp"

#include <netinet/ip.h>

#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/packets/plane.hpp"

namespace hnbgw::fuzz {
namespace {

enum FragmentFlag : std::uint8_t {
    datagram_mask = 0x03,
    is_ipv6 = 0x04,
    has_more = 0x08,
    has_options = 0x10,
    is_padded = 0x20,
    is_late = 0x40,
};

/// An octet's value follows from its datagram and its place, however the fragments overlap.
std::uint8_t content_at(unsigned datagram, std::size_t place) {
    return datagram * 64 + place % 61;
}

Bytes read_fragment(Input& script, std::uint8_t flags) {
    using wire::operator+;
    const std::uint8_t datagram = flags & datagram_mask;
    const unsigned offset = script.below(8192);
    Bytes content(script.below(1500));
    for (std::size_t at = 0; at < content.size(); ++at) {
        content[at] = content_at(datagram, 8 * offset + at);
    }
    const unsigned more = (flags & has_more) != 0 ? 1 : 0;
    const Bytes padding((flags & is_padded) != 0 ? 5 : 0);
    if ((flags & is_ipv6) != 0) {
        const wire::Udp ends{{wire::ip(fmt::format("fd00::{}", 4 + datagram))}, {wire::ip("fd00::1")}};
        const Bytes header = Bytes{IPPROTO_UDP, 0} + wire::big_endian(offset << 3U | more, 2) + Bytes(4);
        return ip_frame(ends, header + content, {IPPROTO_FRAGMENT}) + padding;
    }
    const wire::Udp ends{{wire::ip(fmt::format("10.0.0.{}", 4 + datagram))}, {wire::ip("10.0.0.1")}};
    const Bytes options((flags & has_options) != 0 ? 8 : 0, IPOPT_NOP);
    return ip_frame(ends, content, {IPPROTO_UDP, options, static_cast<std::uint16_t>(more << 13U | offset)}) +
           padding;
}

void check_datagram(dplane::Octets frame) {
    const auto packet = dplane::parse_ip(frame);
    require(packet && packet->is_udp && !packet->is_fragment && dplane::has_right_ip_checksum(*packet),
            "a reassembled datagram has a sound header", to_hex(frame));
    const unsigned datagram = packet->source.octets().back() & datagram_mask;
    for (std::size_t at = 0; at < packet->payload.size(); ++at) {
        require(packet->payload[at] == content_at(datagram, at), "each octet is in its place");
    }
}

void check_fragments(ByteView input) {
    constexpr unsigned budget = 16;
    Plane& plane = Plane::shared();
    dplane::Counters counters;
    dplane::Reassembler reassembler(budget, plane.spare_source(), counters);
    TimePoint now(1000s);
    std::uint64_t added = 0;
    for (Input script(input); !script.empty(); ++added) {
        const std::uint8_t flags = script.octet();
        const Bytes octets = read_fragment(script, flags);
        rte_mbuf* const fragment = plane.allocate_fenced(octets.size());
        dplane::set_length(fragment, octets.size());
        std::copy(octets.begin(), octets.end(), dplane::octets_of(fragment).begin());
        now += (flags & is_late) != 0 ? 600ms : 1ms;
        if (rte_mbuf* const whole = reassembler.add(fragment, now)) {
            check_datagram(dplane::octets_of(whole));
            rte_pktmbuf_free(whole);
        }
        require(counters.held.get() <= budget, "the budget holds");
    }
    reassembler.expire(now + 1h);
    require(reassembler.empty() &&
                counters.of(dplane::Consumed::reassembled) + counters.of(dplane::Drop::reassembly_failed) ==
                    added,
            "each fragment is counted once");
    plane.require_balance();
}

std::vector<Bytes> fragment_seeds() {
    std::vector<Bytes> seeds;
    for (const std::uint8_t kind : {0, +is_ipv6, +has_options}) {
        const std::uint8_t more = kind | has_more;
        seeds.push_back({more, 0, 0, 0, 16, kind, 0, 2, 0, 5});
        seeds.push_back({kind, 1, 0, 0, 9, more, 0, 0, 4, 0, more, 0, 128, 4, 0});
    }
    return seeds;
}

const Registration fragments_target(
    {.name = "reassembly/ip", .run = check_fragments, .seeds = fragment_seeds, .longest_input = 400});

}  // namespace
}  // namespace hnbgw::fuzz
