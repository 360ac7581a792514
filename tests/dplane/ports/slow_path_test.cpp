#include <netinet/in.h>
#include <rte_net.h>

#include "dplane/ports/checksums.hpp"
#include "dplane/slow_path/kernel_queue.hpp"
#include "dplane/slow_path/responder.hpp"
#include "tests/dplane/ports/frame_test.hpp"

namespace hnbgw::dplane::test {
namespace {

class KernelBound : public FrameTest {
protected:
    void TearDown() override {
        while (!take().empty()) {
        }
        FrameTest::TearDown();
    }

    static Bytes frame_from(std::string_view host, std::uint8_t protocol) {
        return ip_frame({{ip(host)}, {ip("10.0.0.1")}}, counting(40), {.protocol = protocol});
    }

    bool offer(const Bytes& octets, bool known = false) {
        rte_mbuf* frame = source.copy(octets);
        const HostFrame what = HostFrame::of(octets_of(frame));
        const bool admitted =
            queue.push({frame, 0}, what.kind, {hash_address(0, what.source.octets()), known});
        rte_pktmbuf_free(admitted ? nullptr : frame);
        return admitted;
    }

    std::vector<Bytes> take() {
        std::array<QueuedFrame, 12> batch;
        std::vector<Bytes> frames;
        for (const QueuedFrame& queued : std::span(batch).first(queue.pop(batch))) {
            frames.push_back(contents(queued.frame));
        }
        return frames;
    }

