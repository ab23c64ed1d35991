#include "base/text.hpp"
#include "config/import/map_rows.hpp"
#include "config/import/vendor_notes.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {
namespace {

double ten_to(double power) {
    return parse_real(fmt::format("1e{}", power)).value_or(0);
}

/// "1/10" and "scale(0.1)" say what to do with the register. "10" and "x10" may say what was done to the value.
bool is_an_operation(std::string_view factor) {
    return mentions(factor, "/ ( \xC3\xB7");
}

/// "% / 2" has a number of its own. "m3" and "1/min" have not, and a list of states or a range is no unit.
bool holds_number(std::string_view unit) {
    const auto words = words_of(unit, " ()[]*x");
    return unit.size() <= 12 && words.size() > 1 && unit.find_first_of("=:") == std::string_view::npos &&
           !vendor_range(unit) && std::ranges::any_of(words, [](std::string_view word) {
               return word != "1" && word.find_first_not_of("0123456789.,^-") == std::string_view::npos &&
                      word.find_first_of(decimal_digits) == 0;
           });
}

class ScaleReader {
public:
    explicit ScaleReader(MapReading& map) : map_(map), sheet_(map.sheet), options_(map.options) {}

    void read() {
        survey();
        map_.keep_rows([this](MapRow& row) { return read_row(row); });
    }

private:
    /// What a row's own example or range shows its factor to do.
    std::optional<FactorUse> shown_use(const MapRow& row, double factor) const {
        const auto use_for = [factor](double scale) -> std::optional<FactorUse> {
            if (std::abs(scale / factor - 1) < 0.001)
                return FactorUse::multiply;
            return std::abs(scale * factor - 1) < 0.001 ? std::optional(FactorUse::divide) : std::nullopt;
        };
        for (const std::string_view note : map_.notes(row))
            if (const auto scale = scale_in_example(note))
                return use_for(*scale);
        const ValueType type = row.tag.codec.type;
        if (!row.high || type.is_float())
            return std::nullopt;
        const double largest = std::ldexp(1, static_cast<int>(type.width()) - (type.is_signed() ? 1 : 0));
        if (const auto use = use_for(*row.high / largest))
            return use;
        // Steps of 10 cannot reach 99.9, and steps of 0.1 cannot reach past a tenth of the type's largest value.
        if (factor > 1 && *row.high != std::floor(*row.high))
            return FactorUse::divide;
        if (factor > 1 && *row.high > largest && *row.high <= largest * factor)
            return FactorUse::multiply;
        return std::nullopt;
    }

    void survey() {
        std::array<std::size_t, 2> shown{};
        std::size_t fractions = 0;
        std::size_t large = 0;
        bool all_small_integers = true;
        for (const MapRow& row : map_.rows) {
            const std::string_view text = map_.cell(row, column_);
            const auto factor = vendor_factor(text);
            named_[row.tag.name] = row.tag.address;
            has_formats_ |= map_.cell(row, MapColumn::decimals).starts_with("FIX");
            has_bare_tens_ |= factor && *factor > 1 && text.find('.') == std::string_view::npos;
            if (const auto number = vendor_number(text)) {
                all_small_integers = all_small_integers && std::abs(*number) <= 9 && *number == std::floor(*number);
                exponents_ = exponents_ || *number < 0;
            }
            if (!factor || *factor == 1 || is_an_operation(text) || !row.tag.codec.type.is_number())
                continue;
            ++(*factor < 1 ? fractions : large);
            if (const auto use = shown_use(row, *factor))
                ++shown[static_cast<std::size_t>(*use)];
        }
        exponents_ = exponents_ && all_small_integers && !options_.columns.contains(column_);
        mostly_fractions_ = fractions >= large;
        settle_use(shown, fractions);
    }

    /// `shown` counts the rows that show each use, and `fractions` those with a factor below 1.
    void settle_use(const std::array<std::size_t, 2>& shown, std::size_t fractions) {
        const std::string heading = sheet_.heading(column_);
        if (options_.factors) {
            use_ = options_.factors;
        } else if (options_.columns.contains(column_) || (column_ == MapColumn::divisor && heading != "gain")) {
            use_ = column_ == MapColumn::scale ? FactorUse::multiply : FactorUse::divide;
        } else if (shown[0] > 4 * shown[1] || shown[1] > 4 * shown[0]) {
            use_ = shown[0] > shown[1] ? FactorUse::multiply : FactorUse::divide;
            map_.result.remark(0, "the factors {}, as the map's ranges or examples show; if not, give --factors",
                               factor_use_names[static_cast<std::size_t>(*use_)]);
        } else if (heading == "gain") {
            use_ = fractions == 0 ? std::optional(FactorUse::divide) : std::nullopt;
        } else if (shown[0] + shown[1] == 0 && fractions > 0 && mostly_fractions_) {
            use_ = FactorUse::multiply;
            among_fractions_ = true;
        }
        // Where factors above 1 divide and the only others are fractions, both say the same thing.
        fractions_divide_ =
            use_ == FactorUse::divide &&
            ((column_ == MapColumn::divisor && (heading != "gain" || options_.columns.contains(column_))) ||
             std::ranges::any_of(map_.rows, [&](const MapRow& row) {
                 const auto factor = vendor_factor(map_.cell(row, column_));
                 return factor && *factor < 1 && shown_use(row, *factor) == FactorUse::divide;
             }));
    }

