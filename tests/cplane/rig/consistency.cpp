#include "cplane/state/lookup.hpp"

#include <algorithm>
#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {
namespace {

void require(bool holds, const char* otherwise) {
    if (!holds) {
        throw std::logic_error(otherwise);
    }
}

bool is_entitled(const State& state, const Cell& cell, const CellLeg& leg) {
    return !leg.signalled || cell.has_address(leg.endpoint.address) ||
           state.access.lists_bearer_address(cell, leg.endpoint.address);
}

void check_bearer(const Rig& rig, const Connection& connection, const Bearer& bearer) {
    require(find_pointer(rig.state().flow_owners, bearer.flow) == &connection, "a flow has the wrong owner");
    require(rig.flows.flows.contains(bearer.flow), "a bearer has no flow");
    const FlowState flow = rig.flows.state(bearer.flow);
    const Ue& ue = *connection.ue;
    require(is_entitled(rig.state(), *ue.cell, flow.serving), "downlink goes to a cell that does not serve");
    require(!flow.target || (ue.relocation && is_entitled(rig.state(), *ue.relocation->target, *flow.target)),
            "a flow has a target that no relocation has");
    require(bearer.state != BearerState::established || flow.serving.signalled,
            "an established bearer has no downlink");
    require(bearer.state != BearerState::modifying || bearer.rollback, "a modification cannot be undone");
    const bool waits = bearer.awaits_setup() || bearer.state == BearerState::releasing || flow.former;
    require(!waits || connection.timer.running(), "a bearer waits without a timer");
}

std::size_t check_connection(const Rig& rig, const Connection& connection) {
    require(rig.sccp.connections.at(connection.reference).open, "a connection has outlived SCCP's");
    const bool has_cell =
        connection.state != ConnectionState::offered && connection.state != ConnectionState::detached;
    require(has_cell == (connection.ue != nullptr), "a connection's state belies its UE");
    require(connection.state == ConnectionState::open || connection.timer.running(),
            "a connection waits without a timer");
    require(
        has_cell ? connection.ue->connections[connection.domain] == &connection : connection.bearers.empty(),
        "a connection is not its UE's");
    for (const Bearer& bearer : connection.bearers) {
        check_bearer(rig, connection, bearer);
    }
    return connection.bearers.size();
}

/// Returns whether the UE is the one that a relocation moves.
bool check_ue(const Cell& cell, const Ue& ue) {
    require(ue.cell == &cell && cell.registration, "a UE is at the wrong cell");
    require((ue.state == UeState::leaving) == (ue.departure != nullptr), "a UE's state belies its departure");
    require(ue.state != UeState::leaving || (ue.idle() && !ue.relocation), "a leaving UE is still in use");
    require(!ue.unregistered || !ue.idle() || ue.state == UeState::leaving, "an unregistered UE lingers");
    require(ue.state != UeState::arriving || ue.relocation || !ue.idle(), "a UE arrives from nowhere");
    ue.for_each_connection(
        [&](const Connection& own) { require(own.ue == &ue, "a UE has another's connection"); });
    if (!ue.relocation) {
        return false;
    }
    require(ue.relocation->guard.running() && ue.relocation->is_linked(), "a relocation is unguarded");
    require(ue.relocation->ue == &ue || ue.relocation->arriving == &ue, "a UE has another's relocation");
    return ue.relocation->ue == &ue;
}

void check_all(const Rig& rig) {
    const State& state = rig.state();
    std::size_t bearers = 0;
    for (const auto& entry : state.connections) {
        bearers += check_connection(rig, entry.second);
    }
    require(bearers == rig.flows.flows.size() && bearers == state.flow_owners.size(), "a flow has leaked");
    require(state.connections.size() == rig.sccp.open_count(), "an SCCP connection has leaked");

    std::size_t ues = 0;
    std::size_t relocations = 0;
    for (const auto& entry : state.cells.all()) {
        const Cell& cell = entry.second;
        require(cell.registration.has_value() != cell.registration_deadline.running(),
                "a cell's registration belies its deadline");
        require(cell.ues.size() == cell.ue_count, "a cell miscounts its UEs");
        const auto is_awaited = [&](const Relocation& one) {
            return one.arriving == nullptr && one.ue->cell != &cell;
        };
        require(
            std::count_if(cell.incoming.begin(), cell.incoming.end(), is_awaited) == cell.awaited_ue_count,
            "a cell miscounts the UEs on their way");
        ues += cell.ue_count;
        bool passed_over = true;
        for (const Ue& ue : cell.ues) {
            passed_over = passed_over && &ue != cell.maybe_idle;
            require(!passed_over || !ue.idle() || ue.state == UeState::leaving,
                    "an idle UE can never make room");
            require(state.ues.all().find(state.ues.key_named_by(cell, ue.context)) == &ue,
                    "a cell's Context-ID names another UE");
            relocations += check_ue(cell, ue) ? 1 : 0;
        }
    }
    require(ues == state.ues.size(), "a UE has no cell");
    require(relocations == state.relocations.under_way, "relocations are miscounted");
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
