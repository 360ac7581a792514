#pragma once

#include <deque>

#include "bench/load/generator.hpp"

namespace hnbgw::load {

struct Sprints {
    unsigned count = 0;
    /// Left out of the two below: a queue had run empty by the time the generator looked.
    unsigned dry = 0;
    std::uint64_t correct = 0;
    Duration time{};
};

/// Measures relays at saturation with a generator that needs no core meanwhile. Again and again it fills each
/// queue's window out of the relay's sight, lets all go at once, sleeps, and notes how far the relay has got.
/// Then it checks every packet, and rests. The generators' counters have all of the packets.
[[nodiscard]] Result<Sprints> sprint(std::deque<Generator>& generators, Duration length);

}  // namespace hnbgw::load
