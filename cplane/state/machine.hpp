#pragma once

#include <array>
#include <initializer_list>
#include <span>
#include <string_view>

namespace hnbgw {

template <typename State>
class StateSet {
public:
    constexpr StateSet(std::initializer_list<State> states) {
        for (const State state : states) {
            bits_ |= 1U << static_cast<unsigned>(state);
        }
    }
    [[nodiscard]] constexpr bool contains(State state) const {
        return (bits_ >> static_cast<unsigned>(state) & 1U) != 0;
    }

private:
    unsigned bits_ = 0;
};

template <typename State, typename Event>
struct Transition {
    StateSet<State> from;
    Event event;
    State to;
    std::string_view label;  ///< For the log, and for the charts of docs/states.md
};

/// Each kind of record declares one as `machine_of(Event)`, beside its states.
template <typename State, typename Event>
struct Machine {
    std::string_view name;
    std::span<const Transition<State, Event>> transitions;
};

/// A record's state, which only a declared transition changes.
template <typename State>
class Current {
public:
    Current() = default;
    explicit Current(State initial) : state_(initial) {}
    operator State() const { return state_; }

    /// Returns false, and stays as it is, if the machine has no such transition.
    template <typename Event>
    [[nodiscard]] bool take(Event event) {
        for (const Transition<State, Event>& transition : machine_of(event).transitions) {
            if (transition.event == event && transition.from.contains(state_)) {
                state_ = transition.to;
                return true;
            }
        }
        return false;
    }

private:
    State state_{};
};

template <typename Enumeration, typename... Names>
[[nodiscard]] std::string_view name_among(Enumeration value, Names... names) {
    return std::array{std::string_view(names)...}.at(static_cast<std::size_t>(value));
}

}  // namespace hnbgw
