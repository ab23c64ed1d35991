#include "mcm-master/expectation.hpp"

#include "base/text.hpp"

namespace mcm {

void Expectation::add(std::string name, const Codec& codec) {
    if (!condition_.suits(codec))
        throw StartError(fmt::format(
            "{} cannot be compared with {}; give {}", printable(name), quote(condition_.typed()),
            codec.type.is_text() ? "a text that it must be"
                                 : "a condition such as '<253' or 10..20, or a name from a tag's enum"));
    values_.push_back({std::move(name), codec});
}

void Expectation::take(std::size_t index, std::uint64_t pass, const Value& value) {
    constexpr std::size_t most_open_passes = 1024;
    Latest& latest = values_.at(index);
    latest.value = value;
    latest.holds = condition_.holds(value, latest.codec);
    if (latest.holds && ++held_in_pass_[pass] == values_.size())
        is_met_ = true;
    if (held_in_pass_.size() > most_open_passes)
        held_in_pass_.erase(held_in_pass_.begin());
}

int Expectation::finish(Runtime& runtime) const {
    // An output that has failed must not look like a condition that has.
    if (is_met_)
        return runtime.finish(success) == success ? success : could_not_read;
    bool any_unread = false;
    for (const auto& [name, codec, value, holds] : values_) {
        any_unread |= is_null(value);
        if (is_null(value))
            say(fmt::format("{} has no value to check", printable(name)), "no value");
        else if (!holds)
            say(fmt::format("{} is {}, and not {}", printable(name), printable(format_value(value)),
                            printable(condition_.typed())),
                "other value");
    }
    if (runtime.interrupted())
        say("stopped before the job was done");
    const int status = any_unread ? could_not_read : found_failure;
    runtime.finish(status);
    return status;
}

} // namespace mcm
