#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "shared/flow_programmer.hpp"
#include "shared/time.hpp"

namespace hnbgw {

struct UserPlaneSettings;

struct NamedCount {
    std::string_view name;
    std::uint64_t value = 0;
};

/// received + generated = sent + consumed + dropped + held
struct PacketCounters {
    std::uint64_t received = 0;
    std::uint64_t generated = 0;  ///< Bicast copies, replies, fragments, packets out of a multiplex
    std::uint64_t sent = 0;
    std::uint64_t held = 0;            ///< Waiting for a neighbour, other fragments or another worker
    std::vector<NamedCount> consumed;  ///< Ended here as intended, by kind
    std::vector<NamedCount> dropped;   ///< By reason
    std::vector<NamedCount> noticed;   ///< Seen on packets that are counted elsewhere too
};

struct WorkerReport {
    std::optional<unsigned> core;
    std::uint64_t packets = 0;    ///< That it has dealt with
    std::uint64_t passed_on = 0;  ///< That it has left to other workers
    std::uint64_t bursts = 0;
    std::uint64_t busy_cycles = 0;
    std::uint64_t total_cycles = 0;
    bool stalled = false;
    std::uint64_t stalls = 0;
};

/// Something of which the user plane has only so much.
struct PoolReport {
    std::string_view name;
    std::uint64_t in_use = 0;
    std::optional<std::uint64_t> capacity{};  ///< None if only other pools bound it

    void add(std::uint64_t more_in_use, std::uint64_t more_capacity) {
        in_use += more_in_use;
        capacity = capacity.value_or(0) + more_capacity;
    }
};

struct BondMemberReport {
    std::string name;
    std::string_view state;  ///< "active", "backup", "negotiating", "down" or "resetting"
};

struct PortReport {
    std::string name;
    std::string driver;
    bool link_up = false;
    unsigned queues = 0;
    unsigned mtu = 0;
    std::vector<IpPrefix> addresses;
    std::vector<std::string_view> offloads;
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    std::uint64_t missed = 0;  ///< Lost by the device before a worker saw them
    std::string_view tunnel_steering{};
    std::string_view call_steering{};
    std::string receive_mode{};  ///< The driver's name for its burst function, if it tells
    std::string transmit_mode{};
    std::vector<BondMemberReport> members{};
    std::uint64_t resets = 0;
    bool needs_restart = false;  ///< The device has failed, and the gateway cannot start it again
};

/// A GTP-U peer that is probed with Echo.
struct PathReport {
    IpAddress peer;
    std::uint32_t bearers = 0;
    bool failed = false;
};

/// Which packets a capture wants.
struct TapFilter {
    std::vector<FlowId> flows;  ///< Each of their packets, as received and as sent
    bool drops = false;         ///< Every packet that is dropped for its content
};

struct TappedPacket {
    std::chrono::system_clock::time_point time;
    bool inbound = false;
    std::string_view drop_reason;  ///< Empty unless this is the record of a drop
    Bytes ip_packet;               ///< May be cut short
    std::size_t original_length = 0;
};

/// The whole user plane, as the daemon and management see it from the control thread.
class UserPlane : public FlowProgrammer {
public:
    virtual void set_observer(FlowObserver* observer) = 0;

    /// Becomes readable when `service` has work, be it an event or a timer of the user plane.
    [[nodiscard]] virtual int event_descriptor() const = 0;
    /// Ends grace periods and handles events. Cheap when there is nothing to do, so it runs before the
    /// loop sleeps. Returns true if it must be called again without sleeping.
    virtual bool service() = 0;

    /// Writes the flows that have changed to the checkpoint, if there is one. Call it before each commit.
    virtual void save() = 0;
    /// Before a planned restart: stops the workers for good, and sends all that they have read. What arrives
    /// from then on waits for the successor. Flows can still be changed and saved.
    virtual void drain() = 0;
    /// The flows that a successor with these settings could not keep, in ascending order.
    [[nodiscard]] virtual std::vector<FlowId> flows_ended_by(const UserPlaneSettings& settings) const = 0;

    [[nodiscard]] virtual std::size_t flow_count() const = 0;
    [[nodiscard]] virtual PacketCounters counters() const = 0;
    [[nodiscard]] virtual std::vector<WorkerReport> workers() const = 0;
    [[nodiscard]] virtual std::vector<PortReport> ports() const = 0;
    [[nodiscard]] virtual std::vector<PathReport> paths() const = 0;
    [[nodiscard]] virtual std::vector<PoolReport> pools() const = 0;
    /// What is broken that a restart would mend: stalled workers, and devices that have failed.
    [[nodiscard]] virtual std::vector<std::string> failures() const = 0;
    /// What else keeps traffic from flowing: ports that are down, and peers that no address can serve.
    [[nodiscard]] virtual std::vector<std::string> problems() const = 0;
    /// What costs capacity or redundancy: workers with uneven loads, and members of a bond that are out.
    [[nodiscard]] virtual std::vector<std::string> warnings() const = 0;

    /// Replaces the filter; an empty one ends the capture. Flows that do not exist are left out.
    [[nodiscard]] virtual Result<> set_tap(const TapFilter& filter) = 0;
    /// Oldest first. Each worker keeps 1,024 packets and counts those that find no room, so call it often.
    [[nodiscard]] virtual std::vector<TappedPacket> read_tap() = 0;
};

}  // namespace hnbgw
