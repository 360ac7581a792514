#pragma once

#include "cplane/core/core_nodes.hpp"
#include "cplane/core/paging.hpp"
#include "cplane/core/reset_resource.hpp"

namespace hnbgw {

/// RANAP that concerns no one UE's connection. Only Paging and Overload pass through; the gateway is the
/// core's RNC and the cells' core for the rest.
struct Connectionless : Procedure {
    const CellTable& cells;
    CorePools& pools;
    CoreNodes& nodes;
    Paging& pagings;
    ResetResource& resets;

    void on_core_unitdata(PointCode from, ByteView pdu);
    void on_cell_unitdata(Cell& cell, ByteView pdu);
    /// Keeps new connections from a node, and has the cells hold phones back if no other node has room.
    void reduce_traffic(CoreNode& node, ranap::Overload overload);

private:
    bool handle_from_node(CoreNode& node, const ranap::Message& message, ByteView pdu);
    bool handle_from_cell(Cell& cell, const ranap::Message& message);
    bool is_reset_too_many(Cell& cell, const ranap::Message& message);
    bool pool_has_room(Domain domain, bool for_some_classes);
    void note_error_indication(const log::Subject& subject, std::string_view sender,
                               const ranap::ErrorIndication& error);
};

}  // namespace hnbgw
