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
    condition.operand_ = rest;
    condition.is_word_ = !number || std::holds_alternative<bool>(*number);
    condition.least_ = condition.most_ = number.value_or(Value());
    return condition;
}

bool Condition::suits(const Codec& codec) const {
    if (codec.type.is_text())
        return !operand_.empty();
    if (!is_word_)
        return true;
    const auto value = codec.parse(operand_);
    return value && (codec.enumeration.empty() || codec.text_of(*value) == operand_);
}

bool Condition::is_named(const Value& value, const Codec& codec) const {
    if (codec.flags.empty() && !codec.enumeration.empty())
        return codec.text_of(value) == operand_;
    const Result<Value> wanted =
        codec.flags.empty() ? parse_number(operand_).value_or(Value()) : codec.parse(operand_);
    const std::optional<Whole> bits = wanted ? as_whole(*wanted) : std::nullopt;
    if (!bits)
        return false;
    if (codec.flags.empty() || bits->magnitude == 0)
        return as_number(*wanted) == as_number(value);
    return (as_whole(value).value_or(Whole()).twos_complement() & bits->magnitude) == bits->magnitude;
}

bool Condition::holds(const Value& value, const Codec& codec) const {
    if (is_null(value))
        return false;
    if (const auto* string = std::get_if<std::string>(&value))
        return !operand_.empty() && (*string == operand_) != is_negated_;
    if (is_word_)
        return is_named(value, codec) != is_negated_;
    const bool is_within =
        (is_null(least_) || !is_less(value, least_)) && (is_null(most_) || !is_less(most_, value));
    return is_within != is_negated_;
}

} // namespace mcm
