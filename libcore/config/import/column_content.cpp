#include "base/text.hpp"
#include "config/import/map_columns.hpp"
#include "config/import/vendor_notes.hpp"
#include "config/import/vendor_terms.hpp"

#include <algorithm>
#include <functional>
#include <set>

namespace mcm {
namespace {

using CellTest = std::function<bool(std::string_view)>;

bool is_number_cell(std::string_view cell) {
    return vendor_number(cell).has_value();
}

bool is_address_cell(std::string_view cell) {
    return vendor_address(cell) || (cell.size() <= 4 && parse_integer("0x" + std::string(cell)));
}

/// A single letter is more often a unit or a mark than a type.
bool is_type_cell(std::string_view cell) {
    return cell.size() > 1 && cell.size() < 28 && !is_table_name(cell) && vendor_type(cell, 2) &&
           (!is_text_type(cell) || words_of(cell).size() < 3);
}

bool is_decade_cell(std::string_view cell) {
    const auto factor = vendor_factor(cell);
    return factor && is_power_of_ten(*factor);
}

bool is_fraction_cell(std::string_view cell) {
    const auto factor = vendor_factor(cell);
    return factor && *factor > 0 && *factor < 1;
}

class ColumnRecogniser {
public:
    ColumnRecogniser(MapSheet& sheet, const MapOptions& options)
        : sheet_(sheet), options_(options), cells_(sheet.headings.size()) {
        constexpr std::size_t most_sampled = 4000;
        const std::size_t step = sheet.rows.size() / most_sampled + 1;
        for (std::size_t at = 0; at < sheet.rows.size(); at += step) {
            const CsvRow& row = sheet.rows[at];
            if (cells_.size() > 1 && std::ssize(row.cells) - std::ranges::count(row.cells, "") < 2 &&
                !is_address_cell(sheet.cell(row, MapColumn::address)))
                continue;
            if (row.cells.size() > cells_.size() && !row.cells.back().empty())
                continue;
            ++rows_;
            for (std::size_t index = 0; index < cells_.size(); ++index)
                if (const std::string_view cell = MapSheet::cell(row, index); !cell.empty())
                    cells_[index].push_back(cell);
        }
    }

    Result<> recognise() {
        release_misleading_headings();
        find_address();
        if (!sheet_.has(address))
            return fail(
                "no column holds addresses; name it with --column address=HEADING, or give its position from 1");
        take(table, [&](std::size_t index) { return mostly(index, is_table_name); });
        take(table, [&](std::size_t index) {
            return (mentions(heading(index), "func funk fonction") || heading(index).starts_with("fc")) &&
                   !heading(index).ends_with("write") &&
                   mostly(index, [](auto cell) { return vendor_table(cell).has_value(); });
        });
        take(sign, [&](std::size_t index) {
            return sheet_.has(type) &&
                   mostly(index, [](auto cell) { return is_one_of(lower(cell), "signed unsigned"); });
        });
        find_type();
        take(access, [&](std::size_t index) {
            return mostly(index,
                          [](auto cell) { return is_one_of(squash(cell), "r ro rw wr read readonly readwrite"); });
        });
        take(order, [&](std::size_t index) {
            return mostly(index,
                          [](auto cell) { return cell.size() > 3 && !is_number_cell(cell) && vendor_order(cell); });
        });
        take(uom,
             [&](std::size_t index) { return (index > 0 || sheet_.has(name)) && mostly(index, is_unit_name); });
        take(uom,
             [&](std::size_t index) { return heading(index).ends_with("unit") && !mostly(index, is_number_cell); });
        take(min,
             [&](std::size_t index) { return heading(index).starts_with("min") && mostly(index, is_number_cell); });
        take(max,
             [&](std::size_t index) { return heading(index).starts_with("max") && mostly(index, is_number_cell); });
        take(range, [&](std::size_t index) {
            return mostly(index, [](auto cell) {
                return vendor_range(cell) && !vendor_address(cell).value_or(VendorAddress()).registers;
            });
        });
        take(length, [&](std::size_t index) {
            return mentions(heading(index), "length size count words regs registers quantity anzahl") &&
                   !is_harmless(index) && mostly(index, is_number_cell);
        });
        take(decimals, [&](std::size_t index) {
            return any(index, [](auto cell) { return cell.size() == 4 && cell.starts_with("FIX"); });
        });
        settle_spans();
        find_scale();
        find_name();
        for (std::size_t index = 0; index < cells_.size(); ++index)
            if (sheet_.is_spare(index) && !cells_[index].empty())
                doubt_spare(index);
        return {};
    }

private:
    using enum MapColumn;

