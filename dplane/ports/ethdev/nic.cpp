#include "dplane/ports/ethdev/nic.hpp"

#include <rte_errno.h>

#include <thread>

#include "dplane/ports/ethdev/bond.hpp"
#include "dplane/ports/ethdev/filters.hpp"
#include "dplane/ports/ethdev/hardware_steering.hpp"
#include "dplane/runtime/eal.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

template <typename Query>
std::string burst_mode(Query query, std::uint16_t device) {
    rte_eth_burst_mode mode{};
    return query(device, 0, &mode) == 0 ? mode.info : "";
}

}  // namespace

Nic::Nic(const DeviceName& name, QueueControl& control)
    : device_(bond::in_dpdk_terms(name)), control_(control) {}

Result<std::vector<DevicePlan>> Nic::open(const DeviceNeeds& needs) {
    const auto ids = device_.open().and_then(
        [&] { return is_bond() ? bond::gather_members(device_) : std::vector{id()}; });
    if (!ids) {
        return failure_of(ids);
    }
    for (const std::uint16_t member : *ids) {
        members_.emplace_back(member);
    }
    report_ = {.name = device_.name().name, .driver = std::string(driver_of(id()))};
    rte_eth_dev_info capabilities = capabilities_of(id());
    capabilities.driver_name = capabilities_of(members_.front().id).driver_name;
    if (is_bond() && capabilities.flow_type_rss_offloads != 0 && capabilities.hash_key_size == 0) {
        // The bond would make up a key, and DPDK 24.11 refuses that for a member that tells no size
        // (vmxnet3).
        capabilities.max_rx_queues = 1;
    }
    return plan_device(capabilities, needs);
}

std::optional<int> Nic::numa_node() const {
    const std::vector<DeviceName> devices = device_.name().pci_devices();
    std::uint16_t first = 0;
    if (devices.empty() || rte_eth_dev_get_port_by_name(devices.front().name.c_str(), &first) != 0) {
        return std::nullopt;
    }
    return rte_eth_dev_socket_id(first);
}

Result<> Nic::start(const std::vector<DevicePlan>& plans, rte_mempool* pool, int numa_node) {
    pool_ = pool;
    pool_node_ = numa_node;
    Result<> started;
    for (const DevicePlan& plan : plans) {
        plan_ = plan;
        started = start_with_steering();
        if (started || &plan == &plans.back()) {
            break;
        }
        log::info("{} cannot steer tunnels by {} and calls by RSS, so the next best is tried: {}",
                  report_.name, describe(plan_.steering.tunnels), started.error().message);
        for (const Member& member : members_) {
            remove_steering(member.id, plan_);
        }
        rte_eth_dev_stop(id());
    }
    return started.map([&] {
        report_.queues = plan_.receive_queues;
        report_.offloads = plan_.offload_names();
        report_.receive_mode = burst_mode(rte_eth_rx_burst_mode_get, members_.front().id);
        report_.transmit_mode = burst_mode(rte_eth_tx_burst_mode_get, members_.front().id);
        follow_links(TimePoint::min());
    });
}

Result<> Nic::start_with_steering() {
    Result<> result = device_.start(plan_, pool_, pool_node_);
    for (const Member& member : members_) {
        result = result.and_then([&] { return program_steering(member.id, plan_); });
    }
    return result;
}

Result<> Nic::receive_for(const ReceiveFilter& filter) {
    filters_.push_back(filter);
    groups_ = multicast_groups_of(filters_, is_bond());
    Result<> result;
    for (const Member& member : members_) {
        result = result.and_then([&] { return admit(member); });
    }
    return result;
}

Result<> Nic::admit(const Member& member) const {
    Result<> result;
    for (const ReceiveFilter& filter : filters_) {
        if (filter.vlan) {
            result = result.and_then([&] { return admit_vlan(member.id, *filter.vlan); });
        }
    }
    admit_own_address(id());
    if (is_bond()) {
        rte_eth_allmulticast_enable(id());  // It filters in software too
        if (bond::sole_carrier(id()).value_or(member.id) == member.id) {
            admit_own_address(member.id);
        }
    }
    admit_groups(member.id, groups_);
    return result;
}

/// The bonding driver gives its members the bond's address only now and then, and in DPDK 24.11 never with
/// LACP.
void Nic::admit_own_address(std::uint16_t device) const {
    if (!filters_.empty()) {
        admit_address(device, filters_.front().mac);
    }
}

bool Nic::are_all_out() const {
    return std::ranges::all_of(members_, &Member::is_out);
}

void Nic::poll(TimePoint now) {
    for (Member& member : members_) {
        recover(member, now);
    }
    follow_links(now);
    if (now >= next_slow_round_) {
        next_slow_round_ = now + (numa_node() ? 1s : 0s);
        count_missed();
        follow_groups();
    }
}

