#include <gtest/gtest.h>

#include <algorithm>

#include "dplane/flows/identifiers.hpp"
#include "dplane/ports/ethdev/hardware_steering.hpp"
#include "dplane/routing/address_chooser.hpp"
#include "tests/dplane/ports/described_nics.hpp"
#include "tests/dplane/routing/fake_kernel.hpp"

namespace hnbgw::dplane::test {
namespace {

TEST(Toeplitz, MatchesTheSpecificationsVector) {
    const Bytes key = hex("6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa");
    EXPECT_EQ(toeplitz(key, hex("420995bb a18e6450")), 0x323e8fc2U);
    EXPECT_EQ(toeplitz(key, hex("420995bb a18e6450 0aea 06e6")), 0x51ccc178U);
}

struct NicModel {
    const char* driver;
    std::uint8_t key_size;
    std::uint16_t table_size;
    SteeringMethod with_one_address;
};

/// A device that does with packets what its plan tells it to, and bearers chosen as the flow manager does.
class SteeredNic : public testing::TestWithParam<NicModel> {
protected:
    /// Each way that the device may come to use.
    std::vector<DevicePlan> plans_for(unsigned count, std::vector<IpPrefix> own) {
        workers = count;
        ports = {routed_port({})};
        ports[0].settings.addresses = own;
        const NicModel& model = GetParam();
        return plan_device(described_nic(model.driver, model.key_size, model.table_size),
                           {.assignment = {workers, 1}, .addresses = {std::move(own)}})
            .value();
    }

    [[nodiscard]] static unsigned hashed(const DevicePlan& plan, const Bytes& input) {
        const RssPlan& rss = plan.steering.rss;
        return plan.steering.assignment.owner(rss.table()[toeplitz(rss.key(), input) % rss.table().size()]);
    }

    [[nodiscard]] static Bytes tuple(const SocketAddress& from, const SocketAddress& to) {
        return to_bytes(from.address.octets()) + to_bytes(to.address.octets()) + big_endian(from.port, 2) +
               big_endian(to.port, 2);
    }

    [[nodiscard]] unsigned worker_of_tunnel(const DevicePlan& plan, const IpAddress& peer,
                                            const IpAddress& local, std::uint32_t teid) const {
        switch (plan.steering.tunnels) {
            case SteeringMethod::rss:
                return hashed(plan, tuple({peer, 2152}, {local, 2152}));
            case SteeringMethod::teid_hash:
                return hashed(plan, big_endian(teid, 4));
            case SteeringMethod::teid_match:
                return plan.steering.assignment.owner(std::ranges::find_if(rules, [&](const TeidRule& rule) {
                                                          return (teid & rule.mask) == rule.teid;
                                                      })->queue);
            default:
                return worker_of_teid(teid, workers);
        }
    }

    void expect_even(const std::vector<unsigned>& bearers, unsigned all) const {
        const double share = static_cast<double>(all) / workers;
        EXPECT_GE(std::ranges::min(bearers), 0.9 * share);
        EXPECT_LE(std::ranges::max(bearers), 1.1 * share);
    }

    void expect_even_tunnels(const DevicePlan& plan, const IpAddress& core) {
        SCOPED_TRACE(fmt::format("{} workers, {}", workers, describe(plan.steering.tunnels)));
        rules = teid_rules_for(plan.steering.tunnels, plan.receive_queues);
        // Tags are random. Taking each value of a TEID's top bits equally often leaves nothing to chance.
        constexpr unsigned tunnels = 2048;
        AddressChooser chooser(ports, kernel);
        std::vector<unsigned> bearers(workers);
        for (std::uint32_t slot = 0; slot < tunnels; ++slot) {
            const auto suits = [&](AddressIndex index) {
                return plan.steering.suits_tunnel(chooser.addresses()[index].address, slot % workers);
            };
            const IpAddress local =
                chooser.addresses()[chooser.choose(Side::core, core, suits).value()].address;
            ++bearers[worker_of_tunnel(plan, core, local, slot * 37 << 24U | slot << 1U | 1U)];
        }
        expect_even(bearers, tunnels);
    }

    static std::vector<IpPrefix> consecutive(unsigned count, std::string_view format) {
        std::vector<IpPrefix> own;
        for (unsigned number = 0; number < count; ++number) {
            own.push_back(prefix(fmt::format(fmt::runtime(format), 10 + number)));
        }
        return own;
    }

