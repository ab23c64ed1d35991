#pragma once

#include "base/bytes.hpp"
#include "data/database/value.hpp"

namespace mcm {

inline constexpr std::size_t max_json_nesting = 16;

/// One line of a stream, parsed into its top-level fields. It is reused from line to line to save allocations.
///
/// The accessors do not fail. The first field that is missing or wrong is remembered, a harmless value stands in
/// for it, and `problem` tells at the end.
class JsonRecord {
public:
    Result<> parse(std::string_view line);

    /// A null counts as absent.
    bool has(std::string_view key) const;

    std::int64_t integer(std::string_view key, std::int64_t least, std::int64_t most);
    /// `fallback` is for a key that is absent. A null is refused, since jq gives that for a field that is missing.
    std::int64_t integer_or(std::string_view key, std::int64_t least, std::int64_t most, std::int64_t fallback);
    bool flag(std::string_view key);
    std::string_view text(std::string_view key);
    std::string_view text_or(std::string_view key, std::string_view fallback = {});

    /// A number, text, truth value or null.
    Value value(std::string_view key);

    /// A list of words of either sign, or of truth values.
    WordBuffer words(std::string_view key);
    /// The items of any list but "values", which is too long and too common to be kept twice.
    std::vector<Value> items(std::string_view key) const;

    /// Refuses a null for any of these, where leaving the key out would mean something else.
    void refuse_nulls(std::initializer_list<std::string_view> keys);

    /// Refuses a key that seems to stand for one of these, which is absent and would get its default.
    void refuse_slips(std::initializer_list<std::string_view> keys);

    void erase(std::string_view key);

    void refuse(Error error);
    const std::optional<Error>& problem() const { return problem_; }

private:
    friend class RecordHandler;

    struct Entry {
        enum class Kind : std::uint8_t { scalar, words, other };
        std::string key;
        Kind kind = Kind::scalar;
        /// For `other` in a list, the first item that is no word.
        Value scalar;
        WordBuffer words;
        std::vector<Value> items;

        bool operator==(const Entry&) const = default;
    };

    /// Refuses a key that is given twice with different values.
    void refuse_repeats();
    const Entry* find(std::string_view key) const;

    template <typename T>
    const T* scalar(std::string_view key, std::string_view wanted);

    std::vector<Entry> entries_;
    std::size_t size_ = 0;
    std::optional<Error> problem_;
};

} // namespace mcm
