#include "dplane/ports/ethdev/device_plan.hpp"

#include <gtest/gtest.h>
#include <rte_ethdev.h>

#include <set>

namespace hnbgw::dplane::test {
namespace {

using Names = std::vector<std::string_view>;

/// A NIC that can do everything, in the manner of an Intel E810.
rte_eth_dev_info rich_nic() {
    rte_eth_dev_info nic{};
    nic.min_mtu = 68;
    nic.max_mtu = 9702;
    nic.max_rx_queues = nic.max_tx_queues = 64;
    nic.rx_desc_lim = nic.tx_desc_lim = {.nb_max = 4096, .nb_min = 128, .nb_align = 32};
    nic.rx_offload_capa = nic.tx_offload_capa = ~std::uint64_t{0};
    nic.flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_GTPU;
    return nic;
}

TEST(DevicePlanning, TakesFromARichNicOnlyWhatThePipelineUses) {
    const DevicePlan plan = plan_device(rich_nic(), {}, 4).value();
    EXPECT_EQ(plan.receive_queues, 4);
    EXPECT_EQ(plan.transmit_queues, 4);
    EXPECT_EQ(plan.receive_offloads, RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM);
    EXPECT_EQ(plan.transmit_offloads, RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM);
    EXPECT_EQ(plan.rss_fields, RTE_ETH_RSS_IP | RTE_ETH_RSS_GTPU);
    EXPECT_EQ(plan.checksums, ChecksumMode::device);
    EXPECT_EQ(plan.offload_names(),
              (Names{"rx_ipv4_checksum", "rx_udp_checksum", "tx_checksums", "rss", "rss_teid"}));
}

TEST(DevicePlanning, HashesUdpOnlyWhereAddressesAloneCannotBe) {
    rte_eth_dev_info nic = rich_nic();
    nic.flow_type_rss_offloads =
        RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV4_TCP;
    EXPECT_EQ(plan_device(nic, {}, 2)->rss_fields, RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_UDP);
    EXPECT_EQ(plan_device(nic, {}, 1)->rss_fields, 0);
}

TEST(DevicePlanning, APoorDeviceGetsSoftwareChecksumsAndTheQueuesThatItHas) {
    rte_eth_dev_info nic = rich_nic();
    nic.max_rx_queues = 1;
    nic.max_tx_queues = 2;
    nic.rx_offload_capa = 0;
    nic.tx_offload_capa = RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
    const DevicePlan plan = plan_device(nic, {}, 4).value();
    EXPECT_EQ(plan.receive_queues, 1);
    EXPECT_EQ(plan.transmit_queues, 2);
    EXPECT_EQ(plan.checksums, ChecksumMode::software);
    EXPECT_EQ(plan.offload_names(), Names{});
    nic.max_tx_queues = 0;
    EXPECT_FALSE(plan_device(nic, {}, 4));
}

TEST(DevicePlanning, FitsDescriptorsToTheLimits) {
    EXPECT_EQ(plan_device(rich_nic(), {.descriptors = 64}, 1)->receive_descriptors, 128);
    EXPECT_EQ(plan_device(rich_nic(), {.descriptors = 600}, 1)->receive_descriptors, 1024);
    EXPECT_EQ(plan_device(rich_nic(), {.descriptors = 32768}, 1)->transmit_descriptors, 4096);
}

TEST(DevicePlanning, RefusesAnMtuThatTheDeviceCannotHave) {
    rte_eth_dev_info nic = rich_nic();
    EXPECT_TRUE(plan_device(nic, {.mtu = 9000}, 1));
    nic.max_mtu = UINT16_MAX;
    nic.max_rx_pktlen = 1518;
    EXPECT_TRUE(plan_device(nic, {.mtu = 1500}, 1));
    EXPECT_EQ(plan_device(nic, {.mtu = 1501}, 1).error().message,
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

TEST(DevicePlanning, ExpectsChainsOfJumboFrames) {
    EXPECT_FALSE(plan_device(rich_nic(), {.mtu = 1500}, 1)->may_chain);
    EXPECT_TRUE(plan_device(rich_nic(), {.mtu = 1501}, 1)->may_chain);
}

TEST(DevicePlanning, MakesAVirtualMachinesHostFinishItsChecksums) {
    rte_eth_dev_info nic = rich_nic();
    for (const char* driver : {"net_virtio", "net_virtio_user", "net_vhost"}) {
        nic.driver_name = driver;
        EXPECT_EQ(plan_device(nic, {}, 1)->offload_names(), Names{"tx_checksums"});
    }
}

}  // namespace
}  // namespace hnbgw::dplane::test
