#include <fcntl.h>
#include <linux/if_ether.h>
#include <netinet/in.h>
#include <poll.h>

#include <array>
#include <set>

#include "tests/cplane/sctp/fixture.hpp"

namespace hnbgw::sctp::test {
namespace {

FileDescriptor current_namespace() {
    return FileDescriptor(::open("/proc/thread-self/ns/net", O_RDONLY));
}

void enter(const FileDescriptor& network) {
    ASSERT_EQ(setns(network.get(), CLONE_NEWNET), 0);
}

/// The kernel starts a new link in its own time, and drops what is sent until then.
void await_link(const FileDescriptor& from, const FileDescriptor& to, const std::string& far_address) {
    sockaddr_storage native{};
    const unsigned length = SocketAddress{*IpAddress::parse(far_address), 9}.to_sockaddr(native);
    const auto* address = reinterpret_cast<const sockaddr*>(&native);
    enter(from);
    const FileDescriptor sender(socket(AF_INET, SOCK_DGRAM, 0));
    enter(to);
    const FileDescriptor receiver(socket(AF_INET, SOCK_DGRAM, 0));
    ASSERT_EQ(bind(receiver.get(), address, length), 0);
    pollfd arrival{receiver.get(), POLLIN, 0};
    for (int attempt = 0; attempt < 6000 && arrival.revents == 0; ++attempt) {
        sendto(sender.get(), "", 0, 0, address, length);
        poll(&arrival, 1, 100);
    }
    ASSERT_NE(arrival.revents, 0);
}

/// Joins the current namespace to a new one by the links net1 and net2: 10.N.0.1 here and 10.N.0.2 there.
/// It then stays in the new one, and returns the first.
FileDescriptor move_to_second_host() {
    FileDescriptor first = current_namespace();
    EXPECT_EQ(unshare(CLONE_NEWNET), 0);
    const FileDescriptor second = current_namespace();
    constexpr std::string_view add_links =
        "link add net1 type veth peer name net1 netns /proc/self/fd/{0}\n"
        "link add net2 type veth peer name net2 netns /proc/self/fd/{0}\n";
    constexpr std::string_view configure =
        "address add 10.1.0.{0}/24 dev net1\n"
        "address add 10.2.0.{0}/24 dev net2\n"
        "link set net1 up\nlink set net2 up\nlink set lo up";
    ip(fmt::format(add_links, first.get()) + fmt::format(configure, 2));
    enter(first);
    ip(fmt::format(configure, 1));
    await_link(first, second, "10.1.0.2");
    await_link(first, second, "10.2.0.2");
    return first;
}

/// Drops all that the current namespace sends over a link, without telling the sender's routes.
void cut(int link, int far_host) {
    ip(fmt::format("neighbour replace 10.{0}.0.{1} dev net{0} lladdr 02:00:00:00:00:99", link, far_host));
}

/// The Traffic Class octets of the SCTP that has passed a packet socket, by IP version.
std::map<unsigned, std::set<unsigned>> traffic_classes(const FileDescriptor& tap) {
    std::map<unsigned, std::set<unsigned>> classes;
    std::array<std::uint8_t, 64> packet{};
    while (recv(tap.get(), packet.data(), packet.size(), MSG_DONTWAIT) > 0) {
        const unsigned version = packet[0] >> 4U;
        const ByteView octets(packet);
        const unsigned protocol = packet[version == 4 ? 9 : 6];
        const unsigned source_port = read_big_endian(octets.subspan(version == 4 ? 20 : 40, 2));
        if (protocol == IPPROTO_SCTP || (protocol == IPPROTO_UDP && source_port >= standard_udp_port)) {
            const unsigned traffic_class = read_big_endian(octets.first(2)) >> (version == 4 ? 0U : 4U);
            classes[version].insert(traffic_class & 0xfcU);  // Without ECN
        }
    }
    return classes;
}

}  // namespace

TEST_P(Sctp, MarksEveryPacketWithTheDscp) {
    const FileDescriptor tap(socket(AF_PACKET, SOCK_DGRAM, htons(ETH_P_ALL)));
    ASSERT_TRUE(tap);
    for (const std::uint8_t dscp : {0, 46}) {
        client.reset();
        server.reset();
        at_client = {};
        at_server = {};
        server = open(loop, 9899, {.dscp = dscp});
        client = open(loop, 9900, {.dscp = dscp});
        ASSERT_TRUE(server->listen(at({"::"}, port + dscp), {}, at_server));
        traffic_classes(tap);
        for (const std::string_view address : {"::1", "127.0.0.1"}) {
            const AssociationId id = associate(at({address}), at({address}, port + dscp));
            expect_both_ways(id);
            server->abort(at_server.last);
            ASSERT_TRUE(run_until([&] { return at_client.down.contains(id); }));
        }
        const std::set<unsigned> marked{dscp * 4U};
        EXPECT_EQ(traffic_classes(tap), (std::map<unsigned, std::set<unsigned>>{{4, marked}, {6, marked}}));
    }
}

TEST_P(Sctp, MultihomedAssociationOutlivesItsFirstPath) {
    const FileDescriptor first = move_to_second_host();
    const FileDescriptor second = current_namespace();
    client = open(9900);
    enter(first);
    ASSERT_TRUE(server->listen(at({"10.1.0.1", "10.2.0.1"}, port), {}, at_server));
    enter(second);
    const AssociationId id =
        client->connect(at({"10.1.0.2", "10.2.0.2"}), at({"10.1.0.1"}, port), {}, at_client).value();
    ASSERT_TRUE(run_until([&] {
        return at_client.peers[id].addresses.size() == 2 &&
               at_server.peers[at_server.last].addresses.size() == 2;
    }));
    EXPECT_EQ(at_client.peers[id], at({"10.1.0.1", "10.2.0.1"}, port));
    expect_both_ways(id);

    cut(1, 1);
    enter(first);
    cut(1, 2);
    expect_both_ways(id);
    expect_both_ways(id);
    EXPECT_TRUE(at_client.down.empty() && at_server.down.empty());
}

TEST_P(Sctp, AddressesAreProvedAlsoAfterARepeatedInit) {
    EventLoop stalled;
    server.reset();
    const auto slow_server = open(stalled, 9899);
    ASSERT_TRUE(slow_server->listen(at({"127.0.0.1", "127.0.0.2"}, port), {}, at_server));
    const AssociationId id = client->connect({}, at({"127.0.0.1"}, port), {}, at_client).value();
    const TimePoint repeated = Clock::now() + 1200ms;
    EXPECT_TRUE(run_until([&] {
        if (Clock::now() > repeated || on_kernel()) {
            stalled.run_once(0s);
        }
        return at_client.peers[id].addresses.size() == 2;
    }));
}

TEST_P(Sctp, AnAddressThatIsListedButNotProvedIsNotReported) {
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    const FileDescriptor first = move_to_second_host();
    ip("address add 10.3.0.2/32 dev lo");  // The server has no route to it.
    client = open(9900);
    expect_both_ways(associate(at({"10.1.0.2", "10.3.0.2"}), at({"10.1.0.1"}, port)));
    settle();
    EXPECT_EQ(at_server.peers[at_server.last].addresses, at({"10.1.0.2"}).addresses);
}

TEST_P(Sctp, ConnectsToTheSecondAddressIfTheFirstIsDead) {
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    const FileDescriptor first = move_to_second_host();
    client = open(9900);
    cut(1, 1);
    expect_both_ways(associate({}, at({"10.1.0.1", "10.2.0.1"}, port)));
}

TEST_P(Sctp, ReportsARestartAndDropsWhatWasQueued) {
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {.max_queued = 8 << 20}, at_server));
    const FileDescriptor first = move_to_second_host();
    client = open(9900);
    const AssociationId old = associate(at({"10.1.0.2"}, 4000), at({"10.1.0.1"}, port));
    client->set_reading(old, false);
    for (int index = 0; index < 1000; ++index) {
        server->send(at_server.last, 1, 0, pattern(1000));
    }
    settle();

    cut(1, 1);  // The server hears no ABORT.
    client.reset();
    client = open(9900);
    at_client = {};
    const AssociationId id =
        client->connect(at({"10.1.0.2"}, 4000), at({"10.1.0.1"}, port), {}, at_client).value();
    ip("neighbour delete 10.1.0.1 dev net1");
    ASSERT_TRUE(run_until([&] { return !at_server.restarted.empty() && at_client.peers.contains(id); }));
    EXPECT_EQ(at_server.restarted, std::vector{at_server.last});
    settle();
    EXPECT_TRUE(at_client.messages.empty());
    expect_both_ways(id);
    EXPECT_TRUE(at_server.down.empty());
}

