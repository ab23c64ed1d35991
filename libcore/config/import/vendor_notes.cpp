#include "config/import/vendor_notes.hpp"

#include "base/text.hpp"
#include "config/import/vendor_terms.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {
namespace {

/// Takes a number, and the blanks around it, from the start of `text`.
std::optional<double> take_number(std::string_view& text) {
    text = trim(text);
    std::size_t end = text.starts_with("\xE2\x88\x92") ? 3 : text.find_first_of("+-") == 0 ? 1 : 0;
    const auto digit_at = [&](std::size_t at) {
        return at < text.size() && decimal_digits.find(text[at]) != std::string_view::npos;
    };
    if (text.starts_with("0x"))
        end = std::min(text.find_first_not_of("0123456789abcdefABCDEF", 2), text.size());
    while (digit_at(end) ||
           (digit_at(end + 1) && end > 0 && digit_at(end - 1) && (text[end] == '.' || text[end] == ',')))
        ++end;
    const auto number = vendor_number(text.substr(0, end));
    text = trim(text.substr(end));
    return number;
}

bool take_any(std::string_view& text, std::string_view marks) {
    for (const std::string_view mark : words_of(marks)) {
        if (text.starts_with(mark)) {
            text.remove_prefix(mark.size());
            return true;
        }
    }
    return false;
}

/// "divided by 10", "resolution 0.1", "tenths", "2 decimals", starting at this word.
std::string factor_in_words(std::span<const std::string_view> words, std::size_t index) {
    const auto word = [&](std::size_t ahead) {
        return index + ahead < words.size() ? lower(words[index + ahead]) : "";
    };
    const std::string first = squash(word(0));
    std::string number = word(is_one_of(word(1), "by of = durch mit") ? 2 : 1);
    const auto factor = vendor_factor(number);
    if (factor && *factor != 1 && is_power_of_ten(*factor)) {
        if (is_one_of(first, "divide divided div geteilt"))
            return "/" + number;
        if (is_one_of(first,
                      "multiply multiplied times scale scaled scaling factor faktor gain resolution auflosung"))
            return number;
    }
    if (is_one_of(first, "tenths zehntel hundredths"))
        return first == "hundredths" ? "0.01" : "0.1";
    if (is_one_of(first, "1 2 3") && mentions(squash(word(1)), "decimal nachkomma"))
        return "1e-" + first;
    return {};
}

/// 0.1 for a raw range beside the same in units, as in "50~350 (5.0~35.0 C)".
std::optional<double> scale_in_ranges(std::string_view text) {
    std::string plain(text);
    // Some write an apostrophe for the decimal mark.
    for (std::size_t at = 0; (at = plain.find("\xE2\x80\x99", at)) != std::string::npos;)
        plain.replace(at, 3, ".");
    // The unit may be one that we do not know.
    const auto range_in = [](std::string_view part) {
        return vendor_range(trim(part.substr(0, part.find_last_of(decimal_digits) + 1)));
    };
    const auto parts = words_of(plain, "()");
    const auto first = parts.size() == 2 ? range_in(parts[0]) : std::nullopt;
    const auto second = first ? range_in(parts[1]) : std::nullopt;
    if (!second || first->second == second->second || !is_power_of_ten(first->second / second->second))
        return std::nullopt;
    return rounded(std::min(first->second / second->second, second->second / first->second));
}

} // namespace

std::optional<std::pair<double, double>> vendor_range(std::string_view text) {
    const bool bracketed = take_any(text, "[");
    if (bracketed && std::ranges::count(text, ',') == 1 && text.ends_with(']')) {
        const auto ends = split(text.substr(0, text.size() - 1), ',');
        const auto low = vendor_number(ends[0]);
        const auto high = vendor_number(ends[1]);
        return low && high && *low < *high ? std::optional(std::pair(*low, *high)) : std::nullopt;
    }
    constexpr std::string_view marks = "to bis ... .. - ~ \xE2\x80\xA6 \xE2\x80\x93 \xEF\xBD\x9E \xC3\xA0 \xC3\xB7";
    const bool either_way = take_any(text, "\xC2\xB1 +/-");
    const auto low = take_number(text);
    if (low && either_way && *low > 0 && (text.empty() || is_unit_name(text)))
        return std::pair(-*low, *low);
    // The unit may follow both ends.
    for (std::size_t length = std::min<std::size_t>(text.size(), 5); length > 0; --length)
        if (text.size() > 2 * length && text.ends_with(text.substr(0, length)) &&
            is_unit_name(text.substr(0, length)))
            text = trim(text.substr(length));
    if (!low || !take_any(text, marks))
        return std::nullopt;
    const auto high = take_number(text);
    if (!high || *high <= *low || !(text.empty() || text == "]" || is_unit_name(text)))
        return std::nullopt;
    return std::pair(*low, *high);
}

