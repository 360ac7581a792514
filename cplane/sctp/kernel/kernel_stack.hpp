#pragma once

#include "cplane/sctp/socket.hpp"

namespace hnbgw::sctp {

[[nodiscard]] bool kernel_has_sctp();
/// One descriptor for each association, so this raises the process's limit on them as far as it may.
[[nodiscard]] std::unique_ptr<SocketFactory> open_kernel_stack(EventLoop& loop, const Settings& settings,
                                                               checkpoint::Store* store);

}  // namespace hnbgw::sctp
