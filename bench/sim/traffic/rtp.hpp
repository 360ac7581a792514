#pragma once

#include "bench/packets/packets.hpp"
#include "bench/sim/traffic/iuup.hpp"
#include "bench/sim/traffic/stream.hpp"

/// RTP as Iu uses it, TS 25.414 5.1.3.3.
namespace hnbgw::sim::rtp {

using packets::Rtp;

/// Checks that the packets at one end look like the work of a single sender, whichever cell sent them.
class Continuity {
public:
    explicit Continuity(VoiceCounters& counters, bool tolerates_loss = false)
        : counters_(counters), tolerates_loss_(tolerates_loss) {}

    void on_control(const Rtp& header) {
        check_source(header);
        ++controls_since_speech_;
    }

    void on_speech(const Rtp& header, const Stamp& stamp, std::uint8_t frame_number) {
        check_source(header);
        const Speech speech{header, stamp, frame_number};
        // Across a gap nothing can be said, and the gap is counted as what it is.
        if (last_ && stamp.sequence == last_->stamp.sequence + 1) {
            check_step(*last_, speech);
        }
        last_ = speech;
        controls_since_speech_ = 0;
    }

    [[nodiscard]] bool heard_speech() const { return last_.has_value(); }

private:
    struct Speech {
        Rtp header;
        Stamp stamp;
        std::uint8_t frame_number;
    };

    void check_source(const Rtp& header) {
        if (ssrc_ && header.ssrc != *ssrc_) {
            ++counters_[Voice::ssrc_changes];
        }
        ssrc_ = header.ssrc;
    }

    void check_step(const Speech& before, const Speech& after) {
        const std::uint16_t packets = after.header.sequence - before.header.sequence;
        // A control frame that was lost has used a number too. During bicast, two cells answer one.
        const std::uint16_t unseen = packets - 1 - controls_since_speech_;
        if (unseen > (tolerates_loss_ ? 2 : 0)) {
            ++counters_[Voice::sequence_jumps];
        }

        // From one cell to the next, only the gateway's clock can tell how much time has passed.
        constexpr std::uint32_t longest_pause = 500 * Rtp::ticks_per_frame;
        const std::uint32_t ticks = after.header.timestamp - before.header.timestamp;
        const bool moved = after.stamp.visit != before.stamp.visit;
        if (moved ? ticks == 0 || ticks > longest_pause : ticks != Rtp::ticks_per_frame) {
            ++counters_[Voice::timestamp_jumps];
        }

        // Frame numbers count either frames or time, TS 25.467 5.7.2.2.
        const unsigned frames = (after.frame_number - before.frame_number) % iuup::data_frame_numbers;
        if (frames != 1 && frames != ticks / Rtp::ticks_per_frame % iuup::data_frame_numbers) {
            ++counters_[Voice::frame_number_jumps];
        }
    }

    VoiceCounters& counters_;
    bool tolerates_loss_;
    std::optional<std::uint32_t> ssrc_;
    std::optional<Speech> last_;
    unsigned controls_since_speech_ = 0;
};

}  // namespace hnbgw::sim::rtp
