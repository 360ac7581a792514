#include <gtest/gtest.h>

#include <fstream>

#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

/// One arrow for each row. A row that starts from every state has one from "any".
template <typename State, typename Event>
std::string chart_of(Machine<State, Event> machine, State last) {
    std::string chart = "```mermaid\nstateDiagram-v2\n";
    for (const Transition<State, Event>& transition : machine.transitions) {
        std::vector<State> from;
        for (unsigned number = 0; number <= static_cast<unsigned>(last); ++number) {
            if (transition.from.contains(static_cast<State>(number))) {
                from.push_back(static_cast<State>(number));
            }
        }
        const bool is_any = from.size() > std::max(static_cast<unsigned>(last), 1U);
        for (const State state : std::span(from).first(is_any ? 1 : from.size())) {
            chart += fmt::format("    {} --> {}: {}\n", is_any ? "any" : describe(state), transition.to,
                                 transition.label);
        }
    }
    return chart + "```\n";
}

TEST(Manual, HasTheChartOfEachStateMachine) {
    std::ifstream file(HNBGW_SOURCE_DIR "/docs/states.md");
    const std::string page{std::istreambuf_iterator<char>(file), {}};
    for (const std::string& chart : {chart_of(machine_of(CellEvent{}), CellState::registered),
                                     chart_of(machine_of(UeEvent{}), UeState::leaving),
                                     chart_of(machine_of(ConnectionEvent{}), ConnectionState::detached),
                                     chart_of(machine_of(BearerEvent{}), BearerState::stranded),
                                     chart_of(machine_of(RelocationEvent{}), RelocationPhase::unconfirmed),
                                     chart_of(machine_of(CoreNodeEvent{}), CoreNodeState::interrupted)}) {
        EXPECT_NE(page.find(chart), std::string::npos) << "docs/states.md should have:\n" << chart;
    }
}

TEST(StateMachines, AnUndeclaredTransitionEndsThatUeAlone) {
    World world;
    const Peer cell = world.add_cell(1);
    const Call faulty = world.add_call(cell, 1);
    const Call other = world.add_call(cell, 2);
    const Bearer& bearer = world.state().connections.find(faulty.core.cs.reference)->bearers.front();
    const_cast<Bearer&>(bearer).state = Current(BearerState::ended);

    EXPECT_THROW(faulty.core.cs.send(ranap::RabAssignmentRequest{.release = {{voice_rab}}}), std::logic_error)
        << "in a test it is fatal";
    EXPECT_GT(world.count(Count::undeclared_transitions), 0U);
    EXPECT_EQ(heard(cell),
              "release 1, Disconnect(network-release), Disconnect(network-release), "
              "UEDe-Register(unspecified)");
    EXPECT_FALSE(faulty.core.cs.open() || faulty.core.ps.open());
    EXPECT_TRUE(other.core.cs.open() && other.core.ps.open());
    EXPECT_EQ(world.flows.flows.size(), 2U);
    EXPECT_EQ(world.inconsistency(), "");
}

}  // namespace
}  // namespace hnbgw::rig