void Nic::recover(Member& member, TimePoint now) {
    if (member.events.recovered.exchange(false)) {
        ++report_.resets;
        remove_steering(member.id, plan_);
        const Result<> steered = program_steering(member.id, plan_);
        log::warning("{} was reset by its driver{}", member.name,
                     steered ? "" : ", and " + steered.error().message);
    }
    if (!member.is_out && (member.events.wants_reset || member.events.lost)) {
        take_out(member);
    }
    if (!member.is_out || member.events.lost || now < member.next_attempt || !await_workers()) {
        return;
    }
    const Result<> restarted = restart(member);
    member.next_attempt = now + 1s;
    if (restarted) {
        member.is_out = member.is_stopped = false;
        member.attempts = 0;
        control_.send({});
        log::info("{} runs again", member.name);
        return;
    }
    if (++member.attempts == 1) {
        log::warning("{} does not start yet: {}", member.name, restarted.error().message);
    } else if (member.attempts >= most_attempts && are_all_out()) {
        member.events.lost = true;
        log::error("{} does not start again: {}", member.name, restarted.error().message);
    }
}

/// The rest of a bond goes on meanwhile.
void Nic::take_out(Member& member) {
    member.is_out = true;
    ++report_.resets;
    if (member.events.lost) {
        log::error("{} has failed for good", member.name);
    } else {
        log::warning("{} was reset, and is being started again", member.name);
    }
    if (is_bond()) {
        bond::remove_member(id(), member.id);
    }
    // A bond goes on reading its last member, even one that was removed.
    control_.send({.closed = are_all_out()});
}

/// Not for long: a worker that has stalled must not hold up the end of this thread.
bool Nic::await_workers() const {
    for (unsigned waits = 0; waits < 50 && !control_.is_followed(); ++waits) {
        std::this_thread::sleep_for(1ms);
    }
    return control_.is_followed();
}

Result<> Nic::restart(Member& member) {
    // After a reset that has failed, the driver is half torn down and can only be reset again.
    if (!std::exchange(member.is_stopped, true)) {
        remove_steering(member.id, plan_);
        rte_eth_dev_stop(member.id);
    }
    member.events.wants_reset = false;
    // Drivers without this call reset the device when they start it.
    if (const int status = rte_eth_dev_reset(member.id); status != 0 && status != -ENOTSUP) {
        return fail("cannot reset it: {}{}", rte_strerror(-status), dpdk_log_suffix());
    }
    member.is_stopped = false;
    if (!is_bond()) {
        return start_with_steering().and_then([&] { return admit(member); });
    }
    return bond::add_member(id(), member.id).and_then([&] {
        return program_steering(member.id, plan_)
            .and_then([&] { return admit(member); })
            .or_else([&](const Error&) {
                bond::remove_member(id(), member.id);
                control_.send({.closed = are_all_out()});
            });
    });
}

void Nic::follow_groups() {
    std::vector<MacAddress> groups = multicast_groups_of(filters_, is_bond());
    if (groups == std::exchange(groups_, groups)) {
        return;
    }
    for (const Member& member : members_) {
        if (member.may_be_called()) {
            admit_groups(member.id, groups_);
        }
    }
}

/// Asking igb's virtual function for its link can swallow its host's word of a reset, so a link that returns
/// counts as one. That does not hold for the moment after a start.
void Nic::Member::note_link(bool is_up, TimePoint now) {
    if (is_up && std::exchange(has_lost_link, false)) {
        events.wants_reset = true;
    }
    has_lost_link |= !is_up && may_be_called() && now >= next_attempt && driver_of(id) == "net_e1000_igb_vf";
}

void Nic::follow_links(TimePoint now) {
    report_.needs_restart =
        std::ranges::all_of(members_, [](const Member& member) { return member.events.lost.load(); });
    if (!is_bond()) {
        report_.link_up = members_.front().may_be_called() && has_link(id());
        members_.front().note_link(report_.link_up, now);
        return;
    }
    report_.members.resize(members_.size());
    for (std::size_t at = 0; at < members_.size(); ++at) {
        Member& member = members_[at];
        const std::string_view out = member.events.lost ? "down" : "resetting";
        const std::string_view state = member.may_be_called() ? bond::state_of(id(), member.id) : out;
        member.note_link(member.may_be_called() && state != "down", now);
        if (std::exchange(report_.members[at], {member.name, state}).state != state) {
            log::info("member {} of {} is {}", member.name, report_.name, state);
            if (state == "active" || state == "negotiating") {
                admit_own_address(member.id);
            }
        }
    }
    report_.link_up =
        std::ranges::any_of(report_.members, [](const auto& member) { return member.state == "active"; });
    // A relay sends only what it has received, so nothing else would show the switch the way to the other
    // member.
    const std::optional<std::uint16_t> carrier = report_.link_up ? bond::sole_carrier(id()) : std::nullopt;
    if (carrier != std::exchange(carrier_, carrier)) {
        announcements_left_ = carrier ? 3 : 0;
    }
    if (announcements_left_ > 0 && !are_all_out()) {
        --announcements_left_;
        control_.send({.announce = true});
    }
}

void Nic::count_missed() {
    for (Member& member : members_) {
        if (const auto missed = member.may_be_called() ? frames_missed_by(member.id) : std::nullopt) {
            report_.missed += *missed >= member.missed ? *missed - member.missed : *missed;
            member.missed = *missed;
        }
    }
}

}  // namespace hnbgw::dplane
