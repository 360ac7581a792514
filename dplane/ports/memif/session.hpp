#pragma once

#include <functional>

#include "dplane/ports/memif/connection.hpp"

namespace hnbgw::dplane::memif {

/// The control channel of one client. Its interface is connected until this ends.
class Session {
public:
    /// Gives the interface with an id, if there is one and no other client has it.
    using Finder = std::function<Result<std::shared_ptr<Interface>>(std::uint32_t id)>;

    /// Says Hello.
    Session(FileDescriptor socket, unsigned most_queues);
    Session(const Session&) = delete;
    ~Session();

    /// Handles one message. False when the session is over.
    [[nodiscard]] bool serve(const Finder& find);

    [[nodiscard]] int descriptor() const { return socket_.get(); }
    [[nodiscard]] const Interface* interface() const { return interface_.get(); }
    [[nodiscard]] bool is_connected() const { return interface_ && !unfinished_; }

private:
    [[nodiscard]] Result<> handle(const Message& message, FileDescriptor attached, const Finder& find);
    [[nodiscard]] Result<> identify(const Init& init, const Finder& find);

    FileDescriptor socket_;
    std::shared_ptr<Interface> interface_;
    std::shared_ptr<Connection> unfinished_;
};

}  // namespace hnbgw::dplane::memif
