#include "register_maps/register_map.hpp"

#include "base/text.hpp"
#include "register_maps/map_columns.hpp"
#include "register_maps/vendor_terms.hpp"

#include <set>

namespace mcm {
namespace {

/// With each run of blanks and line breaks as one blank.
std::string collapsed(std::string_view text) {
    std::string result;
    for (const std::string_view word : words_of(text, " \t\n"))
        (result += result.empty() ? "" : " ") += word;
    return result;
}

class MapImporter {
public:
    MapImporter(MapSheet sheet, const MapOptions& options)
        : sheet_(std::move(sheet)), options_(options), table_(options.table) {}

    Result<ImportedMap> import() && {
        say_columns();
        if (Result<> settled = settle_addressing(); !settled)
            return settled.error();
        Port port{.name = "device", .link = options_.link};
        for (std::size_t index = 0; index < sheet_.rows.size(); ++index) {
            Result<Tag> tag = tag_of(index);
            if (tag)
                port.tags.push_back(std::move(*tag));
            else
                remark(sheet_.rows[index].line, "row not used: {}", tag.error().message);
        }
        if (port.tags.empty())
            return fail("no row could be used{}", sheet_.rows.empty()
                                                      ? ""
                                                      : fmt::format("; line {}: {}", result_.remarks.back().line,
                                                                    result_.remarks.back().text));
        if (!options_.order && !sheet_.has(MapColumn::order) && std::ranges::any_of(port.tags, [](const Tag& tag) {
                return tag.codec.type.is_number() && tag.codec.type.words() > 1;
            }))
            remark(0, "assumed that long values come high word first; if not, give --order CDAB");
        result_.config.ports.push_back(std::move(port));
        return std::move(result_);
    }

private:
    template <typename... Args>
    void remark(int line, fmt::format_string<Args...> format, Args&&... args) {
        result_.remarks.push_back({line, fmt::format(format, std::forward<Args>(args)...)});
    }

    void say_columns() {
        std::string text;
        for (const auto& [column, indexes] : sheet_.columns)
            text += fmt::format("{}{} = {}", text.empty() ? "" : ", ",
                                map_column_names[static_cast<std::size_t>(column)],
                                quote(sheet_.headings[indexes.front()]));
        remark(0, "columns: {}", text);
    }

    std::optional<Table> table_in(const CsvRow& row) const {
        const std::string_view cell = sheet_.cell(row, MapColumn::table);
        return cell.empty() ? table_ : vendor_table(cell);
    }

    /// Decides once for the whole map whether its numbers are references, offsets, or offsets plus one.
    Result<> settle_addressing() {
        std::size_t references = 0;
        std::size_t others = 0;
        for (const CsvRow& row : sheet_.rows) {
            const auto address = vendor_address(sheet_.cell(row, MapColumn::address));
            if (!address)
                continue;
            const auto reference = parse_reference(address->digits);
            const auto table = table_in(row);
            // A spreadsheet drops the zeros of a coil's 00001, so a small number among coils tells nothing.
            if (reference && table.value_or(reference->table) == reference->table)
                ++references;
            else if (table != Table::coil)
                ++others;
        }
        references_ = options_.base != 0 && references > others;
        if (references_)
            remark(0, "assumed that addresses are references with base 1, so 40001 is hr:0; if they go on the wire "
                      "as they are, give --base 0 and --table");
        else if (options_.base)
            remark(0, "addresses have base {}, as given", *options_.base);
        else
            remark(0,
                   "assumed base 0, so address N goes on the wire as N; if the map counts from 1, give --base 1");
        if (references_ || table_ || sheet_.has(MapColumn::table))
            return {};

        const std::string name = lower(options_.file_name.substr(options_.file_name.rfind('/') + 1));
        for (const std::string_view word : words_of(name, "-_. "))
            if (word == "holding" || word == "input" || word == "coils")
                table_ = vendor_table(word);
        if (!table_)
            return fail("the map does not say which table its addresses are in; give --table hr, ir, coil or di");
        remark(0, "assumed table {}, from the file's name; if not, give --table", name_of(*table_));
        return {};
    }

