#include "base/text.hpp"
#include "config/import/map_rows.hpp"
#include "config/import/vendor_notes.hpp"

#include <algorithm>

namespace mcm {
namespace {

using TypeKind = ValueType::Kind;

/// The number in "string[6]", or 0.
std::size_t count_in_name(std::string_view type) {
    const std::string word = squash(type);
    const auto numbers = words_of(word, "abcdefghijklmnopqrstuvwxyz");
    const auto count = numbers.empty() || word.ends_with("utf8") ? 0 : parse_integer(numbers.back()).value_or(0);
    return count <= 250 ? static_cast<std::size_t>(count) : 0;
}

void set_sign(ValueType& type, bool is_signed) {
    for (const auto& [without, with] : {std::pair(TypeKind::u8, TypeKind::i8),
                                        {TypeKind::u16, TypeKind::i16},
                                        {TypeKind::u32, TypeKind::i32},
                                        {TypeKind::u48, TypeKind::i48},
                                        {TypeKind::u64, TypeKind::i64}})
        if (type.kind == without || type.kind == with)
            type.kind = is_signed ? with : without;
}

/// Offers types for the rows that have this name for theirs. The first is the guess.
MapQuestion type_question(std::string text, std::string_view name, const std::vector<std::string>& types) {
    MapQuestion question{std::move(text), {}, "the type is " + types.front()};
    for (const std::string& type : types)
        question.answers.push_back("--type " +
                                   shell_word(fmt::format("{}={}", name.empty() ? "blank" : name, type)));
    return question;
}

class TypeReader {
public:
    explicit TypeReader(MapReading& map) : map_(map) {}

    void read() {
        survey();
        map_.keep_rows([this](MapRow& row) { return read_row(row); });
        join_halves(map_);
        if (untyped_)
            map_.result.remark(0, "assumed u16 where a row has no type, or i16 if its minimum is negative; if not, "
                                  "give --type blank=TYPE");
        if (unordered_)
            map_.result.remark(0, "assumed that long values come high word first; if not, give --order CDAB");
    }

private:
    /// How the rows of one type's name are spaced.
    struct Spacing {
        std::size_t rows = 0;
        std::size_t one_apart = 0;
        std::size_t two_apart = 0;
        std::size_t negative = 0;

        bool is_wide() const { return one_apart == 0 && two_apart > 1 && 2 * two_apart > rows; }
    };

    std::string_view type_of(const MapRow& row) const { return map_.cell(row, MapColumn::type); }

    std::optional<std::size_t> length_of(const MapRow& row) const {
        const auto length = vendor_number(map_.cell(row, MapColumn::length));
        if (!(length >= 1 && length <= 2000))
            return row.given.registers;
        return (static_cast<std::size_t>(*length) + per_register_ - 1) / per_register_;
    }

    void survey() {
        for (const std::string_view title : map_.titles())
            order_in_titles_ = order_in_titles_.empty() ? order_in_text(title) : order_in_titles_;
        for (const MapRow& row : map_.rows) {
            const std::string_view name = type_of(row);
            Spacing& spacing = spacings_[name];
            ++spacing.rows;
            if (row.given.bit > 0U || vendor_number(map_.cell(row, MapColumn::bit)) > 0)
                with_bits_.insert(row.tag.address);
            spacing.one_apart += row.room == 1 ? 1U : 0U;
            spacing.two_apart += row.room == 2 ? 1U : 0U;
            spacing.negative += row.low.value_or(0) < 0 ? 1U : 0U;
            unknown_rows_ +=
                vendor_type(name, 1) || name.empty() || map_.options.types.contains(type_key(name)) ? 0U : 1U;
            if (const std::size_t count = is_text_type(name) ? count_in_name(name) : 0; count > 1) {
                counts_registers_ = counts_registers_ || row.room == count;
                counts_characters_ = counts_characters_ || row.room == (count + 1) / 2;
            }
        }
        per_register_ = length_per_register();
    }

