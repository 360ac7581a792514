#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "asn1/ranap_ies.hpp"
#include "shared/flow.hpp"
#include "shared/time.hpp"

namespace hnbgw {

enum class BearerState : std::uint8_t {
    establishing,  ///< The cell has yet to give its endpoint
    established,
    modifying,
    releasing,
    stranded,  ///< The UE has moved to a cell that did not take this RAB
};
[[nodiscard]] std::string_view describe(BearerState state);

inline constexpr TimePoint never = TimePoint::max();
/// The most items in one list, TS 25.413 9.3.6.
inline constexpr std::size_t max_rabs = 256;

/// What to go back to if the cell refuses a modification.
struct BearerRollback {
    BearerState state;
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
    BearerState state = BearerState::establishing;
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

    void enter(BearerState next, TimePoint next_deadline = never) {
        state = next;
        deadline = next_deadline;
        queued = false;
    }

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
