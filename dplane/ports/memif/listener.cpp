#include "dplane/ports/memif/listener.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane::memif {
namespace {

/// More than there can be ports.
constexpr std::size_t most_sessions = 64;

bool is_file(const std::string& address) {
    return address.front() != '\0';
}

Result<FileDescriptor> listen_at(const std::string& address) {
    sockaddr_un name{.sun_family = AF_UNIX};
    if (address.empty() || address.size() >= sizeof name.sun_path) {
        return fail("the name of a memif socket must have 1 to {} characters", sizeof name.sun_path - 2);
    }
    address.copy(name.sun_path, address.size());
    const auto* const native = reinterpret_cast<const sockaddr*>(&name);
    const socklen_t size = offsetof(sockaddr_un, sun_path) + address.size();

    // A server that was killed leaves its file. A live one refuses a datagram socket for its type.
    const FileDescriptor probe(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (std::error_code absent; is_file(address) && std::filesystem::is_socket(address, absent) &&
                                connect(probe.get(), native, size) != 0 && errno == ECONNREFUSED) {
        unlink(address.c_str());
    }
    FileDescriptor made(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (bind(made.get(), native, size) != 0 || listen(made.get(), most_sessions) != 0) {
        return fail(
            "cannot listen for memif clients: {}. A server needs a socket that it may create and nobody else "
            "listens on",
            std::strerror(errno));
    }
    return made;
}

}  // namespace

Result<std::shared_ptr<Listener>> Listener::at(const std::string& address) {
    static std::map<std::string, std::weak_ptr<Listener>> all;
    if (std::shared_ptr<Listener> shared = all[address].lock()) {
        return shared;
    }
    return listen_at(address).map([&](FileDescriptor socket) {
        auto made = std::make_shared<Listener>(address, std::move(socket));
        all[address] = made;
        return made;
    });
}

Listener::Listener(std::string address, FileDescriptor socket)
    : address_(std::move(address)), socket_(std::move(socket)) {}

Listener::~Listener() {
    stop_.ring();
    if (thread_.joinable()) {
        thread_.join();
    }
    if (is_file(address_)) {
        unlink(address_.c_str());
    }
}

Result<> Listener::offer(std::shared_ptr<Interface> interface) {
    const std::lock_guard lock(mutex_);
    if (std::any_of(interfaces_.begin(), interfaces_.end(),
                    [&](const auto& other) { return other->id == interface->id; })) {
        return fail("another port has the same socket and id. Give each its own id=");
    }
    interfaces_.push_back(std::move(interface));
    if (!thread_.joinable()) {
        const SignalsBlocked signals;
        thread_ = std::thread([this] { run(); });
    }
    return {};
}

void Listener::run() {
    pthread_setname_np(pthread_self(), "hnbgw-memif");
    const Session::Finder finder = [this](std::uint32_t id) { return find(id); };
    while (!stop_.rung()) {
        std::vector<pollfd> watched{stop_.descriptor(), {.fd = socket_.get(), .events = POLLIN}};
        for (const Session& session : sessions_) {
            watched.push_back({.fd = session.descriptor(), .events = POLLIN});
        }
        stop_.wait(watched, 1h);
        auto events = watched.begin() + 2;
        for (auto session = sessions_.begin(); session != sessions_.end(); ++events) {
            session = events->revents == 0 || session->serve(finder) ? std::next(session)
                                                                     : sessions_.erase(session);
        }
        if (watched[1].revents != 0) {
            admit();
        }
    }
}

void Listener::admit() {
    FileDescriptor client(accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (!client) {
        std::this_thread::sleep_for(100ms);  // Out of descriptors, and the client is still waiting
        return;
    }
    if (sessions_.size() == most_sessions) {
        sessions_.erase(
            std::find_if_not(sessions_.begin(), sessions_.end(), std::mem_fn(&Session::is_connected)));
    }
    const std::lock_guard lock(mutex_);
    unsigned most_queues = 1;
    for (const auto& interface : interfaces_) {
        most_queues = std::max(most_queues, interface->queues);
    }
    sessions_.emplace_back(std::move(client), most_queues);
}

Result<std::shared_ptr<Interface>> Listener::find(std::uint32_t id) {
    const std::lock_guard lock(mutex_);
    const auto found = std::find_if(interfaces_.begin(), interfaces_.end(),
                                    [&](const auto& each) { return each->id == id; });
    if (found == interfaces_.end()) {
        return fail("no port has id={}", id);
    }
    if (std::any_of(sessions_.begin(), sessions_.end(),
                    [&](const Session& other) { return other.interface() == found->get(); })) {
        return fail("the port with id={} has a client already", id);
    }
    return *found;
}

}  // namespace hnbgw::dplane::memif
