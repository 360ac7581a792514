#include <dlfcn.h>
#include <sys/resource.h>

#include "cplane/runtime/memory_reserve.hpp"
#include "tests/cplane/sctp/fixture.hpp"

namespace hnbgw::sctp::test {

INSTANTIATE_TEST_SUITE_P(Over, Sctp, testing::Bool(),
                         [](const auto& info) { return info.param ? "Udp" : "Ip"; });

TEST_P(Sctp, CarriesMessagesBothWays) {
    expect_both_ways(listen_and_associate());
}

TEST_P(Sctp, ReportsTruePeerAddresses) {
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    const AssociationId id = associate(at({"127.0.0.7"}, 4000), at({"127.0.0.1"}, port));
    EXPECT_EQ(at_server.peers[at_server.last], at({"127.0.0.7"}, 4000));
    EXPECT_EQ(at_client.peers[id], at({"127.0.0.1"}, port));
    expect_both_ways(id);
}

TEST_P(Sctp, WildcardOfIpv6TakesBothFamilies) {
    ASSERT_TRUE(server->listen(at({"::"}, port), {}, at_server));
    for (const std::string_view address : {"::1", "127.0.0.1"}) {
        expect_both_ways(associate(at({address}), at({address}, port)));
        EXPECT_EQ(at_server.peers[at_server.last].addresses, at({address}).addresses);
    }
}

TEST_P(Sctp, RefusesAddressesThatAreTakenOrForeign) {
    ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
    EXPECT_EQ(server->listen(at({"127.0.0.1"}, port), {}, at_server).error().message,
              "cannot listen for SCTP on 127.0.0.1:29169: Address already in use");
    EXPECT_FALSE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    EXPECT_EQ(client->listen(at({"127.0.0.1"}, port), {}, at_client).has_value(), GetParam());
    EXPECT_FALSE(server->listen(at({"2001:db8::1"}, port), {}, at_server));
    EXPECT_FALSE(client->connect({}, at({"0.0.0.0"}, port), {}, at_client));
    EXPECT_FALSE(client->connect({}, at({"127.0.0.1"}), {}, at_client));
}

TEST_P(Sctp, SendsWhatWasQueuedBeforeTheAssociationCameUp) {
    ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
    client->send(client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value(), 1, 5000, pattern(3));
    ASSERT_TRUE(run_until([&] { return !at_server.messages.empty(); }));
    EXPECT_EQ(at_server.messages[0].octets, pattern(3));
}

TEST_P(Sctp, JoinsPartialReadsAndDiscardsOversizedMessages) {
    const AssociationId id = listen_and_associate({.max_message = 100'000});
    client->send(id, 1, 0, pattern(100'000));
    client->send(id, 2, 0, pattern(100'001));
    client->send(id, 3, 0, pattern(7));
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() == 2; }));
    EXPECT_TRUE(at_server.messages[0].octets == pattern(100'000));
    EXPECT_EQ(at_server.oversized, std::vector<std::uint32_t>{2});
    EXPECT_EQ(at_server.messages[1].octets, pattern(7));
}

TEST_P(Sctp, PausedReaderLosesNothingThroughFullBuffers) {
    ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
    const AssociationId id =
        client->connect({}, at({"127.0.0.1"}, port), {.max_queued = 4 << 20}, at_client).value();
    ASSERT_TRUE(run_until([&] { return !at_server.peers.empty(); }));
    server->set_reading(at_server.last, false);
    constexpr unsigned count = 1500;
    for (unsigned index = 0; index < count - 1; ++index) {
        client->send(id, 1, 0, pattern(1000, index));
    }
    settle();
    EXPECT_TRUE(at_server.messages.empty());
    server->set_reading(at_server.last, true);
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() == count - 1; }));
    client->send(id, 1, 0, pattern(1000, count - 1));
    client->close(id);
    ASSERT_TRUE(run_until([&] { return !at_server.down.empty(); }));
    ASSERT_EQ(at_server.messages.size(), count);
    for (unsigned index = 0; index < count; ++index) {
        ASSERT_TRUE(at_server.messages[index].octets == pattern(1000, index)) << index;
    }
    EXPECT_EQ(at_server.down.begin()->second, "closed by the peer");
    EXPECT_TRUE(at_client.down.empty());
}

TEST_P(Sctp, AbortsAPeerThatDoesNotRead) {
    const AssociationId id = listen_and_associate({.max_queued = 10'000});
    client->set_reading(id, false);
    for (int index = 0; index < 5000; ++index) {
        server->send(at_server.last, 1, 0, pattern(1000));
    }
    EXPECT_TRUE(at_server.down.empty()) << "no callback from inside a call";
    ASSERT_TRUE(run_until([&] { return !at_server.down.empty(); }));
    EXPECT_EQ(at_server.down.begin()->second, "the peer does not read what it is sent");
    EXPECT_EQ(server->counters().send_queue_overflows, 1U);
    client->set_reading(id, true);
    EXPECT_TRUE(run_until([&] { return at_client.down.contains(id); }));
}

TEST_P(Sctp, QueuesNothingForAPeerWhileTheMemoryReserveIsLow) {
    client->set_reading(listen_and_associate({.max_queued = 64 << 20}), false);
    const MemoryReserve reserve(2 * MemoryReserve::piece_size);
    std::get_new_handler()();
    for (int index = 0; index < 5000; ++index) {
        server->send(at_server.last, 1, 0, pattern(1000));
    }
    EXPECT_EQ(server->counters().send_queue_overflows, 1U);
    EXPECT_TRUE(run_until([&] { return !at_server.down.empty(); }));
}

TEST_P(Sctp, QueuesForAVitalPeerEvenThen) {
    client->set_reading(listen_and_associate({.max_queued = 64 << 20, .vital = true}), false);
    const MemoryReserve reserve(2 * MemoryReserve::piece_size);
    std::get_new_handler()();
    for (int index = 0; index < 5000; ++index) {
        server->send(at_server.last, 1, 0, pattern(1000));
    }
    EXPECT_GT(server->backlog(at_server.last), 0U);
    EXPECT_EQ(server->counters().send_queue_overflows, 0U);
}

TEST_P(Sctp, HandlerMayCloseInTheMiddleOfABurst) {
    const AssociationId id = listen_and_associate();
    at_server.after_message = [&] { server->close(at_server.last); };
    for (int index = 0; index < 5; ++index) {
        client->send(id, 1, 0, pattern(10));
    }
    ASSERT_TRUE(run_until([&] { return at_client.down.contains(id); }));
    settle();
    EXPECT_EQ(at_server.messages.size(), 1U);
    EXPECT_TRUE(at_server.down.empty());
}

TEST_P(Sctp, ABacklogOfOneAssociationDoesNotHoldUpAnother) {
    const AssociationId hasty = listen_and_associate();
    const AssociationId hasty_at_server = at_server.last;
    const AssociationId quiet = associate();
    server->set_reading(hasty_at_server, false);
    for (int index = 0; index < 100; ++index) {
        client->send(hasty, 1, 0, pattern(10));
    }
    server->set_reading(at_server.last, false);
    client->send(quiet, 2, 0, pattern(10));
    settle();
    server->set_reading(hasty_at_server, true);
    server->set_reading(at_server.last, true);
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() == 101; }));
    const auto found = std::find_if(at_server.messages.begin(), at_server.messages.end(),
                                    [](const auto& message) { return message.ppid == 2; });
    EXPECT_LE(found - at_server.messages.begin(), 16);
}

TEST_P(Sctp, AnAddressThatTakesAllPlacesDisplacesOnlyItsOwnStrangers) {
    const AssociationId kept = listen_and_associate({.max_strangers = 4});
    server->keep(at_server.last, true);
    const AssociationId slow = associate(at({"127.0.0.2"}));
    for (int count = 0; count < 10; ++count) {
        associate();
    }
    const AssociationId newcomer = associate(at({"127.0.0.3"}));
    ASSERT_TRUE(run_until([&] { return at_client.down.size() == 8; }));
    EXPECT_EQ(server->counters().associations_displaced, 8U);
    EXPECT_EQ(server->association_count(), 5U);
    for (const AssociationId id : {kept, slow, newcomer}) {
        expect_both_ways(id);
    }
}

TEST_P(Sctp, ShortMessagesCountAgainstTheSendQueueAndArriveInOrder) {
    constexpr unsigned count = 5000;
    const AssociationId id = listen_and_associate();
    for (unsigned index = 0; index < count; ++index) {
        client->send(id, index, 0, pattern(4, index));
    }
    EXPECT_GT(client->backlog(id), 4 * count / 2) << "the stack would spend hundreds of bytes on each";
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() == count; }));
    for (unsigned index = 0; index < count; ++index) {
        ASSERT_EQ(at_server.messages[index].ppid, index);
        ASSERT_EQ(at_server.messages[index].octets, pattern(4, index));
    }
    EXPECT_EQ(client->backlog(id), 0U);
}

