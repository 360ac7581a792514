#include "cplane/core/reset_resource.hpp"

#include <algorithm>
#include <boost/icl/interval_set.hpp>
#include <cstdlib>

namespace hnbgw {
namespace {

constexpr std::size_t max_ranges = 250;

/// The identifiers that a message names. They are searched, as each of many connections asks.
using NamedIds = boost::icl::interval_set<std::uint32_t>;

NamedIds named_by(const ranap::ResetResource& reset) {
    NamedIds named;
    for (const ranap::ConnectionRange& range : reset.connections) {
        const IuSigConId last = std::max(range.first, range.last.value_or(range.first));
        named.add(NamedIds::interval_type::closed(range.first.value, last.value));
    }
    return named;
}

/// Walks whichever is shorter: the identifiers, or the node's connections.
std::vector<ConnectionId> connections_at(const CoreNode& node, const NamedIds& named) {
    std::vector<ConnectionId> found;
    if (boost::icl::cardinality(named) > node.by_signalling_id.size()) {
        for (const auto& [id, connection] : node.by_signalling_id) {
            if (boost::icl::contains(named, id.value)) {
                found.push_back(connection);
            }
        }
        return found;
    }
    for (auto id = boost::icl::elements_begin(named); id != boost::icl::elements_end(named); ++id) {
        if (const ConnectionId connection = node.by_signalling_id.value_or_empty(IuSigConId(*id))) {
            found.push_back(connection);
        }
    }
    return found;
}

}  // namespace

void ResetResource::on_from_core(const CoreNode& node, const ranap::ResetResource& reset) {
    counters.add(Count::resets_received);
    end_all(connections_at(node, named_by(reset)), ConnectionEvent::given_up, true);
    send.to_core(node, ranap::ResetResourceAcknowledge{node.domain, reset.connections, global_rnc_id()});
}

void ResetResource::on_from_cell(const Cell& cell, const ranap::ResetResource& reset) {
    counters.add(Count::resets_received);
    std::vector<ConnectionId> lost = connections_of(cell, reset.domain);
    const NamedIds named = named_by(reset);
    std::erase_if(lost, [&](ConnectionId kept) {
        return !boost::icl::contains(named, std::as_const(connections)[kept].id_at_cell.value);
    });
    report_to_nodes(reset, lost);
    end_all(lost, ConnectionEvent::cell_gone, true);
    send.to_cell(cell, ranap::ResetResourceAcknowledge{reset.domain, reset.connections});
}

void ResetResource::on_reset_from_cell(const Cell& cell, const ranap::Reset& reset) {
    counters.add(Count::resets_received);
    log::info(about(cell), "the cell has reset its {} domain: {}", reset.domain, reset.cause);
    end_all(connections_of(cell, reset.domain), ConnectionEvent::cell_gone, false);
    send.to_cell(cell, ranap::ResetAcknowledge{reset.domain});
}

IuSigConId ResetResource::free_signalling_id(const CoreNode& node, IuSigConId wanted) const {
    wanted.value %= first_core_signalling_id.value;
    // At random, as cells could fill a long run ahead of a counter. SCCP's bound leaves half of them free.
    while (node.by_signalling_id.contains(wanted) || resting_ids.find(wanted, now()) != nullptr) {
        wanted = IuSigConId(arc4random_uniform(first_core_signalling_id.value));
    }
    return wanted;
}

std::vector<ConnectionId> ResetResource::connections_of(const Cell& cell, Domain domain) const {
    std::vector<ConnectionId> found;
    for (const UeId ue : ues.members(cell.ues)) {
        if (const ConnectionId connection = ues[ue].connections[domain]) {
            found.push_back(connection);
        }
    }
    return found;
}

void ResetResource::report_to_nodes(const ranap::ResetResource& reset,
                                    const std::vector<ConnectionId>& lost) {
    for (const CoreNode& node : pools[reset.domain].nodes) {
        ranap::ResetResource report{reset.domain, reset.cause, {}, global_rnc_id()};
        for (const ConnectionId id : lost) {
            if (connections[id].node == node.id) {
                report.connections.push_back({connections[id].id_at_core});
            }
            if (report.connections.size() == max_ranges ||
                (id == lost.back() && !report.connections.empty())) {
                send.to_core(node, report);
                report.connections.clear();
            }
        }
    }
}

/// An identifier rests, lest the same reset end a new connection too (TS 25.413 8.29.2).
void ResetResource::end_all(const std::vector<ConnectionId>& lost, ConnectionEvent reason, bool rest_ids) {
    for (const ConnectionId id : lost) {
        if (rest_ids) {
            resting_ids.touch(connections[id].id_at_core, now(), 30s);
        }
        iu.end(connections[id], reason);
    }
    releases.follow_ended_connections();
}

}  // namespace hnbgw
