#pragma once

#include <stdexcept>

#include "shared/result.hpp"

namespace hnbgw::peers {

/// The gateway did something wrong or nothing at all, or its peer lacks a resource.
class Fault : public std::runtime_error {
public:
    template <typename... Args>
    explicit Fault(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

template <typename... Args>
void require(bool condition, fmt::format_string<Args...> otherwise, Args&&... args) {
    if (!condition) {
        throw Fault(otherwise, std::forward<Args>(args)...);
    }
}

template <typename T>
T value_or_fault(Result<T> result) {
    if (!result) {
        throw Fault("{}", result.error().message);
    }
    if constexpr (!std::is_void_v<T>) {
        return std::move(*result);
    }
}

}  // namespace hnbgw::peers