    Result<Address> address_of(const CsvRow& row, const VendorAddress& given) const {
        const auto table = table_in(row);
        const std::string_view named = sheet_.cell(row, MapColumn::table);
        if (!table && !named.empty())
            return fail("{} names no table or function that reads one", quote(named));
        if (references_) {
            const auto reference =
                parse_reference(table == Table::coil ? fmt::format("{:0>5}", given.digits) : given.digits);
            if (reference && table.value_or(reference->table) == reference->table)
                return *reference;
            return fail("{} is not a reference{}, as the other rows' addresses are", given.number,
                        table ? fmt::format(" to table {}", name_of(*table)) : "");
        }
        const std::int64_t offset = given.number - options_.base.value_or(0);
        if (!table)
            return fail("it names no table; give --table for such rows");
        if (offset < 0 || offset > 65535)
            return fail("address {} is outside the table", given.number);
        return Address{*table, static_cast<std::uint16_t>(offset)};
    }

    /// Whether one of the row's names or its description ends in a mark for this half of a long value.
    bool is_half(std::size_t index, std::string_view marks) const {
        if (index >= sheet_.rows.size())
            return false;
        const CsvRow& row = sheet_.rows[index];
        for (const MapColumn column : {MapColumn::name, MapColumn::description}) {
            for (const std::size_t at :
                 sheet_.has(column) ? sheet_.columns.at(column) : std::vector<std::size_t>()) {
                const std::string text = at < row.cells.size() ? lower(row.cells[at]) : "";
                const auto words = words_of(text, " _");
                const auto wanted = words_of(marks);
                if (words.size() > 1 && std::ranges::find(wanted, words.back()) != wanted.end())
                    return true;
            }
        }
        return false;
    }

    /// A row marked H before one marked L is the upper half of one value, and alone it would mislead.
    void join_halves(std::size_t index, std::int64_t address, Tag& tag) {
        const bool marked = is_half(index, "h msw (high)") && is_half(index + 1, "l lsw (low)");
        if (!marked || tag.codec.type.words() != 1 || !tag.codec.type.is_number())
            return;
        const auto next = vendor_address(sheet_.cell(sheet_.rows[index + 1], MapColumn::address));
        if (!next || next->number != address + 1)
            return;
        tag.codec.type.kind =
            tag.codec.type.kind == ValueType::Kind::i16 ? ValueType::Kind::i32 : ValueType::Kind::u32;
        tag.codec.order = Order::abcd;
        if (!std::exchange(said_halves_, true))
            remark(sheet_.rows[index].line,
                   "a row marked as a high word, before its low word, becomes one 32-bit tag");
    }

    Result<> read_type(const CsvRow& row, const VendorAddress& address, Tag& tag) {
        const std::string_view text = sheet_.cell(row, MapColumn::type);
        const auto length = parse_real(sheet_.cell(row, MapColumn::length));
        const auto registers =
            length >= 1 && length <= 250 ? std::optional(static_cast<std::size_t>(*length)) : std::nullopt;
        const auto type = vendor_type(text.empty() ? "word" : text, registers);
        const auto chosen = options_.types.find(squash(text.substr(0, text.rfind(".0"))));
        if (holds_bits(tag.address.table)) {
            tag.codec.type = {ValueType::Kind::boolean};
        } else if (chosen != options_.types.end()) {
            tag.codec = chosen->second;
        } else if (type) {
            tag.codec.type = *type;
        } else if (parse_real(text) && registers.value_or(1) == 1) {
            tag.comment = fmt::format("raw, since type {} is the vendor's own code{}{}", text,
                                      tag.comment.empty() ? "" : ": ", tag.comment);
            if (codes_.emplace(text).second)
                remark(row.line,
                       "type {0} is the vendor's own code, so such rows are read raw, as u16 with no sign or "
                       "scale; say what it means, as in --type '{0}=i16*0.1'",
                       printable(text));
        } else {
            return fail("the type {0} is unknown or has no length; say what it means, as in --type '{1}=u32'",
                        quote(text), printable(text));
        }
        const bool one_bit = address.bit && (*address.bit > 0 || tag.codec.type.kind == ValueType::Kind::boolean);
        if (one_bit && !holds_bits(tag.address.table)) {
            if (tag.codec.type.is_number() && !text.empty())
                return fail("a {} cannot start at bit {}; add the tag by hand", format_type(tag.codec.type),
                            *address.bit);
            tag.codec.type = {ValueType::Kind::bit, *address.bit};
        }
        if (tag.address.offset + tag.codec.type.words() > table_size)
            return fail("the value runs past address 65535");
        return {};
    }

