#include "base/text.hpp"
#include "config/import/vendor_terms.hpp"

namespace mcm {
namespace {

using TypeKind = ValueType::Kind;

/// `letters` is `word` without its digits, and `size` the number in it, or 0.
std::optional<ValueType> integer_type(std::string_view word, std::string letters, std::int64_t size,
                                      std::optional<std::size_t> registers) {
    static constexpr std::array unsigned_kinds{TypeKind::u16, TypeKind::u32, TypeKind::u48, TypeKind::u64};
    static constexpr std::array signed_kinds{TypeKind::i16, TypeKind::i32, TypeKind::i48, TypeKind::i64};
    for (const std::string_view filler : {"bits", "bit", "eger"})
        if (const std::size_t at = letters.find(filler); at != std::string::npos)
            letters.erase(at, filler.size());
    const bool is_unsigned =
        letters.starts_with("unsigned") || (letters.empty() && (word.ends_with("bit") || word.ends_with("bits"))) ||
        is_one_of(letters,
                  "u uint uintt intu ushort ulong udint ulint word dword qword lword "
                  "uword flags field map mask enum acc hex byte ubyte uchar usint udword uqword ulonglong");
    const bool is_signed =
        letters.starts_with("signed") ||
        is_one_of(
            letters,
            "s i int intt ints sint short long dint lint sword sdword sqword slong sshort sbyte longlong sunssf");
    if (!is_unsigned && !is_signed)
        return std::nullopt;
    if (size == 8 || (size == 0 && is_one_of(letters, "byte ubyte sbyte usint uchar unsignedchar signedchar")))
        return ValueType{is_unsigned ? TypeKind::u8 : TypeKind::i8};
    if (size % 16 != 0)
        return std::nullopt;
    std::size_t words = registers.value_or(1);
    if (mentions(letters, "dint dword") || (mentions(letters, "long") && registers != 4))
        words = 2;
    if (mentions(letters, "longlong lint qword lword"))
        words = 4;
    if (size != 0)
        words = static_cast<std::size_t>(size / 16);
    if (words < 1 || words > 4)
        return std::nullopt;
    return ValueType{(is_unsigned ? unsigned_kinds : signed_kinds)[words - 1]};
}

std::optional<ValueType> float_type(std::string_view letters, std::int64_t size,
                                    std::optional<std::size_t> registers) {
    if (mentions(letters, "doubleword doubleint signeddouble"))
        return ValueType{mentions(letters, "unsigned") || letters.starts_with("doubleword") ? TypeKind::u32
                                                                                            : TypeKind::i32};
    // Any further word may give an order.
    std::string rest(letters);
    for (const std::string_view word : words_of("floatingpoint floating float lreal real double single precision "
                                                "ieee bits bit number value flt fp f t"))
        if (const std::size_t at = rest.find(word); at != std::string::npos)
            rest.erase(at, word.size());
    if (!rest.empty())
        return std::nullopt;
    if (size == 16)
        return ValueType{TypeKind::f16};
    if (size != 0 && size != 32 && size != 64)
        return std::nullopt;
    return ValueType{size == 64 || mentions(letters, "double lreal") || registers == 4 ? TypeKind::f64
                                                                                       : TypeKind::f32};
}

std::optional<ValueType> modulo_type(std::string_view word, std::optional<std::size_t> registers) {
    const std::size_t in_name = mentions(word, "64") ? 4 : mentions(word, "48") ? 3 : 2;
    const auto type = parse_type(fmt::format("mod10k:{}", registers.value_or(in_name)));
    return type ? std::optional(*type) : std::nullopt;
}

/// "BIT03", "bool (bit 4)", "bits 4-7".
std::optional<ValueType> bit_type(std::string_view text) {
    const std::string lowered = lower(text);
    const std::size_t at = lowered.rfind("bit");
    if (at == std::string::npos || !is_one_of("x" + squash(lowered.substr(0, at)), "x xbool xboolean xbit"))
        return std::nullopt;
    const std::string_view rest = std::string_view(lowered).substr(at + 3);
    const auto numbers = words_of(rest, "s ()[]:.-_~");
    const auto type = numbers.size() == 1   ? parse_type(fmt::format("bit:{}", numbers[0]))
                      : numbers.size() == 2 ? parse_type(fmt::format("bits:{}-{}", numbers[0], numbers[1]))
                                            : Error{};
    if (type)
        return *type;
    if (numbers.size() == 1 && (numbers[0] == "16" || numbers[0] == "32"))
        return ValueType{numbers[0] == "16" ? TypeKind::u16 : TypeKind::u32};
    return std::nullopt;
}

/// A format of Python's struct module that holds one value: ">f", ">H", ">16s".
std::optional<ValueType> struct_type(std::string_view format) {
    static constexpr std::string_view letters = "hHiIlLqQefd?";
    static constexpr std::array kinds{TypeKind::i16, TypeKind::u16, TypeKind::i32, TypeKind::u32,
                                      TypeKind::i32, TypeKind::u32, TypeKind::i64, TypeKind::u64,
                                      TypeKind::f16, TypeKind::f32, TypeKind::f64, TypeKind::boolean};
    if (format.size() == 1 && letters.find(format[0]) != std::string_view::npos)
        return ValueType{kinds[letters.find(format[0])]};
    const auto bytes = format.ends_with('s') ? parse_integer(format.substr(0, format.size() - 1)) : std::nullopt;
    if (bytes >= 1 && bytes <= 250)
        return ValueType{TypeKind::string, static_cast<unsigned>(*bytes + 1) / 2};
    return std::nullopt;
}

/// The name without a byte order at its end, as in "float32 (CDAB)".
std::pair<std::string_view, std::optional<Order>> split_order(std::string_view text) {
    const std::size_t open = text.find('(');
    if (const auto order = open != std::string_view::npos ? vendor_order(text.substr(open)) : std::nullopt)
        return {text.substr(0, open), *order};
    if (lower(text).ends_with("big endian"))
        return {text.substr(0, text.size() - 10), Order::abcd};
    // As ioBroker and Node.js write them: int16be, and int32sw for swapped words.
    if (const std::string lowered = lower(text);
        lowered.size() > 4 && (lowered.ends_with("be") || lowered.ends_with("sw")) &&
        is_one_of(lowered.substr(0, lowered.size() - 2), "int16 uint16 int32 uint32 int64 uint64 float double"))
        return {text.substr(0, text.size() - 2), lowered.ends_with("be") ? Order::abcd : Order::cdab};
    const auto words = words_of(text, " _-()[],");
    if (words.size() < 2)
        return {text, std::nullopt};
    const auto order = parse_choice<Order>("", lower(words.back()) == "be" ? "abcd" : words.back(), order_names);
    if (!order)
        return {text, std::nullopt};
    return {text.substr(0, static_cast<std::size_t>(words.back().data() - text.data())), *order};
}

} // namespace

std::optional<ValueType> vendor_type(std::string_view text, std::optional<std::size_t> registers) {
    if (const auto ours = parse_type(text))
        return *ours;
    if (text.find_first_of("<>!") == 0)
        return struct_type(text.substr(1));
    if (const auto bits = bit_type(text))
        return bits;
    const std::string word = squash(split_order(text).first);
    if (mentions(word, "mod10k mod10000 m10k"))
        return modulo_type(word, registers);
    std::string letters = word;
    std::erase_if(letters, [](char c) { return decimal_digits.find(c) != std::string_view::npos; });
    auto numbers = words_of(word, "abcdefghijklmnopqrstuvwxyz");
    std::erase(numbers, "754");
    const std::int64_t size = numbers.empty() ? 0 : parse_integer(numbers.back()).value_or(0);

    if (is_text_type(text)) {
        // A length in the name counts characters.
        const std::int64_t length =
            registers ? static_cast<std::int64_t>(*registers) : (letters == "utf" ? 0 : size / 2 + size % 2);
        return length >= 1 && length <= 125
                   ? std::optional(ValueType{TypeKind::string, static_cast<unsigned>(length)})
                   : std::nullopt;
    }
    if (is_one_of(word, "bool boolean bit 1bit binary coil digital"))
        return ValueType{TypeKind::boolean};
    if (mentions(letters, "bcd"))
        return ValueType{size == 32 || registers == 2 ? TypeKind::bcd32 : TypeKind::bcd16};
    // A name that also gives an order is left to the user, since vendors mean opposite things by these words.
    if (hints_at_order(word))
        return std::nullopt;
    if (mentions(letters, "float real double single ieee") || is_one_of(letters, "f fp flt"))
        return float_type(letters, size, registers);

    return integer_type(word, letters, size, registers);
}

bool hints_at_order(std::string_view type) {
    const std::string word = squash(type);
    const std::string_view stem = std::string_view(word).substr(0, word.find_last_not_of(decimal_digits) + 1);
    return mentions(word, "swap revers invers") ||
           (stem.ends_with("le") && !stem.ends_with("single") && !stem.ends_with("double"));
}

bool is_text_type(std::string_view text) {
    const std::string word = squash(text);
    return (mentions(word, "string ascii text utf char") && !is_one_of(word, "uchar unsignedchar signedchar")) ||
           word.substr(0, word.find_first_of(decimal_digits)) == "str";
}

std::optional<Order> order_in_type(std::string_view text) {
    if (text.starts_with('<'))
        return Order::dcba;
    return split_order(text).second;
}

} // namespace mcm
