#include "bench/load/generator.hpp"

#include <thread>
#include <utility>

namespace hnbgw::load {
namespace {

// After this much silence, all that is under way counts as lost. Within a window nothing should be.
constexpr std::chrono::nanoseconds patience_when_paced = 200ms;
constexpr std::chrono::nanoseconds patience_within_window = 10s;

std::uint64_t nanoseconds_now() {
    return std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
}

/// Says how many packets are due at a steady rate. Of what falls due while the generator itself is held up,
/// all but `longest_backlog` is skipped.
class Pacer {
public:
    Pacer(double rate, double longest_backlog, std::uint64_t now)
        : per_nanosecond_(rate / std::nano::den), longest_backlog_(longest_backlog), last_(now) {}

    /// None, or from `least` up to a burst.
    unsigned take(std::uint64_t now, unsigned least) {
        due_ = std::min(due_ + static_cast<double>(now - std::exchange(last_, now)) * per_nanosecond_,
                        longest_backlog_);
        const unsigned count = due_ < least ? 0 : static_cast<unsigned>(std::min<double>(due_, burst));
        due_ -= count;
        return count;
    }

private:
    double per_nanosecond_;
    double longest_backlog_;
    std::uint64_t last_;
    double due_ = 0;
};

template <int to_write>
[[gnu::always_inline]] inline void prefetch_frame(const std::uint8_t* frame, std::size_t size) {
    for (std::size_t at = 0; at < std::min<std::size_t>(size, 512); at += RTE_CACHE_LINE_SIZE) {
        __builtin_prefetch(frame + at, to_write);
    }
}

}  // namespace

std::uint32_t Latencies::quantile(double share) const {
    double left = share * static_cast<double>(total_);
    for (std::uint32_t bin = 0; bin + 1 < counts_.size(); ++bin) {
        left -= counts_[bin];
        if (left <= 0) {
            return std::min((bin + 1) * step, longest_);
        }
    }
    return longest_;
}

Generator::Generator(const Options& options, Link& link, Flows flows)
    : link_(link), traffic_(options, std::move(flows)), window_(options.window) {}

Counters Generator::take_counters() {
    under_way_ = 0;
    timing_ = false;
    return std::exchange(counters_, {});
}

bool Generator::sweep(Waiting waiting) {
    check(collect());  // Gives a memif server its first buffers
    for (const bool from_core : {false, true}) {
        for (std::uint32_t flow = 0; flow < traffic_.flow_count();) {
            unsigned count = 0;
            for (; count < burst && flow < traffic_.flow_count(); ++flow) {
                next_flows_[count] = flow;
                count += traffic_.is_from_core(flow) == from_core ? 1 : 0;
            }
            if (count != 0) {
                send(count, 0);
            }
            if ((under_way_ + burst > window_ || flow == traffic_.flow_count()) && !finish(waiting)) {
                return false;
            }
        }
    }
    draw_flows(burst);
    return true;
}

Duration Generator::run(Duration length, double rate, Pace pace) {
    timing_ = rate != 0 && pace == Pace::regardless;
    const std::uint64_t began = nanoseconds_now();
    const std::uint64_t end = began + std::chrono::nanoseconds(length).count();
    // Without a window, a long backlog would be sent in one flood.
    Pacer pacer(rate, timing_ ? 8 * burst : rate, began);
    std::uint64_t now = began;
    do {
        const unsigned received = collect();
        const unsigned room = under_way_ + burst <= window_ ? burst : 0;
        const unsigned to_send = timing_                  ? pacer.take(now, 1)
                                 : rate != 0 && room != 0 ? pacer.take(now, burst)
                                                          : room;
        if (to_send != 0) {
            send(to_send, now);
            draw_flows(to_send);
        }
        check(received);
        const std::uint64_t before = std::exchange(now, nanoseconds_now());
        counters_.idle_nanoseconds += received + to_send == 0 ? now - before : 0;
    } while (now < end);
    return std::chrono::nanoseconds((finish(Waiting::spins) ? nanoseconds_now() : now) - began);
}

void Generator::fill_window() {
    check(collect());  // Gives back the slots of the frames that came last
    for (std::int64_t bursts = (window_ - under_way_) / burst; bursts > 0; --bursts) {
        send(burst, nanoseconds_now());
        draw_flows(burst);
    }
}

std::uint64_t Generator::check_first(unsigned frames) {
    const std::uint64_t before = counters_.correct;
    while (frames > 0) {
        const unsigned received = collect(std::min(frames, burst));
        check(received);
        frames -= received;
    }
    return counters_.correct - before;
}

/// The flows lie in random order, so a run of them from a random place costs one TLB miss and not 32.
void Generator::draw_flows(unsigned count) {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's, of which the top is good
    std::uint32_t next = (random_ >> 32U) * traffic_.flow_count() >> 32U;
    for (std::uint32_t& flow : std::span(next_flows_).first(count)) {
        flow = next;
        traffic_.prefetch(flow);
        next = next + 1 == traffic_.flow_count() ? 0 : next + 1;
    }
}

[[gnu::flatten]] void Generator::send(unsigned count, std::uint64_t now) {
    constexpr unsigned ahead = 8;
    std::array<std::uint8_t*, burst> frames;
    std::array<unsigned, burst> sizes;
    const unsigned room = link_.reserve(std::span(frames).first(count));
    for (unsigned i = 0, prefetched = 0; i < room; ++i) {
        for (; prefetched < std::min(i + ahead, room); ++prefetched) {
            prefetch_frame<1>(frames[prefetched], traffic_.upcoming_size(prefetched - i));
        }
        sizes[i] = traffic_.build(frames[i], next_flows_[i], now);
    }
    counters_.sent += count;
    under_way_ += room == 0 ? 0 : link_.send(std::span(sizes).first(room));
}

unsigned Generator::collect(unsigned most) {
    const unsigned count = link_.receive(std::span(arrived_).first(most));
    arrived_at_ = timing_ && count != 0 ? nanoseconds_now() : 0;
    under_way_ -= count;
    return count;
}

[[gnu::flatten]] void Generator::check(unsigned count) {
    constexpr unsigned ahead = 8;
    for (unsigned i = 0, prefetched = 0; i < count; ++i) {
        for (; prefetched < std::min(i + ahead, count); ++prefetched) {
            prefetch_frame<0>(arrived_[prefetched].data(), arrived_[prefetched].size());
        }
        if (traffic_.roams()) {
            check_roaming(arrived_[i]);
            continue;
        }
        if (!traffic_.is_correct(arrived_[i])) [[unlikely]] {
            ++counters_.wrong;
            continue;
        }
        ++counters_.correct;
        if (const auto sent_at = timing_ ? traffic_.sent_at(arrived_[i]) : std::nullopt) {
            counters_.latencies.add(arrived_at_ - *sent_at);
        }
    }
}

void Generator::check_roaming(ByteView frame) {
    using Arrival = Traffic::Arrival;
    const Arrival arrival = traffic_.follow(frame);
    if (arrival == Arrival::wrong) {
        ++counters_.wrong;
    } else if (arrival == Arrival::bicast_copy) {
        ++counters_.copies;
        ++under_way_;  // `collect` took it for an answer
    } else {
        ++counters_.correct;
        counters_.downlink += arrival == Arrival::downlink ? 1 : 0;
    }
}

bool Generator::finish(Waiting waiting) {
    const bool all_came = drain(waiting);
    if (!all_came || !traffic_.roams()) {
        return all_came;
    }
    // A copy may still be on its way. It comes before a later packet, and one of the uplink has no copy.
    for (next_flows_[0] = 0; traffic_.is_from_core(next_flows_[0]);) {
        ++next_flows_[0];
    }
    send(1, nanoseconds_now());
    draw_flows(burst);
    return drain(waiting);
}

bool Generator::drain(Waiting waiting) {
    const Duration patience = timing_ ? patience_when_paced : patience_within_window;
    for (TimePoint last_heard = Clock::now(); under_way_ > 0;) {
        const TimePoint now = Clock::now();
        if (const unsigned received = collect(); received != 0) {
            check(received);
            last_heard = now;
            continue;
        }
        if (now - last_heard > patience) {
            return false;
        }
        if (waiting == Waiting::naps) {
            std::this_thread::sleep_for(20us);
        }
    }
    return true;
}

}  // namespace hnbgw::load
