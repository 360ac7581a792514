#pragma once

#include <coroutine>
#include <exception>
#include <optional>

#include "bench/peers/fault.hpp"

// In a unity build GCC takes every source for a header, and warns of each lambda in a coroutine's frame.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif

namespace hnbgw::sim {

using peers::Fault, peers::require, peers::value_or_fault;

template <typename T>
struct TaskValue {
    std::optional<T> value;
    void return_value(T returned) { value = std::move(returned); }
    T take() { return std::move(*value); }
};

template <>
struct TaskValue<void> {
    void return_void() {}
    void take() {}
};

/// A coroutine, so that a procedure reads like its sequence chart while many run on one event loop.
/// It starts at once. Awaiting it gives its value or throws its fault; destroying it abandons it.
template <typename T = void>
class [[nodiscard]] Task {
public:
    struct promise_type : TaskValue<T> {
        std::coroutine_handle<> caller = std::noop_coroutine();
        std::exception_ptr fault;

        struct ResumeCaller : std::suspend_always {
            std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> done) noexcept {
                return done.promise().caller;
            }
        };

        Task get_return_object() { return Task(std::coroutine_handle<promise_type>::from_promise(*this)); }
        std::suspend_never initial_suspend() { return {}; }
        ResumeCaller final_suspend() noexcept { return {}; }
        void unhandled_exception() { fault = std::current_exception(); }
    };

    Task(Task&& other) noexcept : coroutine_(std::exchange(other.coroutine_, {})) {}
    ~Task() {
        if (coroutine_) {
            coroutine_.destroy();
        }
    }

    [[nodiscard]] bool done() const { return coroutine_.done(); }

    [[nodiscard]] bool await_ready() const { return done(); }
    void await_suspend(std::coroutine_handle<> caller) { coroutine_.promise().caller = caller; }
    T await_resume() {
        if (coroutine_.promise().fault) {
            std::rethrow_exception(coroutine_.promise().fault);
        }
        return coroutine_.promise().take();
    }

private:
    explicit Task(std::coroutine_handle<promise_type> coroutine) : coroutine_(coroutine) {}

    std::coroutine_handle<promise_type> coroutine_;
};

}  // namespace hnbgw::sim
