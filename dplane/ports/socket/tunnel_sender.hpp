#pragma once

#include <sys/socket.h>

#include <span>

#include "shared/address.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::dplane {

/// Sends one worker's GTP-U from one local address.
///
/// Datagrams that wait in the kernel for a dead neighbour count against their socket's buffer, and all
/// tunnels share that socket. So a G-PDU that it has no room for leaves by a spare one, from a port of its
/// own, as TS 29.281 4.4.2.3 allows. A full spare is replaced: the kernel bounds what waits for a neighbour.
class TunnelSender {
public:
    explicit TunnelSender(const IpAddress& local) : local_(local) {}

    /// In order. Returns how many were sent. One that is refused does not stop the rest.
    unsigned send(int socket, std::span<mmsghdr> messages);

private:
    [[nodiscard]] bool send_by_spare(const msghdr& message);

    IpAddress local_;
    FileDescriptor spare_;
};

}  // namespace hnbgw::dplane
