#pragma once

#include <random>

#include "bench/sim/scenario/phone.hpp"

namespace hnbgw::sim {

/// What the phones of a directed run are to do.
enum class Mode : std::uint8_t { go, hold, end };

/// What all calls of a directed run share: the network, which of its nodes work, and its random numbers.
struct RunState {
    /// From 0 to `most`.
    [[nodiscard]] std::size_t draw(std::size_t most) { return random() % (most + 1); }

    World& world;
    Network network{world};
    Waiter director = world.new_waiter();  ///< Woken when a call comes to rest or ends
    std::mt19937 random{world.options.seed.value_or(0)};
    Mode mode = Mode::end;
    std::vector<Cell*> working_cells{};
    /// Whether the gateway is known to reach that domain's node.
    PerDomain<bool> reachable{};
};

/// One phone of a directed run, from its registration to its end, and what becomes of it when a node fails.
///
/// A phone that the failure does not touch must notice nothing. For one at rest, the gateway must release
/// what is left. One in the middle of a procedure is abandoned: the surviving nodes release what they know.
class DirectedCall {
public:
    DirectedCall(RunState& state, std::uint32_t serial, Service service);

    [[nodiscard]] bool is_over() const { return script_->done(); }
    [[nodiscard]] bool is_at_rest() const { return activity_ == Activity::resting; }
    /// Has it look at the state again.
    void wake() { phone_.script.wake(); }

    void lose_cell(const Cell& cell);
    void lose_core_node(Domain domain);
    void lose_stp();
    /// Releases all. Its traffic goes on to the old endpoints for as long as it exists.
    void give_up();

private:
    enum class Activity : std::uint8_t { resting, between_cells, with_core, recovering };
    using Script = std::function<Task<>()>;

    /// Drops the running script for another.
    void follow(Activity activity, Script script);
    Task<> supervise(Script script);

    Task<> begin();
    Task<> carry_on();
    Task<> rest();
    Task<> hand_over();
    [[nodiscard]] Way choose_way();
    [[nodiscard]] Cell& choose_target();
    [[nodiscard]] bool reaches_core() const;

    Task<> await_release_at_core();
    Task<> await_release_at_cell(Domain domain);
    void abandon();
    void ignore_faults();
    void release_everything();

    RunState& state_;
    CallCounters& counters_;
    Phone phone_;
    std::size_t handovers_left_ = 0;
    unsigned handovers_done_ = 0;
    Activity activity_ = Activity::with_core;
    std::optional<Task<>> script_;
};

}  // namespace hnbgw::sim
