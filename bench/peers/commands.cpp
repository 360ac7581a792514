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
        unfinished_.append(buffer.data(), size);
    } else {
        unfinished_ += '\n';
        ended_ = true;
        loop_.unwatch(STDIN_FILENO);
    }
    for (std::size_t end = 0; (end = unfinished_.find('\n')) != std::string::npos;
         unfinished_.erase(0, end + 1)) {
        std::vector<std::string_view> words = split(std::string_view(unfinished_).substr(0, end), " \t\r");
        std::erase(words, "");
        if (!words.empty()) {
            lines_.push_back(fmt::format("{}", fmt::join(words, " ")));
        }
    }
    on_input_();
}

std::string Commands::take() {
    std::string line;
    if (!lines_.empty()) {
        line = std::move(lines_.front());
        lines_.pop_front();
    }
    return line;
}

}  // namespace hnbgw::peers