TEST_P(Sctp, ARestartedListenerAbortsItsFormerAssociations) {
    const FileDescriptor first = move_to_second_host();
    server = open(9899);
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    const FileDescriptor second = current_namespace();
    enter(first);
    const AssociationId id = associate({}, at({"10.1.0.2"}, port));
    enter(second);
    cut(1, 1);
    server.reset();
    ip("neighbour delete 10.1.0.1 dev net1");
    server = open(9899);
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    client->send(id, 1, 0, pattern(5));
    EXPECT_TRUE(run_until([&] { return at_client.down.contains(id); }, 20s));
}

TEST_P(Sctp, ARestartedClientAbortsItsFormerAssociation) {
    ASSERT_TRUE(server->listen(at({"0.0.0.0"}, port), {}, at_server));
    const FileDescriptor first = move_to_second_host();
    client = open(9900);
    associate({}, at({"10.1.0.1"}, port));
    const AssociationId former = at_server.last;
    cut(1, 1);
    client.reset();
    ip("neighbour delete 10.1.0.1 dev net1");
    client = open(9900);
    at_client = {};
    const AssociationId id = client->connect({}, at({"10.1.0.1"}, port), {}, at_client).value();
    ASSERT_TRUE(run_until([&] { return at_client.peers.contains(id); }));
    server->send(former, 1, 0, pattern(5));
    // By chance it may have the same port as before.
    EXPECT_TRUE(
        run_until([&] { return at_server.down.contains(former) || !at_server.restarted.empty(); }, 20s));
}

TEST_P(Sctp, LeavesTheAssociationsOfOthersAlone) {
    Recorder at_bystander;
    const auto bystander = open(9901);
    ASSERT_TRUE(bystander->listen(at({"127.0.0.2"}, port), {}, at_bystander));
    ASSERT_TRUE(bystander->listen(at({"::"}, 2905), {}, at_bystander));
    const AssociationId id = listen_and_associate();
    expect_both_ways(id);
    settle();
    expect_both_ways(id);
    EXPECT_TRUE(at_bystander.peers.empty() && at_client.down.empty() && at_server.down.empty());
}

}  // namespace hnbgw::sctp::test
