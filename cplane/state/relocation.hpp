#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "asn1/ranap.hpp"
#include "cplane/runtime/timers.hpp"
#include "cplane/state/hooks.hpp"
#include "cplane/state/place_claims.hpp"

namespace hnbgw {

struct Cell;
struct Ue;

enum class RelocationWay : std::uint8_t {
    tnl_update,  ///< With direct Iurh or with ours
    private_messages,
    ranap,
    core_inbound,
    core_outbound,
};
inline constexpr std::size_t relocation_way_count = 5;
[[nodiscard]] std::string_view describe(RelocationWay way);

enum class RelocationPhase : std::uint8_t {
    requested,    ///< The target has yet to give its endpoints
    prepared,     ///< Both cells may send, and the UE is on its way
    unconfirmed,  ///< The source was lost, so the target serves before it has seen the UE
};
[[nodiscard]] std::string_view describe(RelocationPhase phase);

enum class RelocationOutcome : std::uint8_t {
    completed,
    refused,    ///< By the gateway
    failed,     ///< At the target or in the core
    cancelled,  ///< By the source
    timed_out,
    target_lost,
    released,  ///< The UE or its last connection ended on the way
};
inline constexpr std::size_t relocation_outcome_count = 7;
[[nodiscard]] std::string_view describe(RelocationOutcome outcome);

/// One domain of a RANAP relocation that ends in the gateway.
struct RanapRelocationLeg {
    bool requested = false;
    asn1::SecretBytes required;  ///< The source's request, while the core may yet have to take it over
    std::optional<ranap::RelocationCommand> command;  ///< For the source, once the target has acknowledged
};

/// A UE's move between two of our cells, whichever way it is signalled.
struct Relocation : ListHook<Cell> {
    RelocationWay way = RelocationWay::tnl_update;
    RelocationPhase phase = RelocationPhase::requested;
    Ue* ue = nullptr;
    Cell* target = nullptr;
    std::string source_identity;  ///< For the log, as the source may be gone by then
    TimePoint started;
    Timer guard;
    PlaceClaims::Claim place;  ///< The source's, if it was the one to ask
    PerDomain<bool> was_open;
    bool abandoned = false;  ///< The source has closed its Iurh connection, so another target may take over
    bool for_emergency = false;        ///< The target would not have the UE but for an emergency RAB
    bool committed = false;            ///< The source has sent Relocation Commit
    PerDomain<std::set<RabId>> taken;  ///< The RABs that the target has set up
    std::vector<asn1::SecretBytes> held_from_target;           ///< RUA ahead of its Relocation Complete
    PerDomain<std::vector<asn1::SecretBytes>> held_from_core;  ///< RANAP for a UE that is between cells

    /// RANAP relocation only: the UE's new context at the target, and the state of each domain.
    Ue* arriving = nullptr;
    PerDomain<RanapRelocationLeg> legs;
    unsigned iu_instances = 1;  ///< How many domains the source says it will move
    bool commanded = false;     ///< The source has been sent Relocation Command
};

/// How one relocation ended.
struct RelocationReport {
    RelocationWay way = RelocationWay::tnl_update;
    RelocationOutcome outcome = RelocationOutcome::completed;
    std::string source;
    std::string target;
    std::optional<ContextId> context;
    std::optional<Imsi> imsi;
    Duration duration{};
};

}  // namespace hnbgw
