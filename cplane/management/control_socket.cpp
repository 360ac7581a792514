#include "cplane/management/control_socket.hpp"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "cplane/management/wire.hpp"

namespace hnbgw::management {
namespace {

constexpr mode_t owner_and_group = 0660;
constexpr Duration pause = 20ms;

FileDescriptor unix_socket() {
    return FileDescriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

/// A gateway whose supervisor has been killed takes a moment to go.
bool is_served(const std::string& path) {
    constexpr int milliseconds = 500;
    const FileDescriptor probe = unix_socket();
    if (!wire::with_address(::connect, probe, path)) {
        return errno != ECONNREFUSED;
    }
    pollfd hang_up{.fd = probe.get()};
    ::poll(&hang_up, 1, milliseconds);
    return wire::with_address(::connect, unix_socket(), path) || errno != ECONNREFUSED;
}

Result<> remove_stale_socket(const std::string& path) {
    struct stat found {};
    if (::lstat(path.c_str(), &found) != 0) {
        return {};
    }
    if (!S_ISSOCK(found.st_mode)) {
        return fail("the control socket {} would replace a file that is no socket", path);
    }
    if (is_served(path)) {
        return fail("another gateway has the control socket {}: stop it, or set gateway.control_socket",
                    path);
    }
    ::unlink(path.c_str());
    return {};
}

std::string error_line(const Error& error) {
    std::string line = fmt::format("{}{}", wire::error, error.message);
    std::replace(line.begin(), line.end(), '\n', ' ');
    return line + '\n';
}

}  // namespace

ControlSocket::ControlSocket(EventLoop& loop, Counters& counters, Dispatcher dispatch)
    : loop_(loop), counters_(counters), dispatch_(std::move(dispatch)) {}

ControlSocket::~ControlSocket() {
    drop_clients();
    loop_.unwatch(listener_.get());
    struct stat found {};
    if (::lstat(path_.c_str(), &found) == 0 && found.st_ino == inode_) {
        ::unlink(path_.c_str());
    }
}

Result<> ControlSocket::listen(const std::string& path) {
    if (auto removed = remove_stale_socket(path); !removed) {
        return removed;
    }
    // Nobody can connect before listen, so there is no moment with the wrong permissions.
    listener_ = unix_socket();
    if (!wire::with_address(::bind, listener_, path) || ::chmod(path.c_str(), owner_and_group) != 0 ||
        ::listen(listener_.get(), SOMAXCONN) != 0 || !serve(path, listener_.get())) {
        return fail(
            "cannot make the control socket {}: {}; set gateway.control_socket to a path that this "
            "user may write",
            path, std::strerror(errno));
    }
    return {};
}

bool ControlSocket::take_over(const std::string& path, int listener) {
    if (path_of_listener(listener) != path || !serve(path, listener)) {
        return false;
    }
    listener_ = FileDescriptor(listener);
    return true;
}

bool ControlSocket::serve(const std::string& path, int listener) {
    struct stat file {};
    if (::lstat(path.c_str(), &file) != 0 ||
        !loop_.watch(listener, EPOLLIN, [this](std::uint32_t) { accept_client(); })) {
        return false;
    }
    path_ = path;
    inode_ = file.st_ino;
    return true;
}

void ControlSocket::stop_accepting() {
    loop_.unwatch(listener_.get());
}

void ControlSocket::drop_clients() {
    while (!clients_.empty()) {
        drop(clients_.begin()->second);
    }
}

void ControlSocket::accept_client() {
    FileDescriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket) {
        // Out of descriptors, most likely. The listener stays readable, which would spin the loop.
        loop_.rewatch(listener_.get(), 0);
        loop_.timers().start(resume_accepting_, pause, [this] { loop_.rewatch(listener_.get(), EPOLLIN); });
        return;
    }
    const int descriptor = socket.get();
    if (clients_.size() >= max_clients) {
        ++counters_.clients_refused;
        const std::string refusal =
            error_line({fmt::format("the gateway has {} clients already", max_clients)});
        ::send(descriptor, refusal.data(), refusal.size(), MSG_NOSIGNAL);
        return;
    }
    Client& client = clients_[descriptor];
    client.socket = std::move(socket);
    loop_.timers().start(client.timer, request_timeout, [this, &client] {
        ++counters_.requests_refused;
        begin_answer(client, fail("no request came within {} s", request_timeout / 1s));
    });
    if (!loop_.watch(descriptor, EPOLLIN,
                     [this, &client](std::uint32_t events) { on_ready(client, events); })) {
        drop(client);
    }
}

void ControlSocket::on_ready(Client& client, std::uint32_t events) {
    if ((events & (EPOLLHUP | EPOLLERR)) != 0) {
        drop(client);
    } else if (client.answering) {
        continue_answer(client);
    } else {
        read_request(client);
    }
}

void ControlSocket::read_request(Client& client) {
    std::array<char, wire::longest_request> chunk;
    const ssize_t count = ::recv(client.socket.get(), chunk.data(), chunk.size(), 0);
    if (count < 0) {
        return;
    }
    client.request.append(chunk.data(), count);
    const std::string_view line = std::string_view(client.request).substr(0, client.request.find('\n'));
    if (line.size() > wire::longest_request) {
        ++counters_.requests_refused;
        begin_answer(client, fail("a request may have {} bytes", wire::longest_request));
    } else if (line.size() < client.request.size() || count == 0) {
        begin_answer(client, dispatch_(line));
    }
}

void ControlSocket::begin_answer(Client& client, Result<Job> job) {
    client.timer.cancel();
    client.answering = true;
    if (job) {
        client.job = std::move(*job);
    } else {
        client.output = error_line(job.error());
    }
    loop_.rewatch(client.socket.get(), EPOLLOUT);
}

void ControlSocket::continue_answer(Client& client) {
    const int descriptor = client.socket.get();
    if (client.output.empty() && client.job) {
        const Result<Progress> progress = client.job(client.output);
        if (!progress || progress == Progress::done) {
            client.output += progress ? fmt::format("{}\n", wire::ok) : error_line(progress.error());
            client.job = nullptr;
        } else if (progress == Progress::waiting && client.output.empty()) {
            loop_.rewatch(descriptor, 0);
            loop_.timers().start(client.timer, pause,
                                 [this, descriptor] { loop_.rewatch(descriptor, EPOLLOUT); });
        }
        // It is sent in the next turn, when what the job has done is in the checkpoint.
        return;
    }
    const ssize_t sent = ::send(descriptor, client.output.data(), client.output.size(), MSG_NOSIGNAL);
    const bool broken = sent < 0 && errno != EAGAIN;
    client.output.erase(0, std::max<ssize_t>(sent, 0));
    if (broken || (client.output.empty() && !client.job)) {
        drop(client);
    }
}

void ControlSocket::drop(Client& client) {
    const int descriptor = client.socket.get();
    loop_.unwatch(descriptor);
    clients_.erase(descriptor);
}

std::string path_of_listener(int listener) {
    sockaddr_un address{};
    socklen_t size = sizeof address;
    return ::getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size) == 0 ? address.sun_path : "";
}

}  // namespace hnbgw::management