    KernelQueue queue;
};

TEST_F(KernelBound, SignallingAndArpGoStraightPastAFloodFromManySources) {
    for (unsigned i = 0; i < 5000; ++i) {
        offer(
            frame_from(fmt::format("10.9.{}.{}", i / 256, i % 256), i % 2 == 0 ? IPPROTO_ICMP : IPPROTO_TCP));
    }
    EXPECT_FALSE(offer(frame_from("10.0.0.2", IPPROTO_ICMP)));

    const Bytes arp = counting(12) + hex("0806") + counting(28);
    const Bytes sctp = frame_from("10.0.0.2", IPPROTO_SCTP);
    const Bytes tunnelled = frame_of({{ip("fd00::2"), 5000}, {ip("fd00::1"), 9899}, counting(20)});
    EXPECT_TRUE(offer(arp) && offer(sctp) && offer(tunnelled));
    std::vector<Bytes> first = take();
    first.resize(3);
    EXPECT_EQ(first, (std::vector{arp, sctp, tunnelled}));
}

TEST_F(KernelBound, OneCellsFloodOfSctpLeavesRoomForTheOthers) {
    for (int round = 0; round < 50; ++round) {
        for (int i = 0; i < 400; ++i) {
            offer(frame_from("10.9.0.1", IPPROTO_SCTP));
        }
        EXPECT_FALSE(offer(frame_from("10.9.0.1", IPPROTO_SCTP)));
        EXPECT_TRUE(offer(frame_from("10.9.0.2", IPPROTO_SCTP)));
        take();
    }
}

TEST_F(KernelBound, AFloodOfSctpFromManySourcesLeavesRoomForKnownPeers) {
    for (unsigned i = 0; i < 1000; ++i) {
        offer(frame_from(fmt::format("10.9.{}.{}", i / 256, i % 256), IPPROTO_SCTP));
    }
    EXPECT_FALSE(offer(frame_from("10.0.0.2", IPPROTO_SCTP)));
    EXPECT_TRUE(offer(frame_from("10.0.0.2", IPPROTO_SCTP), true));
}

/// Empty if there is no answer.
Bytes answer_to(Bytes frame) {
    const std::array<IpPrefix, 2> own{{{ip("10.0.0.1"), 24}, {ip("fd00::1"), 64}}};
    const std::size_t size = frame.size();
    frame.resize(std::max(size, neighbour_advertisement_size));
    frame.resize(answer_in_place(Octets(frame).first(size), gateway_mac, own));
    return frame;
}

const Bytes arp_request =
    hex("ffffffffffff 020000000002 0806 0001 0800 06 04 0001 020000000002 0a000002 000000000000 0a000001");

/// From the router, with a right checksum.
Bytes icmp_frame(std::string_view from, std::string_view to, Bytes message) {
    const bool is_v4 = ip(from).is_v4();
    const Bytes pseudo_header = to_bytes(ip(from).octets()) + to_bytes(ip(to).octets()) +
                                big_endian(message.size(), 4) + big_endian(IPPROTO_ICMPV6, 4);
    write16(&message[2], internet_checksum(is_v4 ? message : pseudo_header + message));
    Bytes frame =
        ip_frame({{ip(from)}, {ip(to)}}, message, {.protocol = static_cast<std::uint8_t>(is_v4 ? 1 : 58)});
    if (!is_v4) {
        frame[ethernet::header_size + ipv6::hop_limit_at] = 255;
    }
    return frame;
}

Bytes solicitation(std::string_view from, std::string_view target) {
    return icmp_frame(from, "ff02::1:ff00:1", hex("8700 0000 00000000") + to_bytes(ip(target).octets()));
}

Bytes past_the_macs(const Bytes& frame) {
    return {frame.begin() + std::min<std::size_t>(frame.size(), 12), frame.end()};
}

TEST(Responder, AnswersArpForItsOwnAddressesOnly) {
    EXPECT_EQ(answer_to(arp_request), hex("020000000002 020000000001 0806 0001 0800 06 04 0002 020000000001 "
                                          "0a000001 020000000002 0a000002"));
    Bytes for_another = arp_request;
    for_another.back() = 9;
    EXPECT_EQ(answer_to(for_another), Bytes());
    EXPECT_EQ(answer_to(answer_to(arp_request)), Bytes());
}

TEST(Responder, AnswersSolicitationsAndDefendsItsAddress) {
    const Bytes target_and_mac = to_bytes(ip("fd00::1").octets()) + hex("0201 020000000001");
    EXPECT_EQ(past_the_macs(answer_to(solicitation("fd00::2", "fd00::1"))),
              past_the_macs(icmp_frame("fd00::1", "fd00::2", hex("8800 0000 60000000") + target_and_mac)));
    EXPECT_EQ(past_the_macs(answer_to(solicitation("::", "fd00::1"))),
              past_the_macs(icmp_frame("fd00::1", "ff02::1", hex("8800 0000 20000000") + target_and_mac)));
    EXPECT_EQ(answer_to(solicitation("fd00::2", "fd00::9")), Bytes());

    Bytes routed = solicitation("fd00::2", "fd00::1");
    --routed[ethernet::header_size + ipv6::hop_limit_at];
    EXPECT_EQ(answer_to(routed), Bytes());
}

TEST(Responder, AnswersNothingThatIsCutShortDamagedOrBroadcast) {
    const Bytes ping = icmp_frame("10.0.0.2", "10.0.0.1", hex("0800 0000 00010002 abcd"));
    for (const Bytes& whole : {arp_request, ping, solicitation("fd00::2", "fd00::1")}) {
        EXPECT_NE(answer_to(whole), Bytes());
        for (std::size_t size = 0; size < whole.size(); ++size) {
            EXPECT_EQ(answer_to({whole.begin(), whole.begin() + size}), Bytes());
        }
    }
    Bytes damaged = ping;
    ++damaged.back();
    EXPECT_EQ(answer_to(damaged), Bytes());
    EXPECT_EQ(answer_to(icmp_frame("10.0.0.2", "10.0.0.255", hex("0800 0000 00010002"))), Bytes());
}

using Checksums = FrameTest;

TEST_F(Checksums, AnUnfinishedOneIsFinishedAndAWrongOneStaysWrong) {
    for (const Udp& packet : {v4_packet(41), v6_packet(41)}) {
        // What a device is asked to finish is what veth delivers.
        rte_mbuf* offloaded = source.copy(frame_of(packet));
        const bool is_v4 = packet.to.address.is_v4();
        offloaded->l2_len = ethernet::header_size;
        offloaded->l3_len = is_v4 ? ipv4::header_size : ipv6::header_size;
        offloaded->ol_flags = RTE_MBUF_F_TX_UDP_CKSUM | (is_v4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
        rte_net_intel_cksum_prepare(offloaded);
        const Bytes requested = contents(offloaded);
        const std::size_t field = requested.size() - packet.payload.size() - 2;
        Bytes frame = frame_of(packet);
        std::copy_n(&requested[field], 2, &frame[field]);
        EXPECT_FALSE(read_frame(frame));
        finish_checksum(frame);
        EXPECT_EQ(frame, frame_of(packet));

        ++frame.back();
        finish_checksum(frame);
        EXPECT_FALSE(read_frame(frame));
    }
}

TEST_F(Checksums, SctpGetsItsCrc) {
    // RFC 3720 B.4 gives the CRC-32C of 32 zero octets.
    Bytes frame = ip_frame(v4_packet(), Bytes(32), {.protocol = IPPROTO_SCTP});
    finish_checksum(frame);
    EXPECT_EQ(frame,
              ip_frame(v4_packet(), Bytes(8) + hex("aa36918a") + Bytes(20), {.protocol = IPPROTO_SCTP}));
}

}  // namespace
}  // namespace hnbgw::dplane::test
