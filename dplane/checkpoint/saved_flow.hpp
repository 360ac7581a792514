#pragma once

#include <optional>

#include "dplane/flows/alias_store.hpp"
#include "shared/checkpoint/archive.hpp"

namespace hnbgw::dplane {

/// A flow as the checkpoint has it. Nothing in it depends on the settings.
struct SavedFlow {
    FlowId id;
    std::uint32_t uses = 0;         ///< Of a tunnel's slot
    PerSide<BearerEndpoint> local;  ///< The gateway's own addresses, and not what NAT makes of them
    FlowRecord record;              ///< Without next hops
    std::optional<Aliases> aliases;

    void write(checkpoint::Writer& writer) const;
    /// Nothing if the record is damaged.
    [[nodiscard]] static std::optional<SavedFlow> read(ByteView octets);
    /// Reads no further than that.
    [[nodiscard]] static std::optional<FlowId> read_id(ByteView octets);
};

}  // namespace hnbgw::dplane
