#include "bench/peers/commands.hpp"

#include <sys/epoll.h>
#include <unistd.h>

#include <array>

#include "shared/result.hpp"
#include "shared/text.hpp"

namespace hnbgw::peers {

Commands::Commands(EventLoop& loop, std::function<void()> on_input)
    : loop_(loop),
      on_input_(std::move(on_input)),
      watched_(loop.watch(STDIN_FILENO, EPOLLIN, [this](std::uint32_t) { read(); })) {}

Commands::~Commands() {
    loop_.unwatch(STDIN_FILENO);
}

void Commands::read() {
    std::array<char, 4096> buffer{};
    if (const ssize_t size = ::read(STDIN_FILENO, buffer.data(), buffer.size()); size > 0) {
        unread_.append(buffer.data(), size);
    } else {
        ended_ = true;
        loop_.unwatch(STDIN_FILENO);
    }
    on_input_();
}

std::string Commands::take() {
    const std::string line = unread_.substr(0, ready() ? line_end() : 0);
    unread_.erase(0, line.size());
    std::vector<std::string_view> words = split(line, blanks);
    std::erase(words, "");
    return fmt::format("{}", fmt::join(words, " "));
}

}  // namespace hnbgw::peers
