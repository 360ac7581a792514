#pragma once

#include "cplane/core/paging.hpp"

namespace hnbgw {

/// Picks the node of the pool that a new connection goes to, TS 23.236: for an emergency call one that
/// takes those; for a paging response the one that paged; else the one that the NRI names; else the next.
struct NodeSelection : Procedure {
    CorePools& pools;
    Paging& paging;

    [[nodiscard]] Result<CoreNode*> select(const Cell& cell, const Ue& ue, const rua::Connect& connect,
                                           const NasRouting& routing);
};

}  // namespace hnbgw
