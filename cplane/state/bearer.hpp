#pragma once

#include <memory>

#include "asn1/ranap_ies.hpp"
#include "cplane/state/deadlines.hpp"
#include "cplane/state/machine.hpp"
#include "shared/flow.hpp"

namespace hnbgw {

enum class BearerState : std::uint8_t {
    establishing,  ///< The cell has yet to give its endpoint
    established,
    modifying,
    releasing,
    stranded,  ///< The UE has moved to a cell that did not take this RAB
    ended,
};
[[nodiscard]] inline std::string_view describe(BearerState state) {
    return name_among(state, "establishing", "established", "modifying", "releasing", "stranded", "ended");
}

enum class BearerEvent : std::uint8_t {
    accepted,
    modify,
    not_modified,
    release,
    not_released,
    taken,
    not_taken,
    freed
};

[[nodiscard]] inline Machine<BearerState, BearerEvent> machine_of(BearerEvent /*any*/) {
    using enum BearerState;
    using enum BearerEvent;
    static constexpr Transition<BearerState, BearerEvent> table[]{
        {{establishing, established, modifying, stranded}, accepted, established, "the cell accepts it"},
        {{established, modifying, stranded}, modify, modifying, "the core modifies it"},
        {{establishing}, modify, establishing, "the core modifies it"},
        {{established, modifying}, not_modified, established, "a modification fails"},
        {{establishing, established, modifying, releasing, stranded},
         release,
         releasing,
         "the core releases it"},
        {{releasing}, not_released, established, "the release fails"},
        {{established, stranded}, taken, established, "a new cell takes it"},
        {{established, stranded}, not_taken, stranded, "a new cell leaves it out"},
        {{establishing, established, modifying, releasing, stranded}, freed, ended, "its flow is freed"},
    };
    return {"bearer", table};
}

/// The most items in one list, TS 25.413 9.3.6.
inline constexpr std::size_t max_rabs = 256;

/// What to go back to if the cell refuses a modification.
struct BearerRollback {
    bool stranded = false;
    BearerEndpoint core;
    FlowQos qos;
    ranap::RabParameters parameters;
    std::uint8_t priority = ranap::no_priority;
};

/// One RAB. Its addresses live in the flow alone.
struct Bearer {
    FlowId flow;
    RabId id;
    FlowKind kind = FlowKind::gtpu;
    Current<BearerState> state{BearerState::establishing};
    bool queued = false;
    std::uint8_t priority = ranap::no_priority;            ///< Its allocation priority level
    asn1::AddressForm core_form = asn1::AddressForm::raw;  ///< How the core wrote its address
    TimePoint deadline = never;                            ///< For the answer that its state waits for
    TimePoint linger_until = never;                        ///< For uplink from the endpoint just left
    TrafficCounters settled{};  ///< The part of its traffic that is already on some cell's account
    /// Kept only if the gateway may have to ask another cell for the same RAB.
    std::unique_ptr<ranap::RabParameters> parameters{};
    std::unique_ptr<BearerRollback> rollback{};
    /// What the latest request replaced, while an earlier one is still unanswered.
    std::unique_ptr<BearerRollback> overtaken{};

    [[nodiscard]] ranap::RabParameters kept_parameters() const {
        return parameters ? *parameters : ranap::RabParameters();
    }
    [[nodiscard]] bool awaits_setup() const {
        return state == BearerState::establishing || state == BearerState::modifying;
    }
    [[nodiscard]] bool carries_traffic() const {
        return state == BearerState::established || state == BearerState::modifying;
    }
};

}  // namespace hnbgw
