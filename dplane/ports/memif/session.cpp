#include "dplane/ports/memif/session.hpp"

#include <sys/socket.h>

#include "shared/log.hpp"

namespace hnbgw::dplane::memif {
namespace {

constexpr Name own_name{"hnbgw"};

/// A client that does not read loses it, and so never gets connected.
template <typename Body = Name>
void send_message(int socket, MessageType type, const Body& body = {}) {
    Message message{.type = type};
    store(message.body.data(), body);
    send(socket, &message, sizeof message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

bool receive_message(int socket, Message& message, FileDescriptor& attached) {
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(int))> control{};
    iovec part{&message, sizeof message};
    // With room for exactly one descriptor, the kernel closes any others.
    msghdr header{.msg_iov = &part,
                  .msg_iovlen = 1,
                  .msg_control = control.data(),
                  .msg_controllen = CMSG_LEN(sizeof(int))};
    const ssize_t size = recvmsg(socket, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (const cmsghdr* rights = CMSG_FIRSTHDR(&header);
        size >= 0 && rights != nullptr && rights->cmsg_type == SCM_RIGHTS) {
        attached = FileDescriptor(load<int>(CMSG_DATA(rights)));
    }
    return size == sizeof message;
}

}  // namespace

Session::Session(FileDescriptor socket, unsigned most_queues) : socket_(std::move(socket)) {
    const auto last_ring = static_cast<std::uint16_t>(most_queues - 1);
    send_message(
        socket_.get(), MessageType::hello,
        Hello{own_name, version, version, max_regions - 1, last_ring, last_ring, max_log2_ring_size});
}

Session::~Session() {
    if (is_connected()) {
        interface_->publish(nullptr);
    }
}

bool Session::serve(const Finder& find) {
    Message message{};
    FileDescriptor attached;
    if (!receive_message(socket_.get(), message, attached) || message.type == MessageType::disconnect) {
        return false;
    }
    if (message.type == MessageType::ack) {
        return true;
    }
    if (const Result<> handled = handle(message, std::move(attached), find); !handled) {
        Disconnect disconnect{};
        handled.error().message.copy(disconnect.reason.data(), disconnect.reason.size() - 1);
        send_message(socket_.get(), MessageType::disconnect, disconnect);
        log::warning("refused a memif client: {}", handled.error().message);
        return false;
    }
    send_message(socket_.get(), is_connected() ? MessageType::connected : MessageType::ack, own_name);
    return true;
}

Result<> Session::handle(const Message& message, FileDescriptor attached, const Finder& find) {
    const std::uint8_t* const body = message.body.data();
    if (message.type == MessageType::init && !interface_) {
        return identify(load<Init>(body), find);
    }
    if (message.type == MessageType::add_region && unfinished_ && attached) {
        return unfinished_->add_region(load<AddRegion>(body), std::move(attached));
    }
    if (message.type == MessageType::add_ring && unfinished_ && attached) {
        return unfinished_->add_ring(load<AddRing>(body), std::move(attached), interface_->queues);
    }
    if (message.type == MessageType::connect && unfinished_) {
        return unfinished_->complete(interface_->queues).map([&] {
            interface_->publish(std::move(unfinished_));
        });
    }
    return fail("a message is out of place, or lacks its file descriptor");
}

Result<> Session::identify(const Init& init, const Finder& find) {
    if (init.version != version || init.mode != Init::ethernet) {
        return fail("only version 2.0 in Ethernet mode is supported");
    }
    const auto found = find(init.id);
    if (!found) {
        return failure_of(found);
    }
    if (const Secret& secret = (*found)->secret;
        secret != Secret{} && std::strncmp(secret.data(), init.secret.data(), secret.size()) != 0) {
        return fail("the secret is wrong");
    }
    interface_ = *found;
    unfinished_ = std::make_shared<Connection>();
    return {};
}

}  // namespace hnbgw::dplane::memif
