#include "config/import/vendor_terms.hpp"

#include "base/text.hpp"
#include "protocol/modbus/function.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace mcm {
namespace {

/// One comma before exactly three digits may be a decimal mark or a thousands mark.
bool may_be_thousands(std::string_view number) {
    const std::size_t comma = number.find(',');
    return comma != std::string_view::npos && number.size() - comma == 4 && number.front() != '0';
}

} // namespace

bool is_one_of(std::string_view word, std::string_view list) {
    const auto words = words_of(list);
    return std::ranges::find(words, word) != words.end();
}

bool mentions(std::string_view text, std::string_view list) {
    return std::ranges::any_of(words_of(list),
                               [text](std::string_view word) { return text.find(word) != std::string_view::npos; });
}

std::string collapsed(std::string_view text) {
    std::string result;
    for (const std::string_view word : words_of(text, " \t\n"))
        (result += result.empty() ? "" : " ") += word;
    return result;
}

std::optional<double> vendor_number(std::string_view text) {
    std::string typed(trim(text));
    if (typed.starts_with("\xE2\x88\x92") || typed.starts_with("\xE2\x80\x93"))
        typed.replace(0, 3, "-");
    if (const auto whole = parse_integer(typed))
        return static_cast<double>(*whole);
    if (may_be_thousands(typed))
        return std::nullopt;
    std::ranges::replace(typed, ',', '.');
    const auto value = parse_real(typed);
    return value && std::isfinite(*value) ? value : std::nullopt;
}

double rounded(double value) {
    return parse_real(fmt::format("{:.15g}", value)).value_or(value);
}

bool is_table_name(std::string_view text) {
    std::string word = squash(text);
    for (const std::string_view filler : {"registers", "register", "regs", "reg", "analog", "output", "read"})
        if (const std::size_t at = word.find(filler); at != std::string::npos)
            word.erase(at, filler.size());
    return is_one_of(word, "hr ir di co holding input inputs coil coils discrete discreteinput discreteinputs "
                           "inputstatus coilstatus 0x 1x 3x 4x fc1 fc2 fc3 fc4 fc01 fc02 fc03 fc04");
}

std::optional<Table> vendor_table(std::string_view text) {
    const std::string word = squash(text);
    if (word.empty())
        return std::nullopt;
    if (is_one_of(word, "hr h 4x 4xxxx 4xxxxx") || mentions(word, "holding"))
        return Table::holding;
    if (is_one_of(word, "co c 0x 0xxxx 0xxxxx do") || mentions(word, "coil discreteoutput digitaloutput"))
        return Table::coil;
    if (is_one_of(word, "di 1x 1xxxx 1xxxxx") || mentions(word, "discrete contact inputstatus digitalinput"))
        return Table::discrete;
    if (is_one_of(word, "ir 3x 3xxxx 3xxxxx ai") || mentions(word, "input"))
        return Table::input;
    // A function code, or the first of several.
    const std::string lowered = lower(text);
    const auto parts = words_of(lowered, " /,;&+()-");
    for (std::string_view part : parts) {
        if (part.starts_with("fc"))
            part.remove_prefix(2);
        const bool hex = part.ends_with('h');
        const auto code = parse_integer(hex ? "0x" + std::string(part.substr(0, part.size() - 1))
                                            : std::string(part.substr(0, part.find(".0"))));
        if (code)
            return *code > 0 && *code < 128 ? table_of(static_cast<Function>(*code)) : std::nullopt;
    }
    return std::nullopt;
}

std::optional<Table> table_in_text(std::string_view text) {
    const std::string lowered = lower(text);
    const auto words = words_of(lowered, " ,;:()[]");
    if (std::ranges::any_of(words,
                            [](std::string_view word) { return is_one_of(word, "no not nicht keine note"); }))
        return std::nullopt;
    std::set<Table> named;
    for (const auto& [names, table] :
         {std::pair("holdingreg haltereg demaintien deretencion", Table::holding),
          {"inputreg eingangsreg registresdentree registridiingresso registrosdeentrada", Table::input},
          {"coils coilstatus", Table::coil},
          {"discreteinput inputstatus", Table::discrete}})
        if (mentions(squash(text), names))
            named.insert(table);
    for (std::size_t index = 0; index < words.size(); ++index) {
        const bool is_code = (words[index].starts_with("fc") && words[index].size() > 2) ||
                             (index > 0 && is_one_of(words[index - 1], "fc function code funktion funktionscode"));
        if (const auto table = is_code && words[index].find_first_of(decimal_digits) != std::string_view::npos
                                   ? vendor_table(words[index])
                                   : std::nullopt)
            named.insert(*table);
    }
    return named.size() == 1 ? std::optional(*named.begin()) : std::nullopt;
}

std::optional<Order> vendor_order(std::string_view text) {
    const std::string word = squash(text);
    if (const auto ours = parse_choice<Order>("", word, order_names))
        return *ours;
    if (is_one_of(word, "big bigendian be msw mswfirst highwordfirst highfirst hl 1234"))
        return Order::abcd;
    if (is_one_of(word, "lsw lswfirst lowwordfirst lowfirst lh wordswap wordswapped swapped 3412"))
        return Order::cdab;
    return std::nullopt;
}

