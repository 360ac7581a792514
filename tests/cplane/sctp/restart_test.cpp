#include "cplane/sctp/journal.hpp"
#include "tests/cplane/sctp/restart_fixture.hpp"

namespace hnbgw::sctp::test {
namespace {

struct Death {};

TEST_F(Restart, TheListenerGetsItsAssociationsBackWithoutOnUp) {
    start();
    const Ends ends = associate();
    const Ends ended = associate();
    const Endpoint peer = at_server.peers[ends.near];
    client->close(ended.far);
    ASSERT_TRUE(run_until([&] { return at_server.down.contains(ended.near); }));
    start();
    EXPECT_TRUE(life->transport->outlives_process());
    EXPECT_TRUE(life->transport->exists(ends.near));
    EXPECT_FALSE(life->transport->exists(ended.near));
    const std::vector<Restored> restored = life->transport->restored(at_server);
    ASSERT_EQ(restored.size(), 1U);
    EXPECT_EQ(restored[0].association, ends.near);
    EXPECT_EQ(restored[0].peer, peer);
    client->send(ends.far, ppid::rua, 0, pattern(40));
    ASSERT_TRUE(run_until([&] { return !at_server.messages.empty(); }));
    EXPECT_EQ(at_server.messages[0].association, ends.near);
    EXPECT_EQ(at_server.messages[0].ppid, ppid::rua);
    EXPECT_EQ(at_server.messages[0].octets, pattern(40));
    EXPECT_TRUE(at_server.peers.empty());
    EXPECT_GT(associate().near, ended.near);
}

TEST_F(Restart, ATurnCountsWhollyOrNotAtAll) {
    start();
    const Ends ends = associate();
    client->send(ends.far, ppid::rua, 0, Bytes{1});
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() == 1; }));
    life->transport->send(ends.near, ppid::rua, 0, Bytes{11});
    life->commit();
    start();
    client->send(ends.far, ppid::hnbap, 0, Bytes{2});
    ASSERT_TRUE(run_until([&] { return !at_server.messages.empty(); }, false));
    life->transport->send(ends.near, ppid::rua, 0, Bytes{12});
    life->transport->abort(ends.near);
    start();
    start();
    life->transport->send(ends.near, ppid::rna, 0, Bytes{13});
    client->send(ends.far, ppid::rua, 0, Bytes{3});
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() >= 2 && at_client.messages.size() >= 2; }));
    EXPECT_EQ(heads(at_server), (Bytes{2, 3}));
    EXPECT_EQ(at_server.messages[0].ppid, ppid::hnbap);
    EXPECT_EQ(heads(at_client), (Bytes{11, 13}));
    EXPECT_EQ(at_client.messages[1].ppid, ppid::rna);
    EXPECT_EQ(life->transport->counters().messages_replayed, 1U);
}

TEST_F(Restart, WhatHappenedMeanwhileArrivesInTheOrdinaryWay) {
    start();
    const Ends ends = associate();
    life.reset();
    client->send(ends.far, ppid::rua, 0, Bytes{1});
    client->abort(ends.far);
    const AssociationId newcomer = client->connect({}, iuh, {}, at_client).value();
    ASSERT_TRUE(run_until([&] { return at_client.peers.contains(newcomer); }));
    start();
    ASSERT_TRUE(run_until([&] { return at_server.down.contains(ends.near) && !at_server.peers.empty(); }));
    EXPECT_EQ(heads(at_server), Bytes{1});
}

TEST_F(Restart, WhatNobodyClaimsIsClosed) {
    start();
    const Ends ends = associate();
    start({}, at({"0.0.0.0"}, iuh.port));
    EXPECT_FALSE(life->transport->exists(ends.near));
    EXPECT_TRUE(life->transport->restored(at_server).empty());
    ASSERT_TRUE(run_until([&] { return at_client.down.contains(ends.far); }));
    EXPECT_TRUE(at_server.down.empty());
    associate();
}

