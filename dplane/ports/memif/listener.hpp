#pragma once

#include <list>
#include <string>
#include <thread>

#include "dplane/ports/memif/session.hpp"
#include "dplane/runtime/doorbell.hpp"

namespace hnbgw::dplane::memif {

/// A server's socket, and a thread that talks to its clients.
class Listener {
public:
    /// An abstract address begins with a zero. Ports with the same address share one listener.
    [[nodiscard]] static Result<std::shared_ptr<Listener>> at(const std::string& address);

    Listener(std::string address, FileDescriptor socket);
    ~Listener();

    [[nodiscard]] Result<> offer(std::shared_ptr<Interface> interface);

private:
    void run();
    void admit();
    [[nodiscard]] Result<std::shared_ptr<Interface>> find(std::uint32_t id);

    Doorbell stop_;
    std::string address_;
    FileDescriptor socket_;
    std::mutex mutex_;  ///< For the interfaces
    std::vector<std::shared_ptr<Interface>> interfaces_;
    std::list<Session> sessions_;
    std::thread thread_;
};

}  // namespace hnbgw::dplane::memif
