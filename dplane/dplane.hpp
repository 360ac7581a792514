#pragma once

#include <memory>

#include "shared/result.hpp"
#include "shared/userplane.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::checkpoint {
class Store;
}

namespace hnbgw::dplane {

/// Opens the ports and starts the workers. The calling thread becomes the control thread.
///
/// With a store, which must outlive it, it first takes over the flows and sockets that are there, and keeps
/// its own there too. It fails if the records are damaged.
[[nodiscard]] Result<std::unique_ptr<UserPlane>> start(const UserPlaneSettings& settings,
                                                       checkpoint::Store* store = nullptr);

}  // namespace hnbgw::dplane
