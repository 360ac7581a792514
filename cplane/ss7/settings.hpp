#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "cplane/sctp/transport.hpp"
#include "cplane/ss7/addressing.hpp"
#include "shared/ids.hpp"
#include "shared/time.hpp"

namespace hnbgw::ss7 {

/// Who sends ASP Up and ASP Active, RFC 4666 4.3. The peer's are answered in every role.
enum class Role : std::uint8_t {
    automatic,    ///< As `asp` if the gateway connects. If it accepts, the peer may go first
    asp,          ///< The gateway
    sg,           ///< The peer
    ipsp,         ///< Single exchange: the end that connects
    ipsp_double,  ///< Double exchange: both
};

/// Each is one less than on the wire, RFC 4666 3.7.1.
enum class TrafficMode : std::uint8_t { override, loadshare };

/// One M3UA association. `ss7.stp` is short for links with only a remote end.
struct LinkSettings {
    sctp::Endpoint remote;  ///< With `accept`, port 0 is any port and a wildcard any host
    sctp::Endpoint local;
    /// Without one here or for the domain, the gateway registers its point code and is given a context.
    std::optional<std::uint32_t> routing_context;
    bool accept = false;
    Role role = Role::automatic;
    std::vector<PointCode> routes{};  ///< If empty, they are learnt
    std::optional<Domain> domain{};
    std::optional<TrafficMode> traffic_mode{};
    std::optional<std::uint8_t> network_indicator{};
    std::optional<std::uint32_t> network_appearance{};
    std::optional<std::uint32_t> asp_identifier{};

    [[nodiscard]] bool serves(Domain wanted) const { return domain.value_or(wanted) == wanted; }
    friend bool operator==(const LinkSettings&, const LinkSettings&) = default;
};

/// [ss7.cs] or [ss7.ps]: who the gateway is in that domain, where that differs from [ss7].
struct DomainSettings {
    std::optional<PointCode> point_code;
    std::optional<GlobalTitle> global_title;
    std::optional<std::uint32_t> routing_context;

    friend bool operator==(const DomainSettings&, const DomainSettings&) = default;
};

/// The data of a Connection Request. Q.713 4.2 says 130, with the parameter's name and length.
inline constexpr std::size_t most_optional_data = 128;

/// [ss7]
struct Settings {
    PointCode point_code;
    std::uint8_t network_indicator = 0;
    std::vector<LinkSettings> links;  ///< In order of preference
    Ss7Variant variant = Ss7Variant::itu;
    std::optional<GlobalTitle> global_title{};
    PerDomain<DomainSettings> domains{};
    std::optional<TrafficMode> traffic_mode{};

    Duration heartbeat = 10s;  ///< Of M3UA; 0 sends none
    Duration reconnect_min = 1s;
    Duration reconnect_max = 16s;

    std::size_t max_optional_data = most_optional_data;
    Duration connect_timeout = 15s;       ///< Loaded satellite links take just over 12 s
    Duration send_inactivity = 7min;      ///< Q.714 T(ias)
    Duration receive_inactivity = 15min;  ///< Q.714 T(iar)

    [[nodiscard]] PointCode point_code_in(Domain domain) const {
        return domains[domain].point_code.value_or(point_code);
    }
    friend bool operator==(const Settings&, const Settings&) = default;
};

}  // namespace hnbgw::ss7