    std::string heading(std::size_t index) const { return squash(sheet_.headings[index]); }
    bool any(std::size_t index, const CellTest& test) const { return std::ranges::any_of(cells_[index], test); }
    bool mostly(std::size_t index, const CellTest& test) const {
        return 2 * std::ranges::count_if(cells_[index], test) > std::ssize(cells_[index]);
    }
    std::size_t distinct(std::size_t index) const {
        return std::set(cells_[index].begin(), cells_[index].end()).size();
    }
    bool is_open(MapColumn column) const { return !sheet_.has(column) && !options_.columns.contains(column); }
    bool is_assumed(MapColumn column) const { return sheet_.has(column) && !options_.columns.contains(column); }
    std::string ignoring(std::size_t index) const { return "--ignore " + shell_word(sheet_.label(index)); }

    void take(MapColumn column, const std::function<bool(std::size_t)>& fits) {
        for (std::size_t index = 0; index < cells_.size() && is_open(column); ++index)
            if (sheet_.is_spare(index) && fits(index))
                sheet_.columns[column] = {index};
    }

    /// "Type" may head the tables, "Register" the names, and "Quantity" the lengths.
    void release_misleading_headings() {
        const auto keep_if = [this](MapColumn column, const CellTest& test) {
            if (!is_assumed(column))
                return;
            std::erase_if(sheet_.columns[column],
                          [&](std::size_t index) { return !cells_[index].empty() && !mostly(index, test); });
            if (sheet_.columns[column].empty())
                sheet_.columns.erase(column);
        };
        keep_if(address, [](auto cell) { return is_address_cell(cell); });
        keep_if(table, [](auto cell) { return vendor_table(cell).has_value(); });
        keep_if(type, [](auto cell) { return !is_table_name(cell) && !is_one_of(squash(cell), "r ro rw"); });
        keep_if(name, [](auto cell) { return !is_number_cell(cell); });
        keep_if(length, [](auto cell) { return vendor_number(cell).value_or(1000) < 1000; });
        if (sheet_.heading(uom) == "unit" && !any(sheet_.index_of(uom), is_fraction_cell))
            keep_if(uom, [](auto cell) { return !parse_integer(cell); });
    }

    bool is_rising(std::size_t index) const {
        std::size_t rises = 0;
        std::int64_t last = -1;
        for (const std::string_view cell : cells_[index]) {
            const auto given = vendor_address(cell);
            if (given && !given->bit && given->number > last)
                ++rises;
            last = given ? given->number : last;
        }
        return 3 * rises >= 2 * rows_ && rises > 0;
    }

    void find_address() {
        take(address, [&](std::size_t index) {
            return mentions(heading(index), "addr adres direcc indirizzo") && mostly(index, is_address_cell);
        });
        take(address, [&](std::size_t index) {
            return heading(index).starts_with("reg") && mostly(index, is_address_cell) &&
                   2 * distinct(index) > cells_[index].size();
        });
        if (!is_open(address))
            return;
        std::vector<std::size_t> rising;
        for (std::size_t index = 0; index < cells_.size(); ++index)
            if (sheet_.is_spare(index) && is_rising(index))
                rising.push_back(index);
        // Row numbers and factors rise too.
        std::ranges::stable_partition(rising, [&](std::size_t index) {
            return !(cells_[index].front() == "1" &&
                     cells_[index].back() == std::to_string(cells_[index].size())) &&
                   !mostly(index, is_decade_cell);
        });
        if (rising.empty())
            return;
        sheet_.columns[address] = {rising.front()};
        std::erase_if(rising, [&, first = rising.front()](std::size_t index) {
            return index != first && mostly(index, is_decade_cell);
        });
        MapQuestion question{
            "Which column holds the addresses?", {}, "the address is in column " + sheet_.label(rising.front())};
        for (const std::size_t index : rising)
            question.answers.push_back(sheet_.flag(address, index));
        if (rising.size() > 1)
            sheet_.doubts.emplace_back(rising.front(), question);
    }

