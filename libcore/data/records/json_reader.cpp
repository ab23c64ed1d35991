#include "data/records/json_reader.hpp"

#include "base/text.hpp"

#include <nlohmann/json.hpp>

#include <cmath>

namespace mcm {

/// Fills a JsonRecord from the parser's events, without building a tree.
class RecordHandler {
public:
    using Kind = JsonRecord::Entry::Kind;

    explicit RecordHandler(JsonRecord& record) : record_(record) {}

    bool null() { return put({}); }
    bool boolean(bool value) { return put(value); }
    bool number_integer(std::int64_t value) { return put(value); }
    bool number_unsigned(std::uint64_t value) {
        return value <= std::numeric_limits<std::int64_t>::max() ? put(static_cast<std::int64_t>(value))
                                                                 : put(value);
    }
    bool number_float(double value, const std::string& /*text*/) { return put(value); }
    bool string(std::string& value) { return put(value); }
    static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }

    bool key(std::string& name) {
        if (depth_ > 1)
            return true;
        if (record_.size_ == record_.entries_.size())
            record_.entries_.emplace_back();
        entry_ = &record_.entries_[record_.size_++];
        entry_->key = name;
        entry_->kind = Kind::scalar;
        entry_->scalar = {};
        entry_->words.clear();
        entry_->items.clear();
        keeps_items_ = name != "values";
        return true;
    }

    bool start_object(std::size_t /*size*/) { return descend(Kind::other); }
    bool start_array(std::size_t /*size*/) {
        return depth_ == 0 ? not_an_object() : descend(depth_ == 1 ? Kind::words : Kind::other);
    }
    bool end_object() { return ascend(); }
    bool end_array() { return ascend(); }

    bool parse_error(std::size_t position, const std::string& token, const nlohmann::json::exception& /*error*/) {
        record_.refuse(fail("not valid JSON at column {}, near {}", position, quote(token)));
        return false;
    }

private:
    bool not_an_object() {
        record_.refuse(fail(R"(a record is a JSON object, such as {{"type":"set","db":0,"values":[1]}})"));
        return false;
    }

    bool descend(Kind kind) {
        if (depth_ > 0)
            entry_->kind = kind;
        if (++depth_ <= max_json_nesting)
            return true;
        record_.refuse(fail("the nesting is deeper than the limit of {} levels", max_json_nesting));
        return false;
    }

    bool ascend() {
        --depth_;
        return true;
    }

    bool put(Value value) {
        if (depth_ == 0)
            return not_an_object();
        if (depth_ == 2 && keeps_items_)
            entry_->items.push_back(value);
        if (depth_ == 1) {
            entry_->scalar = std::move(value);
        } else if (entry_->kind == Kind::words) {
            const auto* whole = std::get_if<std::int64_t>(&value);
            const auto number = whole != nullptr ? static_cast<double>(*whole) : as_number(value);
            if (number && *number >= -32768 && *number <= 65535 &&
                (whole != nullptr || *number == std::floor(*number))) {
                entry_->words.push_back(static_cast<std::uint16_t>(static_cast<int>(*number)));
            } else {
                entry_->kind = Kind::other;
                entry_->scalar = std::move(value);
            }
        }
        return true;
    }

    JsonRecord& record_;
    JsonRecord::Entry* entry_ = nullptr;
    std::size_t depth_ = 0;
    bool keeps_items_ = false;
};

Result<> JsonRecord::parse(std::string_view line) {
    size_ = 0;
    problem_.reset();
    RecordHandler handler(*this);
    if (!nlohmann::json::sax_parse(line.begin(), line.end(), &handler))
        return problem_.value_or(Error{"not valid JSON"});
    refuse_repeats();
    return problem_ ? Result<>(*problem_) : Result<>();
}

const JsonRecord::Entry* JsonRecord::find(std::string_view key) const {
    for (std::size_t index = size_; index-- > 0;) {
        const Entry& entry = entries_[index];
        if (entry.key == key)
            return entry.kind == Entry::Kind::scalar && is_null(entry.scalar) ? nullptr : &entry;
    }
    return nullptr;
}

bool JsonRecord::has(std::string_view key) const {
    return find(key) != nullptr;
}

