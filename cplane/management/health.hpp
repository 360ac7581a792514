#pragma once

#include "cplane/management/managed.hpp"

namespace hnbgw::management {

/// What an operator should mend, beyond the `health_problems`.
[[nodiscard]] std::vector<std::string> warnings(const Managed& managed);

}  // namespace hnbgw::management
