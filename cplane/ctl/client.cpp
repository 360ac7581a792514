#include "cplane/ctl/client.hpp"

#include <poll.h>

#include <array>
#include <csignal>
#include <cstring>

#include "cplane/management/wire.hpp"

namespace hnbgw::ctl {
namespace {

namespace wire = management::wire;

volatile std::sig_atomic_t interrupted = 0;

Result<FileDescriptor> send_request(const std::string& path, const Arguments& arguments) {
    FileDescriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!wire::with_address(::connect, socket, path)) {
        return fail("no gateway answers at {}: {}. {}", path, std::strerror(errno),
                    errno == EACCES ? "Only its user and group may connect"
                                    : "Is it running? --socket names another path");
    }
    const std::string request = Json(arguments).dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
    // If this fails, the gateway has refused already, and its answer says why.
    ::send(socket.get(), request.data(), request.size(), MSG_NOSIGNAL);
    return socket;
}

Result<> outcome_of(std::string_view last_line) {
    if (last_line == wire::ok) {
        return {};
    }
    return fail("{}", last_line.substr(last_line.starts_with(wire::error) ? wire::error.size() : 0));
}

Result<> read_answer(const FileDescriptor& socket, Duration patience, const RecordHandler& on_record) {
    std::string pending;
    std::array<char, 65536> chunk;
    for (TimePoint heard = Clock::now(); interrupted == 0;) {
        if (pollfd readable{socket.get(), POLLIN, 0}; ::poll(&readable, 1, 200) <= 0) {
            if (Clock::now() - heard > patience) {
                return fail("the gateway has said nothing for {} s", patience / 1s);
            }
            continue;
        }
        const ssize_t count = ::recv(socket.get(), chunk.data(), chunk.size(), 0);
        if (count <= 0) {
            return fail("the gateway went away before it had finished");
        }
        std::string_view rest = pending.append(chunk.data(), count);
        for (auto end = rest.find('\n'); end != std::string_view::npos; end = rest.find('\n')) {
            if (!rest.starts_with('{')) {
                return outcome_of(rest.substr(0, end));
            }
            on_record(rest.substr(0, end));
            rest.remove_prefix(end + 1);
        }
        pending.erase(0, pending.size() - rest.size());
        heard = Clock::now();
    }
    return {};
}

}  // namespace

Result<> ask(const std::string& socket, const Arguments& arguments, const RecordHandler& on_record,
             Duration patience) {
    return send_request(socket, arguments).and_then([&](const FileDescriptor& connection) {
        return read_answer(connection, patience, on_record);
    });
}

Result<Json> fetch(const std::string& socket, const Arguments& arguments, Duration patience) {
    Json records = Json::array();
    return ask(
               socket, arguments, [&](std::string_view line) { records.push_back(Json::parse(line)); },
               patience)
        .map([&] { return records; });
}

Result<> listen_to(const Invocation& invocation, const std::function<void(const Json&)>& on_record,
                   const std::function<void()>& on_start) {
    for (const int number : {SIGINT, SIGTERM, SIGALRM}) {
        std::signal(number, [](int) { interrupted = 1; });
    }
    ::alarm(std::stoul(invocation.argument("duration", "0")));
    const auto on_line = [&](std::string_view line) {
        const Json record = Json::parse(line);
        if (record.contains("started")) {
            on_start();
            fmt::print(stderr, "listening; Ctrl-C ends it\n");
        } else if (record.contains("lost")) {
            fmt::print(stderr, "{} were lost, because they came too fast\n", record["lost"].dump());
        } else {
            on_record(record);
        }
    };
    return send_request(invocation.socket, invocation.arguments)
        .and_then([&](const FileDescriptor& connection) {
            return read_answer(connection, Duration::max(), on_line);
        });
}

}  // namespace hnbgw::ctl