    /// A length may count registers, bytes or bits.
    std::size_t length_per_register() const {
        std::map<std::size_t, std::size_t> ratios;
        for (const MapRow& row : map_.rows) {
            const std::string_view name = type_of(row);
            const auto type = vendor_type(name, 1);
            const bool sized = type && type->is_number() && type == vendor_type(name, 2);
            const std::size_t words = sized ? type->words() : row.room;
            for (const std::size_t ratio : {1U, 2U, 16U})
                if (length_of(row) == ratio * words && !is_text_type(name))
                    ++ratios[ratio];
        }
        if (ratios[16] > ratios[1] + ratios[2])
            return 16;
        return mentions(map_.sheet.heading(MapColumn::length), "byte") || ratios[2] > ratios[1] ? 2 : 1;
    }

    Result<> read_text(MapRow& row) {
        const std::string_view name = type_of(row);
        const auto length = length_of(row);
        const std::size_t count = length ? *length : count_in_name(name);
        const std::size_t half = (count + 1) / 2;
        const bool overlaps = row.room > 0 && row.room < count;
        const bool is_whole = length || row.room == count || (counts_registers_ && !counts_characters_);
        std::size_t registers = is_whole && !overlaps ? count : half;
        if (count == 0) {
            if (row.room == 0 || row.room > 125)
                return fail("the type {} has no length; give one, as in --type {}", quote(name),
                            shell_word(std::string(name) + "=string:8"));
            registers = row.room;
            map_.ask({fmt::format("How long is a {}?", quote(name)),
                      {"--type " + shell_word(std::string(name) + "=string:8") + "  for 8 registers"},
                      "the text reaches to the next address"},
                     row);
        } else if (!is_whole && !overlaps && count > 1 && (!counts_characters_ || counts_registers_)) {
            map_.ask(type_question(fmt::format("Does {} count characters or registers?", quote(name)), name,
                                   {fmt::format("string:{}", half), fmt::format("string:{}", count)}),
                     row);
        }
        if (registers > 125)
            return fail("a text of {} registers is longer than a read", registers);
        row.tag.codec.type = {TypeKind::string, static_cast<unsigned>(registers)};
        return {};
    }

    /// Asks if the addresses around a row, or its limits, do not go with the width that it was given.
    void check_width(MapRow& row) {
        const std::string_view name = type_of(row);
        const Spacing& spacing = spacings_[name];
        ValueType& type = row.tag.codec.type;
        const auto length = length_of(row);
        const bool unsized = name.empty() || (!length && vendor_type(name, 2) != type);
        const bool spaced_wide = !length && spacing.is_wide();
        const bool too_large = row.high.value_or(0) > 65536 && row.room != 1 && type.words() == 1;
        if (unsized && type.is_number() &&
            (spaced_wide || (name.empty() && type.words() > 1) || (too_large && name.empty()))) {
            const std::string narrow = type.is_signed() ? "i16" : "u16";
            const unsigned bits = std::max(type.width(), 32U);
            type = *parse_type(fmt::format("{}{}", narrow.front(), bits));
            map_.ask(type_question(fmt::format("Rows with {} seem to take more than one register. What are they?",
                                               name.empty() ? "no type" : "the type " + quote(name)),
                                   name, {format_type(type), bits == 64 ? "f64" : "f32", narrow}),
                     row);
        } else if (row.room > 0 && row.room < type.words() && 2 * spacing.one_apart >= spacing.rows) {
            map_.ask(
                type_question(fmt::format("A {} takes {} registers, but the next address comes sooner. What is it?",
                                          quote(name), type.words()),
                              name, {format_type(type), "i16", "u16"}),
                row);
        } else if (row.room > 0 && row.room < type.words()) {
            map_.result.remark(row.source->line, "its {} overlaps the next address; check both rows",
                               format_type(type));
        } else if (length == 2 && type.width() == 16 && type.is_number() && !type.is_float() && row.room == 2 &&
                   squash(row.tag.name) != "reserved") {
            map_.ask(
                type_question(fmt::format("A {} takes one register, but these have a length of two. What is it?",
                                          quote(name)),
                              name, {format_type(type), type.is_signed() ? "i32" : "u32"}),
                row);
        } else if (length && *length != type.words() && type.is_number()) {
            map_.result.remark(row.source->line, "its length is {}, but it is read as one {}",
                               counted(*length, "register"), format_type(type));
        }
    }

