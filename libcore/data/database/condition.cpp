#include "data/database/condition.hpp"

#include "base/text.hpp"

#include <cmath>

namespace mcm {

namespace {

/// Takes `prefix` off the text, if it is there.
bool take_prefix(std::string_view& text, std::string_view prefix) {
    if (!text.starts_with(prefix))
        return false;
    text = trim(text.substr(prefix.size()));
    return true;
}

std::optional<Value> finite_number(std::string_view text) {
    const auto number = parse_number(text);
    return number && std::isfinite(as_number(*number).value_or(0)) ? number : std::nullopt;
}

} // namespace

Result<Condition> Condition::parse(std::string_view text) {
    Condition condition;
    std::string_view rest = trim(text);
    condition.typed_ = rest;
    const Error refusal =
        fail("{} is not a condition; write one such as 0..200, <253, >=80, =5, !=0 or !10..20", quote(text));

    if (rest.starts_with('<') || rest.starts_with('>')) {
        const bool is_less_than = rest.front() == '<';
        rest.remove_prefix(1);
        // To be below 5 is not to be 5 or more.
        condition.is_negated_ = !take_prefix(rest, "=");
        const auto limit = finite_number(rest);
        if (!limit)
            return refusal;
        (is_less_than == condition.is_negated_ ? condition.least_ : condition.most_) = *limit;
        return condition;
    }

    condition.is_negated_ = take_prefix(rest, "!");
    const bool is_equality = take_prefix(rest, "==") || take_prefix(rest, "=");
    if (const std::size_t dots = rest.find(".."); dots != std::string_view::npos && !is_equality) {
        const auto least = finite_number(rest.substr(0, dots));
        const auto most = finite_number(rest.substr(dots + 2));
        if (!least || !most || rest.substr(dots + 2).starts_with('.'))
            return refusal;
        if (is_less(*most, *least))
            return fail("the range {} is empty; put the lower end first", quote(text));
        condition.least_ = *least;
        condition.most_ = *most;
        return condition;
    }

    // Words such as "on" are names first, and truth values only where the value has no name.
    const auto number = finite_number(rest);
    if (rest.empty() || rest.starts_with('<') || rest.starts_with('>'))
        return refusal;
    const bool is_word = !number || std::holds_alternative<bool>(*number);
    condition.least_ = condition.most_ = is_word ? Value(std::string(rest)) : *number;
    return condition;
}

bool Condition::suits(const Codec& codec) const {
    const std::string* name = text();
    if (name == nullptr || codec.type.is_text())
        return (name != nullptr) == codec.type.is_text();
    const auto value = codec.parse(*name);
    return value && (codec.text_of(*value) == *name || (codec.enumeration.empty() && codec.flags.empty()));
}

bool Condition::holds(const Value& value, const std::optional<std::string>& name) const {
    if (is_null(value))
        return false;
    const auto* string = std::get_if<std::string>(&value);
    if (const std::string* wanted = text()) {
        const auto truth = name || string != nullptr ? std::nullopt : parse_number(*wanted);
        const bool is_equal =
            truth ? as_number(*truth) == as_number(value) : (string != nullptr ? *string : name) == *wanted;
        return is_equal != is_negated_;
    }
    if (string != nullptr)
        return false;
    const bool is_within =
        (is_null(least_) || !is_less(value, least_)) && (is_null(most_) || !is_less(most_, value));
    return is_within != is_negated_;
}

} // namespace mcm
