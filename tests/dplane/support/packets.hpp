#pragma once

#include "bench/packets/packets.hpp"
#include "shared/time.hpp"

namespace hnbgw::dplane::test {

using namespace hnbgw::packets;

/// How long a test waits for another thread. It only keeps a failure from hanging.
inline constexpr Duration patience = 10min;

}  // namespace hnbgw::dplane::test