    /// Nobody measures these in tens.
    static bool needs_fine_steps(const Tag& tag) {
        return mentions(tag.uom, "\xC2\xB0 \xE2\x84\x83 %") || is_one_of(lower(tag.uom), "c degc hz v a bar") ||
               mentions(squash(tag.name), "powerfactor cosphi");
    }

    double ask_use(MapRow& row, double factor) {
        const bool divide = factor > 1;
        map_.ask({"Does a factor of 10 multiply the register or divide it?",
                  {"--factors divide  if 235 means 23.5", "--factors multiply  if 235 means 2350"},
                  "a factor above 1 divides, and one below 1 multiplies"},
                 row);
        return divide ? 1 / factor : factor;
    }

    Result<double> column_scale(MapRow& row, std::string_view text) {
        if (const auto power = vendor_number(text); power && exponents_) {
            const std::size_t index = sheet_.index_of(column_);
            map_.ask({fmt::format("Does column {} hold powers of ten?", quote(sheet_.label(index))),
                      {sheet_.flag(MapColumn::exponent, index) + "  if -1 means 0.1",
                       sheet_.flag(MapColumn::scale, index) + "  if it means -1"},
                      "the scale is given as a power of ten"},
                     row);
            return ten_to(*power);
        }
        if (has_bare_tens_ && text.ends_with(".000") && !text.starts_with('0'))
            return fail("the scale {} could have a decimal point or a thousands mark; write it without",
                        quote(text));
        Result<double> factor = vendor_factor(text);
        if (!factor || *factor == 1 || is_an_operation(text))
            return factor;
        if (use_ == FactorUse::divide && *factor < 1 && !fractions_divide_)
            return options_.factors ? *factor : ask_use(row, *factor);
        if (among_fractions_ && *factor > 1 && mentions(row.tag.uom, "\xC2\xB0"))
            return ask_use(row, *factor);
        const auto use = use_ ? use_ : shown_use(row, *factor);
        if (use)
            return use == FactorUse::divide ? 1 / *factor : *factor;
        const std::string heading = sheet_.heading(column_);
        const bool said_to_multiply = mentions(heading, "multipl resolution") && !needs_fine_steps(row.tag);
        return said_to_multiply || (*factor < 1 && mostly_fractions_ && heading != "gain") ? *factor
                                                                                           : ask_use(row, *factor);
    }

    double unit_scale(MapRow& row, const ScaledUnit& unit, double from_columns) {
        const auto factor = vendor_factor(unit.factor);
        if (!factor)
            return 1;
        if (unit.is_step || *factor <= 1)
            return *factor;
        if (from_columns == *factor || from_columns == 1 / *factor)
            return from_columns;
        if (const auto use = options_.factors ? options_.factors : shown_use(row, *factor))
            return use == FactorUse::divide ? 1 / *factor : *factor;
        return ask_use(row, *factor);
    }

    /// A row with no factor may still give one in a name or a description.
    double scale_in_words(MapRow& row) {
        if (!map_.cell(row, column_).empty() ||
            (options_.columns.contains(MapColumn::scale) && !sheet_.has(MapColumn::scale)) ||
            row.tag.codec.type.is_float())
            return 1;
        std::vector<std::string_view> texts = map_.notes(row);
        texts.push_back(row.tag.name);
        if (!row.high)
            texts.push_back(map_.cell(row, MapColumn::range));
        for (const std::string_view text : texts) {
            const auto example = scale_in_example(text);
            const Result<double> factor = example ? Result<double>(*example) : vendor_factor(factor_in_text(text));
            if (!factor || *factor == 1)
                continue;
            if (!options_.factors)
                map_.ask({"These rows give a scale only in their text. Is it to be applied?",
                          {"--factors divide  if so, and x10 means that 235 is 23.5",
                           "--factors multiply  if so, and x10 means 2350", "--column scale=none  if not"},
                          "the scale is the one in its text"},
                         row);
            return *factor < 1 || example || options_.factors == FactorUse::multiply ? *factor : 1 / *factor;
        }
        const bool in_unit = holds_number(row.tag.uom);
        if (in_unit || (titles_give_factor_ && !row.tag.uom.empty()))
            map_.ask(
                {fmt::format("Does the number in {} scale these rows?", in_unit ? "the unit" : "the map's title"),
                 {"Give them a column of scales, if it does", "--column scale=none  if not"},
                 "it has no scale"},
                row);
        return 1;
    }

    /// A SCADA's export gives the raw span of a value beside its scaled span. False if the row has none.
    bool read_spans(MapRow& row) const {
        const auto low = vendor_number(map_.cell(row, MapColumn::raw_min));
        const auto high = vendor_number(map_.cell(row, MapColumn::raw_max));
        const std::string kind = lower(map_.cell(row, column_));
        if (!low || !high || *low == *high || !row.low || !row.high || !(kind.empty() || kind == "linear"))
            return false;
        row.tag.codec.scale = rounded((*row.high - *row.low) / (*high - *low));
        row.tag.codec.offset = rounded(*row.low - *low * row.tag.codec.scale);
        return true;
    }

