#pragma once

#include <unordered_map>

#include "dplane/checkpoint/saved_flow.hpp"
#include "dplane/flows/identifiers.hpp"

namespace hnbgw::dplane {

/// Decides whether a flow of one process can go on under the settings of another.
class FlowFit {
public:
    /// The settings must outlive it.
    explicit FlowFit(const UserPlaneSettings& settings);

    /// Its two addresses among those of the settings, or why it does not fit beside `kept` other flows.
    [[nodiscard]] Result<PerSide<AddressIndex>, std::string_view> place(const SavedFlow& flow,
                                                                        std::size_t kept) const;

private:
    /// The addresses that face one side.
    struct Facing {
        std::unordered_map<IpAddress, AddressIndex> indices;
        bool has_v4 = false;
        bool has_v6 = false;
    };

    const UserPlaneSettings& settings_;
    PerSide<Facing> facing_;
};

}  // namespace hnbgw::dplane
