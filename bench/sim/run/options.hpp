#pragma once

#include "bench/sim/traffic/traffic.hpp"
#include "cplane/config/settings.hpp"

namespace hnbgw::sim {

enum class Way : std::uint8_t { tnl_update, relayed, iurh, ranap, core };
/// What a phone does after it has registered. `signalling` opens both connections and gets no bearer.
enum class Service : std::uint8_t { both, voice, data, signalling, none };
enum class Completion : std::uint8_t { relocation_complete, tnl_update };

/// The command line. docs/simulator.md describes each member.
struct Options {
    SocketAddress gateway;
    SocketAddress iurh;
    SocketAddress stp;
    IpAddress first_cell;
    IpAddress core_media;
    IpAddress macro_media;
    Plmn plmn;
    PerDomain<PointCode> point_codes;
    sctp::Settings sctp;

    unsigned cells = 2;
    unsigned ues = 1;
    unsigned handovers = 4;  ///< For each UE
    Service service = Service::both;
    Way way = Way::tnl_update;
    OnTnlUpdate mode = OnTnlUpdate::bicast;
    Completion completion = Completion::relocation_complete;
    bool garbage = false;
    bool emergency = false;
    bool directed = false;
    std::optional<std::uint32_t> seed;
    TrafficSettings traffic;

    Duration radio_time{};
    Duration dwell{};
    Duration linger{};
    Duration timeout{};

    std::string capture;
    bool json = false;
    bool quiet = false;

    [[nodiscard]] bool may_use(Way wanted) const { return way == wanted || seed; }
};

/// Ends the program if it has printed help or an error.
[[nodiscard]] Options parse_options(int argc, char** argv);

}  // namespace hnbgw::sim