TEST_P(Sctp, ReportsAConnectionToAClosedPort) {
    if (!GetParam() && !on_kernel()) {
        // A raw socket must leave alone what may be another process's. The INITs run out after some seconds.
        const AssociationId id = client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value();
        settle();
        ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
        EXPECT_TRUE(run_until([&] { return at_client.peers.contains(id); }));
        return;
    }
    const AssociationId id = client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value();
    ASSERT_TRUE(run_until([&] { return at_client.down.contains(id); }));
    EXPECT_EQ(at_client.down[id], "refused, or no answer");
}

TEST_P(Sctp, ManyAssociationsComeAndGo) {
    // The kernel needs a descriptor at each end, and runs in a slow guest. AddressSanitizer, which takes ten
    // times as long, finds no more in more of them.
    const bool sanitized = dlsym(RTLD_DEFAULT, "__asan_init") != nullptr;
    const std::size_t count = on_kernel() ? 300 : GetParam() || sanitized ? 500 : 10'000;
    ASSERT_TRUE(server->listen(at({"127.0.0.1"}, port), {}, at_server));
    std::size_t started = 0;
    // A client gives up after 9 s without an answer, as when the socket's buffer is small. Cells try again.
    const auto all_have_sent = [&] {
        for (; started < count + at_client.down.size(); ++started) {
            client->send(client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value(), 1, 0,
                         pattern(20));
        }
        return at_server.messages.size() >= count;
    };
    ASSERT_TRUE(run_until(all_have_sent)) << at_server.messages.size();
    EXPECT_EQ(at_client.peers.size(), count);
    client.reset();
    EXPECT_TRUE(run_until([&] { return at_server.down.size() >= count; })) << at_server.down.size();
}

TEST_P(Sctp, SurvivesRunningOutOfDescriptors) {
    const AssociationId first = listen_and_associate();
    const AssociationId second = client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value();
    rlimit before{};
    getrlimit(RLIMIT_NOFILE, &before);
    const rlimit few{64, before.rlim_max};
    setrlimit(RLIMIT_NOFILE, &few);
    std::vector<FileDescriptor> hoard;
    while (hoard.emplace_back(dup(STDERR_FILENO))) {
    }
    // usrsctp needs no descriptor for an association.
    EXPECT_TRUE(run_until(
        [&] { return on_kernel() ? at_client.down.contains(second) : at_server.peers.size() == 2; }));
    EXPECT_EQ(server->counters().associations_refused, on_kernel() ? 1U : 0U);
    hoard.clear();
    setrlimit(RLIMIT_NOFILE, &before);
    expect_both_ways(first);
    expect_both_ways(associate());
}

}  // namespace hnbgw::sctp::test
