#include "bench/peers/association.hpp"

namespace hnbgw::peers {

void Association::connect(const SocketAddress& local, const SocketAddress& remote) {
    id_ = value_or_fault(
        environment_.sctp.connect({{local.address}, local.port}, {{remote.address}, remote.port}, {}, *this));
}

void Association::send(std::uint32_t ppid, ByteView message) const {
    if (id_) {
        environment_.sctp.send(*id_, ppid, 0, message);
    }
}

void Association::end(void (sctp::Transport::*how)(sctp::AssociationId)) {
    if (const auto ended = std::exchange(id_, std::nullopt)) {
        (environment_.sctp.*how)(*ended);
    }
    up_ = false;
}

void Association::on_up(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) {
    observer_(std::exchange(up_, true));
}

void Association::on_message(sctp::AssociationId /*association*/, std::uint32_t ppid, ByteView message) {
    receiver_(ppid, message);
}

void Association::on_down(sctp::AssociationId association, std::string_view reason) {
    if (up_) {
        SctpUser::on_down(association, reason);
    }
    failure_ = reason;
    id_.reset();
    observer_(std::exchange(up_, false));
}

}  // namespace hnbgw::peers