ValueNames::Table vendor_states(std::string_view text, bool of_bits) {
    ValueNames::Table states;
    std::optional<std::int64_t> key;
    std::size_t label = 0;
    const auto close = [&](std::size_t end) {
        std::string name = collapsed(text.substr(label, end - label));
        name.erase(name.find_last_not_of(name.find('(') == std::string::npos ? " ,;|/)" : " ,;|/") + 1);
        return !key || (!name.empty() && states.emplace(*key, name).second);
    };
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (at > 0 && std::string_view(key ? " ,;\n|" : " ,;\n|(").find(text[at - 1]) == std::string_view::npos)
            continue;
        std::string_view rest = text.substr(at, 40);
        if (rest.starts_with(' ') || (of_bits && !take_any(rest, "Bit bit BIT")))
            continue;
        const auto number = take_number(rest);

        const bool dash = rest.starts_with('-') || rest.starts_with("\xE2\x80\x93");
        if (!number || !as_whole(*number) || std::abs(*number) > 0xFFFFFFFF ||
            !take_any(rest, "= : - \xE2\x80\x93 \xEF\xBC\x9A"))
            continue;
        if (dash && trim(rest).find_first_of(decimal_digits) == 0)
            continue;
        if ((!key && !of_bits && mentions(lower(text.substr(0, at)), "bit e.g mask or-value")) || !close(at))
            return {};
        key = static_cast<std::int64_t>(*number);
        label = static_cast<std::size_t>(rest.data() - text.data());
        at = label;
    }
    return close(text.size()) && states.size() > 1 ? states : ValueNames::Table();
}

std::optional<double> scale_in_example(std::string_view text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos)
        return scale_in_ranges(text);
    if (std::ranges::count(text, '=') > 1)
        return std::nullopt;
    const auto before = words_of(text.substr(0, equals), " (:");
    std::string_view after = text.substr(equals + 1);
    const std::string_view number = before.empty() ? "" : before.back();
    const auto raw = static_cast<double>(parse_integer(number).value_or(
        number.ends_with('h') ? vendor_address(number).value_or(VendorAddress()).number : 0));
    const auto value = take_number(after);
    if (!value || *value == 0 || raw == 0 ||
        !(is_power_of_ten(*value / raw) || (raw >= 100 && is_unit_name(after))))
        return std::nullopt;
    return rounded(*value / raw);
}

std::string factor_in_text(std::string_view text) {
    const auto words = words_of(text, " ()[];:");
    for (std::size_t index = 0; index < words.size(); ++index) {
        if (std::string spelt = factor_in_words(words, index); !spelt.empty())
            return spelt;
        const ScaledUnit part = split_scaled_unit(words[index]);
        const auto factor = vendor_factor(part.factor);
        if (!factor || !is_power_of_ten(*factor) || *factor == 1 || (part.is_step && *factor > 1))
            continue;
        const bool unit_follows = index + 1 < words.size() && is_unit_name(words[index + 1]);
        if (part.unit.empty() ? !part.is_step || unit_follows : is_unit_name(part.unit))
            return part.factor;
    }
    return {};
}

bool says_signed(std::string_view text) {
    const std::string lowered = lower(text);
    const auto is_mark = [](std::string_view word) { return is_one_of(word, "signed int16 s16 negative"); };
    return !mentions(squash(text), "unsigned notsigned") &&
           (std::ranges::any_of(words_of(lowered, " ,;.()[]"), is_mark) ||
            mentions(squash(text), "twoscomplement 2scomplement"));
}

std::optional<bool> vendor_sign(std::string_view text) {
    const std::string word = squash(text);
    if (is_one_of(word, "u unsigned no n false 0 nein non nee ohne nonsigne") || text == "+")
        return false;
    if (is_one_of(word, "s signed yes y true 1 x ja oui si sim mit signe") || is_one_of(text, "+/- \xC2\xB1"))
        return true;
    return std::nullopt;
}

bool says_offset(std::string_view text) {
    const std::size_t at = lower(text).find("offset");
    std::string_view rest = at == std::string::npos ? "" : trim(text.substr(at + 6));
    take_any(rest, ": = of");
    return std::abs(take_number(rest).value_or(0)) >= 10 &&
           (rest.empty() || rest.find_first_of(",;)") == 0 || is_unit_name(rest));
}

std::string order_in_text(std::string_view text) {
    for (const std::string_view phrase : words_of("lowwordfirst lswfirst wordswap littleendian cdab dcba badc"))
        if (mentions(squash(text), phrase))
            return std::string(phrase);
    return {};
}

bool means_read_only(std::string_view text, std::string_view heading) {
    const std::string word = squash(text);
    if (is_one_of(word, "yes y true 1 x"))
        return heading == "readonly";
    if (is_one_of(word, "no n false 0"))
        return heading.starts_with("writ");
    return is_one_of(word, "r ro read readonly");
}

} // namespace mcm
