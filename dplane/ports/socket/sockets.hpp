#pragma once

#include <linux/filter.h>
#include <sys/socket.h>

#include <functional>
#include <span>

#include "shared/address.hpp"
#include "shared/checkpoint/descriptors.hpp"

namespace hnbgw::dplane {

enum class UdpUse : std::uint8_t {
    one_call,
    many_peers,
    one_of_several,  ///< For many peers, and each worker has such a socket on the same port
    only_sending,
    discard,  ///< Only keeps the port bound
};

/// A bound socket that never blocks. Fails before the last descriptors, which signalling needs, are gone.
[[nodiscard]] Result<FileDescriptor> open_udp_socket(const SocketAddress& local, UdpUse use);

/// A predecessor's socket for that use, if it had one. `position` counts the sockets that share a port.
[[nodiscard]] checkpoint::KeptDescriptor claim_udp_socket(checkpoint::Store* store,
                                                          const SocketAddress& local, UdpUse use,
                                                          std::size_t position);
/// That, or else a new one, which is kept for a successor if there is a store.
[[nodiscard]] Result<checkpoint::KeptDescriptor> keep_udp_socket(checkpoint::Store* store,
                                                                 const SocketAddress& local, UdpUse use,
                                                                 std::size_t position = 0);
/// Frees the port of a predecessor's sockets that nobody has claimed.
void close_unclaimed_udp_sockets(checkpoint::Store* store, const SocketAddress& local);

/// Raises the limit on open files as far as it may: a call takes four.
void make_room_for_sockets();

/// Returns how many were sent. One that is refused does not stop the rest. One for which the socket
/// has no room goes to `send_otherwise`, if that is given.
unsigned send_messages(int socket, std::span<mmsghdr> messages,
                       const std::function<bool(const msghdr&)>& send_otherwise = {});

void enlarge_buffers(int socket);
void refuse_input(int socket);

/// Sets a socket option whose value is a classic BPF program.
bool set_program(int socket, int level, int option, std::span<const sock_filter> program);

template <typename Value>
bool set_option(int socket, int level, int option, const Value& value) {
    return setsockopt(socket, level, option, &value, sizeof value) == 0;
}

}  // namespace hnbgw::dplane
