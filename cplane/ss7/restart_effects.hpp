#pragma once

#include "cplane/ss7/settings.hpp"

namespace hnbgw::ss7 {

/// What a successor with other settings could not take over.
struct RestartEffects {
    /// It would not use the kernel's SCTP, so every cell and link loses its association.
    bool ends_associations = false;
    /// The gateway's point code or the variant is another.
    PerDomain<bool> ends_connections{};
    /// Of the running settings. Connections outlast that, if a route is back within `timers.core_outage`.
    std::vector<LinkSettings> closed_links{};
};

[[nodiscard]] RestartEffects restart_effects(const Settings& running, const Settings& next,
                                             const sctp::Settings& next_sctp);

/// All settings on which the state of a link rests. It is taken over only by a link with the same.
[[nodiscard]] Bytes identity_of(const LinkSettings& link, const Settings& settings);

}  // namespace hnbgw::ss7
