#include "dplane/io/fragments.hpp"

#include <algorithm>
#include <random>

#include "tests/dplane/ports/frame_test.hpp"

namespace hnbgw::dplane::test {
namespace {

class Fragments : public FrameTest {
protected:
    void TearDown() override {
        reassembler.expire(now + 1h);
        EXPECT_EQ(counters.held.get(), 0);
        EXPECT_EQ(counters.of(Consumed::reassembled) + counters.of(Drop::reassembly_failed), added);
        FrameTest::TearDown();
    }

    std::vector<Bytes> cut(const Udp& packet, unsigned mtu = 1280) {
        std::vector<Bytes> pieces;
        const Frames made = fragmenter.cut(source.copy(frame_of(packet)), mtu + 14).value();
        for (rte_mbuf* piece : made) {
            pieces.push_back(contents(piece));
            EXPECT_LE(pieces.back().size(), mtu + 14);
        }
        return pieces;
    }

    std::optional<Bytes> add(const Bytes& piece) {
        ++added;
        rte_mbuf* whole = reassembler.add(source.copy(piece), now += 1us);
        return whole != nullptr ? std::optional(contents(whole)) : std::nullopt;
    }

    /// The packet, if the last piece and no other completes it.
    std::optional<Udp> add_all(const std::vector<Bytes>& pieces) {
        std::optional<Bytes> whole;
        for (const Bytes& piece : pieces) {
            EXPECT_FALSE(whole);
            whole = add(piece);
        }
        return whole ? std::optional(read_frame(*whole).value()) : std::nullopt;
    }

    static constexpr unsigned budget = 16;
    Counters counters;
    Fragmenter fragmenter{source};
    Reassembler reassembler{budget, source, counters};
    TimePoint now{1h};
    unsigned added = 0;
    std::mt19937 random{1};
};

TEST_F(Fragments, GoTogetherInAnyOrderAndWithPadding) {
    for (const std::size_t size : {1300, 2464, 2465, 9000}) {
        for (const Udp& packet : {v4_packet(size), v6_packet(size)}) {
            std::vector<Bytes> pieces = cut(packet);
            pieces.back().resize(pieces.back().size() + 5);
            std::shuffle(pieces.begin(), pieces.end(), random);
            EXPECT_EQ(add_all(pieces), packet);
        }
    }
}

TEST_F(Fragments, OfTwoDatagramsBetweenTheSameHostsDoNotMix) {
    for (const Udp& packet : {v4_packet(2000), v6_packet(2000)}) {
        const std::vector<Bytes> first = cut(packet);
        const std::vector<Bytes> second = cut(packet);
        EXPECT_FALSE(add_all({first[0], second[1]}));
    }
}

TEST_F(Fragments, ThatNeverCompleteGiveWayToNewOnes) {
    for (unsigned i = 0; i < 10 * budget; ++i) {
        EXPECT_FALSE(add(cut(v4_packet(2000))[0]));
        EXPECT_LE(counters.held.get(), budget);
    }
    EXPECT_EQ(add_all(cut(v6_packet(3000))), v6_packet(3000));
}

TEST_F(Fragments, ThatComeTooLateAreDropped) {
    const std::vector<Bytes> pieces = cut(v4_packet(2000));
    EXPECT_FALSE(add(pieces[0]));
    reassembler.expire(now += Reassembler::timeout + 1ms);
    EXPECT_TRUE(reassembler.empty());
    EXPECT_FALSE(add(pieces[1]));
}

TEST_F(Fragments, MoreThanEightAreRefused) {
    EXPECT_FALSE(add_all(cut(v4_packet(5000), 576)));
}

TEST_F(Fragments, AnAtomicOneIsItsOwnDatagram) {
    const Udp packet = v6_packet();
    const Bytes header = hex("11 00 0000 00000001");
    EXPECT_EQ(add_all({ip_frame(packet, header + udp_datagram(packet), {.protocol = 44})}), packet);
}

TEST_F(Fragments, WithRandomPlacesAndSizesLoseNoBuffer) {
    for (int i = 0; i < 5000; ++i) {
        const unsigned offset = random() % 16 == 0 ? random() % 8192 : random() % 4;
        const unsigned more = random() % 2;
        const Bytes content = counting(random() % 8 == 0 ? random() % 20 : 8 * (random() % 3));
        const auto v4_field = static_cast<std::uint16_t>(more << 13U | offset);
        const Bytes v6_header =
            hex("11 00") + big_endian(offset << 3U | more, 2) + big_endian(random() % 3, 4);
        add(random() % 2 == 0 ? ip_frame(v4_packet(), content, {.fragment = v4_field})
                              : ip_frame(v6_packet(), v6_header + content, {.protocol = 44}));
    }
    EXPECT_GT(counters.of(Consumed::reassembled), 100);
}

}  // namespace
}  // namespace hnbgw::dplane::test
