#pragma once

#include "bench/packets/packets.hpp"
#include "bench/sim/traffic/stream.hpp"

/// RTP as Iu uses it, TS 25.414 5.1.3.3.
namespace hnbgw::sim::rtp {

using packets::Rtp;

/// Checks that the packets at one end look like the work of a single sender, whichever cell sent them.
class Continuity {
public:
    explicit Continuity(VoiceCounters& counters) : counters_(counters) {}

    void on_control(const Rtp& header);
    void on_speech(const Rtp& header, const Stamp& stamp, std::uint8_t frame_number);
    [[nodiscard]] bool heard_speech() const { return last_.has_value(); }

private:
    struct Speech {
        Rtp header;
        Stamp stamp;
        std::uint8_t frame_number;
    };

    void check_source(const Rtp& header);
    void check_step(const Speech& before, const Speech& after);

    VoiceCounters& counters_;
    std::optional<std::uint32_t> ssrc_;
    std::optional<Speech> last_;
    unsigned controls_since_speech_ = 0;
};

}  // namespace hnbgw::sim::rtp