TEST_F(Restart, AnOutgoingAssociationIsClaimedByItsIdentifier) {
    const Endpoint stp = at({"127.0.0.1"}, 2905);
    ASSERT_TRUE(client->listen(stp, {}, at_client));
    start();
    const AssociationId id = life->transport->connect({}, stp, {}, at_server).value();
    ASSERT_TRUE(run_until([&] { return at_server.peers.contains(id); }));
    life.emplace(file.get(), Predecessor(), Settings{.heartbeat = 3s, .dscp = 26});
    EXPECT_FALSE(life->transport->claim(AssociationId(id.value + 1), {}, at_server));
    ASSERT_TRUE(life->transport->claim(id, {}, at_server));
    EXPECT_FALSE(life->transport->claim(id, {}, at_server));
    life->transport->send(id, ppid::m3ua, 5, Bytes{1});
    ASSERT_TRUE(run_until([&] { return !at_client.messages.empty(); }));
    EXPECT_EQ(at_client.peers.size(), 1U);
}

TEST_F(Restart, OnlyThoseThatWereNotKeptMakeWay) {
    start({.max_strangers = 1});
    const Ends kept = associate();
    life->transport->keep(kept.near, true);
    const Ends other = associate();
    start({.max_strangers = 1});
    associate();
    EXPECT_TRUE(at_server.down.contains(other.near));
    EXPECT_TRUE(life->transport->exists(kept.near));
}

TEST_F(Restart, ASendQueueIsSentAndTheCloseBehindItFollows) {
    start({.max_queued = 8 << 20});
    const Ends ends = associate();
    client->set_reading(ends.far, false);
    Bytes expected;
    for (unsigned number = 0; life->transport->backlog(ends.near) < 100'000; ++number) {
        ASSERT_LT(number, 100'000U);
        life->transport->send(ends.near, ppid::rua, 0, pattern(1500, number));
        expected.push_back(number);
        life->end_turn();
    }
    start();
    client->set_reading(ends.far, true);
    ASSERT_TRUE(run_until([&] { return at_client.messages.size() >= expected.size(); }));
    life->transport->close(ends.near);
    life->commit();
    start();
    EXPECT_FALSE(life->transport->exists(ends.near));
    ASSERT_TRUE(
        run_until([&] { return !at_client.down.empty() && life->transport->association_count() == 0; }));
    EXPECT_EQ(heads(at_client), expected);
    EXPECT_EQ(life->store->record_count(), 3U)
        << "the transport's, and the listener's and journal's descriptors";
}

TEST_F(Restart, AMessageThatKillsTwiceIsNotTriedAgain) {
    for (const bool vital : {false, true}) {
        start({.vital = vital});
        const Ends ends = associate();
        client->send(ends.far, ppid::rua, 0, Bytes{66});
        client->send(ends.far, ppid::rua, 0, Bytes{1});
        for (int deaths = 0; deaths < 2; ++deaths) {
            at_server.after_message = [] { throw Death(); };
            EXPECT_THROW(std::ignore = run_until([] { return false; }), Death);
            start({.vital = vital});
        }
        ASSERT_TRUE(run_until([&] { return !at_server.messages.empty() || !at_server.down.empty(); }));
        EXPECT_EQ(heads(at_server), vital ? Bytes{1} : Bytes());
        EXPECT_EQ(life->transport->exists(ends.near), vital);
        EXPECT_EQ(life->transport->counters().messages_quarantined, 1U);
    }
}

TEST_F(Restart, NoPayloadIsLeftInSharedMemory) {
    start();
    const Ends ends = associate();
    const Bytes key = pattern(16, 200);
    client->send(ends.far, ppid::rua, 0, key);
    life->transport->send(ends.near, ppid::rua, 0, key);
    ASSERT_TRUE(run_until([&] { return !at_server.messages.empty() && !at_client.messages.empty(); }));
    life.reset();
    const auto store = checkpoint::Store::open(file.get()).value();
    const auto journal = checkpoint::KeptDescriptor::claim(store.get(), "sctp journal");
    for (const int descriptor : {file.get(), journal.get()}) {
        Bytes content(Journal::file_size);
        ASSERT_GT(pread(descriptor, content.data(), content.size(), 0), 0);
        EXPECT_EQ(memmem(content.data(), content.size(), key.data(), key.size()), nullptr);
    }
}

TEST_F(Restart, TheUserStackSaysThatItKeepsNothing) {
    const Settings user{.udp_port = 9899};
    EXPECT_TRUE(chooses_kernel({}));
    EXPECT_FALSE(chooses_kernel(user));
    EXPECT_FALSE(client->outlives_process());
    life.emplace(file.get(), Predecessor(), user);
    EXPECT_FALSE(life->transport->outlives_process());
}

}  // namespace
}  // namespace hnbgw::sctp::test
