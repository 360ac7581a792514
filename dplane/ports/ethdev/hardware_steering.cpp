#include "dplane/ports/ethdev/hardware_steering.hpp"

#include <rte_errno.h>

#include <bit>

#include "dplane/ports/ethdev/ethdev.hpp"
#include "dplane/wire/octets.hpp"

namespace hnbgw::dplane {
namespace {

Result<> program_rss(std::uint16_t device, const DevicePlan& plan) {
    const std::vector<std::uint16_t>& table = plan.steering.rss.table();
    const std::string_view driver = driver_of(device);
    // mlx5 resizes its table. A bond's member may have a larger one than the bond, which is then repeated.
    const std::size_t size = driver.starts_with("mlx5") ? table.size() : capabilities_of(device).reta_size;
    if (size == 0 || size % table.size() != 0) {
        return fail("its RSS table has {} entries and not {}", size, table.size());
    }
    std::vector<rte_eth_rss_reta_entry64> groups((size + RTE_ETH_RETA_GROUP_SIZE - 1) /
                                                 RTE_ETH_RETA_GROUP_SIZE);
    for (std::size_t index = 0; index < size; ++index) {
        rte_eth_rss_reta_entry64& group = groups[index / RTE_ETH_RETA_GROUP_SIZE];
        group.mask |= std::uint64_t{1} << index % RTE_ETH_RETA_GROUP_SIZE;
        group.reta[index % RTE_ETH_RETA_GROUP_SIZE] = table[index % table.size()];
    }
    int status = 0;
    if (driver == "net_ena") {
        // At start its driver hides that the device has refused the key.
        std::vector<std::uint8_t> key = plan.steering.rss.key();
        rte_eth_rss_conf hash{.rss_key = key.data(),
                              .rss_key_len = static_cast<std::uint8_t>(key.size()),
                              .rss_hf = plan.rss_fields};
        status = rte_eth_dev_rss_hash_update(device, &hash);
    }
    status = status != 0 ? status : rte_eth_dev_rss_reta_update(device, groups.data(), size);
    return status == 0 ? Result<>() : fail("it refuses our RSS key or table: {}", rte_strerror(-status));
}

Result<> create_rule(std::uint16_t device, const TeidRule& rule) {
    rte_flow_item_gtp wanted{};
    rte_flow_item_gtp mask{};
    wanted.teid = swap32(rule.teid);
    mask.teid = swap32(rule.mask);
    std::vector<rte_flow_item> pattern;
    for (const rte_flow_item_type header : rule.headers) {
        const bool is_matched = header == RTE_FLOW_ITEM_TYPE_GTP;
        pattern.push_back(
            {.type = header, .spec = is_matched ? &wanted : nullptr, .mask = is_matched ? &mask : nullptr});
    }
    pattern.push_back({.type = RTE_FLOW_ITEM_TYPE_END});
    const rte_flow_action_queue queue{.index = rule.queue};
    const rte_flow_action_rss hash{.types = RTE_ETH_RSS_GTPU};  // With the port's key and table
    const std::array<rte_flow_action, 2> actions{rule.mask != 0
                                                     ? rte_flow_action{RTE_FLOW_ACTION_TYPE_QUEUE, &queue}
                                                     : rte_flow_action{RTE_FLOW_ACTION_TYPE_RSS, &hash},
                                                 rte_flow_action{RTE_FLOW_ACTION_TYPE_END}};
    rte_flow_attr attributes{};
    attributes.ingress = 1;
    rte_flow_error error{};
    if (rte_flow_create(device, &attributes, pattern.data(), actions.data(), &error) == nullptr) {
        return fail("it refuses a rule on the TEID: {}",
                    error.message != nullptr ? error.message : rte_strerror(rte_errno));
    }
    return {};
}

}  // namespace

std::vector<TeidRule> teid_rules_for(SteeringMethod method, unsigned queues) {
    constexpr std::array families{RTE_FLOW_ITEM_TYPE_IPV4, RTE_FLOW_ITEM_TYPE_IPV6};
    std::vector<TeidRule> rules;
    for (const rte_flow_item_type outer : families) {
        const auto gtpu_then = [&](std::initializer_list<rte_flow_item_type> rest) {
            std::vector headers{RTE_FLOW_ITEM_TYPE_ETH, outer, RTE_FLOW_ITEM_TYPE_UDP};
            headers.insert(headers.end(), rest);
            return headers;
        };
        if (method == SteeringMethod::teid_match) {
            const unsigned values = std::has_single_bit(queues) ? queues : 256;
            for (unsigned value = 0; value < values; ++value) {
                rules.push_back({gtpu_then({RTE_FLOW_ITEM_TYPE_GTP}), (values - 1) << 1U, value << 1U,
                                 static_cast<std::uint16_t>(value % queues)});
            }
        } else if (method == SteeringMethod::teid_hash) {
            // Intel's parser has a type of packet for each kind of content.
            for (const rte_flow_item_type inner : families) {
                rules.push_back({gtpu_then({RTE_FLOW_ITEM_TYPE_GTPU, inner})});
                rules.push_back({gtpu_then({RTE_FLOW_ITEM_TYPE_GTPU, inner, RTE_FLOW_ITEM_TYPE_UDP})});
                rules.push_back({gtpu_then({RTE_FLOW_ITEM_TYPE_GTPU, inner, RTE_FLOW_ITEM_TYPE_TCP})});
            }
        }
    }
    return rules;
}

Result<> program_steering(std::uint16_t device, const DevicePlan& plan) {
    Result<> result = plan.has_own_rss() ? program_rss(device, plan) : Result<>();
    for (const TeidRule& rule : teid_rules_for(plan.steering.tunnels, plan.receive_queues)) {
        result = result.and_then([&] { return create_rule(device, rule); });
    }
    return result;
}

void remove_steering(std::uint16_t device, const DevicePlan& plan) {
    if (plan.steering.tunnels == SteeringMethod::teid_match ||
        plan.steering.tunnels == SteeringMethod::teid_hash) {
        rte_flow_error ignored{};
        rte_flow_flush(device, &ignored);
    }
}

}  // namespace hnbgw::dplane
