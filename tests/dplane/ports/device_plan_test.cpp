#include "dplane/ports/ethdev/device_plan.hpp"

#include <gtest/gtest.h>
#include <rte_ethdev.h>

#include <set>

#include "tests/dplane/ports/described_nics.hpp"

namespace hnbgw::dplane::test {
namespace {

using Names = std::vector<std::string_view>;

rte_eth_dev_info rich_nic() {
    return described_nic("net_ixgbe", 40, 128);
}

DevicePlan plainest(const rte_eth_dev_info& nic, unsigned workers, DeviceNeeds needs = {}) {
    needs.assignment.workers = workers;
    return plan_device(nic, needs).value().back();
}

TEST(DevicePlanning, TakesFromARichNicOnlyWhatThePipelineUses) {
    const DevicePlan plan = plainest(rich_nic(), 4);
    EXPECT_EQ(plan.receive_queues, 4);
    EXPECT_EQ(plan.transmit_queues, 4);
    EXPECT_EQ(plan.receive_offloads, RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM);
    EXPECT_EQ(plan.rss_fields, RTE_ETH_RSS_IP);
    EXPECT_EQ(plan.offload_names(), (Names{"rx_ipv4_checksum", "rx_udp_checksum", "rss"}));
    EXPECT_EQ(plainest(rich_nic(), 1, {.has_vlans = true}).offload_names(),
              (Names{"rx_ipv4_checksum", "rx_udp_checksum", "vlan_filter"}));
}

TEST(DevicePlanning, WithTheDevicesOwnKeyHashesUdpOnlyWhereAddressesAloneCannotBe) {
    rte_eth_dev_info nic = rich_nic();
    nic.flow_type_rss_offloads =
        RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV4_TCP;
    EXPECT_EQ(plainest(nic, 2).rss_fields, RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_UDP);
    EXPECT_EQ(plainest(nic, 1).rss_fields, 0);
}

TEST(DevicePlanning, APoorDeviceGetsSoftwareChecksumsAndSteeringAndTheQueuesThatItHas) {
    rte_eth_dev_info nic = rich_nic();
    nic.max_rx_queues = 1;
    nic.max_tx_queues = 2;
    nic.rx_offload_capa = 0;
    ASSERT_EQ(plan_device(nic, {.assignment = {4}})->size(), 1U);
    const DevicePlan plan = plainest(nic, 4);
    EXPECT_EQ(plan.receive_queues, 1);
    EXPECT_EQ(plan.transmit_queues, 2);
    EXPECT_EQ(plan.steering.tunnels, SteeringMethod::software);
    EXPECT_EQ(plan.steering.calls, SteeringMethod::software);
    EXPECT_EQ(plan.offload_names(), Names{});
    nic.max_tx_queues = 0;
    EXPECT_FALSE(plan_device(nic, {}));
}

TEST(DevicePlanning, AsksOnlyForQueuesThatWork) {
    for (const char* driver : {"net_vmxnet3", "net_ixgbe_vf"}) {
        const DevicePlan plan = plainest(described_nic(driver, 0, 0), 7);
        EXPECT_EQ(std::pair(+plan.receive_queues, +plan.transmit_queues), std::pair(4, 4));
    }
    for (const auto& [driver, transmit_queues] :
         {std::pair("net_e1000_em", 1), {"net_e1000_igb_vf", 2}, {"net_virtio", 1}}) {
        rte_eth_dev_info nic = described_nic(driver, 0, 0);
        nic.flow_type_rss_offloads = 0;
        const DevicePlan plan = plainest(nic, 2);
        EXPECT_EQ(std::pair(+plan.receive_queues, +plan.transmit_queues), std::pair(1, transmit_queues));
    }
}

TEST(DevicePlanning, FitsDescriptorsToTheLimits) {
    EXPECT_EQ(plainest(rich_nic(), 1, {.descriptors = 64}).receive_descriptors, 128);
    EXPECT_EQ(plainest(rich_nic(), 1, {.descriptors = 600}).receive_descriptors, 1024);
    EXPECT_EQ(plainest(rich_nic(), 1, {.descriptors = 32768}).transmit_descriptors, 4096);
}

TEST(DevicePlanning, RefusesAnMtuThatTheDeviceCannotHave) {
    rte_eth_dev_info nic = rich_nic();
    EXPECT_TRUE(plan_device(nic, {.mtu = 9000}));
    nic.max_mtu = UINT16_MAX;
    nic.max_rx_pktlen = 1518;
    EXPECT_TRUE(plan_device(nic, {.mtu = 1500}));
    EXPECT_EQ(plan_device(nic, {.mtu = 1501}).error().message,
              "the device cannot have an MTU of 1501. Set 'mtu' between 68 and 1500");
}

void check_assignment(const QueueAssignment& assignment, unsigned queues) {
    std::set<unsigned> owners;
    for (unsigned queue = 0; queue < queues; ++queue) {
        owners.insert(assignment.owner(queue));
    }
    EXPECT_EQ(owners.size(), std::min(queues, assignment.workers));
    for (unsigned worker = 0; worker < assignment.workers; ++worker) {
        const unsigned transmitter = assignment.transmitter(worker, queues);
        EXPECT_EQ(transmitter == worker, owners.contains(worker));
        EXPECT_LT(assignment.first_queue(transmitter), queues);
        EXPECT_EQ(assignment.owner(assignment.first_queue(transmitter)), transmitter);
    }
}

TEST(DevicePlanning, EveryWorkerCanTransmitAndNoQueueHasTwoUsers) {
    for (unsigned workers = 1; workers <= 5; ++workers) {
        for (unsigned queues = 1; queues <= 6; ++queues) {
            for (unsigned offset = 0; offset <= 6; ++offset) {
                check_assignment({workers, offset}, queues);
            }
        }
    }
}

TEST(DevicePlanning, MakesAVirtualMachinesHostFinishItsChecksums) {
    rte_eth_dev_info nic = rich_nic();
    for (const char* driver : {"net_virtio", "net_virtio_user", "net_vhost"}) {
        nic.driver_name = driver;
        EXPECT_EQ(plainest(nic, 1).offload_names(), Names{});
    }
}

}  // namespace
}  // namespace hnbgw::dplane::test
