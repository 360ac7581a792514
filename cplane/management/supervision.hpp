#pragma once

#include <functional>
#include <memory>

#include "cplane/supervisor/successor.hpp"

namespace hnbgw::management {

/// A restart that has been checked and agreed to.
struct Restart {
    FileDescriptor snapshot;
    bool cold = false;       ///< The cells are de-registered first, as in a stop
    bool supervised = true;  ///< The next configuration keeps calls too
};

/// What management knows of a gateway that keeps calls.
struct Supervision {
    supervisor::Successor& successor;
    /// Fails if the gateway is on its way out already.
    std::function<Result<>(Restart)> restart;
    std::weak_ptr<void> check_under_way{};

    [[nodiscard]] bool keeps_calls() const { return !successor.checkpoint().overflowed(); }
};

/// In the order of supervisor::Cause.
inline constexpr std::array<std::string_view, 4> restart_causes{"first_start", "crash", "hang", "request"};

}  // namespace hnbgw::management
