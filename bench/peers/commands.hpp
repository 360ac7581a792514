#pragma once

#include <string>

#include "cplane/runtime/event_loop.hpp"

namespace hnbgw::peers {

/// The lines of standard input, by which a test or benchmark directs its peers.
class Commands {
public:
    /// Calls `on_input` when a line or the end may have come.
    explicit Commands(
        EventLoop& loop, std::function<void()> on_input = [] {});
    Commands(const Commands&) = delete;
    ~Commands();

    /// A file cannot be watched; a pipe, a socket or a terminal can.
    [[nodiscard]] bool is_watched() const { return watched_; }
    /// Whether a line or the end has come.
    [[nodiscard]] bool ready() const { return line_end() != std::string::npos || ended_; }
    /// The next line that has words, with one space between them. Empty if none has come.
    [[nodiscard]] std::string take();

private:
    static constexpr std::string_view blanks = " \t\r\n";

    void read();
    [[nodiscard]] std::size_t line_end() const {
        return unread_.find('\n', unread_.find_first_not_of(blanks));
    }

    EventLoop& loop_;
    std::function<void()> on_input_;
    bool watched_;
    std::string unread_;
    bool ended_ = false;
};

}  // namespace hnbgw::peers
