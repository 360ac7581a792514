#pragma once

#include <fmt/format.h>

#include <string>
#include <tl/expected.hpp>
#include <utility>

namespace hnbgw {

/// A failure in words for the operator: what went wrong and, where known, what to do.
struct Error {
    std::string message;
    bool unreachable = false;  ///< A peer cannot be reached, as opposed to something running out
};

template <typename T = void, typename E = Error>
using Result = tl::expected<T, E>;

template <typename... Args>
[[nodiscard]] tl::unexpected<Error> fail(fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

template <typename... Args>
[[nodiscard]] tl::unexpected<Error> fail_to_reach(fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(Error{fmt::format(format, std::forward<Args>(args)...), true});
}

/// Passes the failure of one result on as that of another.
template <typename T, typename E>
[[nodiscard]] tl::unexpected<E> failure_of(const Result<T, E>& result) {
    return tl::unexpected(result.error());
}

}  // namespace hnbgw
