#include "engine/survey/plausibility.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {

double doubt_of(Order order) {
    return std::array{0.0, 0.3, 1.3, 1.0}.at(static_cast<std::size_t>(order));
}

double doubt_of_offset(ValueType type, std::size_t at) {
    return type.words() > 1 && at % 2 != 0 ? 0.4 : 0;
}

Value value_at(const Codec& codec, Words words, std::size_t at) {
    if (at + codec.type.words() > words.size())
        return {};
    const Result<Value> value = codec.decode(words.subspan(at, codec.type.words()));
    return value ? *value : Value();
}

bool is_plausible(const Value& value) {
    const double size = std::abs(as_number(value).value_or(1e99));
    return size == 0 || (size >= 1e-5 && size < 1e13);
}

bool is_plausible_text(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; });
}

} // namespace mcm
