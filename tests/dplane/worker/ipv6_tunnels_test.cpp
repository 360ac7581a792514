#include "dplane/worker/ipv6_tunnels.hpp"

#include "dplane/runtime/buffers.hpp"
#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {
namespace {

class Ipv6Tunnel : public TunnelRig {
protected:
    static constexpr std::size_t addresses_at = 22;
    static constexpr std::size_t udp_at = 54;
    static constexpr std::size_t checksum_at = 60;

    Ipv6Tunnel() {
        settings.error_indications_per_second = 0;
        state = {{ip("fd00:2::1"), 0xc0}, {cell}};
    }

    [[nodiscard]] static Bytes with_right_checksum(const Bytes& damaged) {
        const Bytes frame = replaced(damaged, checksum_at, {0, 0});
        const Bytes summed = Bytes{0, 17} + big_endian(frame.size() - udp_at, 2) +
                             Bytes(frame.begin() + addresses_at, frame.end());
        return replaced(frame, checksum_at, big_endian(internet_checksum(summed), 2));
    }

    /// Whether the fast path takes the frame. It is not sent.
    bool is_fast(const Bytes& frame) {
        rte_mbuf* const mbuf = plane().network().worker(0).allocate(frame.size());
        set_length(mbuf, frame.size());
        std::copy(frame.begin(), frame.end(), octets_of(mbuf).begin());
        const bool taken = relay_between_ipv6_peers(plane().worker(0).context(), 0, mbuf) != nullptr;
        EXPECT_TRUE(taken || to_bytes(octets_of(mbuf)) == frame);
        rte_pktmbuf_free(mbuf);
        return taken;
    }

    /// All that is sent for each frame, octet for octet, and what the bearer counts for it.
    std::vector<std::pair<std::vector<Bytes>, std::uint64_t>> outcomes(const std::vector<Bytes>& frames) {
        const auto counted = [&] {
            const TrafficCounters traffic = plane().traffic(flow);
            return traffic.uplink_bytes + (traffic.downlink_bytes << 32U);
        };
        std::vector<std::pair<std::vector<Bytes>, std::uint64_t>> all;
        for (const Bytes& frame : frames) {
            const std::uint64_t before = counted();
            inject(frame);
            std::vector<Bytes> sent = settle_frames();
            all.emplace_back(std::move(sent), counted() - before);
        }
        return all;
    }

    /// A tapped flow takes the full path.
    void expect_paths_to_agree(const std::vector<Bytes>& frames) {
        const auto fast = outcomes(frames);
        ASSERT_TRUE(plane().set_tap({.flows = {flow}}));
        ASSERT_FALSE(is_fast(frames.front()));
        const auto full = outcomes(frames);
        for (std::size_t i = 0; i < frames.size(); ++i) {
            EXPECT_EQ(fast[i], full[i]) << "frame " << i;
        }
    }

    const BearerEndpoint cell{ip("fd00:1::1"), 0xaa};
    const BearerEndpoint other_cell{ip("fd00:1::2"), 0xbb};
};

TEST_F(Ipv6Tunnel, TheFastAndTheFullPathAgreeOnEveryFlippedBit) {
    create();
    std::vector<Bytes> frames;
    for (const Bytes& good : {frame_of(uplink(cell)), frame_of(downlink())}) {
        ASSERT_TRUE(is_fast(good));
        for (std::size_t bit = 0; bit < 8 * 80; ++bit) {
            frames.push_back(replaced(good, bit / 8, big_endian(good[bit / 8] ^ 1U << bit % 8, 1)));
            frames.push_back(with_right_checksum(frames.back()));
        }
    }
    expect_paths_to_agree(frames);
}

TEST_F(Ipv6Tunnel, TheyAgreeOnEveryLengthAndClassOfService) {
    settings.dscp = DscpMode::by_class;
    state.qos.traffic_class = TrafficClass::streaming;
    create();
    std::vector<Bytes> frames;
    for (std::size_t size = 0; size < 1440; size += size < 256 ? 1 : 37) {
        Udp packet = uplink(cell, counting(size, size));
        packet.tos = size;
        const Bytes frame = frame_of(packet);
        frames.insert(frames.end(), {frame, frame + Bytes(2), Bytes(frame.begin(), frame.end() - 1)});
    }
    expect_paths_to_agree(frames);
}

TEST_F(Ipv6Tunnel, AChecksumThatComesToZeroIsSentAsAllOnes) {
    create();
    const Bytes with_zeros = frame_of(at_core(Bytes(4)));
    const Bytes content{0, 0, with_zeros[checksum_at], with_zeros[checksum_at + 1]};
    ASSERT_TRUE(is_fast(frame_of(uplink(cell, content))));
    inject(frame_of(uplink(cell, content)));
    const Bytes sent = settle_frames().at(0);
    EXPECT_EQ(read16(&sent[checksum_at]), 0xffff);
}

TEST_F(Ipv6Tunnel, TheDownlinkFollowsASwitchIntoEitherFamily) {
    create();
    for (const BearerEndpoint& next : {other_cell, target}) {
        const auto receivers = [&] {
            apply();
            std::vector<IpAddress> addresses;
            for (const Udp& packet : pass(downlink())) {
                addresses.push_back(packet.to.address);
            }
            return addresses;
        };
        state.target = CellLeg{next};
        state.downlink = Downlink::serving;
        EXPECT_EQ(receivers(), std::vector{cell.address});
        state.downlink = Downlink::both;
        EXPECT_EQ(receivers(), (std::vector{cell.address, next.address}));
        state.downlink = Downlink::target;
        EXPECT_EQ(receivers(), std::vector{next.address});
        EXPECT_EQ(is_fast(frame_of(downlink())), !next.address.is_v4());
    }
}

TEST_F(Ipv6Tunnel, MappedAddressesPassForNeitherTheGatewayNorAPeer) {
    create();
    const Bytes good = frame_of(uplink(cell));
    const auto mapped = [&](std::size_t at, std::string_view v4) {
        return with_right_checksum(replaced(good, at, Bytes(10) + hex("ffff") + hex(v4)));
    };
    EXPECT_EQ(fate_of_frame(mapped(addresses_at + 16, "0a000001")), "bad_ip_header");
    state.serving = {source};
    apply();
    EXPECT_EQ(fate_of_frame(mapped(addresses_at, "0a010001")), "bad_ip_header");
}

TEST_F(Ipv6Tunnel, APortThatFacesOnlyTheCoreTakesNoUplink) {
    settings.ports.push_back(settings.ports.front());
    settings.ports[1].faces = PortRole::core;
    settings.ports[1].addresses = {{ip("fd09::1"), 64}};
    settings.ports[1].gateways = {};
    settings.ports[1].neighbours = {{ip("fd09::fe"), router_mac}};
    create();
    Udp forged = uplink(cell);
    forged.to.address = ip("fd09::1");
    EXPECT_EQ(pass_frame(frame_of(forged), 0, 1), Packets{});
    EXPECT_EQ(count("wrong_side"), 1U);
}

TEST_F(Ipv6Tunnel, OnlyTheOwnerOfTheLineTakesTheFastPath) {
    use_two_workers();
    create();
    EXPECT_EQ(pass(uplink(cell), 1), Packets{at_core()});
    EXPECT_FALSE(is_fast(frame_of(uplink(cell))));
    EXPECT_EQ(pass(downlink(), 0), Packets{at_cell(cell)});
    EXPECT_TRUE(is_fast(frame_of(downlink())));
}

}  // namespace
}  // namespace hnbgw::dplane::test
