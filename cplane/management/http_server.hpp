#pragma once

#include <list>
#include <string_view>

#include "cplane/management/counters.hpp"
#include "cplane/management/job.hpp"
#include "cplane/runtime/event_loop.hpp"
#include "shared/address.hpp"

struct MHD_Daemon;

namespace hnbgw::management {

struct HttpAnswer {
    unsigned status = 200;
    Job body;
};

/// Answers GET with plain text, on the event loop and a slice at a time.
class HttpServer {
public:
    using Router = std::function<HttpAnswer(std::string_view path)>;

    /// A further one displaces the oldest, so that clients which linger cannot keep /health from being asked.
    static constexpr unsigned max_connections = 32;
    static constexpr std::size_t longest_request = 32 * 1024;
    static constexpr unsigned idle_seconds = 20;

    HttpServer(EventLoop& loop, Counters& counters, Router route)
        : loop_(loop), counters_(counters), route_(std::move(route)) {}
    HttpServer(const HttpServer&) = delete;
    HttpServer& operator=(const HttpServer&) = delete;
    ~HttpServer();

    /// `inherited` is a predecessor's listener on that address, which it takes over.
    [[nodiscard]] Result<> listen(const SocketAddress& address, int inherited = -1);
    /// Or -1.
    [[nodiscard]] int listener() const;
    /// Further clients wait for the successor.
    void stop_accepting();
    [[nodiscard]] bool has_clients() const { return !clients_.empty(); }

private:
    struct Client {
        int socket;
        bool has_asked = false;
        bool displaced = false;
    };

    void run();
    Client& add_client(int socket);
    void remove_client(int socket);

    EventLoop& loop_;
    Counters& counters_;
    Router route_;
    MHD_Daemon* server_ = nullptr;
    int events_ = -1;
    std::list<Client> clients_;  ///< The oldest first
    Timer timer_;
};

[[nodiscard]] bool is_bound_to(int socket, const SocketAddress& address);
[[nodiscard]] HttpAnswer plain_answer(unsigned status, std::string text);

}  // namespace hnbgw::management
