#pragma once

#include "bench/load/traffic.hpp"
#include "shared/time.hpp"

namespace hnbgw::load {

/// How long packets took, in steps of 32 ns.
class Latencies {
public:
    void add(std::uint32_t nanoseconds) {
        ++counts_[std::min<std::size_t>(nanoseconds / step, counts_.size() - 1)];
        ++total_;
        longest_ = std::max(longest_, nanoseconds);
    }

    [[nodiscard]] bool empty() const { return total_ == 0; }
    /// In nanoseconds. `share` is from 0 to 1.
    [[nodiscard]] std::uint32_t quantile(double share) const;

private:
    static constexpr unsigned step = 32;

    std::vector<std::uint32_t> counts_ = std::vector<std::uint32_t>(1U << 18U);
    std::uint64_t total_ = 0;
    std::uint32_t longest_ = 0;
};

struct Counters {
    std::uint64_t sent = 0;  ///< Whether or not the link had room
    std::uint64_t correct = 0;
    std::uint64_t wrong = 0;
    // Only of bearers that roam.
    std::uint64_t downlink = 0;  ///< Among the correct
    std::uint64_t copies = 0;    ///< Right ones, by bicast. They are not among the correct

    std::uint64_t idle_nanoseconds = 0;
    Latencies latencies;
};

class Generator {
public:
    /// A relay that shares the generator's core needs it to nap.
    enum class Waiting : std::uint8_t { spins, naps };

    /// Whether a rate holds whatever comes back, with each packet timed, or is an average within the window.
    enum class Pace : std::uint8_t { regardless, on_average };

    Generator(const Options& options, Link& link, Flows flows);

    [[nodiscard]] Link& link() { return link_; }
    [[nodiscard]] std::uint64_t moves() const { return traffic_.moves(); }
    /// Since it was last taken. What is still under way is given up.
    [[nodiscard]] Counters take_counters();

    /// Sends a packet on each uplink, and then on each downlink. False if they do not come back.
    [[nodiscard]] bool sweep(Waiting waiting);
    /// At `rate` packets a second or, if that is 0, keeping the window full. Then waits for the rest. Returns
    /// how long that took, less any waiting in vain.
    [[nodiscard]] Duration run(Duration length, double rate, Pace pace);

    // The steps of a sprint.

    void fill_window();
    /// Returns how many of these, which must have arrived, are correct.
    std::uint64_t check_first(unsigned frames);
    [[nodiscard]] bool has_all_back() const { return under_way_ <= 0; }
    /// Waits for all that is under way. False if some never came.
    bool finish(Waiting waiting);

private:
    void draw_flows(unsigned count);
    void send(unsigned count, std::uint64_t now);
    /// Returns how many frames have arrived. They are then for `check`.
    unsigned collect(unsigned most = burst);
    void check(unsigned count);
    void check_roaming(ByteView frame);
    bool drain(Waiting waiting);

    Link& link_;
    Traffic traffic_;
    std::int64_t window_;
    bool timing_ = false;
    std::int64_t under_way_ = 0;
    std::uint64_t random_ = 1;
    std::array<std::uint32_t, burst> next_flows_{};  ///< Drawn a burst ahead, to be prefetched
    std::array<ByteView, burst> arrived_{};
    std::uint32_t arrived_at_ = 0;
    Counters counters_;
};

}  // namespace hnbgw::load
