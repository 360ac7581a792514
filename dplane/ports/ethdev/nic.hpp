#pragma once

#include <deque>

#include "dplane/ports/ethdev/device_events.hpp"
#include "dplane/ports/ethdev/ethdev.hpp"
#include "dplane/ports/ethdev/queue_control.hpp"

namespace hnbgw::dplane {

/// A device, or a bond with its members, kept configured: whatever a reset takes from it, it gets again.
/// Only its DeviceThread uses it.
class Nic {
public:
    /// After so many failed starts in a row, one a second, a device counts as lost.
    static constexpr unsigned most_attempts = 60;

    Nic(const DeviceName& name, QueueControl& control);

    [[nodiscard]] Result<std::vector<DevicePlan>> open(const DeviceNeeds& needs);
    /// With the first of the plans that the device takes.
    [[nodiscard]] Result<> start(const std::vector<DevicePlan>& plans, rte_mempool* pool, int numa_node);
    [[nodiscard]] Result<> receive_for(const ReceiveFilter& filter);

    /// Restarts what was reset, and follows links, statistics and multicast groups.
    void poll(TimePoint now);
    [[nodiscard]] const PortReport& report() const { return report_; }

    [[nodiscard]] std::uint16_t id() const { return device_.id(); }
    [[nodiscard]] const DevicePlan& plan() const { return plan_; }
    [[nodiscard]] bool is_bond() const { return device_.name().kind == DeviceKind::bond; }
    /// That of the first device on the PCI bus, if there is one.
    [[nodiscard]] std::optional<int> numa_node() const;

private:
    /// The device itself, or one member of a bond.
    struct Member {
        explicit Member(std::uint16_t device) : id(device), name(name_of_device(device)), events(device) {}

        [[nodiscard]] bool may_be_called() const { return !is_out && !events.recovering && !events.lost; }
        void note_link(bool is_up, TimePoint now);

        std::uint16_t id;
        std::string name;
        DeviceEvents events;
        bool is_out = false;  ///< From its reset until it runs again
        bool is_stopped = false;
        bool has_lost_link = false;
        unsigned attempts = 0;
        TimePoint next_attempt;
        std::uint64_t missed = 0;  ///< As it last counted them
    };

    [[nodiscard]] Result<> start_with_steering();
    [[nodiscard]] Result<> admit(const Member& member) const;
    void admit_own_address(std::uint16_t device) const;
    [[nodiscard]] bool are_all_out() const;
    void recover(Member& member, TimePoint now);
    void take_out(Member& member);
    [[nodiscard]] bool await_workers() const;
    [[nodiscard]] Result<> restart(Member& member);
    void follow_groups();
    void follow_links(TimePoint now);
    void count_missed();

    Ethdev device_;
    QueueControl& control_;
    std::deque<Member> members_;
    DevicePlan plan_;
    rte_mempool* pool_ = nullptr;
    int pool_node_ = 0;
    std::vector<ReceiveFilter> filters_;
    std::vector<MacAddress> groups_;
    std::optional<std::uint16_t> carrier_;
    unsigned announcements_left_ = 0;
    TimePoint next_slow_round_;
    PortReport report_;
};

}  // namespace hnbgw::dplane
