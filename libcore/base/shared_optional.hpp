#pragma once

#include <memory>
#include <optional>

namespace mcm {

/// An optional for a large value that is seldom set or often the same. Copies share it, until one is edited.
template <typename T>
class SharedOptional {
public:
    SharedOptional() = default;
    SharedOptional(std::optional<T> value)
        : value_(value ? std::make_shared<std::optional<T>>(std::move(value)) : nullptr) {}
    SharedOptional(T value) : SharedOptional(std::optional(std::move(value))) {}

    const std::optional<T>& get() const {
        static const std::optional<T> none;
        return value_ ? *value_ : none;
    }
    /// A value of its own, which is the default if there was none.
    T& edit() {
        value_ = std::make_shared<std::optional<T>>(get().value_or(T()));
        return value_->value();
    }

    explicit operator bool() const { return value_ != nullptr; }
    const T* operator->() const { return &get().value(); }
    const T& operator*() const { return get().value(); }
    bool operator==(const SharedOptional& other) const { return get() == other.get(); }

private:
    std::shared_ptr<std::optional<T>> value_;
};

} // namespace mcm
