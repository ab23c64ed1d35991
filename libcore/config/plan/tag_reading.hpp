#pragma once

#include "config/model/model.hpp"
#include "data/records/record.hpp"
#include "data/records/scans.hpp"
#include <functional>

namespace mcm {

/// The record of a tag whose request has ended. It points into `decoded`, which is looked at only after a success.
TagReading reading_of(const Tag& tag, const Port& port, Status status, std::string_view error,
                      const Result<Value>& decoded);

/// The tags that the enabled master ports poll, in the order of the file.
std::vector<TagInfo> polled_tags(const Config& config);
/// The same with each port's commands before its tags. Only continuous reads count, unless `with_all`.
std::vector<TagInfo> polled_values(const Config& config, bool with_all);
TagInfo info_of(const Tag& tag, const Port& port);

/// What one of a tag's companions held before its value was read, and after. In the same reply, the two are equal.
struct Companion {
    std::uint16_t before = 0;
    std::uint16_t after = 0;
};

/// Finds a companion. The error says why it is unknown, as in "was not read: ...".
using FindCompanion = std::function<Result<Companion>(Address)>;

/// A reading's value, or why it has none.
struct Decoded {
    Result<Value> value{};
    /// See Codec::exact_form.
    Value exact{};
    /// Its scale factor, if that is known.
    std::optional<std::uint16_t> factor{};
};

/// What a reading of a tag gives, with its companions and `valid`. `words` are those at its address.
Decoded judge_reading(const Tag& tag, Words words, const FindCompanion& find);

/// The value in a tag's registers. `factor` is what its scale factor's register held, or why that is unknown.
Result<Value> decode_tag(const Tag& tag, Words words, const Result<std::uint16_t>& factor);
/// See Codec::exact_form.
inline Value exact_form(const Tag& tag, Words words) {
    return tag.scale_factor ? Value() : tag.codec.exact_form(words);
}
/// The same as decode_tag, for a value that is to be converted to another type.
Result<Value> decode_to_convert(const Tag& tag, Words words, const Result<std::uint16_t>& factor);

} // namespace mcm
