#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {
namespace {

bool is_entitled(const State& state, const Cell& cell, const CellLeg& leg) {
    return !leg.signalled || cell.has_address(leg.endpoint.address) ||
           state.access.lists_bearer_address(cell, leg.endpoint.address);
}

void check_bearer(const Rig& rig, const Connection& connection, const Bearer& bearer) {
    const State& state = rig.state();
    expect(state.connections.by_flow.value_or_empty(bearer.flow) == connection.id,
           "a flow has the wrong owner");
    expect(rig.flows.flows.contains(bearer.flow), "a bearer has no flow");
    const FlowState flow = rig.flows.state(bearer.flow);
    const Ue& ue = state.ues[connection.ue];
    expect(is_entitled(state, state.cells[ue.cell], flow.serving),
           "downlink goes to a cell that does not serve");
    expect(!flow.target ||
               (ue.relocation &&
                is_entitled(state, state.cells[state.relocations[ue.relocation].target], *flow.target)),
           "a flow has a target that no relocation has");
    expect(bearer.state != BearerState::established || flow.serving.signalled,
           "an established bearer has no downlink");
    expect(bearer.state != BearerState::modifying || bearer.rollback, "a modification cannot be undone");
    const bool waits = bearer.awaits_setup() || bearer.state == BearerState::releasing || flow.former;
    expect(!waits || connection.deadline != never, "a bearer waits without a timer");
}

std::size_t check_connection(const Rig& rig, const Connection& connection) {
    expect(rig.sccp.connections.at(connection.reference).open, "a connection has outlived SCCP's");
    const bool has_cell =
        connection.state != ConnectionState::offered && connection.state != ConnectionState::detached;
    expect(has_cell == bool(connection.ue), "a connection's state belies its UE");
    expect(connection.state == ConnectionState::open || connection.deadline != never,
           "a connection waits without a timer");
    expect(has_cell ? rig.state().ues[connection.ue].connections[connection.domain] == connection.id
                    : connection.bearers.empty(),
           "a connection is not its UE's");
    for (const Bearer& bearer : connection.bearers) {
        check_bearer(rig, connection, bearer);
    }
    return connection.bearers.size();
}

/// Returns whether the UE is the one that a relocation moves.
bool check_ue(const State& state, const Cell& cell, const Ue& ue) {
    expect(ue.cell == cell.id && cell.registration, "a UE is at the wrong cell");
    expect((ue.state == UeState::leaving) == (ue.departure != nullptr), "a UE's state belies its departure");
    expect(ue.state != UeState::leaving || (ue.idle() && !ue.relocation), "a leaving UE is still in use");
    expect(!ue.unregistered || !ue.idle() || ue.state == UeState::leaving, "an unregistered UE lingers");
    expect(ue.state != UeState::arriving || ue.relocation || !ue.idle(), "a UE arrives from nowhere");
    for (const Connection& own : state.connections.of(ue)) {
        expect(own.ue == ue.id, "a UE has another's connection");
    }
    if (!ue.relocation) {
        return false;
    }
    const Relocation& relocation = state.relocations[ue.relocation];
    const auto incoming = state.relocations.members(state.cells[relocation.target].incoming);
    expect(relocation.deadline != never && std::ranges::count(incoming, relocation.id) == 1,
           "a relocation is unguarded");
    expect(relocation.ue == ue.id || relocation.arriving() == ue.id, "a UE has another's relocation");
    return relocation.ue == ue.id;
}

void check_all(const Rig& rig) {
    const State& state = rig.state();
    std::size_t bearers = 0;
    for (const auto& entry : state.connections.all()) {
        bearers += check_connection(rig, entry.second);
    }
    expect(bearers == rig.flows.flows.size() && bearers == state.connections.by_flow.size(),
           "a flow has leaked");
    expect(state.connections.size() == rig.sccp.open_count(), "an SCCP connection has leaked");

    std::size_t ues = 0;
    std::size_t relocations = 0;
    for (const auto& entry : state.cells.all()) {
        const Cell& cell = entry.second;
        expect(cell.registration.has_value() == (cell.deadline == never) &&
                   cell.registration.has_value() == (cell.state == CellState::registered),
               "a cell's registration belies its deadline");
        expect(state.ues.members(cell.ues).size() == cell.ues.size, "a cell miscounts its UEs");
        const auto is_awaited = [&](RelocationId id) {
            const Relocation& one = state.relocations[id];
            return !one.arriving() && state.ues[one.ue].cell != cell.id;
        };
        expect(std::ranges::count_if(state.relocations.members(cell.incoming), is_awaited) ==
                   cell.awaited_ue_count,
               "a cell miscounts the UEs on their way");
        ues += cell.ues.size;
        bool passed_over = true;
        for (const UeId id : state.ues.members(cell.ues)) {
            const Ue& ue = state.ues[id];
            passed_over = passed_over && id != cell.maybe_idle;
            expect(!passed_over || !ue.idle() || ue.state == UeState::leaving,
                   "an idle UE can never make room");
            expect(state.ues.all().find(state.ues.key_named_by(cell, ue.context)) == &ue,
                   "a cell's Context-ID names another UE");
            relocations += check_ue(state, cell, ue) ? 1 : 0;
        }
    }
    expect(state.follow_ups.ended.empty() && state.follow_ups.others.empty(), "a follow-up has not run");
    expect(ues == state.ues.size(), "a UE has no cell");
    expect(relocations == state.relocations.size(), "relocations are miscounted");
}

}  // namespace

std::string Rig::inconsistency() const {
    try {
        check_all(*this);
        return {};
    } catch (const std::logic_error& fault) {
        return fault.what();
    }
}

}  // namespace hnbgw::rig
