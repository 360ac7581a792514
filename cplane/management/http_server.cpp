#include "cplane/management/http_server.hpp"

#include <microhttpd.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace hnbgw::management {
namespace {

struct HttpBody {
    Job job;
    std::string unsent;
};

ssize_t read_body(void* state, std::uint64_t /*position*/, char* buffer, std::size_t room) {
    auto& body = *static_cast<HttpBody*>(state);
    // Slices may be empty. After a few, the loop has its turn, and the library asks again.
    for (unsigned left = 16; left > 0 && body.unsent.empty() && body.job; --left) {
        if (body.job(body.unsent) != Progress::more) {
            body.job = nullptr;
        }
    }
    const std::size_t count = body.unsent.copy(buffer, room);
    body.unsent.erase(0, count);
    return count > 0 || body.job ? static_cast<ssize_t>(count) : MHD_CONTENT_READER_END_OF_STREAM;
}

MHD_Result answer_http(void* router, MHD_Connection* connection, const char* path, const char* method,
                       const char* /*version*/, const char* /*upload*/, std::size_t* /*upload_size*/,
                       void** /*state*/) {
    *static_cast<bool*>(
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context) = true;
    const bool reads = std::string_view(method) == "GET" || std::string_view(method) == "HEAD";
    HttpAnswer answer = reads ? (*static_cast<HttpServer::Router*>(router))(path)
                              : plain_answer(MHD_HTTP_METHOD_NOT_ALLOWED, "only GET\n");
    auto body = std::make_unique<HttpBody>(HttpBody{std::move(answer.body)});
    MHD_Response* response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 32 * 1024, read_body, body.get(),
                                          [](void* state) { delete static_cast<HttpBody*>(state); });
    if (response == nullptr) {
        return MHD_NO;
    }
    std::ignore = body.release();  // The response owns it now
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    const MHD_Result queued = MHD_queue_response(connection, answer.status, response);
    MHD_destroy_response(response);
    return queued;
}

}  // namespace

bool is_bound_to(int socket, const SocketAddress& address) {
    sockaddr_storage wanted{};
    sockaddr_storage found{};
    socklen_t size = sizeof found;
    return ::getsockname(socket, reinterpret_cast<sockaddr*>(&found), &size) == 0 &&
           size == address.to_sockaddr(wanted) && std::memcmp(&found, &wanted, size) == 0;
}

HttpAnswer plain_answer(unsigned status, std::string text) {
    return {status, [text = std::move(text)](std::string& output) {
                output += text;
                return Progress::done;
            }};
}

HttpServer::~HttpServer() {
    if (server_ != nullptr) {
        loop_.unwatch(events_);
        MHD_stop_daemon(server_);
    }
}

Result<> HttpServer::listen(const SocketAddress& address, int inherited) {
    sockaddr_storage native{};
    address.to_sockaddr(native);
    const unsigned flags = MHD_USE_EPOLL | (address.address.is_v4() ? MHD_NO_FLAG : MHD_USE_DUAL_STACK);
    const MHD_NotifyConnectionCallback notify = [](void* server, MHD_Connection* connection, void** has_asked,
                                                   MHD_ConnectionNotificationCode event) {
        const int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        if (event == MHD_CONNECTION_NOTIFY_STARTED) {
            *has_asked = &static_cast<HttpServer*>(server)->add_client(socket).has_asked;
        } else {
            static_cast<HttpServer*>(server)->remove_client(socket);
        }
    };
    // The library's own limit leaves room for the displaced, which it has yet to close.
    server_ = MHD_start_daemon(flags, address.port, nullptr, nullptr, answer_http, &route_,
                               MHD_OPTION_SOCK_ADDR, &native, MHD_OPTION_CONNECTION_LIMIT,
                               2 * max_connections, MHD_OPTION_CONNECTION_MEMORY_LIMIT, longest_request,
                               MHD_OPTION_NOTIFY_CONNECTION, notify, this, MHD_OPTION_CONNECTION_TIMEOUT,
                               idle_seconds, MHD_OPTION_LISTEN_SOCKET, inherited, MHD_OPTION_END);
    if (server_ != nullptr) {
        events_ = MHD_get_daemon_info(server_, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    }
    if (server_ == nullptr || !loop_.watch(events_, EPOLLIN, [this](std::uint32_t) { run(); })) {
        return fail("cannot serve metrics on {}: {}", address, std::strerror(errno));
    }
    return {};
}

int HttpServer::listener() const {
    return server_ != nullptr ? MHD_get_daemon_info(server_, MHD_DAEMON_INFO_LISTEN_FD)->listen_fd : -1;
}

void HttpServer::stop_accepting() {
    if (server_ != nullptr) {
        MHD_quiesce_daemon(server_);
    }
}

HttpServer::Client& HttpServer::add_client(int socket) {
    const auto stays = [](const Client& client) { return !client.displaced; };
    if (std::count_if(clients_.begin(), clients_.end(), stays) == max_connections) {
        ++counters_.http_connections_displaced;
        Client& oldest = *std::find_if(clients_.begin(), clients_.end(), stays);
        ::shutdown(oldest.socket, SHUT_RDWR);
        oldest.displaced = true;
    }
    return clients_.emplace_back(Client{socket});
}

/// The library refuses a request without telling, so that shows only as a client that has asked nothing.
void HttpServer::remove_client(int socket) {
    const auto client = std::find_if(clients_.begin(), clients_.end(),
                                     [&](const Client& each) { return each.socket == socket; });
    counters_.http_requests_refused += client->has_asked || client->displaced ? 0 : 1;
    clients_.erase(client);
}

void HttpServer::run() {
    MHD_run(server_);
    if (MHD_UNSIGNED_LONG_LONG wait = 0; MHD_get_timeout(server_, &wait) == MHD_YES) {
        // Never at once, or the timer would fire again before the loop has looked at anything else.
        loop_.timers().start(timer_, std::max<Duration>(std::chrono::milliseconds(wait), 1ms),
                             [this] { run(); });
    }
}

}  // namespace hnbgw::management
