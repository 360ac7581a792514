#pragma once

#include <rte_ethdev.h>

#include "dplane/ports/ethdev/device_plan.hpp"
#include "shared/device_name.hpp"

namespace hnbgw::dplane {

/// Owns one of DPDK's Ethernet devices. Errors say what to do for its kind.
class Ethdev {
public:
    explicit Ethdev(DeviceName name) : name_(std::move(name)) {}
    Ethdev(const Ethdev&) = delete;
    ~Ethdev();

    /// Finds or creates the device.
    [[nodiscard]] Result<> open();
    /// Also after it was stopped. The driver reads the plan's key again at each start of its own.
    [[nodiscard]] Result<> start(const DevicePlan& plan, rte_mempool* pool, int numa_node);

    [[nodiscard]] std::uint16_t id() const { return id_; }
    [[nodiscard]] const DeviceName& name() const { return name_; }
    [[nodiscard]] Result<> checked(int status, std::string_view step) const;

private:
    static constexpr std::uint16_t absent = RTE_MAX_ETHPORTS;

    DeviceName name_;
    std::uint16_t id_ = absent;
};

/// Zeroes if the driver does not answer.
[[nodiscard]] rte_eth_dev_info capabilities_of(std::uint16_t device);
[[nodiscard]] std::string_view driver_of(std::uint16_t device);
[[nodiscard]] std::string name_of_device(std::uint16_t device);
[[nodiscard]] bool has_link(std::uint16_t device);
/// Frames that it lost before a worker saw them, since it was last reset.
[[nodiscard]] std::optional<std::uint64_t> frames_missed_by(std::uint16_t device);

}  // namespace hnbgw::dplane
