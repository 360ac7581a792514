#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <unordered_map>

#include "cplane/management/counters.hpp"
#include "cplane/management/job.hpp"
#include "cplane/runtime/event_loop.hpp"

namespace hnbgw::management {

/// The Unix socket that hnbgw-ctl talks to. It never blocks, and holds one slice of output for each client.
class ControlSocket {
public:
    using Dispatcher = std::function<Result<Job>(std::string_view request)>;

    static constexpr std::size_t max_clients = 32;
    static constexpr Duration request_timeout = 10s;

    ControlSocket(EventLoop& loop, Counters& counters, Dispatcher dispatch);
    ControlSocket(const ControlSocket&) = delete;
    ControlSocket& operator=(const ControlSocket&) = delete;
    ~ControlSocket();

    /// Replaces a socket that a dead gateway left behind, and nothing else.
    [[nodiscard]] Result<> listen(const std::string& path);
    /// Goes on with a predecessor's listener, and its waiting clients. If that is not the socket at `path`,
    /// it returns false and the descriptor stays the caller's.
    [[nodiscard]] bool take_over(const std::string& path, int listener);
    [[nodiscard]] int listener() const { return listener_.get(); }
    /// Further clients wait for the successor.
    void stop_accepting();
    [[nodiscard]] bool has_clients() const { return !clients_.empty(); }
    void drop_clients();

private:
    struct Client {
        FileDescriptor socket;
        std::string request;
        Job job;
        std::string output;
        bool answering = false;
        Timer timer;
    };

    [[nodiscard]] bool serve(const std::string& path, int listener);
    void accept_client();
    void on_ready(Client& client, std::uint32_t events);
    void read_request(Client& client);
    void begin_answer(Client& client, Result<Job> job);
    void continue_answer(Client& client);
    void drop(Client& client);

    EventLoop& loop_;
    Counters& counters_;
    Dispatcher dispatch_;
    FileDescriptor listener_;
    std::string path_;
    ino_t inode_ = 0;
    Timer resume_accepting_;
    std::unordered_map<int, Client> clients_;
};

/// The path that a Unix socket is bound to, or nothing.
[[nodiscard]] std::string path_of_listener(int listener);

}  // namespace hnbgw::management
