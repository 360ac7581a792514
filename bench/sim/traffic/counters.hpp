#pragma once

#include <algorithm>
#include <map>

#include "shared/ids.hpp"

/// docs/simulator.md says what each counter means.
namespace hnbgw::sim {

enum class Direction : std::uint8_t { uplink, downlink };

/// One medium in one direction, through one cell or the macro network.
struct Path {
    Domain domain;
    Direction direction;
    std::uint32_t site;

    friend auto operator<=>(const Path&, const Path&) = default;
};

/// A packet counts as lost from when it is sent until it has arrived intact.
enum class Packets : std::uint8_t { sent, lost, duplicated, reordered, corrupt, misrouted, bicast_copies };
/// How the voice streams looked to their receivers.
enum class Voice : std::uint8_t {
    ssrc_changes,
    sequence_jumps,
    timestamp_jumps,
    frame_number_jumps,
    second_initialisations,
    control_frames,
    control_answers
};

template <typename Kind, Kind last>
struct Counters {
    std::uint64_t& operator[](Kind kind) { return values.at(static_cast<std::size_t>(kind)); }
    void add(const Counters& more) {
        std::transform(values.begin(), values.end(), more.values.begin(), values.begin(), std::plus());
    }

    std::array<std::uint64_t, static_cast<std::size_t>(last) + 1> values{};
};
using PacketCounters = Counters<Packets, Packets::bicast_copies>;
using VoiceCounters = Counters<Voice, Voice::control_answers>;

struct MediaCounters {
    std::map<Path, PacketCounters> paths;
    VoiceCounters voice;
    std::uint64_t stray_packets = 0;
};

}  // namespace hnbgw::sim
