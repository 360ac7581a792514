#pragma once

#include <gtest/gtest.h>
#include <sched.h>

#include <cstdlib>
#include <map>

#include "cplane/runtime/event_loop.hpp"
#include "cplane/sctp/kernel/kernel_stack.hpp"
#include "cplane/sctp/transport.hpp"
#include "tests/cplane/sctp/hand_clock.hpp"

namespace hnbgw::sctp::test {

inline Endpoint at(std::initializer_list<std::string_view> addresses, std::uint16_t port = 0) {
    Endpoint endpoint{.port = port};
    for (const std::string_view address : addresses) {
        endpoint.addresses.push_back(IpAddress::parse(address).value());
    }
    return endpoint;
}

inline Bytes pattern(std::size_t size, unsigned seed = 0) {
    Bytes octets(size);
    for (std::size_t index = 0; index < size; ++index) {
        octets[index] = static_cast<std::uint8_t>(seed + index + index / 251);
    }
    return octets;
}

struct Recorder : Handler {
    struct Message {
        AssociationId association;
        std::uint32_t ppid;
        Bytes octets;
    };

    void on_up(AssociationId association, const Endpoint& peer) override {
        peers[association] = peer;
        last = association;
    }
    void on_addresses(AssociationId association, const Endpoint& peer) override { peers[association] = peer; }
    void on_message(AssociationId association, std::uint32_t ppid, ByteView message) override {
        messages.push_back({association, ppid, to_bytes(message)});
        after_message();
    }
    void on_oversized(AssociationId, std::uint32_t ppid) override { oversized.push_back(ppid); }
    void on_restart(AssociationId association, const Endpoint&) override { restarted.push_back(association); }
    void on_down(AssociationId association, std::string_view reason) override { down[association] = reason; }

    std::map<AssociationId, Endpoint> peers;
    AssociationId last;
    std::vector<Message> messages;
    std::function<void()> after_message = [] {};
    std::vector<std::uint32_t> oversized;
    std::vector<AssociationId> restarted;
    std::map<AssociationId, std::string> down;
};

/// Runs commands of ip(8), one a line, in the test's namespace.
inline void ip(const std::string& commands) {
    const std::string script = fmt::format("echo '{}' | PATH=$PATH:/usr/sbin:/sbin ip -batch -", commands);
    ASSERT_EQ(std::system(script.c_str()), 0) << commands;
}

/// A server and a client in a network namespace of their own. The parameter asks for UDP encapsulation;
/// without it they use the kernel's SCTP if there is one, and otherwise usrsctp over raw IP.
class Sctp : public testing::TestWithParam<bool> {
protected:
    static constexpr std::uint16_t port = 29169;

    void SetUp() override {
        if (unshare(CLONE_NEWNET) != 0) {
            GTEST_SKIP() << "a network namespace needs root; try unshare -r";
        }
        ip("link set lo up");
        clock.emplace().sleeps = on_kernel();
        server = open(9899);
        client = open(9900);
    }

    std::unique_ptr<Transport> open(std::uint16_t udp_port) { return open(loop, udp_port); }
    static std::unique_ptr<Transport> open(EventLoop& on, std::uint16_t udp_port, Settings settings = {}) {
        settings.udp_port = GetParam() ? std::optional(udp_port) : std::nullopt;
        return open_transport(on, settings).value();
    }

    [[nodiscard]] static bool on_kernel() { return !GetParam() && kernel_has_sctp(); }

    /// A `patience` under 40 s tells an ABORT from retransmissions that have run out.
    [[nodiscard]] bool run_until(const std::function<bool()>& condition, Duration patience = 60s) {
        const TimePoint deadline = Clock::now() + patience;
        while (!condition() && Clock::now() < deadline) {
            loop.run_once(10ms);
        }
        return condition();
    }

    /// Long enough for what is on its way over loopback to arrive.
    void settle() {
        for (int turn = 0; turn < 20; ++turn) {
            loop.run_once(1ms);
        }
    }

    /// Returns the client's identifier. The server's is `at_server.last`.
    AssociationId associate(const Endpoint& local = {}, const Endpoint& remote = at({"127.0.0.1"}, port)) {
        const std::size_t before = at_server.peers.size();
        const AssociationId id = client->connect(local, remote, {}, at_client).value();
        EXPECT_TRUE(
            run_until([&] { return at_client.peers.contains(id) && at_server.peers.size() > before; }));
        return id;
    }

    AssociationId listen_and_associate(const Limits& limits = {}) {
        EXPECT_TRUE(server->listen(at({"127.0.0.1"}, port), limits, at_server));
        return associate();
    }

    void expect_both_ways(AssociationId id) {
        at_server.messages.clear();
        at_client.messages.clear();
        client->send(id, ppid::hnbap, 0, pattern(40));
        ASSERT_TRUE(run_until([&] { return !at_server.messages.empty(); }));
        server->send(at_server.messages[0].association, ppid::rua, 0, pattern(50));
        ASSERT_TRUE(run_until([&] { return !at_client.messages.empty(); }));
        EXPECT_EQ(at_server.messages[0].ppid, ppid::hnbap);
        EXPECT_EQ(at_server.messages[0].octets, pattern(40));
        EXPECT_EQ(at_client.messages[0].ppid, ppid::rua);
        EXPECT_EQ(at_client.messages[0].octets, pattern(50));
    }

    std::optional<HandClock> clock;
    EventLoop loop;
    Recorder at_server;
    Recorder at_client;
    std::unique_ptr<Transport> server;
    std::unique_ptr<Transport> client;
};

}  // namespace hnbgw::sctp::test
