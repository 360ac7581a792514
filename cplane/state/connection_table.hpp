#pragma once

#include <boost/container/static_vector.hpp>
#include <functional>

#include "cplane/state/core_node.hpp"
#include "cplane/state/ue.hpp"

namespace hnbgw {

/// All Iu signalling connections, by SCCP's reference, by UE and by the flows of their bearers.
class ConnectionTable : public RecordTable<ss7::ConnectionRef, Connection> {
    template <typename Either>
    static auto present(Either* cs, Either* ps) {
        boost::container::static_vector<std::reference_wrapper<Either>, 2> both;
        for (Either* connection : {cs, ps}) {
            if (connection != nullptr) {
                both.emplace_back(*connection);
            }
        }
        return both;
    }
    static void visit_bearers(const auto& both, auto& visit) {
        for (const auto& connection : both) {
            for (auto& bearer : connection.get().bearers) {
                visit(connection.get(), bearer);
            }
        }
    }

public:
    Connection& add(ss7::ConnectionRef reference, CoreNode& node, ConnectionState initial) {
        Connection& connection = insert(reference);
        connection.reference = reference;
        connection.domain = node.domain;
        connection.state = Current(initial);
        connection.node = node.id;
        link(node.connections, connection);
        return connection;
    }

    /// Null unless the UE has that domain open.
    [[nodiscard]] Connection* of(const Ue& ue, Domain domain) { return get(ue.connections[domain]); }
    [[nodiscard]] const Connection* of(const Ue& ue, Domain domain) const {
        return get(ue.connections[domain]);
    }
    /// A loop over these may end the connection that it is at.
    [[nodiscard]] auto of(const Ue& ue) { return present(of(ue, Domain::cs), of(ue, Domain::ps)); }
    [[nodiscard]] auto of(const Ue& ue) const { return present(of(ue, Domain::cs), of(ue, Domain::ps)); }

    [[nodiscard]] Bearer* find_bearer(const Ue& ue, Domain domain, RabId id) {
        return ue.connections[domain] ? of(ue, domain)->find_bearer(id) : nullptr;
    }
    void for_each_bearer(const Ue& ue, auto visit) { visit_bearers(of(ue), visit); }
    void for_each_bearer(const Ue& ue, auto visit) const { visit_bearers(of(ue), visit); }
    [[nodiscard]] bool any_bearer(const Ue& ue, auto holds) const {
        return std::ranges::any_of(
            of(ue), [&](const Connection& own) { return std::ranges::any_of(own.bearers, holds); });
    }
    /// The domains that its cell takes to be connected.
    [[nodiscard]] PerDomain<bool> open_at_cell(const Ue& ue) const {
        const auto is_open = [](const Connection* own) { return own != nullptr && !own->left_by_source; };
        return {is_open(of(ue, Domain::cs)), is_open(of(ue, Domain::ps))};
    }

    SteadyMap<FlowId, ConnectionId> by_flow;
};

}  // namespace hnbgw
