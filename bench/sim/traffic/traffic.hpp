#pragma once

#include "bench/sim/traffic/data_end.hpp"
#include "bench/sim/traffic/voice_end.hpp"

namespace hnbgw::sim {

struct TrafficSettings {
    unsigned data_rate = 200;  ///< Packets a second, each way
    std::size_t data_size = 200;
    unsigned window = 0;  ///< A stream pauses while this many of its packets are under way. Zero: never
    bool tolerate_loss = false;
};

/// The ends of a phone's two bearers at one place.
struct Termination {
    [[nodiscard]] BearerEnd& end(Domain domain) {
        return domain == Domain::cs ? static_cast<BearerEnd&>(voice) : data;
    }
    void set_both(void (Receiver::*expectation)()) {
        (voice.*expectation)();
        (data.*expectation)();
    }

    std::uint32_t site;
    VoiceEnd voice;
    DataEnd data;
};

/// One phone's voice and data in both directions, sent at a steady pace from wherever the phone is.
class Traffic {
public:
    Traffic(std::uint32_t phone, const TrafficSettings& settings, MediaCounters& total, Timers& timers,
            Waiter& script);
    /// Adds its counters to the total.
    ~Traffic();

    /// `site` is where the phone is, or will be when it uses these ends.
    [[nodiscard]] std::unique_ptr<Termination> open(MediaHost& host, Side side, std::uint32_t site);

    void start(Termination& radio, Termination& core, std::span<const Domain> domains);
    void stop(Domain domain) { media_[domain].timer.cancel(); }
    void stop() {
        stop(Domain::cs);
        stop(Domain::ps);
    }
    /// That medium is neither awaited nor counted any more.
    void ignore(Domain domain) { media_[domain].ignored = true; }
    /// Uplink is sent from `radio` from now on.
    void move_phone(Termination& radio);
    /// Downlink is sent from `core` from now on.
    void move_core(Termination& core) { core_ = &core; }

    /// Waits until something sent from now on has arrived, in each medium and direction.
    Task<> flowing();
    /// Waits for what is under way now. What does not come is left to be counted as lost.
    Task<> drain();

private:
    struct Medium {
        bool started = false;
        bool ignored = false;
        TimePoint due{};
        Timer timer{};
    };
    struct Sender {
        std::string_view name;
        Stream stream;
        TimePoint last_sent{};
        std::uint32_t awaited_from = 0;
        std::uint32_t drained = 0;
    };

    [[nodiscard]] Sender& sender(Domain domain, Direction direction) {
        return senders_.at(2 * static_cast<unsigned>(direction) + static_cast<unsigned>(domain));
    }
    [[nodiscard]] bool is_awaited(const Sender& from) const;
    void tick(Domain domain);
    void send(Sender& from, BearerEnd& end);

    TrafficSettings settings_;
    Timers& timers_;
    Waiter& script_;
    MediaCounters& total_;
    MediaCounters own_;
    PerDomain<Medium> media_;
    std::array<Sender, 4> senders_;
    Termination* radio_ = nullptr;
    Termination* core_ = nullptr;
    std::uint8_t visit_ = 0;
};

}  // namespace hnbgw::sim
