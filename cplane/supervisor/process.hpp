#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace hnbgw::supervisor {

/// Like `fork`, but both processes go on using one table of descriptors, so that none closes when the child
/// dies. The child is killed when the caller ends. For a process with one thread.
[[nodiscard]] pid_t fork_sharing_descriptors();

/// In ascending order, without the standard three.
[[nodiscard]] std::vector<int> open_descriptors();

/// The path under which this program was started. Another file may be there by now.
[[nodiscard]] const std::string& installed_program();

/// "was killed by SIGKILL", for a status from `waitpid`.
[[nodiscard]] std::string describe_end(int status);

}  // namespace hnbgw::supervisor
