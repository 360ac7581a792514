#include "cplane/management/commands/commands.hpp"
#include "cplane/management/map_walk.hpp"

namespace hnbgw::management {
namespace {

void add_traffic(Json& record, const TrafficCounters& traffic) {
    record["uplink_packets"] = traffic.uplink_packets;
    record["uplink_bytes"] = traffic.uplink_bytes;
    record["downlink_packets"] = traffic.downlink_packets;
    record["downlink_bytes"] = traffic.downlink_bytes;
    record["voice_frames_lost"] = traffic.voice_frames_lost;
    record["voice_frames_bad"] = traffic.voice_frames_bad;
}

void add_endpoint(Json& record, const std::string& name, FlowKind kind, const BearerEndpoint& endpoint) {
    record[name + "_address"] = describe(endpoint.address);
    record[name + (kind == FlowKind::gtpu ? "_teid" : "_port")] = endpoint.association;
}

Json identity_of(const Cell* cell) {
    return cell != nullptr && cell->registration ? Json(printable(cell->registration->identity)) : Json();
}

void append_cell(std::string& output, const Gateway& gateway, const Cell& cell) {
    if (cell.registration) {
        append_record(output, cell_record(gateway, cell));
    }
}

std::size_t bearer_count(const State& state, const Ue& ue) {
    std::size_t count = 0;
    for (const Connection& connection : state.connections.of(ue)) {
        count += connection.bearers.size();
    }
    return count;
}

void append_ue(std::string& output, const Managed& managed, const Ue& ue) {
    const State& state = managed.gateway.state();
    Json record{{"context", context_text(ue.context)}, {"imsi", json_of(ue.imsi)},
                {"identity", describe(ue.identity)},   {"cell", identity_of(&state.cells[ue.cell])},
                {"state", describe(ue.state)},         {"emergency", ue.emergency}};
    for (const Domain domain : all_domains) {
        const Connection* connection = state.connections.of(ue, domain);
        record[domain == Domain::cs ? "msc" : "sgsn"] =
            connection != nullptr ? Json(printable(state.pools.of(*connection).settings.name)) : Json();
    }
    record["registered"] = !ue.unregistered;
    record["bearers"] = bearer_count(state, ue);
    record["relocating_to"] =
        identity_of(ue.relocation ? &state.cells[state.relocations[ue.relocation].target] : nullptr);
    append_record(output, record);
}

Json flow_record(const UserPlane& userplane, FlowId flow, FlowKind kind, std::string_view state_name) {
    Json record{
        {"id", flow.value}, {"kind", bearer_kinds[static_cast<std::size_t>(kind)]}, {"state", state_name}};
    record.get_ref<Json::object_t&>().reserve(32);  // Growing would copy every member
    const FlowState state = userplane.state(flow);
    add_own_endpoints(record, kind, userplane.endpoints(flow));
    add_endpoint(record, "cell", kind, state.serving.endpoint);
    add_endpoint(record, "core", kind, state.core);
    if (state.target) {
        add_endpoint(record, "target", kind, state.target->endpoint);
    }
    add_traffic(record, userplane.traffic(flow));
    return record;
}

void append_bearers(std::string& output, const Managed& managed, const Ue& ue) {
    const State& state = managed.gateway.state();
    state.connections.for_each_bearer(ue, [&](const Connection& connection, const Bearer& bearer) {
        Json record = flow_record(managed.userplane, bearer.flow, bearer.kind, describe(bearer.state));
        record["context"] = context_text(ue.context);
        record["imsi"] = json_of(ue.imsi);
        record["cell"] = identity_of(&state.cells[ue.cell]);
        record["domain"] = describe(connection.domain);
        record["rab"] = bearer.id.value;
        append_record(output, record);
    });
}

Job list_static_bearers(const Managed& managed) {
    return [&managed, next = FlowId()](std::string& output) mutable {
        const auto& all = managed.static_bearers.all();
        auto entry = all.lower_bound(next);
        for (std::size_t count = 0; count < slice && entry != all.end(); ++count, ++entry) {
            append_record(output, flow_record(managed.userplane, entry->first, entry->second, "static"));
        }
        if (entry == all.end()) {
            return Progress::done;
        }
        next = entry->first;
        return Progress::more;
    };
}

Job for_selected_ues(const Managed& managed, const Selection& selection,
                     void (*append)(std::string&, const Managed&, const Ue&)) {
    const State& state = managed.gateway.state();
    if (selection.everything()) {
        return [&managed, &state, append, walk = MapWalk(state.ues.all())](std::string& output) mutable {
            return walk.step([&](const Ue& ue) {
                append(output, managed, ue);
                return bearer_count(state, ue);
            });
        };
    }
    std::vector<ContextId> contexts;
    for (const Ue* ue : selection.ues()) {
        contexts.push_back(ue->key);
    }
    return [&managed, &state, append, contexts, at = std::size_t{0}](std::string& output) mutable {
        for (std::size_t work = 0; work < slice && at < contexts.size(); ++at, ++work) {
            if (const Ue* ue = state.ues.all().find(contexts[at])) {
                append(output, managed, *ue);
                work += bearer_count(state, *ue);
            }
        }
        return at == contexts.size() ? Progress::done : Progress::more;
    };
}

}  // namespace

Json cell_record(const Gateway& gateway, const Cell& cell) {
    const hnbap::HnbRegisterRequest& registration = *cell.registration;
    Json record{{"identity", identity_of(&cell)},
                {"cell_identity", registration.cell.value},
                {"plmn", describe(registration.plmn)},
                {"lac", registration.lac.value},
                {"rac", registration.rac.value},
                {"sac", registration.sac.value},
                {"access_mode", json_of(cell.access_mode())},
                {"csg", json_of(cell.csg())},
                {"admits", gateway.state().access.is_restricted(cell) ? "listed" : "anyone"},
                {"addresses", descriptions(cell.peer.addresses)},
                {"port", cell.peer.port},
                {"iurh", cell.iurh.has_value()},
                {"ues", cell.ues.size},
                {"uptime_seconds", (gateway.state().now() - cell.registered_at) / 1s}};
    add_traffic(record, gateway.traffic(cell));
    return record;
}

void add_own_endpoints(Json& record, FlowKind kind, const FlowEndpoints& own) {
    add_endpoint(record, "uplink", kind, own.uplink);
    add_endpoint(record, "downlink", kind, own.downlink);
}

Job list_cells(Managed& managed, const Request& request) {
    const Gateway& gateway = managed.gateway;
    return [&gateway, selection = Selection(gateway.state(), request),
            walk = MapWalk(gateway.state().cells.all())](std::string& output) mutable {
        if (selection.everything()) {
            return walk.step([&](const Cell& cell) {
                append_cell(output, gateway, cell);
                return cell.ues.size;
            });
        }
        for (const Cell* cell : selection.cells()) {
            append_cell(output, gateway, *cell);
        }
        return Progress::done;
    };
}

Job list_ues(Managed& managed, const Request& request) {
    return for_selected_ues(managed, Selection(managed.gateway.state(), request), append_ue);
}

Job list_bearers(Managed& managed, const Request& request) {
    const Selection selection(managed.gateway.state(), request);
    const Job signalled = for_selected_ues(managed, selection, append_bearers);
    return selection.everything() ? followed_by(signalled, list_static_bearers(managed)) : signalled;
}

}  // namespace hnbgw::management