    void find_type() {
        // "Type" may hold kinds of point, beside a column of real types.
        const auto holds_types = [&](std::size_t index) { return mostly(index, is_type_cell); };
        if (is_assumed(type) && !holds_types(sheet_.index_of(type))) {
            const auto before = sheet_.columns.extract(type).mapped();
            take(type, holds_types);
            sheet_.columns.emplace(type, before);
        }
        take(type, holds_types);
        take(type, [&](std::size_t index) {
            return heading(index).starts_with("dat") && mentions(heading(index), "typ");
        });
    }

    /// A heading that says what else its numbers are.
    bool is_harmless(std::size_t index) const {
        return mentions(heading(index),
                        "default step version firmware interval poll deadband min max limit example initial "
                        "slave unitid device group page level sample priority index model") ||
               is_one_of(heading(index), "id no nr value unit");
    }

    void find_scale() {
        if (is_assumed(scale) && mentions(sheet_.heading(scale), "divi") && is_open(divisor))
            sheet_.columns[divisor] = sheet_.columns.extract(scale).mapped();
        const auto holds_factors = [&](std::size_t index) {
            return mostly(index, [](auto cell) { return !!vendor_factor(cell); });
        };
        take(divisor, [&](std::size_t index) { return heading(index).starts_with("div") && holds_factors(index); });
        if (sheet_.has(divisor))
            return;
        take(scale, [&](std::size_t index) {
            return !sheet_.has(raw_max) &&
                   mentions(heading(index), "scal skal factor faktor facteur multipl resolution coef") &&
                   holds_factors(index);
        });
        take(scale, [&](std::size_t index) {
            return !is_harmless(index) && mostly(index, is_decade_cell) && any(index, is_fraction_cell);
        });
        // Beside a scale, an offset is the value's. Elsewhere it may be the address once more.
        take(offset, [&](std::size_t index) {
            return heading(index) == "offset" && sheet_.has(scale) && index == sheet_.index_of(scale) + 1;
        });
    }

    /// Raw limits beside scaled ones give a scale. Alone, they are just limits.
    void settle_spans() {
        for (const auto& [raw, plain] : {std::pair(raw_min, min), {raw_max, max}})
            if (is_assumed(raw) && is_open(plain))
                sheet_.columns[plain] = sheet_.columns.extract(raw).mapped();
    }

    void find_name() {
        const auto holds_names = [&](std::size_t index) {
            return 2 * distinct(index) > rows_ &&
                   mostly(index, [](auto cell) { return !is_number_cell(cell) && !vendor_address(cell); });
        };
        take(name, [&](std::size_t index) {
            return mentions(heading(index), "name naam nom nazwa") && holds_names(index);
        });
        // A description serves as the name, but a remark does not.
        if (!mentions(sheet_.heading(description), "desc beschreibung") ||
            !holds_names(sheet_.index_of(description)))
            take(name, holds_names);
    }

    /// Small whole numbers beside measurements that have no scale.
    bool may_hold_powers(std::size_t index) const {
        const auto is_power = [](std::string_view cell) {
            return cell.size() <= 2 && std::abs(parse_integer(cell).value_or(9)) <= 4;
        };
        const auto is_scaled = [&](MapColumn column) {
            return sheet_.has(column) && any(sheet_.index_of(column), [](auto cell) { return cell != "1"; });
        };
        const bool has_steps = sheet_.has(uom) && any(sheet_.index_of(uom), [](auto cell) {
                                   return !split_scaled_unit(cell).factor.empty();
                               });
        const bool all_floats = sheet_.has(type) && !any(sheet_.index_of(type), [](auto cell) {
                                    return !vendor_type(cell, 2).value_or(ValueType()).is_float();
                                });
        return !is_harmless(index) &&
               !mentions(heading(index), "fc func phase channel zone number num len size word byte reg") &&
               std::ranges::all_of(cells_[index], is_power) && !(rows_ > 3 && is_rising(index)) && !has_steps &&
               !all_floats && std::ranges::none_of(std::array{scale, divisor, decimals, exponent}, is_scaled);
    }

