#pragma once

#include <linux/filter.h>

#include <vector>

#include "shared/address.hpp"

/// Classic BPF programs, which need no privilege, by which the kernel picks a worker's socket. They do what
/// RSS on the TEID does in a NIC: the tunnels of one peer spread, and each stays with one worker.
namespace hnbgw::dplane {

/// For a group of UDP sockets on the GTP-U port.
[[nodiscard]] std::vector<sock_filter> steer_gtpu_datagrams(unsigned workers);
/// For a group of packet sockets: GTP-U by TEID, other UDP by its port, and the rest to the first.
[[nodiscard]] std::vector<sock_filter> steer_frames();
/// For one packet socket: what arrives for the interface or for `mac`.
[[nodiscard]] std::vector<sock_filter> accept_frames_for(const MacAddress& mac);

}  // namespace hnbgw::dplane