    bool has_negative_default(const MapRow& row) const {
        const std::vector<std::string>& headings = map_.sheet.headings;
        for (std::size_t index = 0; index < headings.size(); ++index)
            if (mentions(squash(headings[index]), "default") &&
                vendor_number(MapSheet::cell(*row.source, index)).value_or(0) < 0)
                return true;
        return false;
    }

    /// `chosen` says that the user gave the type.
    void settle_sign(MapRow& row, bool chosen) {
        ValueType& type = row.tag.codec.type;
        const std::string name = squash(type_of(row));
        const std::string_view cell = map_.cell(row, MapColumn::sign);
        const auto sign = vendor_sign(cell);
        const bool says_unsigned = (chosen && !name.empty() && !type.is_signed()) || name.starts_with('u') ||
                                   name.ends_with('u') || mentions(name, "unsigned");
        const bool goes_negative = (row.low.value_or(0) < 0 || (!says_unsigned && has_negative_default(row))) &&
                                   map_.cell(row, MapColumn::offset).empty();
        const bool noted = name.empty() && !chosen && std::ranges::any_of(map_.notes(row), says_signed);
        if (sign) {
            set_sign(type, *sign);
        } else if (!cell.empty()) {
            set_sign(type, true);
            map_.ask({fmt::format("Does {} mean signed?", quote(cell)),
                      {"Write yes or no in its place", "--column sign=none  to go by the types alone"},
                      "it is signed"},
                     row);
        } else if (noted || (goes_negative && !says_unsigned)) {
            set_sign(type, true);
        } else if (goes_negative && !chosen) {
            map_.result.remark(row.source->line,
                               "its type is unsigned but its minimum is negative; check the sign");
            add_comment(row.tag, "unsigned in the map, though its minimum is negative");
        }
    }

    Result<> read_unknown(MapRow& row) {
        const std::string_view name = type_of(row);
        const bool is_code = vendor_number(name).has_value();
        if (is_code || 3 * unknown_rows_ > map_.rows.size()) {
            const Spacing& spacing = spacings_[name];
            const bool wide = length_of(row) == 2 || spacing.is_wide() || (!is_code && mentions(name, "32"));
            const bool is_signed =
                row.low.value_or(0) < 0 || 20 * spacing.negative > spacing.rows || lower(name).starts_with("int");
            const std::string guess = std::string(is_signed ? "i" : "u") + (wide ? "32" : "16");
            MapQuestion question = type_question(
                fmt::format("Type {} is the vendor's own code. What does the manual say it means?", quote(name)),
                name, {guess, wide ? "f32" : "i16*0.1"});
            question.guess = is_code ? question.guess + ", with no scale of its own" : "the row is left out";
            map_.ask(question, row);
            row.tag.codec.type = *parse_type(guess);
        }
        if (is_code)
            return {};
        return fail("the type {} is unknown; say what it means, as in --type {}", quote(name),
                    shell_word(std::string(name) + (lower(name).starts_with("int") ? "=i32" : "=u32")));
    }

    Result<> read_bit(MapRow& row) {
        ValueType& type = row.tag.codec.type;
        const bool has_neighbours = with_bits_.contains(row.tag.address);
        if (const std::string_view cell = map_.cell(row, MapColumn::bit); !cell.empty()) {
            const auto part =
                vendor_type(lower(cell).starts_with("bit") ? std::string(cell) : "bit " + std::string(cell), 1);
            if (!part)
                return fail("{} is not a bit from 0 to 15, or a range of them", quote(cell));
            // A column of bits may hold 0 for every value that is a whole register.
            if (part->mask() != 0 && (cell != "0" || has_neighbours || !type.is_number() || type_of(row).empty())) {
                if (type.words() > 1)
                    return fail("a {} cannot start at bit {}; add the tag by hand", format_type(type), cell);
                type = *part;
            }
        } else if (const auto bit = row.given.bit;
                   bit && (*bit > 0 || has_neighbours || type.kind == TypeKind::boolean)) {
            if (type.is_number() && !type_of(row).empty())
                return fail("a {} cannot start at bit {}; add the tag by hand", format_type(type), *bit);
            type = {TypeKind::bit, *bit};
        } else if (type.kind == TypeKind::boolean) {
            find_bit_in_notes(row);
        }
        return {};
    }