void JsonRecord::refuse_nulls(std::initializer_list<std::string_view> keys) {
    for (const Entry& entry : std::span(entries_).first(size_))
        if (entry.kind == Entry::Kind::scalar && is_null(entry.scalar) && std::ranges::count(keys, entry.key) > 0)
            refuse(fail("\"{}\" is null; give it a value, or leave it out", entry.key));
}

void JsonRecord::refuse_repeats() {
    // No record of ours has so many fields, and comparing each pair of very many would take long.
    constexpr std::size_t most_fields = 256;
    if (size_ > most_fields)
        return refuse(fail("the record has more than the limit of {} fields", most_fields));
    for (std::size_t first = 0; first < size_; ++first)
        for (const Entry& later : std::span(entries_).first(size_).subspan(first + 1))
            if (const Entry& entry = entries_[first]; entry.key == later.key && entry != later)
                refuse(fail("{} is given twice, with different values", quote(entry.key)));
}

void JsonRecord::refuse_slips(std::initializer_list<std::string_view> keys) {
    constexpr std::array<std::string_view, 4> other_words_for_unit{"slave", "slaveid", "unitid", "node"};
    for (const Entry& entry : std::span(entries_).first(size_))
        for (const std::string_view key : keys)
            if (!has(key) && (is_slip_for(entry.key, key) ||
                              (key == "unit" && std::ranges::count(other_words_for_unit, squash(entry.key)) > 0)))
                refuse(fail("unknown key {}; did you mean \"{}\"?", quote(entry.key), key));
}

void JsonRecord::erase(std::string_view key) {
    entries_.resize(size_);
    size_ -= std::erase_if(entries_, [key](const Entry& entry) { return entry.key == key; });
}

void JsonRecord::refuse(Error error) {
    if (!problem_)
        problem_ = std::move(error);
}

template <typename T>
const T* JsonRecord::scalar(std::string_view key, std::string_view wanted) {
    const Entry* entry = find(key);
    const T* held =
        entry != nullptr && entry->kind == Entry::Kind::scalar ? std::get_if<T>(&entry->scalar) : nullptr;
    if (entry == nullptr)
        refuse(fail("\"{}\" is missing; give {}", key, wanted));
    else if (held == nullptr)
        refuse(fail("\"{}\" must be {}", key, wanted));
    return held;
}

std::int64_t JsonRecord::integer(std::string_view key, std::int64_t least, std::int64_t most) {
    const auto* value = scalar<std::int64_t>(key, "a whole number");
    if (value != nullptr && *value >= least && *value <= most)
        return *value;
    if (value != nullptr)
        refuse(fail("\"{}\" is {}; give {} to {}", key, *value, least, most));
    return least;
}

std::int64_t JsonRecord::integer_or(std::string_view key, std::int64_t least, std::int64_t most,
                                    std::int64_t fallback) {
    refuse_nulls({key});
    return has(key) ? integer(key, least, most) : fallback;
}

bool JsonRecord::flag(std::string_view key) {
    const auto* value = scalar<bool>(key, "true or false");
    return value != nullptr && *value;
}

std::string_view JsonRecord::text(std::string_view key) {
    const auto* value = scalar<std::string>(key, "text in quotes");
    return value != nullptr ? std::string_view(*value) : std::string_view();
}

std::string_view JsonRecord::text_or(std::string_view key, std::string_view fallback) {
    return has(key) ? text(key) : fallback;
}

Value JsonRecord::value(std::string_view key) {
    const Entry* entry = find(key);
    if (entry == nullptr)
        return {};
    if (entry->kind == Entry::Kind::scalar)
        return entry->scalar;
    refuse(fail("\"{}\" must be one value, not a list or an object", key));
    return {};
}

std::vector<Value> JsonRecord::items(std::string_view key) const {
    const Entry* entry = find(key);
    return entry != nullptr ? entry->items : std::vector<Value>();
}

WordBuffer JsonRecord::words(std::string_view key) {
    const Entry* entry = find(key);
    if (entry != nullptr && entry->kind == Entry::Kind::words)
        return entry->words;
    if (entry == nullptr)
        refuse(fail("\"{}\" is missing; give a list of numbers", key));
    else if (entry->kind == Entry::Kind::other && !is_null(entry->scalar))
        refuse(fail("\"{}\" holds {}; a word is a whole number from -32768 to 65535", key,
                    quote(format_value(entry->scalar))));
    else
        refuse(fail("\"{}\" must be a list of numbers, such as [1,2]", key));
    return {};
}

} // namespace mcm
