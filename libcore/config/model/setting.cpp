#include "base/text.hpp"
#include "config/model/keys.hpp"

#include <algorithm>

namespace mcm {
namespace {

std::string toml_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char c : text) {
        if (c == '"' || c == '\\')
            quoted += {'\\', c};
        else if (static_cast<unsigned char>(c) < 0x20 || c == 0x7F)
            quoted += fmt::format("\\u{:04X}", int{c});
        else if (static_cast<unsigned char>(c) < 0xA0 && static_cast<unsigned char>(c) >= 0x80 &&
                 quoted.back() == '\xC2')
            quoted.replace(quoted.size() - 1, 1,
                           fmt::format("\\u{:04X}", static_cast<unsigned char>(c))); // a C1 control
        else
            quoted += c;
    }
    return quoted + '"';
}

std::string toml_item(const std::string& item) {
    return item == std::to_string(parse_integer(item).value_or(0)) ? item : toml_string(item);
}

std::string toml_item(const Entries& entries) {
    std::string table;
    std::vector<std::pair<std::string, std::string>> ordered(entries.begin(), entries.end());
    std::ranges::stable_sort(ordered, {}, [](const auto& entry) { return parse_integer(entry.first); });
    for (const auto& [key, value] : ordered)
        table += fmt::format("{} {} = {}", table.empty() ? "" : ",", key, toml_item(value));
    return '{' + table + " }";
}

template <typename T>
std::string toml_list(const std::vector<T>& items) {
    std::string list;
    for (const T& item : items)
        list += (list.empty() ? "" : ", ") + toml_item(item);
    return '[' + list + ']';
}

} // namespace

std::string format_setting(const Setting& setting) {
    if (const auto* text = std::get_if<std::string>(&setting))
        return toml_string(*text);
    if (const auto* truth = std::get_if<bool>(&setting))
        return *truth ? "true" : "false";
    if (const auto* whole = std::get_if<std::int64_t>(&setting))
        return std::to_string(*whole);
    if (const auto* real = std::get_if<double>(&setting)) {
        const std::string digits = fmt::format("{}", *real);
        return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
    }
    if (const auto* entries = std::get_if<Entries>(&setting))
        return toml_item(*entries);
    if (const auto* tables = std::get_if<std::vector<Entries>>(&setting))
        return toml_list(*tables);
    return toml_list(std::get<std::vector<std::string>>(setting));
}

} // namespace mcm
