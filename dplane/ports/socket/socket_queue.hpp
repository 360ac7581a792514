#pragma once

#include <netinet/in.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <vector>

#include "dplane/ports/port.hpp"
#include "dplane/ports/socket/socket_batch.hpp"
#include "dplane/ports/socket/tunnel_sender.hpp"
#include "dplane/runtime/buffers.hpp"
#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {

/// The sockets on one local address. The control thread writes, workers read.
struct BoundSockets {
    WireAddress address;
    /// By UDP port; zero where there is none.
    std::vector<std::atomic<int>> descriptors = std::vector<std::atomic<int>>(65536);
};

/// Names a socket in the data of an epoll event.
struct SocketKey {
    int descriptor = 0;
    std::uint16_t port = 0;
    std::uint8_t address = 0;
    /// It is never closed, and need not be the one in BoundSockets.
    bool permanent = false;
};

/// Makes frames of the datagrams that reach one worker's sockets, and datagrams of its frames.
class SocketQueue final : public PortQueue {
public:
    SocketQueue(std::span<const BoundSockets> sockets, const FrameSource& source);
    ~SocketQueue() override;

    /// From the control thread. A socket leaves by being closed.
    [[nodiscard]] bool watch(SocketKey key);
    /// Only before the worker starts.
    [[nodiscard]] bool uses_io_uring() const { return batch_.uses_io_uring(); }

    unsigned receive(Frames frames, Counters& counters) override;
    unsigned transmit(Frames frames) override;
    bool add_wake_descriptors(std::vector<int>& descriptors) const override;

private:
    union PeerAddress {
        sockaddr_in6 v6;
        sockaddr_in v4;
    };
    /// What one message of a batch points to.
    struct MessageBuffers {
        PeerAddress peer{};
        std::array<iovec, 2> parts{};
        alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(int))> control{};
    };

    [[nodiscard]] bool arm();
    [[nodiscard]] SocketKey next_ready() const;
    unsigned receive_from_shared(Frames frames, Counters& counters);
    unsigned receive_from_calls(Frames frames, Counters& counters);
    /// Null if the slot's datagram had to be dropped.
    [[nodiscard]] rte_mbuf* make_frame(unsigned slot, SocketKey key, Counters& counters);
    [[nodiscard]] rte_mbuf* take_payload(unsigned slot);
    /// Returns the socket to send from.
    [[nodiscard]] std::optional<SocketKey> address_message(Octets frame, msghdr& message,
                                                           MessageBuffers& buffers) const;

    std::span<const BoundSockets> sockets_;
    const FrameSource& source_;
    FileDescriptor epoll_;
    SocketBatch batch_;
    std::array<epoll_event, 256> ready_{};
    unsigned ready_count_ = 0;
    unsigned ready_position_ = 0;

    /// Slots from this one on are set up for receiving.
    unsigned armed_from_ = max_burst;
    std::array<rte_mbuf*, max_burst> empty_{};
    std::array<mmsghdr, max_burst> incoming_{};
    std::array<MessageBuffers, max_burst> incoming_buffers_{};
    /// Takes what a slot's mbuf has no room for.
    std::unique_ptr<std::uint8_t[]> overflow_;

    std::vector<TunnelSender> tunnel_senders_;  ///< By local address
    std::array<MessageBuffers, max_burst> outgoing_buffers_{};
};

}  // namespace hnbgw::dplane
