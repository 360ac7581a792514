#pragma once

#include "cplane/procedure/messenger.hpp"
#include "cplane/runtime/recent_map.hpp"
#include "cplane/state/follow_ups.hpp"

namespace hnbgw {

/// Why a request is refused: the cause for the peer, and the words for the log.
struct Refusal {
    hnbap::Cause cause;
    std::string_view reason;
};

template <typename T = void>
using Verdict = Result<T, Refusal>;

[[nodiscard]] inline tl::unexpected<Refusal> refuse(hnbap::Cause cause, std::string_view reason) {
    return tl::unexpected(Refusal{cause, reason});
}

/// Makes one visitor of several lambdas.
template <typename... Cases>
struct Overloaded : Cases... {
    using Cases::operator()...;
};
template <typename... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

/// What every procedure has. Each derives from it, and lists the tables and the lower procedures that it
/// needs.
struct Procedure {
    const Settings& settings;
    Deadlines& deadlines;
    SignallingCounters& counters;
    FollowUps& follow_ups;
    Messenger& send;

protected:
    [[nodiscard]] TimePoint now() const { return deadlines.now(); }
    [[nodiscard]] log::Subject about(const auto& record) const { return send.about(record); }
    [[nodiscard]] asn1::GlobalRncId global_rnc_id() const {
        return {settings.gateway.plmn, settings.gateway.rnc_id};
    }

    /// `RecentMap::touch`, which always finds room, and counts the entry that has to make it.
    template <typename Key, typename Value>
    Value& remember(RecentMap<Key, Value>& map, const Key& key, Duration lifetime) {
        if (map.displaces(key, now())) {
            counters.add(Count::records_displaced);
        }
        return map.touch(key, now(), lifetime);
    }

    /// Moves a state machine on. An undeclared transition is the gateway's own fault, and ends the UE or cell
    /// that `owner` belongs to as soon as the event is over.
    template <typename State, typename Event, typename Owner>
    void transit(Current<State>& state, Event event, const Owner& owner) {
        if (state.take(event)) {
            return;
        }
        counters.add(Count::undeclared_transitions);
        const auto machine = machine_of(event);
        const auto declared = std::ranges::find(machine.transitions, event, &Transition<State, Event>::event);
        log::error(blame(owner), "undeclared transition of a {} that is {}: {}", machine.name, State(state),
                   declared->label);
    }

private:
    log::Subject blame(const Ue& ue) { return end_later(ue.key, about(ue)); }
    log::Subject blame(const Connection& connection) {
        return end_later(connection.reference, about(connection));
    }
    log::Subject blame(const Cell& cell) { return end_later(cell.association, about(cell)); }
    static log::Subject blame(const CoreNode& /*has_too_many_calls_to_end*/) { return {}; }
    log::Subject end_later(EndAfterFault key, log::Subject subject) {
        follow_ups.others.emplace_back(key);
        return subject;
    }
};

}  // namespace hnbgw