    unsigned workers = 0;
    FakeKernel kernel;
    std::vector<RoutedPort> ports;
    std::vector<TeidRule> rules;
};

TEST_P(SteeredNic, OneCoreNodesTunnelsToOneAddressReachEachWorkerWithinATenthOfItsShare) {
    EXPECT_EQ(plans_for(4, {prefix("203.0.113.10/24")}).front().steering.tunnels,
              GetParam().with_one_address);
    for (unsigned count = 2; count <= 16; ++count) {
        for (const DevicePlan& plan : plans_for(count, {prefix("203.0.113.10/24")})) {
            expect_even_tunnels(plan, ip("203.0.113.99"));
        }
    }
}

TEST_P(SteeredNic, WithAnAddressForEachWorkerTheDeviceSpreadsTunnelsAndKeepsTheirFragmentsWithThem) {
    for (unsigned count = 2; count <= 16; ++count) {
        const bool is_v6 = count % 3 == 0;
        const IpAddress core = ip(is_v6 ? "2001:db8:7:5::99:1234" : "198.51.100.77");
        const auto plans =
            plans_for(count, consecutive(count + count % 2, is_v6 ? "2001:db8::{:x}/64" : "203.0.113.{}/24"));
        const DevicePlan& plan = plans.end()[-2];
        ASSERT_EQ(plan.steering.tunnels, SteeringMethod::rss) << count;
        expect_even_tunnels(plan, core);
        for (const IpPrefix& own : ports[0].settings.addresses) {
            EXPECT_EQ(hashed(plan, to_bytes(core.octets()) + to_bytes(own.address.octets())),
                      worker_of_tunnel(plan, core, own.address, 0));
        }
    }
}

TEST_P(SteeredNic, BothDirectionsOfACallMeetOnTheChosenWorkerAlsoAfterAHandover) {
    const IpAddress local = ip("203.0.113.10");
    for (unsigned count = 2; count <= 16; ++count) {
        const DevicePlan plan = plans_for(count, {{local, 24}}).front();
        ASSERT_EQ(plan.steering.calls, SteeringMethod::rss);
        RtpPortPool pool({.rtp_port_max = 18431}, 1);
        for (unsigned call = 0; call < 4 * count; ++call) {
            const auto expect_worker = [&](std::string_view peer, std::string_view sender) {
                const std::uint16_t port =
                    pool.take(0, plan.steering.ports_for_call(ip(peer), local, call % count)).value().number;
                for (const std::uint16_t to : {port, static_cast<std::uint16_t>(port + 1)}) {
                    EXPECT_EQ(hashed(plan, tuple({ip(sender), static_cast<std::uint16_t>(977 * call)},
                                                 {local, to})),
                              call % count);
                }
            };
            expect_worker("198.51.100.77", "198.51.100.77");
            expect_worker("10.64.3.9", "10.77.201.54");
        }
    }
}

TEST_P(SteeredNic, WithBothFamiliesCallsStillMeetAndTunnelsAreNotLeftToAddresses) {
    const std::vector own{prefix("203.0.113.10/24"), prefix("203.0.113.11/24"), prefix("2001:db8::1/64"),
                          prefix("2001:db8::2/64")};
    for (const DevicePlan& plan : plans_for(2, own)) {
        EXPECT_NE(plan.steering.tunnels, SteeringMethod::rss);
        RtpPortPool pool({}, 1);
        for (unsigned call = 0; plan.has_own_rss() && call < 32; ++call) {
            const IpAddress peer = ip(fmt::format("2001:db8:0:{0:x}:0:{0:x}:0:1", 7 * call));
            const std::uint16_t port =
                pool.take(0, plan.steering.ports_for_call(peer, own[2].address, call % 2)).value().number;
            EXPECT_EQ(hashed(plan, tuple({peer, 4000}, {own[2].address, port})), call % 2);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Drivers, SteeredNic,
                         testing::Values(NicModel{"net_ixgbe", 40, 128, SteeringMethod::software},
                                         NicModel{"net_i40e", 52, 512, SteeringMethod::software},
                                         NicModel{"net_iavf", 52, 64, SteeringMethod::teid_hash},
                                         NicModel{"net_ice", 52, 512, SteeringMethod::teid_hash},
                                         NicModel{"mlx5_pci", 40, 512, SteeringMethod::teid_match},
                                         NicModel{"net_bnxt", 40, 0, SteeringMethod::software},
                                         NicModel{"net_ena", 40, 128, SteeringMethod::software}),
                         [](const auto& each) { return std::string(each.param.driver); });

}  // namespace
}  // namespace hnbgw::dplane::test
