#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "shared/ids.hpp"

namespace hnbgw::ss7 {

/// Q.713 3.4.2.3, and ANSI T1.112.3 3.4.2.3.
struct GlobalTitle {
    std::string digits;
    std::uint8_t indicator = 4;  ///< Which of the three below are sent: 1 to 4, or with ANSI 1 or 2
    std::uint8_t translation_type = 0;
    std::uint8_t numbering_plan = 1;  ///< E.164
    std::uint8_t nature = 4;          ///< An international number

    friend bool operator==(const GlobalTitle&, const GlobalTitle&) = default;
};

enum class RouteOn : std::uint8_t { point_code, global_title };

/// How a core node is called, beyond its point code.
struct Addressing {
    std::optional<GlobalTitle> global_title{};
    RouteOn route_on = RouteOn::point_code;
    std::optional<PointCode> translator{};  ///< Who translates the title, if not the node

    friend bool operator==(const Addressing&, const Addressing&) = default;
};

/// A core node as SCCP knows it.
struct Peer {
    PointCode point_code;
    Domain domain = Domain::cs;
    Addressing addressing{};
};

}  // namespace hnbgw::ss7
