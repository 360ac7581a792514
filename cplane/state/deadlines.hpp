#pragma once

#include <functional>
#include <map>

#include "cplane/runtime/timers.hpp"
#include "shared/ids.hpp"

namespace hnbgw {

inline constexpr TimePoint never = TimePoint::max();

/// Whose deadline it is. What it is for follows from that record's state.
struct TimerId {
    enum class Kind : std::uint8_t {
        cell,
        ue,
        connection,
        relocation,
        core_node,
        held_paging,
        iurh_link,
        reading
    };

    Kind kind;
    std::uint64_t owner;

    /// For records that each domain numbers by itself.
    [[nodiscard]] static TimerId in_domain(Kind kind, Domain domain, std::uint32_t number) {
        return {kind, std::uint64_t{domain == Domain::ps} << 32U | number};
    }
    [[nodiscard]] Domain domain() const { return owner >> 32U != 0 ? Domain::ps : Domain::cs; }
    [[nodiscard]] std::uint32_t number() const { return static_cast<std::uint32_t>(owner); }

    friend auto operator<=>(const TimerId&, const TimerId&) = default;
};

/// Signalling's timers. Each is a time in its record, and is listed here in the order of expiry.
class Deadlines {
public:
    Deadlines(Timers& timers, std::function<void(TimerId)> on_expiry)
        : timers_(timers), on_expiry_(std::move(on_expiry)) {}

    [[nodiscard]] TimePoint now() const { return timers_.now(); }
    [[nodiscard]] std::size_t size() const { return running_.size(); }

    /// A record must be stopped before it is destroyed. Its `deadline` is `never` again when it expires.
    void set(auto& record, TimePoint time) { set(record.deadline, record.timer(), time); }
    void start(auto& record, Duration delay) { set(record, now() + delay); }
    void stop(auto& record) { set(record, never); }
    /// None expires before `time`.
    void postpone_all(TimePoint time) {
        earliest_ = time;
        wakes_at_ = never;
        wake_for_first();
    }

private:
    void set(TimePoint& deadline, TimerId id, TimePoint time);
    void wake_for_first();
    void expire();

    Timers& timers_;
    std::function<void(TimerId)> on_expiry_;
    std::map<std::pair<TimePoint, TimerId>, TimePoint*> running_;
    Timer wake_up_;
    TimePoint earliest_{};
    TimePoint wakes_at_ = never;
};

}  // namespace hnbgw
