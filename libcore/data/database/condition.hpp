#pragma once

#include "base/result.hpp"
#include "data/database/codec.hpp"

namespace mcm {

/// A test of a value, as a user types it: <253, >=80, =5, !=0, 10..20, !10..20, or a text that it must be.
class Condition {
public:
    static Result<Condition> parse(std::string_view text);

    bool operator==(const Condition& other) const { return typed_ == other.typed_; }

    /// A null passes no test. Names are those of the codec, and names of flags ask whether all of those are set.
    bool holds(const Value& value, const Codec& codec = {}) const;

    /// Whether any value of that codec can be compared with it.
    bool suits(const Codec& codec) const;

    const std::string& typed() const { return typed_; }

private:
    bool is_named(const Value& value, const Codec& codec) const;

    std::string typed_;
    /// What a value must equal, as it was typed. Empty for a comparison or a range.
    std::string operand_;
    /// The operand is no number.
    bool is_word_ = false;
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
