#include "cplane/core/reset_resource.hpp"

#include <algorithm>
#include <map>

#include "cplane/core/connections.hpp"
#include "cplane/state/lookup.hpp"
#include "cplane/state/messaging.hpp"

// Ending one connection never ends another of the same domain, so lists of pointers stay good here.
namespace hnbgw {
namespace {

constexpr std::size_t max_ranges = 250;

/// The identifiers that a message names. They are searched, as each of many connections asks.
class NamedIds {
public:
    explicit NamedIds(const std::vector<ranap::ConnectionRange>& ranges) {
        std::map<IuSigConId, IuSigConId> sorted;
        for (const ranap::ConnectionRange& range : ranges) {
            IuSigConId& last = sorted[range.first];
            last = std::max({last, range.first, range.last.value_or(range.first)});
        }
        for (const auto& [first, last] : sorted) {
            if (spans_.empty() || spans_.back().last < first) {
                spans_.push_back({first, last});
            } else {
                spans_.back().last = std::max(spans_.back().last, last);
            }
        }
    }

    [[nodiscard]] bool contains(IuSigConId id) const {
        const auto span = std::partition_point(spans_.begin(), spans_.end(),
                                               [id](const Span& earlier) { return earlier.last < id; });
        return span != spans_.end() && span->first <= id;
    }

    /// Walks whichever is shorter: the identifiers, or the node's connections.
    [[nodiscard]] std::vector<Connection*> connections_at(const CoreNode& node) const {
        std::vector<Connection*> named;
        if (size() > node.by_signalling_id.size()) {
            for (const auto& [id, connection] : node.by_signalling_id) {
                if (contains(id)) {
                    named.push_back(connection);
                }
            }
            return named;
        }
        for (const Span& span : spans_) {
            for (IuSigConId id = span.first; id <= span.last; ++id.value) {
                if (Connection* connection = find_pointer(node.by_signalling_id, id)) {
                    named.push_back(connection);
                }
            }
        }
        return named;
    }

private:
    struct Span {
        IuSigConId first;
        IuSigConId last;
    };

    [[nodiscard]] std::size_t size() const {
        std::size_t total = 0;
        for (const Span& span : spans_) {
            total += span.last.value - span.first.value + 1;
        }
        return total;
    }

    std::vector<Span> spans_;  ///< In order, and none overlapping
};

std::vector<Connection*> connections_of(Cell& cell, Domain domain) {
    std::vector<Connection*> connections;
    for (Ue& ue : cell.ues) {
        if (ue.connections[domain] != nullptr) {
            connections.push_back(ue.connections[domain]);
        }
    }
    return connections;
}

/// The identifier rests, lest the same reset end a new connection too (TS 25.413 8.29.2).
void reset_connection(State& state, Connection& connection, DisconnectCause cause) {
    state.reset_signalling_ids.touch(connection.id_at_core, state.now(), 30s);
    end_connection(state, connection, cause);
}

void report_to_nodes(State& state, const ranap::ResetResource& reset, const std::vector<Connection*>& lost) {
    for (const CoreNode& node : state.pools[reset.domain].nodes) {
        ranap::ResetResource report{reset.domain, reset.cause, {}, state.global_rnc_id()};
        for (const Connection* connection : lost) {
            if (connection->node == &node) {
                report.connections.push_back({connection->id_at_core});
            }
            if (report.connections.size() == max_ranges ||
                (connection == lost.back() && !report.connections.empty())) {
                send_to_core(state, node, report);
                report.connections.clear();
            }
        }
    }
}

}  // namespace

void on_reset_resource_from_core(State& state, CoreNode& node, const ranap::ResetResource& reset) {
    state.counters.add(Count::resets_received);
    for (Connection* connection : NamedIds(reset.connections).connections_at(node)) {
        reset_connection(state, *connection, rua::Cause::network_release);
    }
    send_to_core(state, node,
                 ranap::ResetResourceAcknowledge{node.domain, reset.connections, state.global_rnc_id()});
}

void on_reset_resource_from_cell(State& state, Cell& cell, const ranap::ResetResource& reset) {
    state.counters.add(Count::resets_received);
    std::vector<Connection*> lost = connections_of(cell, reset.domain);
    const NamedIds named(reset.connections);
    std::erase_if(lost, [&](const Connection* kept) { return !named.contains(kept->id_at_cell); });
    report_to_nodes(state, reset, lost);
    for (Connection* connection : lost) {
        reset_connection(state, *connection, std::nullopt);
    }
    send_to_cell(state, cell,
                 rua::ConnectionlessTransfer{
                     ranap::encode(ranap::ResetResourceAcknowledge{reset.domain, reset.connections})});
}

void on_reset_from_cell(State& state, Cell& cell, const ranap::Reset& reset) {
    state.counters.add(Count::resets_received);
    log::info(about(cell), "the cell has reset its {} domain: {}", reset.domain, reset.cause);
    for (Connection* connection : connections_of(cell, reset.domain)) {
        end_connection(state, *connection, std::nullopt);
    }
    send_to_cell(state, cell,
                 rua::ConnectionlessTransfer{ranap::encode(ranap::ResetAcknowledge{reset.domain})});
}

}  // namespace hnbgw
