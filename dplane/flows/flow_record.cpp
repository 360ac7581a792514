#include "dplane/flows/flow_record.hpp"

#include <algorithm>

namespace hnbgw::dplane {
namespace {

Leg leg_from(const std::optional<CellLeg>& given) {
    if (!given) {
        return {};
    }
    return {.address = WireAddress(given->endpoint.address),
            .association = given->endpoint.association,
            .present = true,
            .signalled = given->signalled,
            .behind_nat = given->behind_nat,
            .answer_initialisation = given->answer_initialisation};
}

CellLeg cell_leg_from(const Leg& leg) {
    return {.endpoint = {leg.address.address(), leg.association},
            .signalled = leg.signalled != 0,
            .behind_nat = leg.behind_nat != 0,
            .answer_initialisation = leg.answer_initialisation != 0};
}

/// Gives the cell legs of a new record their serials and mappings.
class LegNumbering {
public:
    LegNumbering(const FlowRecord& previous, FlowRecord& next) : previous_(previous), next_(next) {}

    void run() {
        // A former leg that serves again is a new leg: the cell starts its stream afresh.
        const Leg* const old_serving = &previous_.serving;
        const Leg* const old_target = &previous_.target;
        const Leg* const finished_target = next_.target.present ? nullptr : old_target;
        go_on(next_.serving, {finished_target, old_serving, old_target});
        go_on(next_.target, {old_target});
        go_on(next_.former, {old_serving, old_target, &previous_.former});
        go_on_unsignalled(next_.serving, {old_serving, finished_target});
        go_on_unsignalled(next_.target, {old_target});

        // A serving cell that only changes its address does not initialise again, whatever its flag says.
        begin(next_.serving, previous_.serving.mapping, !previous_.serving.answer_initialisation);
        begin(next_.target, next_.serving.mapping, true);
        begin(next_.former, previous_.serving.mapping, false);
    }

private:
    using Candidates = std::initializer_list<const Leg*>;

    void go_on(Leg& leg, Candidates candidates) {
        take_first(leg, candidates, [&](const Leg& old) {
            return leg.has_endpoint_of(old) && leg.answer_initialisation <= old.answer_initialisation;
        });
    }

    void go_on_unsignalled(Leg& leg, Candidates candidates) {
        take_first(leg, candidates, [&](const Leg& old) { return leg.signalled && !old.signalled; });
    }

    template <typename Predicate>
    void take_first(Leg& leg, Candidates candidates, Predicate is_same) {
        for (const Leg* old : candidates) {
            if (leg.present && leg.serial == 0 && old != nullptr && old->present && !is_taken(old->serial) &&
                is_same(*old)) {
                leg.serial = old->serial;
                leg.mapping = old->mapping;
            }
        }
    }

    void begin(Leg& leg, LegSerial inherited_mapping, bool may_initialise) {
        if (!leg.present || leg.serial != 0) {
            return;
        }
        do {
            next_.last_serial = static_cast<LegSerial>(next_.last_serial + 1);
        } while (next_.last_serial == 0 || is_mentioned(previous_) || is_mentioned(next_));
        leg.serial = next_.last_serial;
        leg.mapping = leg.answer_initialisation && may_initialise ? leg.serial : inherited_mapping;
    }

    [[nodiscard]] bool is_taken(LegSerial serial) const {
        return next_.serving.serial == serial || next_.target.serial == serial ||
               next_.former.serial == serial;
    }

    [[nodiscard]] bool is_mentioned(const FlowRecord& record) const {
        const auto legs = record.cell_legs();
        return std::any_of(legs.begin(), legs.end(), [serial = LegSerial(next_.last_serial)](const Leg* leg) {
            return leg->serial == serial || leg->mapping == serial;
        });
    }

    const FlowRecord& previous_;
    FlowRecord& next_;
};

}  // namespace

FlowRecord FlowRecord::from(FlowKind kind, const FlowState& state, const FlowRecord* previous) {
    static constexpr FlowRecord nothing{};
    const FlowRecord& before = previous != nullptr ? *previous : nothing;
    FlowRecord record{.max_uplink_rate = std::min(state.qos.max_uplink_rate, highest_rate),
                      .slot = before.slot,
                      .serving_may_move = state.serving.may_move,
                      .max_downlink_rate = std::min(state.qos.max_downlink_rate, highest_rate),
                      .last_serial = before.last_serial,
                      .kind = kind,
                      .downlink = state.downlink,
                      .traffic_class = state.qos.traffic_class,
                      .tapped = before.tapped,
                      .core = leg_from(CellLeg{state.core}),
                      .serving = leg_from(state.serving),
                      .target = leg_from(state.target),
                      .former = leg_from(state.former)};
    LegNumbering(before, record).run();
    return record;
}

FlowState FlowRecord::state() const {
    const auto if_present = [](const Leg& leg) {
        return leg.present ? std::optional(cell_leg_from(leg)) : std::nullopt;
    };
    FlowState given{.core = cell_leg_from(core).endpoint,
                    .serving = cell_leg_from(serving),
                    .target = if_present(target),
                    .former = if_present(former),
                    .downlink = downlink,
                    .qos = {traffic_class, max_uplink_rate, max_downlink_rate}};
    given.serving.may_move = serving_may_move;
    return given;
}

}  // namespace hnbgw::dplane
