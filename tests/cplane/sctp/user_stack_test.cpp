#include <netinet/in.h>

#include <array>
#include <cstring>
#include <random>

#include "cplane/sctp/user/handshake_pacer.hpp"
#include "tests/cplane/sctp/fixture.hpp"

namespace hnbgw::sctp::test {
namespace {

/// From port 4000 to 29169, with initiate tag 01020304 and the address 127.0.0.9.
Bytes an_init() {
    Bytes octets =
        from_hex("0fa071f1 00000000 00000000 0100001c 01020304 00010000 000a000a 00000001 000500087f000009")
            .value();
    Packet::parse(octets)->set_checksum();
    return octets;
}

}  // namespace

/// A peer made of a bare UDP socket.
class BarePeer : public Sctp {
protected:
    void SetUp() override {
        Sctp::SetUp();
        if (!IsSkipped()) {
            socket_ = FileDescriptor(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0));
            ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
        }
    }

    void transmit(ByteView packet, std::uint32_t source = INADDR_LOOPBACK) const {
        sockaddr_storage to{};
        const unsigned length =
            SocketAddress{*IpAddress::parse("127.0.0.1"), standard_udp_port}.to_sockaddr(to);
        iovec piece{const_cast<std::uint8_t*>(packet.data()), packet.size()};
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> control{};
        msghdr message{&to, length, &piece, 1, control.data(), control.size(), 0};
        const cmsghdr header{CMSG_LEN(sizeof(in_pktinfo)), IPPROTO_IP, IP_PKTINFO};
        const in_pktinfo from{0, {htonl(source)}, {}};
        std::memcpy(control.data(), &header, sizeof header);
        std::memcpy(&control[CMSG_LEN(0)], &from, sizeof from);
        sendmsg(socket_.get(), &message, 0);
    }