    /// Decimals are only for display on a float, and beside a scale of the row's own.
    Result<double> with_powers(MapRow& row, double scale) {
        for (const MapColumn column : {MapColumn::exponent, MapColumn::decimals}) {
            const std::string_view text = map_.cell(row, column);
            if (text.empty() || (column == MapColumn::decimals && (row.tag.codec.type.is_float() || scale != 1)))
                continue;
            // SMA's formats: FIX2 has two decimals, TEMP one, and the others are no measurements.
            const bool is_format = column == MapColumn::decimals &&
                                   std::isalpha(static_cast<unsigned char>(text.front())) != 0 && has_formats_;
            const auto power = !is_format                ? vendor_number(text)
                               : text.starts_with("FIX") ? vendor_number(text.substr(3))
                               : text == "TEMP"          ? 1
                                                         : 0;
            if (!power || std::abs(*power) > 20 || *power != std::floor(*power))
                return fail("{} is not a whole number of {}", quote(text), name_of(column));
            if (column == MapColumn::decimals && *power != 0 && !map_.cell(row, column_).empty() &&
                !options_.columns.contains(column))
                map_.ask({"These rows have a scale of 1, and decimals. Do the decimals scale them?",
                          {sheet_.flag(column, sheet_.index_of(column)) + "  if they do",
                           "--column decimals=none  if they are for display"},
                          "the decimals scale the value"},
                         row);
            scale *= ten_to(column == MapColumn::decimals ? 0 - *power : *power);
        }
        return scale;
    }

    Result<> read_row(MapRow& row) {
        Codec& codec = row.tag.codec;
        const ScaledUnit unit = split_scaled_unit(map_.cell(row, MapColumn::uom));
        row.tag.uom = collapsed(unit.unit);
        if (!codec.type.is_number() || read_spans(row))
            return {};
        const std::string_view text = map_.cell(row, column_);
        Result<double> scale = 1.0;
        if (lower(text).starts_with("mod10k(") && codec.type.words() == 2) {
            // VOLTTRON's transform, whose argument says whether the low word comes first.
            codec.type = {ValueType::Kind::mod10k, 2};
            codec.order = mentions(lower(text), "true") ? Order::cdab : Order::abcd;
        } else if (const auto other = named_.find(std::string(text));
                   !text.empty() && !vendor_factor(text) && other != named_.end() &&
                   !holds_bits(other->second.table) && other->second != row.tag.address) {
            row.tag.scale_factor = other->second;
        } else if (!text.empty()) {
            scale = column_scale(row, text);
        }
        if (const std::string_view divisor = map_.cell(row, MapColumn::divisor);
            scale && column_ == MapColumn::scale && !divisor.empty()) {
            const auto factor = vendor_factor(divisor);
            scale = factor ? Result<double>(*scale / *factor) : factor;
        }
        if (scale)
            scale = with_powers(row, *scale);
        if (!scale)
            return scale.error();
        const double in_unit = unit_scale(row, unit, *scale);
        if (*scale != 1 && in_unit != 1 && rounded(*scale) != rounded(in_unit))
            return fail("its scale is {} but its unit says {}; add the tag by hand", *scale, in_unit);
        if (*scale != 1 || in_unit != 1)
            codec.scale = *scale != 1 ? *scale : in_unit;
        else if (codec.scale == 1 && unit.factor.empty())
            codec.scale = scale_in_words(row);
        if (const std::string_view offset = map_.cell(row, MapColumn::offset); !offset.empty()) {
            const auto number = vendor_number(offset);
            if (!number)
                return fail("the offset {} is not a number", quote(offset));
            codec.offset = *number;
        } else if (!options_.columns.contains(MapColumn::offset) &&
                   std::ranges::any_of(map_.notes(row), says_offset)) {
            map_.ask({"These rows give an offset only in their text. Is it to be applied?",
                      {"Give them a column headed Value offset, which is added after scaling",
                       "--column offset=none  if not"},
                      "it has no offset"},
                     row);
        }
        return {};
    }

    MapReading& map_;
    const MapSheet& sheet_;
    const MapOptions& options_;
    MapColumn column_ = sheet_.has(MapColumn::scale) ? MapColumn::scale : MapColumn::divisor;
    /// What the column's factors do, if that is settled for all of them.
    std::optional<FactorUse> use_;
    bool fractions_divide_ = false;
    bool mostly_fractions_ = false;
    /// Nothing but the other rows suggests that a large factor multiplies.
    bool among_fractions_ = false;
    bool exponents_ = false;
    bool has_formats_ = false;
    /// Some factor above 1 has no decimal point.
    bool has_bare_tens_ = false;
    bool titles_give_factor_ =
        std::ranges::any_of(map_.titles(), [](std::string_view title) { return !factor_in_text(title).empty(); });
    std::map<std::string, Address> named_;
};

} // namespace

void read_scales(MapReading& map) {
    ScaleReader(map).read();
}

} // namespace mcm
