#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "shared/userplane.hpp"

// What can become of a packet. The names reach operators, and docs/userplane.md explains each.

#define HNBGW_DROP_REASONS(X)     \
    X(wrong_vlan)                 \
    X(not_for_us)                 \
    X(too_big)                    \
    X(reassembly_failed)          \
    X(no_route)                   \
    X(neighbour_unresolved)       \
    X(neighbour_queue_full)       \
    X(link_down)                  \
    X(transmit_failed)            \
    X(kernel_queue_full)          \
    X(rate_limited)               \
    X(truncated)                  \
    X(bad_ip_header)              \
    X(bad_ip_checksum)            \
    X(bad_udp_header)             \
    X(bad_udp_checksum)           \
    X(bad_source)                 \
    X(wrong_side)                 \
    X(wrong_peer)                 \
    X(cell_not_ready)             \
    X(policed)                    \
    X(bad_gtpu_header)            \
    X(unsupported_gtpu_type)      \
    X(unsupported_gtpu_extension) \
    X(unknown_teid)               \
    X(bad_error_indication)       \
    X(unknown_port)               \
    X(bad_rtp_header)             \
    X(bad_rtcp_header)            \
    X(stale_rtcp)                 \
    X(bad_multiplex)              \
    X(bad_iuup_frame)             \
    X(bad_iuup_header_crc)        \
    X(bad_iuup_payload_crc)       \
    X(not_initialised)            \
    X(unmapped_rfci)              \
    X(unexpected_iuup_control)    \
    X(worker_queue_full)          \
    X(no_buffer)

#define HNBGW_CONSUMED_KINDS(X) \
    X(to_kernel)                \
    X(answered)                 \
    X(reassembled)              \
    X(fragmented)               \
    X(echo_request)             \
    X(echo_response)            \
    X(error_indication)         \
    X(extension_notification)   \
    X(end_marker)               \
    X(demultiplexed)            \
    X(keepalive)                \
    X(initialisation_answered)  \
    X(duplicate_answer)

#define HNBGW_NOTICES(X)      \
    X(bad_frame_quality)      \
    X(multiplex_cut_short)    \
    X(error_reply_suppressed) \
    X(stray_error_indication) \
    X(event_queue_full)       \
    X(order_queue_full)       \
    X(capture_queue_full)     \
    X(bearer_table_full)      \
    X(rtp_ports_exhausted)    \
    X(next_hop_table_full)    \
    X(too_many_changes)

namespace hnbgw::dplane {

#define HNBGW_ENUMERATOR(name) name,
/// Why a packet was thrown away.
enum class Drop : std::uint8_t { HNBGW_DROP_REASONS(HNBGW_ENUMERATOR) count };
/// How a packet ended here as intended.
enum class Consumed : std::uint8_t { HNBGW_CONSUMED_KINDS(HNBGW_ENUMERATOR) count };
/// Something seen on a packet that is counted elsewhere too, or a bound that was reached.
enum class Notice : std::uint8_t { HNBGW_NOTICES(HNBGW_ENUMERATOR) count };
#undef HNBGW_ENUMERATOR

[[nodiscard]] std::string_view name_of(Drop reason);

/// A number that one thread writes and any may read. Adding costs a plain load and store.
template <typename Number>
class BasicCounter {
public:
    void add(Number amount = 1) { set(get() + amount); }
    void subtract(Number amount = 1) { set(get() - amount); }
    void set(Number value) { value_.store(value, std::memory_order_relaxed); }
    [[nodiscard]] Number get() const { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<Number> value_{0};
};

using Counter = BasicCounter<std::uint64_t>;

/// One thread's account of its packets: received + generated = sent + consumed + dropped + held.
class alignas(64) Counters {
public:
    Counter received;
    Counter generated;
    Counter sent;
    Counter held;  ///< Wraps below zero on a thread that releases what another held; the sum is right

    void count(Drop reason, std::uint64_t packets = 1) { dropped_[index(reason)].add(packets); }
    void count(Consumed kind, std::uint64_t packets = 1) { consumed_[index(kind)].add(packets); }
    void count(Notice notice, std::uint64_t packets = 1) { noticed_[index(notice)].add(packets); }

    [[nodiscard]] std::uint64_t of(Drop reason) const { return dropped_[index(reason)].get(); }
    [[nodiscard]] std::uint64_t of(Consumed kind) const { return consumed_[index(kind)].get(); }
    [[nodiscard]] std::uint64_t of(Notice notice) const { return noticed_[index(notice)].get(); }

    /// Adds these to a total, which may be empty.
    void add_to(PacketCounters& total) const;

private:
    template <typename Name>
    static constexpr std::size_t index(Name name) {
        return static_cast<std::size_t>(name);
    }

    std::array<Counter, static_cast<std::size_t>(Drop::count)> dropped_;
    std::array<Counter, static_cast<std::size_t>(Consumed::count)> consumed_;
    std::array<Counter, static_cast<std::size_t>(Notice::count)> noticed_;
};

}  // namespace hnbgw::dplane
