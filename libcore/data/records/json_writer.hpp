#pragma once

#include "data/records/record.hpp"

#include <array>
#include <charconv>

namespace mcm {

/// Appends text in quotes. Control characters are escaped and malformed UTF-8 is replaced, so the result is valid
/// JSON that does nothing to a terminal.
void append_json_string(std::string& out, std::string_view text);

void append_json_value(std::string& out, const Value& value);

template <std::integral T>
void append_integer(std::string& out, T value) {
    std::array<char, 24> digits; // NOLINT(cppcoreguidelines-pro-type-member-init): filled next
    out.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

/// Appends one JSON object, field by field. Keys are ours, and are not escaped.
class JsonObject {
public:
    explicit JsonObject(std::string& out) : out_(out) {}

    /// Starts a field; its value is to be appended to the result.
    std::string& key(std::string_view name) {
        out_ += first_ ? '{' : ',';
        first_ = false;
        out_ += '"';
        out_ += name;
        out_ += '"';
        out_ += ':';
        return out_;
    }

    /// Empty text is left out.
    void text(std::string_view name, std::string_view value) {
        if (!value.empty())
            append_json_string(key(name), value);
    }

    template <std::integral T>
    void number(std::string_view name, T value) {
        append_integer(key(name), value);
    }

    template <typename T>
    void numbers(std::string_view name, std::span<const T> values) {
        key(name) += '[';
        for (const T value : values) {
            append_integer(out_, value);
            out_ += ',';
        }
        if (!values.empty())
            out_.pop_back();
        out_ += ']';
    }

    void fields(std::span<const Field> fields);
    void close() { out_ += first_ ? "{}" : "}"; }

private:
    std::string& out_;
    bool first_ = true;
};

/// An object with these fields.
JsonText json_object(std::span<const Field> fields);

} // namespace mcm
