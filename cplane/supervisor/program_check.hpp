#pragma once

#include <string>

#include "shared/file_descriptor.hpp"
#include "shared/result.hpp"

namespace hnbgw::supervisor {

/// Takes the format of the running gateway's checkpoint. The program checks that, the file and the host. It
/// then writes a snapshot of the file to standard output, or the fault to standard error.
inline constexpr const char* check_option = "--check-restart";

/// Asks the installed program whether it could take over, and returns its snapshot. It blocks.
[[nodiscard]] Result<FileDescriptor> check_installed_program(const std::string& config_path);

}  // namespace hnbgw::supervisor
