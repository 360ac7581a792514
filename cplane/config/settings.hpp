#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_set>
#include <vector>

#include "cplane/config/core_settings.hpp"
#include "cplane/sctp/transport.hpp"
#include "cplane/ss7/settings.hpp"
#include "shared/address.hpp"
#include "shared/ids.hpp"
#include "shared/log.hpp"
#include "shared/time.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw {

/// [gateway]
struct GatewaySettings {
    Plmn plmn;
    RncId rnc_id;
    std::string control_socket = "/run/hnbgw.sock";
    bool keep_calls = false;

    friend bool operator==(const GatewaySettings&, const GatewaySettings&) = default;
};

/// [iuh]
struct IuhSettings {
    sctp::Endpoint listen{{IpAddress{}}, 29169};
    std::uint32_t max_cells = 100'000;
    std::uint32_t max_unregistered = 16'384;  ///< Associations
    std::uint32_t max_ues = 1'000'000;
    std::uint32_t max_ues_per_cell = 4096;
    std::uint32_t messages_per_second = 2000;         ///< From each cell
    std::uint32_t registrations_per_second = 10'000;  ///< Of cells. More are refused as overload
    std::uint32_t max_message_bytes = 64 * 1024;
    std::uint32_t send_queue_bytes = 256 * 1024;
    Duration backoff = 60s;         ///< Backoff Timers are spread from this to twice this
    bool allow_tmsi = true;         ///< Register UEs under identities other than the IMSI
    bool check_plmn = false;        ///< Refuse a cell of another PLMN
    bool unregistered_ues = false;  ///< Take RUA Connect for a Context-ID that the cell made up
    bool lenient = false;           ///< Take faulty messages whose meaning is clear

    friend bool operator==(const IuhSettings&, const IuhSettings&) = default;
};

/// [iurh]
struct IurhSettings {
    /// Relays RNA between cells, and offers them the first address.
    std::optional<sctp::Endpoint> listen;

    friend bool operator==(const IurhSettings&, const IurhSettings&) = default;
};

using ImsiSet = std::unordered_set<Imsi>;

/// A circle on the earth, in degrees and metres.
struct GeoArea {
    double latitude = 0;
    double longitude = 0;
    double radius = 0;

    friend bool operator==(const GeoArea&, const GeoArea&) = default;
};

enum class OnTnlUpdate : std::uint8_t { bicast, switch_over, complete };

enum class CellMode : std::uint8_t { closed, hybrid, open };

/// One [[access.cell]]. It names a cell by either identity or both; the rest are further conditions.
struct CellRule {
    std::optional<std::string> identity;
    std::optional<CellIdentity> cell_identity;
    std::vector<IpPrefix> from;  ///< All the cell's SCTP addresses must lie in these
    // These four also tell apart cells that have the same cell identity.
    std::optional<Plmn> plmn;
    std::optional<Lac> lac;
    std::optional<Rac> rac;
    std::optional<Sac> sac;
    std::optional<CsgId> csg;  ///< The only CSG that it may claim
    std::optional<CellMode> require_mode;
    std::optional<GeoArea> location;
    std::vector<Lac> macro_lacs;            ///< The macro cell that it hears must be in one of these
    std::vector<IpPrefix> bearer_prefixes;  ///< Besides those of [access]
    std::optional<ImsiSet> imsis;
    std::optional<OnTnlUpdate> on_tnl_update;  ///< When it is the target, instead of that of [relocation]

    friend bool operator==(const CellRule&, const CellRule&) = default;
};

/// One [[access.csg]].
struct CsgRule {
    CsgId id;
    ImsiSet imsis;

    friend bool operator==(const CsgRule&, const CsgRule&) = default;
};

enum class CellAdmission : std::uint8_t { listed, any };

/// [access]
struct AccessSettings {
    CellAdmission cells = CellAdmission::listed;
    std::vector<IpPrefix> from;             ///< If given, every cell must connect from these
    std::vector<IpPrefix> bearer_prefixes;  ///< Where cells may end bearers, besides their SCTP addresses
    bool require_imsi_list = false;         ///< A closed cell without a list counts as having an empty one
    std::vector<CellRule> cell_rules;
    std::vector<CsgRule> csg_rules;

    friend bool operator==(const AccessSettings&, const AccessSettings&) = default;
};

/// [paging]
struct PagingSettings {
    bool last_cell_first = false;

    friend bool operator==(const PagingSettings&, const PagingSettings&) = default;
};

enum class AddressForm : std::uint8_t { keep, raw, nsap };

/// [bearers]
struct BearerSettings {
    AddressForm cell_address_form = AddressForm::keep;
    AddressForm core_address_form = AddressForm::keep;
    bool nat = false;  ///< Send to a cell's SCTP address when it signals one that is not its own

    friend bool operator==(const BearerSettings&, const BearerSettings&) = default;
};

/// [relocation]
struct RelocationSettings {
    OnTnlUpdate on_tnl_update = OnTnlUpdate::bicast;  ///< "bicast", "switch" or "complete"
    bool private_messages = false;                    ///< Relay relocations in HNBAP Private Message
    bool end_ranap_locally = false;  ///< Play the core for RANAP relocation between our cells
    /// The allocation priority level of emergency RABs, TS 25.467 5.9.3a. With 0, no RAB is one.
    std::uint8_t emergency_priority = 0;

    [[nodiscard]] bool marks_emergency(std::optional<std::uint8_t> priority) const {
        return emergency_priority != 0 && priority == emergency_priority;
    }

    friend bool operator==(const RelocationSettings&, const RelocationSettings&) = default;
};

/// [timers]
struct TimerSettings {
    Duration registration = 30s;      ///< For a new association to register
    Duration reset_repeat = 4s;       ///< Between RANAP Resets until one is acknowledged
    Duration core_outage = 30s;       ///< Connections outlive the loss of all STPs this long
    Duration rab_assignment = 10s;    ///< For the cell's answer
    Duration rab_queuing = 60s;       ///< For the answer on a RAB that the cell has queued
    Duration release = 5s;            ///< For the other side to finish an Iu release
    Duration relocation_guard = 10s;  ///< From preparation to completion
    Duration uplink_linger = 1s;      ///< Uplink from the endpoint just left is relayed this long
    Duration pager_memory = 15s;      ///< A paging response goes to the node that paged for this long
    Duration last_cell_paging = 1s;   ///< The last cell's head start
    Duration overload_step = 10s;     ///< An overloaded core node gets back one step of its traffic
    /// A UE that a changed list shuts out keeps its connections this long, TS 25.467 5.10a.
    std::optional<Duration> membership_expiry;

    friend bool operator==(const TimerSettings&, const TimerSettings&) = default;
};

/// [metrics]
struct MetricsSettings {
    static constexpr std::uint16_t default_port = 25469;

    bool enabled = true;
    /// If not given, loopback is tried, and a port in use is no reason not to start.
    std::optional<SocketAddress> listen;
    bool per_cell = false;

    friend bool operator==(const MetricsSettings&, const MetricsSettings&) = default;
};

/// The whole configuration file.
struct Settings {
    GatewaySettings gateway;
    sctp::Settings sctp;
    IuhSettings iuh;
    IurhSettings iurh;
    AccessSettings access;
    ss7::Settings ss7;
    PerDomain<PoolSettings> pools;
    PagingSettings paging;
    BearerSettings bearers;
    RelocationSettings relocation;
    TimerSettings timers;
    UserPlaneSettings userplane;
    log::Settings log;
    MetricsSettings metrics;
};

}  // namespace hnbgw