    void find_bit_in_notes(MapRow& row) {
        ValueType& type = row.tag.codec.type;
        for (const std::string_view note : map_.notes(row))
            if (const auto words = words_of(note, " :=,");
                lower(note).starts_with("bit") && type.kind == TypeKind::boolean)
                type = vendor_type(words.size() > 1 && words[0].size() == 3 ? "bit " + std::string(words[1])
                                                                            : std::string(words[0]),
                                   1)
                           .value_or(type);
        if (type.kind == TypeKind::boolean && !booleans_.insert(row.tag.address).second)
            map_.ask({"Several truth values share a register. Which bit is each?",
                      {"--column bit=HEADING  for the column that says so"},
                      "it is true when any bit is set"},
                     row);
    }

    Result<> read_order(MapRow& row) {
        Codec& codec = row.tag.codec;
        const auto in_type = order_in_type(type_of(row));
        if (!codec.type.is_number() || (codec.type.words() == 1 && !type_of(row).starts_with('<')))
            return {};
        std::string text(map_.cell(row, MapColumn::order));
        for (const std::string_view note :
             text.empty() && !in_type ? map_.notes(row) : std::vector<std::string_view>())
            text = text.empty() ? order_in_text(note) : text;
        if (text.empty() && !in_type && !map_.options.order)
            text = hints_at_order(type_of(row)) ? type_of(row) : order_in_titles_;
        const auto stated = text.empty() ? in_type : vendor_order(text);
        codec.order = stated.value_or(map_.options.order.value_or(Order::abcd));
        if (!stated && !map_.options.order && !text.empty()) {
            codec.order = mentions(lower(text), "no false") ? Order::abcd : Order::cdab;
            map_.ask(
                {fmt::format("Which order is {}?", quote(text)),
                 {"--order CDAB  for the low word first", "--order DCBA  for the low byte first; or ABCD, or BADC"},
                 fmt::format("the order is {}", order_names[static_cast<std::size_t>(codec.order)])},
                row);
        }
        unordered_ = unordered_ || (!stated && !map_.options.order && text.empty());
        return {};
    }

    Result<> read_row(MapRow& row) {
        Codec& codec = row.tag.codec;
        if (holds_bits(row.tag.address.table)) {
            codec.type = {TypeKind::boolean};
            return {};
        }
        const std::string_view name = type_of(row);
        Result<> read;
        if (const auto chosen = map_.options.types.find(type_key(name));
            chosen != map_.options.types.end() &&
            !(name.empty() && length_of(row) && length_of(row) < chosen->second.type.words())) {
            codec = chosen->second;
            settle_sign(row, true);
        } else if (name.empty() && length_of(row) > 1 &&
                   (length_of(row) > 4 || squash(row.tag.name) == "reserved")) {
            return fail("it is a block of registers with no type");
        } else if (is_text_type(name) && !parse_type(name)) {
            read = read_text(row);
        } else if (const auto type = vendor_type(name.empty() ? "word" : name, length_of(row))) {
            codec.type = *type;
            untyped_ = untyped_ || name.empty();
            settle_sign(row, false);
            check_width(row);
        } else {
            read = read_unknown(row);
        }
        if (read)
            read = read_bit(row);
        return read ? read_order(row) : read;
    }

    MapReading& map_;
    std::map<std::string_view, Spacing> spacings_;
    /// The registers of which some row is a bit past the first, and those that a row takes as one truth value.
    std::set<Address> with_bits_;
    std::set<Address> booleans_;
    std::size_t per_register_ = 1;
    std::size_t unknown_rows_ = 0;
    /// What the numbers in the names of text types were seen to count.
    bool counts_registers_ = false;
    bool counts_characters_ = false;
    std::string order_in_titles_;
    bool untyped_ = false;
    bool unordered_ = false;
};

} // namespace

void read_types(MapReading& map) {
    TypeReader(map).read();
}

} // namespace mcm
