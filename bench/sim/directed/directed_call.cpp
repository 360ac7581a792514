#include "bench/sim/directed/directed_call.hpp"

#include <algorithm>

#include "bench/sim/scenario/call.hpp"
#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {

DirectedCall::DirectedCall(RunState& state, std::uint32_t serial, Service service)
    : state_(state), counters_(state.world.results.calls.value()), phone_(state.network, serial, service) {
    const Options& options = state.world.options;
    if (phone_.has_bearers) {
        handovers_left_ = options.seed ? state.draw(options.handovers) : options.handovers;
    }
    follow(Activity::with_core, [this] { return begin(); });
}

void DirectedCall::follow(Activity activity, Script script) {
    script_.reset();
    activity_ = activity;
    script_.emplace(supervise(std::move(script)));
}

Task<> DirectedCall::supervise(Script script) {
    try {
        co_await script();
    } catch (const Fault& fault) {
        phone_.record(fault);
        ignore_faults();
        release_everything();
    }
    activity_ = Activity::recovering;
    state_.director.wake();
}

Task<> DirectedCall::begin() {
    co_await start_call(phone_, *state_.working_cells.at(phone_.index % state_.working_cells.size()));
    co_await carry_on();
}

Task<> DirectedCall::carry_on() {
    co_await rest();
    while (handovers_left_ > 0 && state_.mode != Mode::end) {
        co_await hand_over();
        co_await rest();
    }
    activity_ = Activity::with_core;
    co_await end_call(phone_);
    ++counters_.completed;
}

/// Until it is time for the next handover or for the end, and that is possible.
Task<> DirectedCall::rest() {
    const Options& options = state_.world.options;
    activity_ = Activity::resting;
    phone_.doing = "at rest";
    state_.director.wake();
    const Duration dwell =
        options.seed ? options.dwell * static_cast<int>(state_.draw(200)) / 100 : options.dwell;
    co_await phone_.script.at_most(dwell, [this] { return state_.mode == Mode::end; });
    const auto may_move = [this] {
        if (handovers_left_ == 0 || state_.mode == Mode::end) {
            return state_.mode != Mode::hold && reaches_core();
        }
        return state_.mode == Mode::go && state_.working_cells.size() > 1 &&
               (reaches_core() || state_.world.options.way != Way::core);
    };
    co_await phone_.script.whenever(may_move);
    phone_.expect_no_more();
}

/// By way of the core, it is a trip to the macro network and back.
Task<> DirectedCall::hand_over() {
    --handovers_left_;
    const Way way = choose_way();
    do {
        phone_.doing = fmt::format("handover {} by way {}", ++handovers_done_, static_cast<int>(way));
        Handover handover(phone_, handovers_done_, way);
        activity_ = way == Way::core ? Activity::with_core : Activity::between_cells;
        co_await handover.run(choose_target());
        if (reaches_core()) {
            activity_ = Activity::with_core;
        }
        co_await handover.confirm(reaches_core());
    } while (!phone_.serving.context);
}

Way DirectedCall::choose_way() {
    static constexpr std::array ways{Way::tnl_update, Way::relayed, Way::iurh, Way::ranap, Way::core};
    const Options& options = state_.world.options;
    return options.seed ? ways.at(state_.draw(ways.size() - (reaches_core() ? 1 : 2))) : options.way;
}

Cell& DirectedCall::choose_target() {
    std::vector<Cell*> others = state_.working_cells;
    std::erase(others, phone_.serving.context ? &phone_.serving.cell() : nullptr);
    require(!others.empty(), "no cell is left to go to");
    return *others.at(state_.draw(others.size() - 1));
}

bool DirectedCall::reaches_core() const {
    return std::ranges::all_of(phone_.domains, [this](Domain domain) { return state_.reachable[domain]; });
}

void DirectedCall::lose_cell(const Cell& cell) {
    const auto is_there = [&](const CellLeg& leg) { return leg.context && &leg.cell() == &cell; };
    if (!is_over() && (is_there(phone_.serving) || is_there(phone_.target))) {
        is_at_rest() ? follow(Activity::recovering, [this] { return await_release_at_core(); }) : abandon();
    }
}

void DirectedCall::lose_core_node(Domain domain) {
    const auto recover = [this, domain] { return await_release_at_cell(domain); };
    if (!is_over() && phone_.uses(domain)) {
        is_at_rest() ? follow(Activity::recovering, recover) : abandon();
    }
}

/// M3UA loses what is under way. A phone that has nothing under way there goes on.
void DirectedCall::lose_stp() {
    if (!is_over() && activity_ == Activity::with_core && !phone_.domains.empty()) {
        abandon();
    }
}

void DirectedCall::give_up() {
    follow(Activity::recovering, []() -> Task<> { co_return; });
    ignore_faults();
    release_everything();
}

Task<> DirectedCall::await_release_at_core() {
    phone_.doing = "after the loss of its cell";
    ignore_faults();
    phone_.traffic.stop();
    phone_.serving.context.reset();
    for (const Domain domain : phone_.domains) {
        const IuConnection& connection = *phone_.core_leg.connections[domain];
        co_await phone_.script.until([&] { return !connection.is_open(); }, "the release of a connection");
    }
    ++counters_.cleared;
}

Task<> DirectedCall::await_release_at_cell(Domain domain) {
    phone_.doing = "after the loss of a core node";
    phone_.traffic.ignore(domain);
    phone_.core_leg.connections[domain].reset();
    std::erase(phone_.domains, domain);
    co_await phone_.serving.context->rua[domain].expect<rua::Disconnect>();
    phone_.traffic.stop(domain);
    if (phone_.domains.empty()) {
        release_everything();
        ++counters_.cleared;
        co_return;
    }
    co_await phone_.traffic.flowing();
    ++counters_.kept;
    co_await carry_on();
}

void DirectedCall::abandon() {
    give_up();
    phone_.traffic.stop();
    ++counters_.abandoned;
}

void DirectedCall::ignore_faults() {
    for (const Domain domain : all_domains) {
        phone_.traffic.ignore(domain);
        if (const auto& connection = phone_.core_leg.connections[domain]) {
            connection->allow_end();
        }
    }
}

void DirectedCall::release_everything() {
    for (CellLeg* leg : {&phone_.serving, &phone_.target}) {
        if (leg->context) {
            leg->context->deregister(hnbap::Cause::unspecified);
            leg->context.reset();
        }
    }
    phone_.core_leg.connections = {};
    phone_.other_core_leg.connections = {};
}

}  // namespace hnbgw::sim
