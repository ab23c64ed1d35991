#include "data/database/value_names.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <vector>

namespace mcm {

const ValueNames::Table& ValueNames::table() const {
    static const Table none;
    return table_ ? *table_ : none;
}

std::optional<std::string> ValueNames::text_of(const Value& value) const {
    const auto whole = as_whole(value);
    const auto found = whole ? table().find(static_cast<std::int64_t>(whole->twos_complement())) : table().end();
    return found == table().end() ? std::nullopt : std::optional(found->second);
}

Result<Value> ValueNames::value_of(std::string_view text) const {
    std::vector<std::string_view> names;
    std::vector<std::int64_t> same;
    std::vector<std::int64_t> alike;
    for (const auto& [number, name] : table()) {
        names.push_back(name);
        if (lower(name) == lower(text))
            (name == text ? same : alike).push_back(number);
    }
    const auto& found = same.empty() ? alike : same;
    if (found.size() > 1)
        return fail("{} stands for both {} and {}; give the number", quote(text), found[0], found[1]);
    return found.empty() ? Result<Value>(unknown("name", text, names)) : Value(found.front());
}

std::string ValueNames::flags_of(std::uint64_t bits) const {
    std::string text;
    for (std::int64_t bit = 0; bits != 0; ++bit, bits >>= 1U) {
        if ((bits & 1U) == 0)
            continue;
        const auto name = table().find(bit);
        text += (text.empty() ? "" : ",") + (name == table().end() ? fmt::format("bit{}", bit) : name->second);
    }
    return text;
}

Result<Value> ValueNames::bits_of(std::string_view text) const {
    if (lower(trim(text)) == "none" && !value_of("none"))
        return Value(std::int64_t{0});
    // A blank name is refused like any other unknown one, so that an unset variable clears no flags.
    std::uint64_t bits = 0;
    for (const std::string_view name : split(text, ',')) {
        Result<Value> bit = value_of(trim(name));
        if (!bit)
            return bit;
        bits |= std::uint64_t{1} << as_whole(*bit).value().magnitude % 64;
    }
    return Whole{bits}.value();
}

} // namespace mcm