    /// Some maps give the address a second time, as an offset.
    bool repeats_address(std::size_t index) const {
        std::set<std::int64_t> distances;
        for (const CsvRow& row : sheet_.rows)
            if (const auto own = vendor_address(sheet_.cell(row, address)),
                other = vendor_address(MapSheet::cell(row, index));
                own && other)
                distances.insert(own->number - other->number);
        return rows_ > 1 && is_rising(index) && (rows_ > 3 || distances.size() == 1);
    }

    bool may_hold_factors(std::size_t index) const {
        if (is_harmless(index) || sheet_.has(raw_max) || sheet_.has(scale) || sheet_.has(divisor))
            return false;
        const bool has_decades =
            any(index, [](auto cell) { return cell != "1" && is_decade_cell(cell); }) &&
            3 * std::ranges::count_if(cells_[index], is_decade_cell) >= std::ssize(cells_[index]);
        return has_decades || mostly(index, is_fraction_cell);
    }

    /// Asks about a column that is left over, if it could change a value.
    void doubt_spare(std::size_t index) {
        const std::string title = heading(index);
        const auto says_something = [](std::string_view cell) {
            return !is_one_of(lower(cell), "0 1 0.0 1.0 no none false");
        };
        std::vector<MapColumn> meanings;
        if (mentions(title, "signed segno vorzeichen") ||
            any(index, [](auto cell) { return is_one_of(cell, "+/- \xC2\xB1"); }))
            meanings = {sign};
        else if (!any(index, says_something) && !mentions(title, "decimal precision swap"))
            return;
        else if (mentions(title, "swap endian byteorder wordorder") && !options_.order)
            meanings = {order};
        else if (mentions(title, "decimal precision nachkomma") || is_one_of(title, "dp dec digits"))
            meanings = is_rising(index) && rows_ > 3 ? meanings : std::vector{decimals};
        else if (mentions(title, "offset bias intercept") && !repeats_address(index))
            meanings = {offset};
        else if ((mentions(title, "scal factor multipl divi gain formula conver transform equation") &&
                  !mostly(index, is_type_cell)) ||
                 may_hold_factors(index))
            meanings = {divisor, scale};
        else if (!sheet_.has(type) && mentions(title, "typ format") && mostly(index, is_number_cell))
            meanings = {type};
        else if (mentions(title, "mask"))
            meanings = {bit};
        else if (may_hold_powers(index))
            meanings = {decimals, exponent};
        const auto switched_off = [this](MapColumn column) {
            return options_.columns.contains(column) && options_.columns.at(column).empty();
        };
        if (meanings.empty() || std::ranges::any_of(meanings, switched_off))
            return;
        MapQuestion question{fmt::format("Does column {} change the values?", quote(sheet_.label(index))),
                             {},
                             fmt::format("column {} does not change the value", sheet_.label(index))};
        for (const MapColumn column : meanings)
            question.answers.push_back(
                fmt::format("{}  if it is the {}", sheet_.flag(column, index), name_of(column)));
        question.answers.push_back(ignoring(index) + "  if not");
        if (meanings.front() == divisor && is_open(divisor) && !sheet_.has(scale) &&
            mostly(index, is_decade_cell)) {
            sheet_.columns[divisor] = {index};
            question.guess = fmt::format("column {} divides the value", sheet_.label(index));
        }
        sheet_.doubts.emplace_back(index, question);
    }

    MapSheet& sheet_;
    const MapOptions& options_;
    /// For each column, the cells that are not empty.
    std::vector<std::vector<std::string_view>> cells_;
    std::size_t rows_ = 0;
};

} // namespace

Result<> recognise_columns(MapSheet& sheet, const MapOptions& options) {
    return ColumnRecogniser(sheet, options).recognise();
}

} // namespace mcm
