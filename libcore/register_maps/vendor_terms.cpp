#include "register_maps/vendor_terms.hpp"

#include "base/text.hpp"
#include "protocol/function.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {
namespace {

using TypeKind = ValueType::Kind;

constexpr std::string_view decimal_digits = "0123456789";

bool is_one_of(std::string_view word, std::string_view list) {
    const auto words = words_of(list);
    return std::ranges::find(words, word) != words.end();
}

bool mentions(std::string_view text, std::string_view list) {
    return std::ranges::any_of(words_of(list),
                               [text](std::string_view word) { return text.find(word) != std::string_view::npos; });
}

/// A whole type whose name gives no size takes it from the map's length column.
std::optional<ValueType> sized(std::span<const TypeKind, 3> kinds, std::size_t registers) {
    if (registers == 1 || registers == 2 || registers == 4)
        return ValueType{kinds[registers / 2]};
    return std::nullopt;
}

} // namespace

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

namespace {

/// `letters` is `word` without its digits, and `size` the number in it, or 0.
std::optional<ValueType> integer_type(std::string_view word, std::string letters, std::int64_t size,
                                      std::optional<std::size_t> registers) {
    static constexpr std::array unsigned_kinds{TypeKind::u16, TypeKind::u32, TypeKind::u64};
    static constexpr std::array signed_kinds{TypeKind::i16, TypeKind::i32, TypeKind::i64};
    for (const std::string_view filler : {"bits", "bit", "eger"})
        if (const std::size_t at = letters.find(filler); at != std::string::npos)
            letters.erase(at, filler.size());
    const bool is_unsigned = letters.starts_with("unsigned") || (letters.empty() && word.ends_with("bit")) ||
                             is_one_of(letters, "u uint uintt intu ushort ulong udint ulint word dword qword lword "
                                                "uword flags field map mask enum acc hex");
    const bool is_signed =
        letters.starts_with("signed") || is_one_of(letters, "s i int intt ints sint short long dint lint sword");
    if ((!is_unsigned && !is_signed) || (size != 0 && size % 16 != 0))
        return std::nullopt;
    std::size_t words = registers.value_or(1);
    if (mentions(letters, "long dint dword"))
        words = 2;
    if (mentions(letters, "longlong lint qword lword"))
        words = 4;
    return sized(is_unsigned ? unsigned_kinds : signed_kinds,
                 size != 0 ? static_cast<std::size_t>(size / 16) : words);
}

} // namespace

std::optional<ValueType> vendor_type(std::string_view text, std::optional<std::size_t> registers) {
    if (const auto ours = parse_type(text))
        return *ours;
    const std::string word = squash(text);
    std::string letters = word;
    std::erase_if(letters, [](char c) { return decimal_digits.find(c) != std::string_view::npos; });
    auto numbers = words_of(word, "abcdefghijklmnopqrstuvwxyz");
    std::erase(numbers, "754");
    const std::int64_t size = numbers.empty() ? 0 : parse_integer(numbers.back()).value_or(0);

    if (mentions(letters, "string ascii text utf char") || letters == "str") {
        // A length in the name counts characters.
        const std::int64_t length =
            registers ? static_cast<std::int64_t>(*registers) : (letters == "utf" ? 0 : (size + 1) / 2);
        return length >= 1 && length <= 125
                   ? std::optional(ValueType{TypeKind::string, static_cast<unsigned>(length)})
                   : std::nullopt;
    }
    if (is_one_of(word, "bool boolean bit 1bit binary coil digital"))
        return ValueType{TypeKind::boolean};
    if (mentions(letters, "bcd"))
        return ValueType{size == 32 || registers == 2 ? TypeKind::bcd32 : TypeKind::bcd16};
    // A name that also gives an order is left to the user, since vendors mean opposite things by these words.
    if (mentions(letters, "swap revers invers") || (letters.ends_with("le") && !mentions(letters, "single double")))
        return std::nullopt;
    if (mentions(letters, "float real double single ieee") || is_one_of(letters, "f fp flt")) {
        if (mentions(letters, "doubleword"))
            return ValueType{TypeKind::u32};
        if (size == 16)
            return std::nullopt;
        return ValueType{size == 64 || mentions(letters, "double lreal") || registers == 4 ? TypeKind::f64
                                                                                           : TypeKind::f32};
    }

    return integer_type(word, letters, size, registers);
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
    const std::size_t slash = typed.starts_with("1/") ? 2 : typed.starts_with('/') ? 1 : 0;
    typed.erase(0, slash);

    // One separator before exactly three digits may be a decimal mark or a thousands mark.
    const std::size_t comma = typed.find(',');
    if (comma != std::string::npos && typed.size() - comma == 4 && typed.front() != '0')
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
    VendorAddress address;
    if (const std::size_t mark = typed.find_first_of(".,: '"); mark != std::string::npos) {
        const std::string rest = typed.substr(mark + 1);
        const auto bit = parse_integer(rest.starts_with('b') ? rest.substr(1) : rest);
        if (rest.size() == 3 && rest.find_first_not_of(decimal_digits) == std::string::npos && mark <= 3)
            typed.erase(mark, 1);
        else if (bit && *bit >= 0 && *bit < 16)
            address.bit = static_cast<unsigned>(*bit);
        if (address.bit)
            typed.resize(mark);
    }
    const auto number = parse_integer(typed);
    if (!number || *number < 0)
        return std::nullopt;
    address.number = *number;
    if (!typed.starts_with("0x"))
        address.digits = typed;
    return address;
}

std::pair<double, std::string> split_scaled_unit(std::string_view text) {
    const std::size_t end = std::min(text.find_first_not_of("0123456789.,"), text.size());
    const std::string_view unit = trim(text.substr(end));
    const auto scale =
        end > 0 && !unit.starts_with('/') ? vendor_factor(text.substr(0, end)) : Error{}; // 1/min is a unit
    return scale ? std::pair(*scale, std::string(unit)) : std::pair(1.0, std::string(text));
}

} // namespace mcm
