#pragma once

#include <fmt/core.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <variant>

namespace mcm {

/// Why something was refused, in words for the user: the cause, then what to try.
struct Error {
    std::string message;
};

template <typename... Args>
Error fail(fmt::format_string<Args...> format, Args&&... args) {
    return {fmt::format(format, std::forward<Args>(args)...)};
}

/// A value or the reason there is none.
template <typename T = std::monostate>
class [[nodiscard]] Result {
public:
    Result() = default;
    Result(T value) : state_(std::move(value)) {}
    Result(Error error) : state_(std::move(error)) {}

    explicit operator bool() const { return state_.index() == 0; }
    T& operator*() { return std::get<0>(state_); }
    const T& operator*() const { return std::get<0>(state_); }
    T* operator->() { return &**this; }
    const T* operator->() const { return &**this; }
    const Error& error() const { return std::get<1>(state_); }

private:
    std::variant<T, Error> state_;
};

/// The job could not start. The programs print the message and exit with status 2.
struct StartError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// The value, or a StartError that names `what` was being read.
template <typename T>
T require(Result<T> result, std::string_view what = {}) {
    if (result)
        return std::move(*result);
    throw StartError(what.empty() ? result.error().message : fmt::format("{}: {}", what, result.error().message));
}

} // namespace mcm
