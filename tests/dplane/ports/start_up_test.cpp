#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <rte_ethdev.h>
#include <sys/socket.h>

#include <fstream>

#include "dplane/control/network.hpp"
#include "dplane/io/worker_io.hpp"
#include "dplane/ports/drivers.hpp"
#include "dplane/runtime/eal.hpp"
#include "dplane/runtime/host_checks.hpp"
#include "tests/dplane/support/packets.hpp"

// How a driver tells the application of an event. Only drivers get the header.
extern "C" int rte_eth_dev_callback_process(rte_eth_dev* device, rte_eth_event_type event, void* result);
extern "C" rte_eth_dev* rte_eth_dev_allocated(const char* name);

namespace hnbgw::dplane::test {
namespace {

namespace fs = std::filesystem;

PortSettings dpdk_port(std::string device) {
    return {.driver = PortDriver::dpdk,
            .device = std::move(device),
            .addresses = {{ip("10.0.0.1"), 24}},
            .neighbours = {{ip("10.0.0.2"), router_mac}}};
}

/// A made-up /sys and /dev, with one NIC that its kernel driver still has.
class DescribedHost : public testing::Test {
protected:
    DescribedHost() {
        fs::create_directories(nic);
        fs::create_directories(root / "dev/vfio");
        fs::create_symlink("../../iommu_groups/17", nic / "iommu_group");
        bind_to("ice");
        set_free_huge_pages(512);
    }
    ~DescribedHost() override { fs::remove_all(root); }

    void bind_to(const std::string& driver) {
        fs::remove(nic / "driver");
        fs::create_symlink("../../drivers/" + driver, nic / "driver");
    }
    void set_free_huge_pages(unsigned count) {
        const fs::path size = root / "sys/kernel/mm/hugepages/hugepages-2048kB";
        fs::create_directories(size);
        std::ofstream(size / "free_hugepages") << count;
    }
    testing::AssertionResult complains(std::string_view why, std::string_view what_to_do) {
        const Result<> checked = check_host(settings, root);
        const std::string message = checked ? "nothing" : checked.error().message;
        return testing::AssertionResult(message.find(why) != std::string::npos &&
                                        message.find(what_to_do) != std::string::npos)
               << message;
    }

    const fs::path root = fs::temp_directory_path() / fmt::format("hnbgw-host-{}", getpid());
    const fs::path nic = root / "sys/bus/pci/devices/0000:3b:00.1";
    UserPlaneSettings settings{.hugepages = true, .ports = {dpdk_port("3B:00.1,some_argument=1")}};
};

TEST_F(DescribedHost, LeadsTheOperatorFromAnUnboundNicToOneThatCanStart) {
    EXPECT_TRUE(
        complains("not bound to vfio-pci but to ice", "dpdk-devbind.py --bind=vfio-pci 0000:3b:00.1"));
    fs::remove(nic / "driver");
    EXPECT_TRUE(complains("but to no driver", "modprobe vfio-pci"));
    bind_to("vfio-pci");
    EXPECT_TRUE(complains("no permission to open /dev/vfio/17", "run as root"));
    std::ofstream(root / "dev/vfio/17").flush();
    EXPECT_TRUE(check_host(settings, root));

    set_free_huge_pages(3);
    EXPECT_TRUE(complains("not enough huge pages: 6 MiB are free", "sysctl vm.nr_hugepages="));
    settings.hugepages = false;
    EXPECT_TRUE(complains("needs huge pages", "userplane.hugepages = true"));
}

TEST_F(DescribedHost, AMellanoxNicStaysWithItsKernelDriver) {
    bind_to("mlx5_core");
    EXPECT_TRUE(check_host(settings, root));
}

TEST(EalArguments, AllowOnlyTheConfiguredNicsAndShareNothing) {
    UserPlaneSettings settings{
        .hugepages = true,
        .eal_arguments = {"--socket-mem=512"},
        .ports = {dpdk_port("3b:00.0"), dpdk_port("3b:00.0"), dpdk_port("0000:3b:00.1,a=1")}};
    EXPECT_EQ(fmt::format("{}", fmt::join(eal_arguments(settings, {0, 2}), " ")),
              "hnbgw --lcores=0@(0,2) --no-telemetry --log-level=*:warning --in-memory --allow=0000:3b:00.0 "
              "--allow=0000:3b:00.1,a=1 --socket-mem=512");
    settings = {.ports = {dpdk_port("net_null0")}};
    EXPECT_EQ(
        fmt::format("{}", fmt::join(eal_arguments(settings, {0}), " ")),
        "hnbgw --lcores=0@(0) --no-telemetry --log-level=*:warning --no-huge --no-shconf -m256 --no-pci "
        "--iova-mode=va");
}

TEST(NumaPlacement, BuffersFollowTheWorkersCore) {
    if (!fs::exists("/sys/devices/system/node/node0/cpu0")) {
        GTEST_SKIP() << "this kernel shows no NUMA nodes";
    }
    EXPECT_EQ(numa_node_of_worker({.cores = {0}, .hugepages = true}, 0), 0);
    EXPECT_EQ(numa_node_of_worker({.hugepages = true}, 0), any_numa_node);
}

Result<std::unique_ptr<Network>> start_network(std::vector<PortSettings> ports) {
    const auto core = static_cast<unsigned>(sched_getcpu());
    return Network::start({.cores = {core, core}, .ports = std::move(ports)},
                          [](const auto& done) { done(); });
}

/// Each worker sends back a burst, if it gets one. Returns how many frames each received.
std::vector<unsigned> reflect_once(Network& network) {
    const NextHopId hop = network.acquire_next_hop(0, ip("10.0.0.2")).value();
    std::vector<unsigned> received;
    for (unsigned worker = 0; worker < network.worker_count(); ++worker) {
        std::array<rte_mbuf*, 8> frames{};
        WorkerIo& io = network.worker(worker);
        received.push_back(io.receive(0, frames));
        for (rte_mbuf* frame : Frames(frames).first(received.back())) {
            io.send(hop, frame);
        }
        io.flush();
    }
    return received;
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

TEST(NullDevice, ThatItsDriverWantsResetIsDownAndAsksForARestart) {
    const auto network = start_network({dpdk_port("net_null0")}).value();
    EXPECT_TRUE(network->reports().at(0).link_up && !network->reports().at(0).needs_restart);
    rte_eth_dev_callback_process(rte_eth_dev_allocated("net_null0"), RTE_ETH_EVENT_INTR_RESET, nullptr);
    EXPECT_TRUE(!network->reports().at(0).link_up && network->reports().at(0).needs_restart);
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
    for (const TimePoint deadline = Clock::now() + 20s; io.receive(0, frames) == 0;) {
        ASSERT_LT(Clock::now(), deadline);
    }
    EXPECT_EQ(to_bytes(octets_of(frames[0]).last(4)), hex("68656c64"));
    rte_pktmbuf_free(frames[0]);
}

}  // namespace
}  // namespace hnbgw::dplane::test
