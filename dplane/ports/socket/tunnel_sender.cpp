#include "dplane/ports/socket/tunnel_sender.hpp"

#include <cerrno>

#include "dplane/ports/socket/sockets.hpp"
#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {

unsigned TunnelSender::send(int socket, std::span<mmsghdr> messages) {
    return send_messages(socket, messages, [this](const msghdr& message) { return send_by_spare(message); });
}

bool TunnelSender::send_by_spare(const msghdr& message) {
    const auto* const datagram = static_cast<const std::uint8_t*>(message.msg_iov->iov_base);
    if (gtpu::Type{datagram[gtpu::type_at]} != gtpu::Type::g_pdu) {
        return false;  // An answer must come from the GTP-U port, and a request's goes there.
    }
    if (spare_) {
        if (const bool sent = sendmsg(spare_.get(), &message, 0) >= 0; sent || errno != EAGAIN) {
            return sent;
        }
    }
    auto fresh = open_udp_socket({local_, 0}, UdpUse::only_sending);
    spare_ = fresh ? std::move(*fresh) : FileDescriptor();
    return spare_ && sendmsg(spare_.get(), &message, 0) >= 0;
}

}  // namespace hnbgw::dplane
