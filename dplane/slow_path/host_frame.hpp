#pragma once

#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {

/// What a frame that is not for the user plane is, as far as keeping floods apart needs.
struct HostFrame {
    enum class Kind : std::uint8_t { neighbours, signalling, ping, other };

    [[nodiscard]] static HostFrame of(Octets frame);

    Kind kind = Kind::other;
    WireAddress source{};  ///< Unspecified if the frame has none
};

}  // namespace hnbgw::dplane
