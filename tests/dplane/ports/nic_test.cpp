#include <gtest/gtest.h>
#include <rte_dev.h>
#include <rte_flow.h>
#include <rte_timer.h>

#include <future>
#include <mutex>
#include <set>
#include <thread>

#include "dplane/ports/ethdev/device_thread.hpp"
#include "dplane/runtime/eal.hpp"
#include "tests/dplane/ports/described_nics.hpp"
#include "tests/dplane/ports/null_device.hpp"

namespace hnbgw::dplane::test {
namespace {

/// What the null device poses as, and what it has been told since it was last configured.
struct PosingDriver {
    const char* name = nullptr;
    bool takes_table = true;
    bool takes_rules = true;
    int vlan_status = 0;
    unsigned failing_resets = 0;

    struct Told {
        std::uint64_t transmit_offloads = 0;
        Bytes key;
        std::vector<std::uint16_t> table;
        unsigned rules = 0;
        std::vector<std::uint16_t> vlans;
        std::vector<std::string> groups;

        friend bool operator==(const Told&, const Told&) = default;
    } told;
    unsigned configurations = 0;
    std::set<std::thread::id> pollers;
};
PosingDriver posing;
std::recursive_mutex posing_mutex;

}  // namespace

extern "C" {
// How a driver tells the application of an event. Only drivers get the header.
int rte_eth_dev_callback_process(rte_eth_dev* device, rte_eth_event_type event, void* result);
rte_eth_dev* rte_eth_dev_allocated(const char* name);

decltype(rte_eth_dev_info_get) __real_rte_eth_dev_info_get;
decltype(rte_eth_dev_configure) __real_rte_eth_dev_configure;
decltype(rte_eth_stats_get) __real_rte_eth_stats_get;
decltype(rte_eth_link_get_nowait) __real_rte_eth_link_get_nowait;

int __wrap_rte_eth_dev_info_get(std::uint16_t device, rte_eth_dev_info* info) {
    const int status = __real_rte_eth_dev_info_get(device, info);
    const std::lock_guard lock(posing_mutex);
    if (posing.name != nullptr) {
        info->driver_name = posing.name;
        info->flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP;
        info->hash_key_size = 40;
        info->reta_size = 128;
        info->tx_offload_capa = ~std::uint64_t{0};
    }
    return status;
}

int __wrap_rte_eth_dev_configure(std::uint16_t device, std::uint16_t receive, std::uint16_t transmit,
                                 const rte_eth_conf* wanted) {
    const std::lock_guard lock(posing_mutex);
    const rte_eth_rss_conf& rss = wanted->rx_adv_conf.rss_conf;
    posing.told = {wanted->txmode.offloads, Bytes(rss.rss_key, rss.rss_key + rss.rss_key_len)};
    ++posing.configurations;
    rte_eth_conf without_key = *wanted;
    without_key.rx_adv_conf.rss_conf = {.rss_hf = rss.rss_hf};
    return __real_rte_eth_dev_configure(device, receive, transmit, &without_key);
}

int __wrap_rte_eth_dev_rss_reta_update(std::uint16_t /*device*/, rte_eth_rss_reta_entry64* groups,
                                       std::uint16_t size) {
    const std::lock_guard lock(posing_mutex);
    posing.told.table.clear();
    for (unsigned at = 0; at < size && (groups[at / 64].mask >> at % 64 & 1U) != 0; ++at) {
        posing.told.table.push_back(groups[at / 64].reta[at % 64]);
    }
    return posing.takes_table ? 0 : -ENOTSUP;
}

int __wrap_rte_eth_dev_vlan_filter(std::uint16_t /*device*/, std::uint16_t vlan, int /*on*/) {
    const std::lock_guard lock(posing_mutex);
    posing.told.vlans.push_back(vlan);
    return posing.vlan_status;
}

int __wrap_rte_eth_dev_set_mc_addr_list(std::uint16_t /*device*/, rte_ether_addr* list, std::uint32_t count) {
    const std::lock_guard lock(posing_mutex);
    posing.told.groups.clear();
    for (const rte_ether_addr& group : std::span(list, count)) {
        posing.told.groups.push_back(describe(std::bit_cast<MacAddress>(group)));
    }
    return 0;
}

int __wrap_rte_eth_dev_reset(std::uint16_t /*device*/) {
    const std::lock_guard lock(posing_mutex);
    return std::exchange(posing.failing_resets, std::max(posing.failing_resets, 1U) - 1) > 0 ? -EAGAIN : 0;
}

int __wrap_rte_eth_stats_get(std::uint16_t device, rte_eth_stats* statistics) {
    const std::lock_guard lock(posing_mutex);
    posing.pollers.insert(std::this_thread::get_id());
    return __real_rte_eth_stats_get(device, statistics);
}

int __wrap_rte_eth_link_get_nowait(std::uint16_t device, rte_eth_link* link) {
    const std::lock_guard lock(posing_mutex);
    posing.pollers.insert(std::this_thread::get_id());
    return __real_rte_eth_link_get_nowait(device, link);
}

int __wrap_rte_eth_rx_burst_mode_get(std::uint16_t /*device*/, std::uint16_t /*queue*/,
                                     rte_eth_burst_mode* mode) {
    std::string_view("Vector AVX2").copy(mode->info, sizeof mode->info);
    return 0;
}

rte_flow* __wrap_rte_flow_create(std::uint16_t /*device*/, const rte_flow_attr* /*attributes*/,
                                 const rte_flow_item* /*pattern*/, const rte_flow_action* /*actions*/,
                                 rte_flow_error* /*error*/) {
    const std::lock_guard lock(posing_mutex);
    posing.told.rules += posing.takes_rules ? 1 : 0;
    return posing.takes_rules ? reinterpret_cast<rte_flow*>(&posing) : nullptr;
}
}

namespace {

class PosingNic : public testing::Test {
protected:
    PosingNic() { posing = {}; }
    ~PosingNic() override {
        network.reset();
        posing = {};
    }

