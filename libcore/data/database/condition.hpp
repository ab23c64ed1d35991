#pragma once

#include "base/result.hpp"
#include "data/database/codec.hpp"

namespace mcm {

/// A test of a value, as a user types it: <253, >=80, =5, !=0, 10..20, !10..20, or a text that it must be.
class Condition {
public:
    static Result<Condition> parse(std::string_view text);

    bool operator==(const Condition& other) const { return typed_ == other.typed_; }

    /// `name` is what the value's enumeration or flags call it. A null passes no test.
    bool holds(const Value& value, const std::optional<std::string>& name = {}) const;

    /// Whether any value of that codec can be compared with it.
    bool suits(const Codec& codec) const;

    const std::string& typed() const { return typed_; }
    /// The text that it compares with. Null if it compares numbers.
    const std::string* text() const { return std::get_if<std::string>(&least_); }

private:
    std::string typed_;
    /// The ends of a range, which belong to it. A null leaves that side open.
    Value least_;
    Value most_;
    /// The value must lie outside the range.
    bool is_negated_ = false;
};

inline std::string format_condition(const Condition& condition) {
    return condition.typed();
}

} // namespace mcm