    Result<> read_scaling(const CsvRow& row, Tag& tag) const {
        Codec& codec = tag.codec;
        const auto [unit_scale, unit] = split_scaled_unit(sheet_.cell(row, MapColumn::uom));
        tag.uom = unit;
        if (!codec.type.is_number())
            return {};
        double scale = 1;
        for (const MapColumn column :
             {MapColumn::scale, MapColumn::divisor, MapColumn::decimals, MapColumn::offset}) {
            const std::string_view text = sheet_.cell(row, column);
            if (text.empty() || (parse_real(text) == 0 && column >= MapColumn::decimals))
                continue;
            const auto factor = vendor_factor(text);
            if (!factor)
                return factor.error();
            if (column == MapColumn::offset)
                codec.offset = *factor;
            else if (column == MapColumn::decimals)
                scale *= parse_real(fmt::format("1e{}", -*factor)).value_or(1);
            else
                scale = column == MapColumn::scale ? scale * *factor : scale / *factor;
        }
        if (scale != 1 && unit_scale != 1 && scale != unit_scale)
            return fail("its scale is {} but its unit says {}; add the tag by hand", scale, unit_scale);
        if (scale != 1 || unit_scale != 1)
            codec.scale = scale != 1 ? scale : unit_scale;
        return {};
    }

    Result<Tag> tag_of(std::size_t index) {
        const CsvRow& row = sheet_.rows[index];
        const std::string_view where = sheet_.cell(row, MapColumn::address);
        const bool hex_column =
            squash(sheet_.headings[sheet_.columns.at(MapColumn::address).front()]).find("hex") != std::string::npos;
        const auto given =
            vendor_address(hex_column && !lower(where).starts_with("0x") && !lower(where).ends_with('h')
                               ? "0x" + std::string(where)
                               : std::string(where));
        if (!given)
            return where.empty() ? fail("it has no address") : fail("{} is not an address", quote(where));
        const auto address = address_of(row, *given);
        if (!address)
            return address.error();

        Tag tag{.address = *address, .comment = collapsed(sheet_.cell(row, MapColumn::description))};
        if (options_.unit != 1)
            tag.unit = options_.unit;
        if (Result<> typed = read_type(row, *given, tag); !typed)
            return typed.error();
        if (Result<> scaled = read_scaling(row, tag); !scaled)
            return scaled.error();
        const std::string_view order = sheet_.cell(row, MapColumn::order);
        if (tag.codec.type.words() > 1 && tag.codec.type.is_number()) {
            const auto known = order.empty()         ? options_.order.value_or(Order::abcd)
                               : vendor_order(order) ? vendor_order(order)
                                                     : options_.order;
            if (!known)
                return fail("the order {} is unclear; give --order", quote(order));
            tag.codec.order = *known;
        }
        join_halves(index, given->number, tag);

        std::string name = collapsed(sheet_.cell(row, MapColumn::name));
        if (name.empty())
            name =
                tag.comment.empty() ? fmt::format("{}{}", name_of(address->table), address->offset) : tag.comment;
        tag.name = name;
        while (!names_.emplace(tag.name, 1).second)
            tag.name = fmt::format("{}_{}", name, ++names_[name]);
        if (tag.comment == tag.name)
            tag.comment.clear();
        return tag;
    }

    MapSheet sheet_;
    const MapOptions& options_;
    std::optional<Table> table_;
    bool references_ = false;
    bool said_halves_ = false;
    std::set<std::string> codes_;
    /// How often each name has been wanted.
    std::map<std::string, int> names_;
    ImportedMap result_;
};

} // namespace

Result<std::pair<MapColumn, std::string>> parse_column_choice(std::string_view text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos)
        return fail("write what the column is, then its heading or position, as in address=Register");
    std::string purpose = lower(text.substr(0, equals));
    if (purpose == "unit")
        purpose = "uom";
    if (purpose == "function")
        purpose = "table";
    const auto column = parse_choice<MapColumn>("column", purpose, map_column_names);
    if (!column)
        return column.error();
    return std::pair(*column, std::string(text.substr(equals + 1)));
}

Result<std::pair<std::string, Codec>> parse_type_choice(std::string_view text) {
    const std::size_t equals = text.rfind('=');
    if (equals == std::string_view::npos)
        return fail("write the map's code, then a type and any scale, as in '2=i16*0.1'");
    const auto parts = split(text.substr(equals + 1), '*');
    const auto type = parse_type(parts[0]);
    const Result<double> scale = parts.size() > 1 ? vendor_factor(parts[1]) : 1.0;
    if (!type || !scale)
        return type ? scale.error() : type.error();
    return std::pair(squash(text.substr(0, equals)), Codec{.type = *type, .scale = *scale});
}

Result<ImportedMap> import_register_map(std::string_view text, const MapOptions& options) {
    Result<MapSheet> sheet = find_map_columns(text, options);
    if (!sheet)
        return sheet.error();
    return MapImporter(std::move(*sheet), options).import();
}

} // namespace mcm
