#pragma once

#include <algorithm>
#include <atomic>

#include "dplane/counters.hpp"
#include "dplane/flows/flow_record.hpp"
#include "shared/time.hpp"
#include "shared/userplane_settings.hpp"

// An entry is the one cache line that a packet needs: one direction of one flow, found by TEID or UDP port.

namespace hnbgw::dplane {

/// The second-level cache can have more misses outstanding than the first, and AMD's Zen 4 loses much of a
/// burst of prefetches into the first. But on Zen 5, lines asked for into the second are often still missing.
inline const bool prefetches_into_first_level = [] {
#if defined(__x86_64__)
    __builtin_cpu_init();
    return __builtin_cpu_is("amd") && !__builtin_cpu_is("amdfam17h") && !__builtin_cpu_is("amdfam19h");
#else
    return false;
#endif
}();

/// Unless it is inlined at once, GCC finds that this has no effect and removes the call.
[[gnu::always_inline]] inline void prefetch_line(const void* line) {
    if (prefetches_into_first_level) {
        __builtin_prefetch(line, 0, 3);
    } else {
        __builtin_prefetch(line, 0, 2);
    }
}

/// A worker's index plus one.
using WorkerId = std::uint8_t;
inline constexpr WorkerId no_worker = 0;

/// A position in the table of records. Zero is none.
using RecordIndex = std::uint32_t;

/// The word through which an entry is published: its current record, and the worker, if any, that has cached
/// the entry's route from that record. Publishing another record so voids the route in the same store.
class RecordRef {
public:
    struct Value {
        std::uint32_t word = 0;

        [[nodiscard]] RecordIndex record() const { return word >> 8U; }
        [[nodiscard]] WorkerId fast_path_owner() const { return static_cast<WorkerId>(word); }
    };

    /// Acquires the record, and all that was written to the entry before the flow began.
    [[nodiscard]] Value read() const { return {word_.load(std::memory_order_acquire)}; }

    void publish(RecordIndex record, WorkerId fast_path_owner = no_worker) {
        word_.store(record << 8U | fast_path_owner, std::memory_order_release);
    }

    /// Does nothing if another record was published since `seen`. That one cannot have the same index,
    /// because the caller has not been quiescent.
    void enable_fast_path(Value seen, WorkerId owner) {
        if (seen.fast_path_owner() != owner) {
            word_.compare_exchange_strong(seen.word, seen.record() << 8U | owner, std::memory_order_relaxed);
        }
    }

private:
    std::atomic<std::uint32_t> word_{0};
};

/// Says which worker may write what lies beside it, with plain stores. The first to ask gets it.
class Ownership {
public:
    [[nodiscard]] WorkerId owner() const { return owner_.load(std::memory_order_acquire); }

    /// Returns the owner, who may be another.
    [[nodiscard]] WorkerId claim(WorkerId worker) {
        WorkerId current = owner();
        return current == no_worker && owner_.compare_exchange_strong(current, worker) ? worker : current;
    }

    /// Nobody owns it, nor can, until `give` a grace period later.
    void suspend() { give(max_workers + 1); }
    void give(WorkerId worker) { owner_.store(worker, std::memory_order_release); }

private:
    std::atomic<WorkerId> owner_{no_worker};
};

struct Volume {
    Counter packets;
    Counter bytes;

    void add(std::size_t size) {
        packets.add();
        bytes.add(size);
    }
};

/// A token bucket in one word, so that any worker may charge it: the time at which it is full again.
class Policer {
public:
    /// How far ahead of its rate a sender may get.
    static constexpr std::chrono::nanoseconds burst = 200ms;

    [[nodiscard]] bool admits(std::uint64_t units, std::uint64_t units_per_second, TimePoint now) {
        const std::int64_t time = std::chrono::nanoseconds(now.time_since_epoch()).count();
        const auto cost = static_cast<std::int64_t>(units * std::nano::den / units_per_second);
        std::int64_t full_at = full_at_.load(std::memory_order_relaxed);
        while (full_at - time < burst.count()) {
            if (full_at_.compare_exchange_weak(full_at, std::max(full_at, time) + cost,
                                               std::memory_order_relaxed)) {
                return true;
            }
        }
        return false;
    }

private:
    std::atomic<std::int64_t> full_at_{0};
};

/// The settings that bear on each relayed packet.
struct RelayPolicy {
    explicit RelayPolicy(const UserPlaneSettings& settings)
        : check_source(settings.check_source), police(settings.police) {
        if (settings.dscp == DscpMode::by_class) {
            kept_tos = 0x03;  // ECN
            dscp_by_class = settings.dscp_by_class;
        }
    }

    [[nodiscard]] std::uint8_t dscp(const FlowRecord& record) const {
        return dscp_by_class[static_cast<unsigned>(record.traffic_class)];
    }
    [[nodiscard]] std::uint8_t tos(std::uint8_t received, std::uint8_t dscp) const {
        return (received & kept_tos) | dscp << 2U;
    }
    [[nodiscard]] bool polices(const FlowRecord& record, Side from) const {
        return police && record.max_rate_from(from) != 0;
    }

    [[nodiscard]] bool allows_fast_path(const FlowRecord& record, Side from) const {
        return !record.tapped && !polices(record, from);
    }

    bool check_source;
    bool police;
    std::uint8_t kept_tos = 0xff;
    std::array<std::uint8_t, 4> dscp_by_class{};
};

/// All that relaying from one IPv4 peer to one other takes. Addresses are as they lie in a header.
struct FastPathRoute {
    std::uint32_t from = 0;
    std::uint32_t to = 0;
    NextHopId hop;

    /// The legs can be served by the fast path.
    [[nodiscard]] static bool suits(const Leg& from, const Leg& to) {
        return from.signalled && to.signalled && from.address.is_v4() && to.address.is_v4();
    }
    [[nodiscard]] static FastPathRoute between(const Leg& from, const Leg& to) {
        return {from.address.v4_field(), to.address.v4_field(), to.next_hop()};
    }
};

}  // namespace hnbgw::dplane
