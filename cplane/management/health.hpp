#pragma once

#include "cplane/management/managed.hpp"

namespace hnbgw::management {

/// What an operator should mend, beyond the `ailments`.
[[nodiscard]] std::vector<std::string> warnings(const Managed& managed);

}  // namespace hnbgw::management
