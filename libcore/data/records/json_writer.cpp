#include "data/records/json_writer.hpp"

#include "base/text.hpp"

#include <cmath>

namespace mcm {

void append_json_string(std::string& out, std::string_view text) {
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    out += '"';
    while (!text.empty()) {
        const auto plain = static_cast<std::size_t>(std::ranges::find_if_not(text, is_plain) - text.begin());
        out += text.substr(0, plain);
        text.remove_prefix(plain);
        if (text.empty())
            break;
        const std::size_t length = utf8_length(text);
        const auto lead = static_cast<unsigned char>(text[0]);
        if (length == 0)
            out += "\\uFFFD";
        else if (lead == '"' || lead == '\\')
            out += {'\\', text[0]};
        else if (length == 1)
            out += fmt::format("\\u{:04X}", lead);
        else if (lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0)
            out += fmt::format("\\u{:04X}", static_cast<unsigned char>(text[1]));
        else
            out += text.substr(0, length);
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    out += '"';
}

void append_json_value(std::string& out, const Value& value) {
    const auto* real = std::get_if<double>(&value);
    if (const auto* text = std::get_if<std::string>(&value))
        append_json_string(out, *text);
    else if (const auto* whole = std::get_if<std::int64_t>(&value))
        append_integer(out, *whole);
    else if (is_null(value) || (real != nullptr && !std::isfinite(*real)))
        out += "null";
    else
        out += format_value(value);
}

void JsonObject::fields(std::span<const Field> fields) {
    for (const Field& field : fields) {
        if (const auto* value = std::get_if<Value>(&field.cell))
            append_json_value(key(field.key), *value);
        else if (const auto* json = std::get_if<JsonText>(&field.cell))
            key(field.key) += json->text;
        else
            numbers(field.key, std::span(std::get<std::vector<std::int64_t>>(field.cell)));
    }
}

JsonText json_object(std::span<const Field> fields) {
    JsonText json;
    JsonObject object(json.text);
    object.fields(fields);
    object.close();
    return json;
}

} // namespace mcm
