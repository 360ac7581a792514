#pragma once

#include <rte_ethdev.h>

#include <atomic>

#include "dplane/ports/ethdev/device_plan.hpp"
#include "shared/device_name.hpp"

namespace hnbgw::dplane {

/// Owns one of DPDK's Ethernet devices. Errors say what to do for its kind.
class Ethdev {
public:
    explicit Ethdev(DeviceName name) : name_(std::move(name)) {}
    Ethdev(const Ethdev&) = delete;
    ~Ethdev();

    /// Finds or creates the device, and configures it with as many of `queues` as it has.
    [[nodiscard]] Result<> configure(const PortSettings& settings, unsigned queues);
    [[nodiscard]] Result<> start(rte_mempool* pool, int numa_node);

    [[nodiscard]] std::uint16_t id() const { return id_; }
    [[nodiscard]] const DeviceName& name() const { return name_; }
    [[nodiscard]] const DevicePlan& plan() const { return plan_; }
    [[nodiscard]] PortReport report() const;
    /// The driver has asked to be set up anew, as that of a virtual function does when its host resets it.
    [[nodiscard]] bool needs_restart() const { return needs_restart_.load(); }

private:
    static constexpr std::uint16_t absent = RTE_MAX_ETHPORTS;

    [[nodiscard]] Result<> probe();
    [[nodiscard]] Result<> checked(int status, std::string_view step) const;

    DeviceName name_;
    std::uint16_t id_ = absent;
    rte_eth_dev_info capabilities_{};
    DevicePlan plan_;
    std::atomic<bool> needs_restart_{false};
};

}  // namespace hnbgw::dplane