    void start() { network = start_network({port}).value(); }
    [[nodiscard]] PortReport report() const { return network->reports().at(0); }
    [[nodiscard]] static PosingDriver seen() {
        const std::lock_guard lock(posing_mutex);
        return posing;
    }
    static void raise(rte_eth_event_type event, const char* device = "net_null0") {
        rte_eth_dev_callback_process(rte_eth_dev_allocated(device), event, nullptr);
    }

    /// Turns the workers meanwhile, unless they are to stand still.
    [[nodiscard]] bool comes_to(const std::function<bool()>& condition, bool turning = true) const {
        for (const TimePoint deadline = Clock::now() + patience; Clock::now() < deadline;
             std::this_thread::sleep_for(2ms)) {
            if (turning) {
                reflect_once(*network);
            }
            if (condition()) {
                return true;
            }
        }
        return false;
    }

    PortSettings port = dpdk_port("net_null0");
    std::unique_ptr<Network> network;
};

TEST_F(PosingNic, IsGivenAKeyAndTableThatPutTwoAddressesOnTwoQueuesAndNoTransmitOffload) {
    posing.name = "net_ixgbe";
    port.addresses.push_back({ip("10.0.0.7"), 24});
    start();
    const PosingDriver::Told told = seen().told;
    const auto queue_of = [&](std::string_view local) {
        return told.table.at(toeplitz(told.key, hex("0a000002") + hex(local) + hex("08680868")) % 128);
    };
    EXPECT_EQ(report().tunnel_steering, "rss");
    EXPECT_NE(queue_of("0a000001"), queue_of("0a000007"));
    EXPECT_EQ(told.transmit_offloads, 0U);
    EXPECT_EQ(report().receive_mode, "Vector AVX2");
    EXPECT_EQ(report().transmit_mode, "");
}

TEST_F(PosingNic, GetsTheBestSteeringThatItTakes) {
    const auto steering_of = [&](const PosingDriver& driver) {
        network.reset();
        posing = driver;
        start();
        return fmt::format("{} {} {} {}", report().tunnel_steering, report().call_steering,
                           seen().told.key.size(), seen().told.rules);
    };
    EXPECT_EQ(steering_of({"net_ice"}), "teid_hash rss 40 12");
    EXPECT_EQ(steering_of({"mlx5_pci"}), "teid_match rss 40 4");
    EXPECT_EQ(steering_of({.name = "mlx5_pci", .takes_rules = false}), "software rss 40 0");
    EXPECT_EQ(steering_of({.name = "net_ice", .takes_table = false}), "software software 0 0");
    port.steering = SteeringChoice::software;
    EXPECT_EQ(steering_of({"net_ice"}), "software software 0 0");
    port.steering = SteeringChoice::none;
    EXPECT_EQ(steering_of({"net_ice"}), "none none 0 0");
}

TEST_F(PosingNic, IsToldEveryVlanAndGroupOfThePortsThatShareIt) {
    PortSettings other = port;
    port.vlan = 10;
    other.vlan = 30;
    other.addresses = {{ip("fd00::12:3456"), 64}};
    network = start_network({port, other}).value();
    const std::vector<std::uint16_t> vlans = seen().told.vlans;
    EXPECT_EQ(std::set(vlans.begin(), vlans.end()), (std::set<std::uint16_t>{10, 30}));
    EXPECT_EQ(seen().told.groups, (std::vector<std::string>{"33:33:00:00:00:01", "33:33:ff:12:34:56"}));

    network.reset();
    posing.vlan_status = -EPERM;
    EXPECT_NE(start_network({port}).error().message.find("net_null0 refuses VLAN 10"), std::string::npos);
}

TEST_F(PosingNic, IsNeverAskedForMoreFramesThanItsDriverRefills) {
    start();
    std::vector<std::uint16_t> asked;
    const auto note = [](std::uint16_t, std::uint16_t, rte_mbuf**, std::uint16_t got, std::uint16_t most,
                         void* list) {
        static_cast<std::vector<std::uint16_t>*>(list)->push_back(most);
        return got;
    };
    std::uint16_t device = 0;
    ASSERT_EQ(rte_eth_dev_get_port_by_name("net_null0", &device), 0);
    const rte_eth_rxtx_callback* const callback = rte_eth_add_rx_callback(device, 0, note, &asked);
    std::array<rte_mbuf*, max_burst> frames{};
    ASSERT_EQ(network->worker(0).receive(0, frames), max_burst);
    rte_pktmbuf_free_bulk(frames.data(), frames.size());
    rte_eth_remove_rx_callback(device, 0, callback);
    EXPECT_EQ(asked, (std::vector<std::uint16_t>{32, 32}));
}

TEST_F(PosingNic, IsNotCalledByTheControlThread) {
    start();
    ASSERT_TRUE(comes_to([] { return !seen().pollers.empty(); }));
    network->service();
    EXPECT_TRUE(network->problems().empty());
    EXPECT_TRUE(report().link_up);
    EXPECT_FALSE(seen().pollers.contains(std::this_thread::get_id()));
}

TEST_F(PosingNic, ThatWasResetGetsEverythingAgainOnceTheWorkersHaveLeftIt) {
    posing.name = "net_iavf";
    posing.failing_resets = 1;
    port.vlan = 10;
    port.addresses.push_back({ip("fd00::1"), 64});
    start();
    const PosingDriver before = seen();
    raise(RTE_ETH_EVENT_INTR_RESET);
    ASSERT_TRUE(comes_to([&] { return !report().link_up; }, false));
    EXPECT_EQ(network->problems(), std::vector<std::string>{"port net_null0.10 is down"});
    EXPECT_EQ(seen().failing_resets, 1U);

    ASSERT_TRUE(comes_to([&] { return report().link_up; }));
    EXPECT_EQ(seen().configurations, before.configurations + 1);
    EXPECT_TRUE(seen().told == before.told);
    EXPECT_EQ(report().resets, 1U);
    EXPECT_FALSE(report().needs_restart);
}

TEST_F(PosingNic, CarriesFramesAgainAfterAReset) {
    start();
    raise(RTE_ETH_EVENT_INTR_RESET);
    ASSERT_TRUE(comes_to([&] { return !report().link_up; }, false));
    ASSERT_TRUE(comes_to([&] { return report().link_up; }));
    const std::uint64_t sent = report().sent;
    EXPECT_EQ(reflect_once(*network), (std::vector{8U, 8U}));
    EXPECT_EQ(report().sent, sent + 16);
}

TEST_F(PosingNic, ThatRecoversByItselfGetsItsTableAgainAndOneThatCannotAsksForARestart) {
    posing.name = "net_bnxt";
    start();
    raise(RTE_ETH_EVENT_ERR_RECOVERING);
    ASSERT_TRUE(comes_to([&] { return !report().link_up; }));
    const std::vector<std::uint16_t> table = std::exchange(posing.told.table, {});
    raise(RTE_ETH_EVENT_RECOVERY_SUCCESS);
    ASSERT_TRUE(comes_to([&] { return report().link_up && report().resets == 1; }));
    EXPECT_EQ(seen().told.table, table);

    raise(RTE_ETH_EVENT_RECOVERY_FAILED);
    ASSERT_TRUE(comes_to([&] { return report().needs_restart; }));
    EXPECT_FALSE(report().link_up);
}

TEST_F(PosingNic, ABondGoesOnWithItsOtherMemberWhileOneIsReset) {
    ASSERT_TRUE(start_eal({}));
    constexpr std::array members{"net_null5", "net_null6"};
    for (const char* member : members) {
        ASSERT_EQ(rte_dev_probe(member), 0);
    }
    posing.name = "net_ixgbe";
    port.device = "net_bonding0,mode=active-backup,member=net_null5,slave=net_null6";
    start();
    const auto states = [&] {
        return fmt::format("{} {}", report().members.at(0).state, report().members.at(1).state);
    };
    ASSERT_TRUE(comes_to([&] { return states() == "active backup" && reflect_once(*network).at(0) == 8; }));
    {
        const std::lock_guard lock(posing_mutex);
        posing.failing_resets = UINT_MAX;
    }
    raise(RTE_ETH_EVENT_INTR_RESET, members[0]);
    ASSERT_TRUE(comes_to([&] { return states() == "resetting active"; }));
    EXPECT_TRUE(report().link_up);
    EXPECT_EQ(reflect_once(*network), (std::vector{8U, 8U}));
    {
        const std::lock_guard lock(posing_mutex);
        posing.failing_resets = 0;
    }
    EXPECT_TRUE(comes_to([&] { return states() == "backup active"; }));
    network.reset();
    for (const char* member : members) {
        rte_eal_hotplug_remove("vdev", member);
    }
}

TEST(DeviceThread, RunsTheTimersThatADriverArmsWhenItStarts) {
    ASSERT_TRUE(start_eal({}));
    rte_timer_subsystem_init();
    std::promise<void> fired;
    rte_timer timer{};
    DeviceThread thread;
    thread.run([&] {
        const auto note = [](rte_timer*, void* promise) {
            static_cast<std::promise<void>*>(promise)->set_value();
        };
        rte_timer_init(&timer);
        rte_timer_reset(&timer, 1, SINGLE, rte_lcore_id(), note, &fired);
    });
    EXPECT_EQ(fired.get_future().wait_for(patience), std::future_status::ready);
}

}  // namespace
}  // namespace hnbgw::dplane::test
