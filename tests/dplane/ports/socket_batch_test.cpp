#include "dplane/ports/socket/socket_batch.hpp"

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <poll.h>

#include "dplane/ports/socket/sockets.hpp"

namespace hnbgw::dplane {
namespace {

/// With io_uring, and without.
class Batch : public testing::TestWithParam<bool> {
protected:
    void SetUp() override {
        if (batch.uses_io_uring() != GetParam()) {
            ASSERT_TRUE(GetParam());
            GTEST_SKIP() << "io_uring is refused here";
        }
        for (unsigned at = 0; at < max_burst; ++at) {
            owned_.push_back(open_udp_socket({*IpAddress::parse("127.0.0.1"), 0}, UdpUse::one_call).value());
            sockets.push_back(owned_.back().get());
            socklen_t size = sizeof addresses[at];
            ASSERT_EQ(getsockname(sockets.back(), reinterpret_cast<sockaddr*>(&addresses[at]), &size), 0);
        }
    }

    /// Makes the message at a place: a text to send, or room for one.
    void put(unsigned at, std::string text, const sockaddr_in& peer = {}) {
        texts[at] = std::move(text);
        peers[at] = peer;
        parts_[at] = {texts[at].data(), texts[at].size()};
        messages[at].msg_hdr = {
            .msg_name = &peers[at], .msg_namelen = sizeof peer, .msg_iov = &parts_[at], .msg_iovlen = 1};
    }

    void await(unsigned socket) const {
        pollfd readable{sockets[socket], POLLIN, 0};
        ASSERT_EQ(poll(&readable, 1, 20'000), 1);
    }

    std::string read(unsigned socket) const {
        await(socket);
        std::string text(99, ' ');
        text.resize(std::max<ssize_t>(0, recv(sockets[socket], text.data(), text.size(), 0)));
        return text;
    }

    SocketBatch batch{GetParam()};
    std::vector<int> sockets;
    std::array<sockaddr_in, max_burst> addresses{};
    std::array<mmsghdr, max_burst> messages{};
    std::array<std::string, max_burst> texts;
    std::array<sockaddr_in, max_burst> peers{};

private:
    std::vector<FileDescriptor> owned_;
    std::array<iovec, max_burst> parts_{};
};

TEST_P(Batch, PassesFullBurstsRoundARingOfSockets) {
    for (unsigned round = 0; round < 5; ++round) {
        for (unsigned at = 0; at < max_burst; ++at) {
            put(at, std::to_string(at * round), addresses[(at + 1) % max_burst]);
        }
        ASSERT_EQ(batch.send(sockets, messages), max_burst);
        for (unsigned at = 0; at < max_burst; ++at) {
            put(at, std::string(9, ' '));
            await(at);
        }
        ASSERT_TRUE(batch.receive(sockets, messages).all());
        for (unsigned at = 0; at < max_burst; ++at) {
            const unsigned sender = (at + max_burst - 1) % max_burst;
            EXPECT_EQ(texts[at].substr(0, messages[at].msg_len), std::to_string(sender * round));
            EXPECT_EQ(peers[at].sin_port, addresses[sender].sin_port);
        }
    }
}

TEST_P(Batch, ARefusedMessageLeavesTheOthersInOrder) {
    const std::array from{sockets[1], sockets[1], sockets[1], sockets[2], -1, sockets[1]};
    for (unsigned at = 0; at < from.size(); ++at) {
        put(at, at == 1 ? std::string(70'000, 'x') : std::to_string(at), addresses[0]);
    }
    EXPECT_EQ(batch.send(from, messages), 4U);
    for (const char* expected : {"0", "2", "3", "5"}) {
        EXPECT_EQ(read(0), expected);
    }
}

TEST_P(Batch, AnEmptySocketIsPassedOverAndNotReadLater) {
    put(0, "too long", addresses[1]);
    put(1, "", addresses[2]);
    ASSERT_EQ(batch.send(std::span(sockets).first(2), messages), 2U);
    await(1);
    await(2);
    for (unsigned at = 0; at < 3; ++at) {
        put(at, "   ");
    }
    EXPECT_EQ(batch.receive(std::span(sockets).first(3), messages), SocketBatch::Successes(0b110));
    EXPECT_NE(messages[1].msg_hdr.msg_flags & MSG_TRUNC, 0);
    EXPECT_EQ(messages[2].msg_len, 0U);

    put(0, "late", addresses[0]);
    ASSERT_EQ(batch.send(std::span(sockets).first(1), messages), 1U);
    EXPECT_EQ(read(0), "late");
}

INSTANTIATE_TEST_SUITE_P(IoUring, Batch, testing::Bool());

}  // namespace
}  // namespace hnbgw::dplane