    /// Sends many more INITs than a turn of the loop answers, no two alike, and then runs that turn.
    void flood_one_turn(bool forged) {
        Bytes init = an_init();
        Packet packet = *Packet::parse(init);
        for (int count = 0; count < 32; ++count) {
            packet.set_ports(1 + flooded % 30'000 + flooded / 30'000 * 35'000, port);  // Not the client's
            packet.set_checksum();
            transmit(init, forged ? 0x7f100000 + flooded : INADDR_LOOPBACK);
            ++flooded;
        }
        clock->await_delivery();
        loop.run_once(0s);
    }

    /// The type of the answer's first chunk.
    std::optional<Chunk> ask(ByteView packet) {
        transmit(packet);
        settle();
        Bytes answer(2000);
        answer.resize(std::max<ssize_t>(0, recv(socket_.get(), answer.data(), answer.size(), 0)));
        auto parsed = Packet::parse(answer);
        return parsed && parsed->take_checksum(false) ? std::optional(parsed->first_chunk()) : std::nullopt;
    }

    [[nodiscard]] unsigned count_answers() const {
        unsigned count = 0;
        for (char octet = 0; recv(socket_.get(), &octet, 1, 0) > 0;) {
            ++count;
        }
        return count;
    }

    unsigned flooded = 0;

private:
    FileDescriptor socket_;
};

INSTANTIATE_TEST_SUITE_P(Over, BarePeer, testing::Values(true), [](const auto&) { return "Udp"; });

TEST(SctpPacket, ChecksumIsCrc32c) {
    // RFC 3720 B.4 gives the CRC of 32 zero octets. Only a chunk length has to be there for parsing.
    Bytes octets(32);
    octets[15] = 4;
    Packet packet = Packet::parse(octets).value();
    octets[15] = 0;
    packet.set_checksum();
    EXPECT_EQ(to_hex(ByteView(octets).subspan(8, 4)), "aa36918a");
}

TEST(SctpPacket, SurvivesMutation) {
    std::mt19937 random(1);
    int parsed = 0;
    for (int round = 0; round < 20'000; ++round) {
        Bytes octets = an_init();
        octets[random() % octets.size()] = random() % 2 == 0 ? random() % 16 : random();
        octets = to_bytes(ByteView(octets).first(octets.size() - random() % 2 * (random() % octets.size())));
        if (const auto packet = Packet::parse(octets)) {
            ++parsed;
            EXPECT_LE(packet->listed_addresses(8).size(), 1U);
            EXPECT_FALSE(packet->first_tsn() && packet->probe_nonce());
            EXPECT_EQ(answer_out_of_the_blue(*packet).value_or(Bytes(16)).size(), 16U);
        }
    }
    EXPECT_GT(parsed, 5000);
}

TEST_P(BarePeer, OnlyARightChecksumIsAnswered) {
    Bytes spoilt = an_init();
    spoilt[9] ^= 1U;
    EXPECT_EQ(ask(spoilt), std::nullopt);
    EXPECT_EQ(ask(an_init()), Chunk::init_ack);
}

TEST_P(BarePeer, StrayPacketsAreAnsweredAsTheStandardSays) {
    // Their checksum is left at zero, which is accepted on loopback.
    const auto stray = [&](std::string_view chunk) {
        return ask(from_hex(fmt::format("0fa071f1 00000007 00000000 {}", chunk)).value());
    };
    EXPECT_EQ(stray("04000004"), Chunk::abort);
    EXPECT_EQ(stray("0a000004"), Chunk::abort);
    EXPECT_EQ(stray("08000004"), Chunk::shutdown_complete);
    EXPECT_EQ(stray("06000004"), std::nullopt);
    EXPECT_EQ(stray("0e000004"), std::nullopt);
}

TEST_P(BarePeer, AFloodOfInitsKeepsNobodyOut) {
    clock->turn = 2ms;  // The line then takes longer than a cell waits.
    const AssociationId before = associate();
    while (flooded < 33'000) {
        flood_one_turn(false);
    }
    expect_both_ways(before);
    const TimePoint began = Clock::now();
    expect_both_ways(associate());
    EXPECT_LT(Clock::now() - began, 1s);
    ASSERT_TRUE(run_until([&] { return server->counters().handshakes_forgotten > 0; }));
    expect_both_ways(associate());
    EXPECT_EQ(at_server.peers.size(), 3U);
}

TEST_P(BarePeer, AFloodFromForgedAddressesKeepsNobodyOutOnceItEnds) {
    clock->turn = 20ms;
    while (flooded < 2000) {
        flood_one_turn(true);
    }
    const TimePoint began = Clock::now();
    associate();
    EXPECT_LT(Clock::now() - began, 1s);
}

TEST_P(BarePeer, DuringAFloodOtherAddressesGetInAndHandshakesAreFinished) {
    clock->turn = 20ms;
    const AssociationId begun = client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value();
    while (flooded < 300) {
        flood_one_turn(false);
    }
    EXPECT_TRUE(at_client.peers.contains(begun));
    while (flooded < 2000) {
        flood_one_turn(false);
    }
    const AssociationId other =
        client->connect(at({"127.0.0.2"}), at({"127.0.0.1"}, port), {}, at_client).value();
    while (flooded < 2500) {
        flood_one_turn(false);
    }
    EXPECT_TRUE(at_client.peers.contains(other));
}

TEST_P(BarePeer, AStormOfHandshakesDelaysNeitherMessagesNorOtherAddresses) {
    const AssociationId running = associate();
    constexpr unsigned count = 200;
    Bytes init = an_init();
    for (unsigned sent = 0; sent < 2 * count; ++sent) {
        Packet packet = *Packet::parse(init);
        packet.set_ports(1 + sent / 2, port);
        packet.set_checksum();
        transmit(init);
    }
    client->send(running, 1, 0, pattern(5));
    const AssociationId other =
        client->connect(at({"127.0.0.2"}), at({"127.0.0.1"}, port), {}, at_client).value();
    ASSERT_TRUE(run_until([&] { return !at_server.messages.empty() && at_client.peers.contains(other); }));
    unsigned answers = count_answers();
    EXPECT_LT(answers, count / 2);
    EXPECT_TRUE(run_until([&] { return (answers += count_answers()) >= count; }));
    settle();
    EXPECT_LT(answers + count_answers(), count + count / 4) << "an INIT that is repeated while it waits";
}

TEST(HandshakePacer, WhenFullTheOldestMakeWayAndKnownPeersKeepTheirOrder) {
    Timers timers;
    std::vector<std::uint16_t> passed;
    HandshakePacer pacer(timers, [&](const Hop&, Packet packet) { passed.push_back(packet.source_port()); });
    Bytes octets = an_init();
    octets.resize(1 << 20);
    const auto arrive = [&](std::uint16_t source, bool known) {
        Packet packet = *Packet::parse(octets);
        packet.set_ports(source, 29169);
        pacer.pass({}, packet, known);
    };
    for (const std::uint16_t source : {100, 101, 102, 101}) {
        arrive(source, true);
    }
    for (std::uint16_t source = 1; source <= 40; ++source) {
        arrive(source, false);
    }
    timers.advance(1ms);
    EXPECT_EQ(pacer.dropped(), 11U);
    std::vector<std::uint16_t> expected{100, 101, 102};
    for (std::uint16_t source = 12; source <= 40; ++source) {
        expected.push_back(source);
    }
    EXPECT_EQ(passed, expected);
}

TEST(SctpChoice, RefusesSettingsThatCannotWork) {
    EventLoop loop;
    EXPECT_FALSE(open_transport(loop, {.stack = Stack::kernel, .udp_port = 9899}));
    EXPECT_FALSE(open_transport(loop, {.stack = kernel_has_sctp() ? Stack::user : Stack::kernel}));
}

TEST_P(BarePeer, AnOrdinaryUserGetsUdpEncapsulation) {
    server.reset();
    const bool dropped = seteuid(65534) == 0;
    const auto chosen = open_transport(loop, {});
    const auto second = open_transport(loop, {});
    if (!dropped) {
        GTEST_SKIP() << "there is no other user to become";
    }
    ASSERT_EQ(seteuid(0), 0);
    EXPECT_EQ(chosen.value()->name(), kernel_has_sctp() ? "kernel" : "usrsctp over UDP");
    EXPECT_EQ(second.has_value(), kernel_has_sctp()) << "port 9899 is taken";
}

}  // namespace hnbgw::sctp::test