Result<double> vendor_factor(std::string_view text) {
    std::string typed = lower(trim(text));
    if (typed.starts_with("scale(") && typed.ends_with(')'))
        typed = typed.substr(6, typed.size() - 7);
    std::erase(typed, ' ');
    for (const std::string_view times : {"\xC3\x97", "x", "*"})
        if (typed.starts_with(times))
            typed.erase(0, times.size());
    if (typed.ends_with('x'))
        typed.pop_back();
    if (typed.starts_with("\xC3\xB7"))
        typed.replace(0, 2, "/");
    const std::size_t slash = typed.starts_with("1/") ? 2 : typed.starts_with('/') ? 1 : 0;
    typed.erase(0, slash);

    if (may_be_thousands(typed))
        return fail("the scale {} could be a fraction or thousands; write it without the comma", quote(text));
    std::ranges::replace(typed, ',', '.');
    auto value = parse_real(typed);
    if (const auto power = typed.starts_with("10^") ? parse_integer(typed.substr(3)) : std::nullopt)
        value = parse_real(fmt::format("1e{}", *power));
    if (!value || !std::isnormal(*value))
        return fail("{} is not a plain scale; add the tag by hand", quote(text));
    return slash > 0 ? 1 / *value : *value;
}

std::optional<VendorAddress> vendor_address(std::string_view text) {
    std::string typed = lower(trim(text.substr(0, std::min(text.find_first_of("-~(/"), text.find("..")))));
    if (typed.starts_with('\''))
        typed.erase(0, 1);
    if (typed.ends_with('h') && !typed.starts_with("0x"))
        typed = "0x" + std::string(trim(typed.substr(0, typed.size() - 1)));
    if (typed.size() >= 6 && typed[1] == 'x' && is_one_of(typed.substr(0, 1), "1 3 4"))
        typed.erase(1, 1);
    VendorAddress address;
    if (const std::size_t mark = typed.find_first_of(".,: '"); mark != std::string::npos) {
        const std::string rest = typed.substr(mark + 1);
        const auto bit = parse_integer(rest.starts_with('b') ? rest.substr(1) : rest);
        if (rest.size() == 3 && rest.find_first_not_of(decimal_digits) == std::string::npos && mark <= 3)
            typed.erase(mark, 1);
        else if (typed[mark] == ',' && rest.size() > 1)
            return std::nullopt; // a list of addresses
        else if (bit && *bit >= 0 && *bit < 16)
            address.bit = static_cast<unsigned>(*bit);
        if (address.bit)
            typed.resize(mark);
    }
    const auto number = parse_integer(typed);
    if (!number || *number < 0)
        return std::nullopt;
    address.number = *number;
    if (const auto ends = words_of(text, "-~ "); ends.size() == 2 && !address.bit)
        if (const auto last = parse_integer(ends[1]); last > *number && *last - *number < 125)
            address.registers = static_cast<std::size_t>(*last - *number + 1);
    if (!typed.starts_with("0x"))
        address.digits = typed;
    return address;
}

ScaledUnit split_scaled_unit(std::string_view text) {
    // "[0.1 V]" and "A (0.01)".
    if (const std::size_t open = text.find_first_of("([");
        open != std::string_view::npos && text.find_first_of(")]") == text.size() - 1) {
        const std::string_view inner = text.substr(open + 1, text.size() - open - 2);
        if (ScaledUnit part = split_scaled_unit(inner); part.is_step && (open == 0 || part.unit.empty()))
            return {part.factor, open == 0 ? part.unit : std::string(trim(text.substr(0, open))), true};
    }
    const std::size_t end =
        std::min(text.find_first_not_of(text.starts_with("10^") ? "0123456789^-" : "0123456789.,"), text.size());
    const bool is_padded = end > 1 && text[0] == '0' && hex_digit(text[1]) >= 0;
    const std::string_view after = trim(text.substr(end));
    // 1/min is a unit.
    if (end > 0 && !is_padded && !after.starts_with('/') && !after.starts_with('-') && !after.starts_with('=') &&
        !after.starts_with(':') && !after.starts_with('~') && vendor_factor(text.substr(0, end)))
        return {std::string(text.substr(0, end)), std::string(after), true};
    for (const std::string_view mark : {"1/", "/", "*", "x", "X", "\xC3\x97"}) {
        const std::size_t at = text.find(mark);
        if (at == std::string_view::npos)
            continue;
        const std::size_t first = std::min(text.find_first_not_of(' ', at + mark.size()), text.size());
        const std::size_t last = std::min(text.find_first_not_of("0123456789.,", first), text.size());
        const std::string_view factor = text.substr(at, last - at);
        std::string unit = std::string(text.substr(0, at)) + std::string(text.substr(last));
        std::erase_if(unit, [](char c) { return c == '(' || c == ')' || c == '[' || c == ']'; });
        // l/100km is a unit too.
        const bool at_an_end = at == 0 || text.find_first_not_of(" )]", last) == std::string_view::npos;
        if (const auto value = vendor_factor(factor); value && at_an_end && is_power_of_ten(*value))
            return {std::string(factor), std::string(trim(unit))};
    }
    return {"", std::string(text)};
}

bool is_power_of_ten(double value) {
    return value >= 1e-9 && value <= 1e9 && std::abs(std::log10(value) - std::round(std::log10(value))) < 1e-9;
}

bool is_unit_name(std::string_view text) {
    std::string unit = lower(split_scaled_unit(text).unit);
    std::erase(unit, ' ');
    return is_one_of(unit,
                     "v mv kv a ma ka w kw mw wh kwh mwh va kva var kvar varh kvarh vah kvah hz % %rh c \xC2\xB0"
                     "c "
                     "\xC2\xB0"
                     "f \xE2\x84\x83 degc degf k bar mbar pa kpa hpa psi s ms sec min h rpm ah l l/s l/min l/h m3 "
                     "m3/h m\xC2\xB3 m\xC2\xB3/h m/s m mm ppm ohm volts amps watts volt ampere watt nm");
}

} // namespace mcm
