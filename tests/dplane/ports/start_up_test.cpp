#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <rte_ethdev.h>
#include <sys/socket.h>

#include <filesystem>

#include "dplane/control/network.hpp"
#include "dplane/io/worker_io.hpp"
#include "dplane/ports/drivers.hpp"
#include "dplane/runtime/eal.hpp"
#include "tests/dplane/ports/null_device.hpp"
#include "tests/dplane/support/packets.hpp"

namespace hnbgw::dplane::test {
namespace {

namespace fs = std::filesystem;

TEST(EalArguments, AllowOnlyTheConfiguredNicsAndShareNothing) {
    UserPlaneSettings settings{
        .hugepages = true,
        .eal_arguments = {"--socket-mem=512"},
        .ports = {dpdk_port("3b:00.0"), dpdk_port("3b:00.0"), dpdk_port("0000:3b:00.1,a=1")}};
    EXPECT_EQ(fmt::format("{}", fmt::join(eal_arguments(settings, {0, 2}), " ")),
              "hnbgw --lcores=0@(0,2) --no-telemetry --log-level=*:warning --in-memory --allow=0000:3b:00.0 "
              "--allow=0000:3b:00.1,a=1 --socket-mem=512");
    settings = {.hugepages = true,
                .ports = {dpdk_port("net_bonding0,mode=4,slave=3b:00.0,member=0000:5e:00.1")}};
    EXPECT_EQ(fmt::format("{}", fmt::join(eal_arguments(settings, {0}), " ")),
              "hnbgw --lcores=0@(0) --no-telemetry --log-level=*:warning --in-memory --allow=0000:3b:00.0 "
              "--allow=0000:5e:00.1");
    settings = {.ports = {dpdk_port("net_null0")}};
    EXPECT_EQ(
        fmt::format("{}", fmt::join(eal_arguments(settings, {0}), " ")),
        "hnbgw --lcores=0@(0) --no-telemetry --log-level=*:warning --no-huge --no-shconf -m256 --no-pci "
        "--iova-mode=va");
}

TEST(DpdkDeathTest, ItsLastWordsReachTheLog) {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    const auto give_up = [] {
        std::ignore = start_eal({});
        rte_log(RTE_LOG_ERR, RTE_LOGTYPE_EAL, "the cause\n");
        rte_log(RTE_LOG_CRIT, RTE_LOGTYPE_EAL, "the consequence\n");
        std::_Exit(1);
    };
    EXPECT_EXIT(give_up(), testing::ExitedWithCode(1), "DPDK: the cause.*DPDK: the consequence");
}

TEST(NumaPlacement, BuffersFollowTheWorkersCore) {
    if (!fs::exists("/sys/devices/system/node/node0/cpu0")) {
        GTEST_SKIP() << "this kernel shows no NUMA nodes";
    }
    EXPECT_EQ(numa_node_of_worker({.cores = {0}, .hugepages = true}, 0), 0);
    EXPECT_EQ(numa_node_of_worker({.hugepages = true}, 0), any_numa_node);
}

TEST(NullDevice, GivesEachWorkerAQueueAndCanBeOpenedAgain) {
    for (int run = 0; run < 2; ++run) {
        const auto network = start_network({dpdk_port("net_null0")}).value();
        EXPECT_EQ(reflect_once(*network), (std::vector{8U, 8U}));
        const PortReport report = network->reports().at(0);
        EXPECT_EQ(report.queues, 2);
        EXPECT_EQ(report.sent, 16);
        EXPECT_EQ(report.offloads, std::vector<std::string_view>{"rss"});
    }
}

TEST(NullDevice, WithOneQueueItsOwnerTransmitsForTheOtherWorker) {
    PortSettings port = dpdk_port("net_null0");
    port.queues = 1;
    const auto network = start_network({port}).value();
    EXPECT_EQ(reflect_once(*network), (std::vector{8U, 0U}));

    WorkerIo& other = network->worker(1);
    rte_mbuf* frame = other.allocate(64);
    set_length(frame, 64);
    other.send(network->acquire_next_hop(0, ip("10.0.0.2")).value(), frame);
    other.flush();
    EXPECT_EQ(network->reports().at(0).sent, 8);
    network->worker(0).service();
    EXPECT_EQ(network->reports().at(0).sent, 9);
}

TEST(NullDevice, PortsOnOneDeviceNeedVlansOfTheirOwnAndOtherDevicesOtherNames) {
    const auto error_of = [](std::vector<PortSettings> ports) {
        return start_network(std::move(ports)).error().message;
    };
    EXPECT_EQ(
        error_of({dpdk_port("net_null0"), dpdk_port("net_null0")}),
        "user-plane port 1 (net_null0): port 2 has the same device and VLAN. Give each its own 'vlan', or "
        "join the two");
    EXPECT_EQ(
        error_of({dpdk_port("net_null0"), dpdk_port("net_null0,size=99")}),
        "user-plane port 2 (net_null0,size=99): another port has the device name net_null0. End each name "
        "with its own number");
}

TEST(NullDevice, ArgumentsThatAttachExternalBuffersAreRefused) {
    EXPECT_EQ(start_network({dpdk_port("net_null0,mprq_en=1")}).error().message,
              "user-plane port 1 (net_null0,mprq_en=1): the gateway cannot use the external buffers of "
              "'mprq_en'. Leave that argument out");
}

TEST(SocketDriver, LeavesDatagramsWaitingWhileThereAreNoMbufs) {
    const auto network = start_network({{.addresses = {{ip("127.0.0.10"), 8}}}}).value();
    std::uint16_t port = 20000;
    while (!network->listen(0, port)) {
        ASSERT_LT(++port, 20100);
    }
    WorkerIo& io = network->worker(port / 2 % 2);
    std::vector<rte_mbuf*> taken;
    while (rte_mbuf* const frame = io.allocate(1)) {
        taken.push_back(frame);
    }
    sockaddr_storage to{};
    const unsigned size = SocketAddress{ip("127.0.0.10"), port}.to_sockaddr(to);
    const FileDescriptor sender(socket(AF_INET, SOCK_DGRAM, 0));
    ASSERT_EQ(sendto(sender.get(), "held", 4, 0, reinterpret_cast<const sockaddr*>(&to), size), 4);
    std::array<rte_mbuf*, max_burst> frames{};
    EXPECT_EQ(io.receive(0, frames), 0U);

    rte_pktmbuf_free_bulk(taken.data(), taken.size());
    for (const TimePoint deadline = Clock::now() + patience; io.receive(0, frames) == 0;) {
        ASSERT_LT(Clock::now(), deadline);
    }
    EXPECT_EQ(to_bytes(octets_of(frames[0]).last(4)), hex("68656c64"));
    rte_pktmbuf_free(frames[0]);
}

}  // namespace
}  // namespace hnbgw::dplane::test
