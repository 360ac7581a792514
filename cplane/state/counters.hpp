#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "shared/userplane.hpp"

namespace hnbgw {

// One list gives the enumeration, the names that operators see, and their meaning.
#define HNBGW_SIGNALLING_COUNTERS(X)                                                                 \
    X(iuh_messages_received, "Messages from cells")                                                  \
    X(iuh_messages_sent, "Messages to cells")                                                        \
    X(iuh_messages_refused, "Messages from cells that were undecodable, faulty or too long")         \
    X(iuh_messages_unexpected, "Messages from cells in the wrong state or for another's UE")         \
    X(iuh_throttled, "Times that a cell was held back for sending too fast")                         \
    X(error_indications_received, "Error Indications from cells and from the core")                  \
    X(cell_registrations, "HNB Register Accepts")                                                    \
    X(cell_registrations_rejected, "HNB Register Rejects")                                           \
    X(registrations_timed_out, "Associations that were closed because no cell registered on them")   \
    X(cells_lost, "Registered cells whose association ended or restarted")                           \
    X(cell_identity_clashes, "Registrations that replaced another cell of the same HNB Identity")    \
    X(ue_registrations, "UE Register Accepts")                                                       \
    X(ue_registrations_rejected, "UE Register Rejects")                                              \
    X(ues_displaced, "Idle UEs that were de-registered to make room for others")                     \
    X(unregistered_ues, "Contexts that a cell began by RUA Connect, without UE Registration")        \
    X(connections_opened, "Iu signalling connections opened by either side")                         \
    X(connections_refused, "Connections that no core node could take, or that one refused")          \
    X(csg_claims_refused, "Messages that named another CSG or access mode than the cell registered") \
    X(releases_timed_out, "Iu releases that the other side did not finish")                          \
    X(core_messages_received, "RANAP messages from the core")                                        \
    X(core_messages_sent, "RANAP messages to the core")                                              \
    X(core_messages_refused, "RANAP messages that were undecodable or from an unknown node")         \
    X(core_messages_returned, "Connectionless messages that the network could not deliver")          \
    X(resets_received, "RANAP Resets and Reset Resources from cells and from the core")              \
    X(overloads_received, "RANAP Overloads from cells and from the core")                            \
    X(pagings_received, "Pagings from the core")                                                     \
    X(pagings_sent, "Pagings to cells")                                                              \
    X(bearers_established, "RABs that a cell has set up")                                            \
    X(bearers_failed, "RAB set-ups and modifications that the cell or the gateway failed")           \
    X(bearers_timed_out, "RAB requests that the cell did not answer")                                \
    X(bearer_addresses_refused, "Bearer addresses that a cell may not use")                          \
    X(tunnels_lost, "Bearers whose peer sent a GTP-U Error Indication")                              \
    X(context_guesses, "Relocation attempts for a UE that is unknown or not the cell's to take")     \
    X(iurh_messages_relayed, "RNA messages passed between cells")                                    \
    X(iurh_messages_refused, "RNA messages that were faulty or could not be delivered")              \
    X(iurh_associations_closed, "Iurh associations that were no registered cell's")                  \
    X(neighbour_messages_refused, "Messages between cells that were too long, or for a slow reader") \
    X(messages_not_held, "Messages and pagings that found no room to wait")                          \
    X(namesakes_refused, "Contexts beyond the most that one phone may have")                         \
    X(switches_refused, "Relocation requests while too many answers waited for the workers")         \
    X(resets_refused, "Resets and Reset Resources from a cell that sent too many")                   \
    X(srnti_prefixes_refused, "Cells that registered when no S-RNTI prefix was left")                \
    X(records_displaced, "Pagers, last cells and guess budgets that were forgotten early")           \
    X(memory_refusals, "Requests refused, and cells de-registered, for lack of memory")              \
    X(undeclared_transitions, "Faults of the gateway: events that a state machine does not allow")

enum class Count : std::uint8_t {
#define HNBGW_ENUMERATOR(name, meaning) name,
    HNBGW_SIGNALLING_COUNTERS(HNBGW_ENUMERATOR)
#undef HNBGW_ENUMERATOR
};

struct CounterDescription {
    std::string_view name;
    std::string_view meaning;
};

inline constexpr std::array signalling_counters{
#define HNBGW_DESCRIPTION(name, meaning) CounterDescription{#name, meaning},
    HNBGW_SIGNALLING_COUNTERS(HNBGW_DESCRIPTION)
#undef HNBGW_DESCRIPTION
};

class SignallingCounters {
public:
    void add(Count counter) { ++values_[static_cast<std::size_t>(counter)]; }
    [[nodiscard]] std::uint64_t operator[](Count counter) const {
        return values_[static_cast<std::size_t>(counter)];
    }
    /// In the order of `signalling_counters`.
    [[nodiscard]] std::vector<NamedCount> all() const {
        std::vector<NamedCount> counts;
        for (std::size_t at = 0; at < values_.size(); ++at) {
            counts.push_back({signalling_counters[at].name, values_[at]});
        }
        return counts;
    }

private:
    std::array<std::uint64_t, signalling_counters.size()> values_{};
};

}  // namespace hnbgw
